"""`geodcg demo`, `design`, `upload` and `report`."""

import warnings
from argparse import Namespace
from pathlib import Path

from geodcg_lab.cli.outcome import Outcome, check_output, duration_of, progress_of
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import keep_copy, make_folder, write_text
from geodcg_lab.files.gate_file import load_gate, replaced_origin
from geodcg_lab.files.matrix_file import read_matrix
from geodcg_lab.files.presets import preset_text
from geodcg_lab.kernels.jit import announcing_compilation
from geodcg_lab.lab.export import export_gate
from geodcg_lab.lab.lab import Lab
from geodcg_lab.model.robustness import is_auto
from geodcg_lab.tables import as_text

_DEMO_TITLE = "# The demo's lab. geodcg demo overwrites this file.\n"
_DEMO_CHIP = """
[simulator]
e1 = "2.83 MHz"
e2 = "-2.31 MHz"
full_scale_rabi = "21.4 MHz"
t1 = "30 us"
t2_star = "5 us"
readout_error = "3%"
"""


def demo(options: Namespace) -> Outcome:
    folder: Path = options.out
    lab_file, progress = folder / "lab.toml", progress_of(options)
    if lab_file.exists() and not lab_file.read_bytes().startswith(_DEMO_TITLE.strip().encode()):
        raise InputError(f"{lab_file} is not the demo's own; choose another --out to keep it.")
    make_folder(folder)
    beliefs = preset_text("spin").partition("# [simulator]")[0].rstrip()
    lab = Lab(write_text(lab_file, _DEMO_TITLE + beliefs + _DEMO_CHIP))
    with announcing_compilation(progress):
        progress("The simulated chip differs from its lab file, so first it is calibrated.")
        before = lab.upload(lab.design("cnot", progress=False)).infidelity
        calibration = lab.calibrate(progress=not options.json)
        lab.update(calibration)
        gate = lab.design("cnot", progress=not options.json)
        result = lab.upload(gate)
    progress("Writing the report.")
    files = {
        "lab_file": lab_file,
        "gate_file": gate.save(folder / "gate.h5"),
        "report": gate.report(folder / "report.html"),
        "calibration_report": lab.records / f"{calibration.name}.html",
    }
    fields = gate.summary() | result.summary() | {key: str(path) for key, path in files.items()}
    rows = [
        *calibration.rows()[1:5],
        *gate.rows(),
        *result.rows(),
        ("Without calibration", f"{before:.2e}"),
    ]
    text = (
        f"{as_text(rows)}\n\nOpen {files['report']} in a browser, or {files['calibration_report']}."
    )
    return Outcome(fields | {"infidelity_without_calibration": before}, text)


def design(options: Namespace) -> Outcome:
    lab = Lab(options.lab)
    check_output(options.output, options.lab, Path(options.gate))
    replaced = replaced_origin(options.output)
    is_file = options.gate.lower().endswith(".npy")
    gate = lab.design(
        read_matrix(Path(options.gate)) if is_file else options.gate,
        duration_s=duration_of(options),
        robust=options.robust,
        seed=options.seed,
        family=options.family,
        symmetry=options.symmetry,
        progress=not options.json,
    )
    if replaced and replaced.trim:
        warnings.warn(
            f"The trimmed gate is kept as {keep_copy(options.output, lab.records)}.", stacklevel=1
        )
    path = str(gate.save(options.output))
    fields, text = gate.summary() | {"file": path}, as_text([*gate.rows(), ("Wrote", path)])
    if not is_auto(options.robust):
        return Outcome(fields, text)
    found = lab.budget(gate)
    return Outcome(fields | {"budget": found.summary()["gates"]}, f"{text}\n\n{found}")


def budget(options: Namespace) -> Outcome:
    found = Lab(options.lab).budget(load_gate(options.gate_file))
    return Outcome(found.summary(), repr(found))


def export(options: Namespace) -> Outcome:
    check_output(options.output, options.gate_file)
    path = export_gate(load_gate(options.gate_file), options.output)
    return Outcome({"file": str(path)}, f"Wrote {path}")


def report(options: Namespace) -> Outcome:
    check_output(options.output, options.gate_file)
    gate = load_gate(options.gate_file)
    progress_of(options)("Drawing the gate beside its plain or corrected rival.")
    path = gate.report(options.output)
    return Outcome({"file": str(path)}, f"Wrote {path}")
