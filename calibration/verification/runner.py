"""Plays circuits, turns the shots into expectation values, and saves them as they arrive."""

from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.calibration.database import Recorder
from geodcg_lab.circuits.circuit import Circuit, Step
from geodcg_lab.circuits.gate_set import GateSet
from geodcg_lab.errors import FitError
from geodcg_lab.instruments import Bench
from geodcg_lab.progress import Progress

TESTED = "tested"  # the name under which the gate in question joins the set
OBSERVABLES = ("z2", "z1", "z1z2")
# Each observable's value in the states 00, 01, 10 and 11.
SIGNS = np.array([[1, -1, 1, -1], [1, 1, -1, -1], [1, -1, -1, 1]])
_REFERENCE_SHOTS = 3000


class Expectations(NamedTuple):
    """(circuits, observables), for as many of the `OBSERVABLES` as the readout gives."""

    value: Floats
    stderr: Floats


class Runner:
    """Results are corrected for readout errors, from the states 00, 01 and 10 measured first."""

    def __init__(
        self, bench: Bench, gates: GateSet, recorder: Recorder, progress: Progress
    ) -> None:
        self.bench, self.gates, self.progress = bench, gates, progress
        self.shots, self._recorder = 0, recorder

    @property
    def identity(self) -> tuple[str, bool]:
        """The experiment's name in the database, and whether the simulator answers."""
        return self._recorder.name, bool(self.bench.station.metadata.get("simulated"))

    def measure(
        self,
        name: str,
        circuits: Sequence[Circuit],
        shots: int,
        setpoints: Mapping[str, ArrayLike],
        *,
        gates: GateSet | None = None,
        detuning_hz: float = 0.0,
        **notes: Any,
    ) -> Expectations:
        """One run of the database. `notes` must suit JSON."""
        gates = self.gates if gates is None else gates
        ground, excited, zero, one = self._references
        schedules = [gates.scheduled(circuit) for circuit in circuits]
        signals = self.bench.measure(schedules, shots, detuning_hz=detuning_hz)
        self.shots += shots * len(circuits)
        z = 1 - 2 * (_excitation(signals, ground, excited) - zero) / (one - zero)
        count = z.shape[1]
        if count > 1 and z.shape[2] == 2:
            z = np.dstack([z, z[..., 0] * z[..., 1]])
        value = z.mean(axis=1)
        variance = z.var(axis=1) if count > 1 else np.maximum(1 - value**2, 0) + 0.1
        count = count if count > 1 else shots
        # Shots that all agree do not make a value exact.
        stderr = np.sqrt((variance + 4 / count) / count)
        columns = dict(zip(OBSERVABLES, value.T, strict=False))
        columns |= {f"{key}_stderr": s for key, s in zip(OBSERVABLES, stderr.T, strict=False)}
        self._recorder.save(
            name,
            {"circuit": np.arange(len(circuits)), **setpoints},
            columns | _raw(signals),
            shots=count,
            carrier_shift_hz=detuning_hz,
            **notes,
        )
        return Expectations(value, stderr)

    @cached_property
    def _references(self) -> tuple[Complexes, Complexes, Floats, Floats]:
        """Each qubit's mean signal in 0 and in 1, and how excited those states are found."""
        circuits = [(), (Step("x"),), (Step("x1"),)]
        signals = self.bench.measure([self.gates.scheduled(c) for c in circuits], _REFERENCE_SHOTS)
        self.shots += len(circuits) * _REFERENCE_SHOTS
        self._recorder.save("Readout of 00, 01 and 10", {"circuit": range(3)}, _raw(signals))
        qubits = np.arange(signals.shape[2])
        ground, excited = signals[0].mean(axis=0), signals[1 + qubits, :, qubits].mean(axis=1)
        noise = signals[0].std(axis=0) / np.sqrt(signals.shape[1])
        for qubit in np.flatnonzero(~(abs(excited - ground) > 8 * noise)):
            raise FitError(
                f"The readout of qubit {2 - qubit} does not respond to its X gate; run geodcg "
                "calibrate."
            )
        found = _excitation(signals, ground, excited).mean(axis=1)
        return ground, excited, found[0], found[1 + qubits, qubits]


def _excitation(signals: Complexes, ground: Complexes, excited: Complexes) -> Floats:
    """0 or 1 for single shots; a readout's own averages keep their place between the states."""
    along = ((signals - ground) / (excited - ground)).real
    return along if signals.shape[1] == 1 else (along > 0.5).astype(float)


def _raw(signals: Complexes) -> dict[str, Floats]:
    means = dict(zip(("target", "control"), signals.mean(axis=1).T, strict=False))
    return {f"{q}_i": m.real for q, m in means.items()} | {
        f"{q}_q": m.imag for q, m in means.items()
    }
