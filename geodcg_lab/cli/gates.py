"""`geodcg demo`, `design`, `upload` and `report`."""

from argparse import Namespace
from pathlib import Path

from geodcg_lab.cli.outcome import Outcome, check_output
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import make_folder, write_text
from geodcg_lab.files.gate_file import load_gate
from geodcg_lab.files.matrix_file import read_matrix
from geodcg_lab.files.presets import preset_text
from geodcg_lab.lab.export import export_gate
from geodcg_lab.lab.lab import Lab
from geodcg_lab.tables import as_text
from geodcg_lab.units import parse_quantity


def demo(options: Namespace) -> Outcome:
    folder: Path = options.out
    lab_file, text = folder / "lab.toml", preset_text("spin")
    if lab_file.exists() and lab_file.read_bytes() != text.encode():
        raise InputError(f"{lab_file} is not the demo's own; choose another --out to keep it.")
    make_folder(folder)
    lab = Lab.preset("spin")
    gate = lab.design("cnot", progress=not options.json)
    result = lab.upload(gate, dry_run=True)
    files = {
        "lab_file": write_text(lab_file, text),
        "gate_file": gate.save(folder / "gate.h5"),
        "report": gate.report(folder / "report.html"),
    }
    fields = gate.summary() | result.summary() | {key: str(path) for key, path in files.items()}
    wrote = ("Wrote", ", ".join(map(str, files.values())))
    table = as_text([*gate.rows(), *result.rows(), wrote])
    return Outcome(fields, f"{table}\n\nOpen {files['report']} in a browser.")


def design(options: Namespace) -> Outcome:
    lab = Lab(options.lab)
    check_output(options.output, options.lab, Path(options.gate))
    is_file = options.gate.lower().endswith(".npy")
    duration = options.duration
    gate = lab.design(
        read_matrix(Path(options.gate)) if is_file else options.gate,
        duration_s=None if duration is None else parse_quantity(duration, "s", "--duration"),
        robust=options.robust,
        seed=options.seed,
        family=options.family,
        symmetry=options.symmetry,
        progress=not options.json,
    )
    path = str(gate.save(options.output))
    return Outcome(gate.summary() | {"file": path}, as_text([*gate.rows(), ("Wrote", path)]))


def export(options: Namespace) -> Outcome:
    check_output(options.output, options.gate_file)
    path = export_gate(load_gate(options.gate_file), options.output)
    return Outcome({"file": str(path)}, f"Wrote {path}")


def report(options: Namespace) -> Outcome:
    check_output(options.output, options.gate_file)
    path = load_gate(options.gate_file).report(options.output)
    return Outcome({"file": str(path)}, f"Wrote {path}")
