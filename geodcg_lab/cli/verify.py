"""`geodcg gateset`, `play`, `sweep`, `rb` and `trim`."""

from argparse import Namespace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geodcg_lab.cli.outcome import Outcome, check_output, duration_of
from geodcg_lab.cli.rack import asked_of_the_rack
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import keep_copy
from geodcg_lab.files.gate_file import load_gate, replaced_origin
from geodcg_lab.gate import Gate
from geodcg_lab.lab.lab import Lab
from geodcg_lab.tables import as_text
from geodcg_lab.units import parse_fraction, parse_quantity

if TYPE_CHECKING:
    from geodcg_lab.calibration.verification.result import Result


def gateset(options: Namespace) -> Outcome:
    lab = Lab(options.lab)
    folder = options.out or lab.records / "gates"
    gates = lab.gate_set(
        folder, robust=options.robust, duration_s=duration_of(options), progress=not options.json
    )
    text = as_text([*gates.rows(), ("Folder", str(folder))])
    return Outcome(gates.summary() | {"folder": str(folder)}, text)


def play(options: Namespace) -> Outcome:
    lab = Lab(options.lab)
    return _outcome(lab, lab.play(*options.files, shots=options.shots, **_common(options)))


def sweep(options: Namespace) -> Outcome:
    lab, values = Lab(options.lab), None
    if options.values:
        values = [
            parse_fraction(text, "--values")
            if options.error == "gain"
            else parse_quantity(text, "Hz", "--values", usual="kHz")
            for text in options.values.split(",")
        ]
    found = lab.sweep(
        _gate(lab, options),
        error=options.error,
        values=values,
        shots=options.shots,
        max_repeats=options.max_repeats,
        **_common(options),
    )
    return _outcome(lab, found)


def rb(options: Namespace) -> Outcome:
    lab = Lab(options.lab)
    found = lab.rb(
        _gate(lab, options),
        sequences=options.sequences,
        shots=options.shots,
        seed=options.seed,
        **_common(options),
    )
    return _outcome(lab, found)


def trim(options: Namespace) -> Outcome:
    lab, output = Lab(options.lab), options.output
    check_output(output, options.lab)
    replaced_origin(output)
    found = lab.trim(_gate(lab, options), shots=options.shots, **_common(options))
    files = {"earlier_file": keep_copy(output, lab.records)} if output.exists() else {}
    return _outcome(lab, found, file=found.gate.save(output), **files)


def _gate(lab: Lab, options: Namespace) -> str | Gate:
    """A file's gate, one designed to order, or a name for the gate set to fill."""
    to_order = options.robust is not None or options.duration is not None
    if options.gate.lower().endswith(".h5"):
        if to_order:
            raise InputError("--robust and --duration design a gate; leave them out for a file.")
        return load_gate(Path(options.gate))
    if not to_order:
        return str(options.gate)
    robust = options.robust or "detuning"
    return lab.design(
        options.gate, robust=robust, duration_s=duration_of(options), progress=not options.json
    )


def _common(options: Namespace) -> dict[str, Any]:
    if options.gates and not options.gates.is_dir():
        raise InputError(f"{options.gates} is no folder; make it with geodcg gateset --out.")
    return {"gates": options.gates, "progress": not options.json, **asked_of_the_rack(options)}


def _outcome(lab: Lab, found: "Result", **files: Path) -> Outcome:
    files["report"] = lab.records / f"{found.name}.html"
    named = {key: str(path) for key, path in files.items()}
    return Outcome(
        found.summary() | named, as_text([*found.rows(), ("Wrote", ", ".join(named.values()))])
    )
