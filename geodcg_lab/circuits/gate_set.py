"""A universal set of gates for the pair, and the schedules that it makes of sequences."""

import math
from collections.abc import Iterable, Iterator, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from geodcg_lab.arrays import Complexes
from geodcg_lab.circuits.circuit import Circuit, circuit_unitary, parse_circuit
from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.design import design_gate
from geodcg_lab.errors import DesignError, InputError
from geodcg_lab.files.qasm import read_qasm
from geodcg_lab.gate import Gate
from geodcg_lab.model.setup import CONTROL, TARGET, Setup, is_whole
from geodcg_lab.tables import Tabular

# Names in a list or in one string, or an OpenQASM file.
GateSequence = str | PathLike[str] | Iterable[str]

_CHANNEL_OF = {"rz": TARGET, "rz1": CONTROL}
_MAX_IDLES = 100_000


def as_circuit(sequence: GateSequence) -> Circuit:
    if isinstance(sequence, str) and not sequence.lower().endswith(".qasm"):
        return parse_circuit(sequence)
    if isinstance(sequence, str | PathLike):
        return parse_circuit(read_qasm(Path(sequence)))
    words = list(sequence) if isinstance(sequence, Iterable) else [sequence]
    if not all(isinstance(word, str) for word in words):
        raise InputError('A sequence lists names, such as ["h1", "cnot"]; Lab.upload plays a Gate.')
    return parse_circuit(words)


class GateSet(Tabular, Mapping[str, Gate]):
    """Gates by name, as in `gates["cnot"]`. See `Lab.gate_set`."""

    def __init__(self, setup: Setup, gates: Mapping[str, Gate]) -> None:
        self.setup, self._gates = setup, dict(gates)
        self._idles = {len(gates["idle"].waveform): gates["idle"]}

    def __getitem__(self, name: str) -> Gate:
        if name not in self._gates:
            raise KeyError(f"{name!r}; the set has {', '.join(self)}")
        return self._gates[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._gates)

    def __len__(self) -> int:
        return len(self._gates)

    def summary(self) -> dict[str, Any]:
        """Each gate's main figures, ready for JSON."""
        return {"gates": {name: gate.summary() for name, gate in self.items()}}

    def schedule(self, sequence: GateSequence) -> Schedule:
        """The gates with no gap between them, each in the frames that the earlier ones left."""
        return self.scheduled(as_circuit(sequence))

    def unitary(self, sequence: GateSequence) -> Complexes:
        """What the sequence should do, up to a global phase."""
        return circuit_unitary(as_circuit(sequence), self.targets)

    @property
    def targets(self) -> dict[str, Complexes]:
        return {name: gate.target.matrix for name, gate in self.items()}

    def including(self, name: str, gate: Gate) -> "GateSet":
        """A copy in which `name` plays this gate."""
        return GateSet(self.setup, self._gates | {name: gate})

    def scheduled(self, circuit: Circuit) -> Schedule:
        schedule = Schedule(self.setup.sample_rate_hz)
        for name, value in circuit:
            if name in _CHANNEL_OF:
                schedule.shift_frame(_CHANNEL_OF[name], value)
            else:
                for gate in self._idles_for(value) if name == "wait" else (self._gates[name],):
                    schedule.play_gate(gate)
        return schedule

    def rows(self) -> list[tuple[str, str]]:
        return [
            (
                name,
                f"{self.setup.describe_length(len(gate.waveform))}, "
                f"infidelity {gate.infidelity:.1e}, closure {gate.closure:.1e}",
            )
            for name, gate in self.items()
        ]

    def _idles_for(self, duration_s: float) -> list[Gate]:
        """Corrected idles that last exactly so long. The last is designed to take up the rest."""
        setup, idle = self.setup, self._gates["idle"]
        exact, unit = duration_s * setup.sample_rate_hz, len(idle.waveform)
        if not exact:
            return []
        if exact > _MAX_IDLES * unit:
            raise InputError(f"A wait of {duration_s:g} s is too long to fill; check its unit.")
        samples = round(exact)
        if samples < unit or not (is_whole(exact) and setup.awg.accepts(samples)):
            nearest = setup.describe_length(setup.awg.next_length(max(unit, math.ceil(exact))))
            raise InputError(
                f"A wait of {exact:.6g} samples cannot be filled with corrected idles, and the "
                f"coupling would act meanwhile. Use {nearest}."
            )
        count, rest = divmod(samples, unit)
        if unit + rest not in self._idles:
            try:
                self._idles[unit + rest] = design_gate(
                    setup,
                    idle.target,
                    duration_s=(unit + rest) / setup.sample_rate_hz,
                    robust=idle.origin.robust,
                )
            except DesignError as error:
                raise DesignError(
                    f"No corrected idle fills a wait of {setup.describe_length(samples)}; use a "
                    f"multiple of {setup.describe_length(unit)}."
                ) from error
        return [idle] * (count - 1) + [self._idles[unit + rest]]
