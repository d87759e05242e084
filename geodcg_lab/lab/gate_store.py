"""A lab's gate set, kept as a folder of gate files."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from pathlib import Path

from geodcg_lab.analysis.fidelity import infidelity
from geodcg_lab.circuits.circuit import PULSES
from geodcg_lab.circuits.gate_set import GateSet
from geodcg_lab.design import design_gate, reclose_gate
from geodcg_lab.errors import DesignError, InputError
from geodcg_lab.files.atomic import keep_copy, make_folder
from geodcg_lab.files.gate_file import load_gate
from geodcg_lab.gate import Gate
from geodcg_lab.lab.upload import check_fits
from geodcg_lab.model.robustness import parse_robust
from geodcg_lab.model.setup import Setup
from geodcg_lab.model.targets import EXACT, as_target
from geodcg_lab.progress import Progress


def stored_gate_set(
    setup: Setup,
    folder: Path,
    *,
    robust: str | Iterable[str] | None,
    duration_s: float | None,
    stamp: Callable[[Gate], Gate],
    progress: Progress,
) -> GateSet:
    """See `Lab.gate_set`. No file changes until every gate is there."""
    if setup.drive.kind != "iq":
        raise DesignError(
            'A gate set turns the frames of both qubits, which needs kind = "iq". With a baseband '
            "drive, upload single gates."
        )
    asked = None if robust is None else parse_robust(robust)
    samples = None if duration_s is None else setup.gate_samples(duration_s)
    paths = {name: folder / f"{name}.h5" for name in PULSES}
    stored = {name: _load(path, name) for name, path in paths.items() if path.exists()}
    make_folder(folder)
    gates = {}
    for name in PULSES:
        old = stored.get(name)
        conditions = asked if asked is not None else old.origin.robust if old else ("detuning",)
        if name == "idle" and asked == ():
            conditions = ("detuning",)  # a wait is long whatever the gates are
        suits = old and old.origin.robust == conditions and samples in (None, len(old.waveform))
        gate = _for_lab(old, setup, progress) if old and suits else None
        if gate is None:
            progress(f"Designing {name}.")
            gate = design_gate(setup, name, duration_s=duration_s, robust=conditions or "none")
        gates[name] = gate if gate is old else stamp(gate)
    for name, gate in gates.items():
        if gate is not stored.get(name):
            if name in stored:
                keep_copy(paths[name], folder / "earlier")
            gate.save(paths[name])
    return GateSet(setup, gates)


def _load(path: Path, name: str) -> Gate:
    gate = load_gate(path)
    if infidelity(as_target(name).matrix, gate.target.matrix) > EXACT:
        raise InputError(f"{path} holds {gate.name}, not {name}; rename it or move it away.")
    return gate


def _for_lab(gate: Gate, setup: Setup, progress: Progress) -> Gate | None:
    """The gate itself, or closed again if the lab has changed; None if it has changed too much."""
    with suppress(InputError):
        check_fits(gate, setup)
        return gate
    progress(f"The lab has changed; closing {gate.name} again{', untrimmed' * gate.is_trimmed}.")
    with suppress(InputError, DesignError):
        return reclose_gate(setup, gate)
    return None
