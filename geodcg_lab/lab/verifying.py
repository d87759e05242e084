"""A lab's experiments on its gates: the rack that they need, and the records that they leave."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

from geodcg_lab.analysis.fidelity import infidelity
from geodcg_lab.calibration.database import Recorder
from geodcg_lab.calibration.verification import sequences
from geodcg_lab.calibration.verification.result import Result
from geodcg_lab.calibration.verification.runner import Runner
from geodcg_lab.circuits.circuit import Circuit, circuit_unitary
from geodcg_lab.circuits.gate_set import GateSet
from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.errors import InputError, check_count
from geodcg_lab.instruments.bench import MAX_SHOTS
from geodcg_lab.lab.calibrating import DATABASE
from geodcg_lab.lab.rack import Rack
from geodcg_lab.model.paulis import virtual_z
from geodcg_lab.model.setup import CONTROL, TARGET
from geodcg_lab.progress import Progress

Found = TypeVar("Found", bound=Result)
_MAX_JUDGED_SAMPLES = 1_000_000


@dataclass(frozen=True)
class Verifier:
    """`connect` is `Lab.connect`, and `where` its arguments."""

    connect: Callable[..., Rack]
    where: Mapping[str, Any]
    gates: GateSet
    records: Path
    progress: Progress

    def run(self, kind: str, experiment: Callable[[Runner], Found]) -> Found:
        with self.connect(**self.where) as rack:
            if CONTROL not in rack.awg.wirings:
                raise InputError(
                    "A gate set drives both qubits; set [control] outputs in the lab file."
                )
            recorder = Recorder(self.records / DATABASE, kind, rack)
            found = experiment(Runner(rack, self.gates, recorder, self.progress))
        found.report(self.records / f"{found.name}.html")
        return found

    def play(self, circuits: Mapping[str, Circuit], shots: int) -> sequences.Played:
        check_count("shots", shots, 1, MAX_SHOTS // len(circuits))
        schedules = [self.gates.scheduled(circuit) for circuit in circuits.values()]
        # Even the settings wait until every sequence is known to fit.
        with self.connect(**{**self.where, "configure": False, "outputs_on": False}) as rack:
            rack.check(schedules)

        def experiment(runner: Runner) -> sequences.Played:
            played = sequences.play(runner, circuits, shots)
            pairs = zip(circuits.values(), schedules, strict=True)
            judged = (self._as_played(runner.bench, *pair) for pair in pairs)
            return replace(played, infidelities=tuple(judged))

        return self.run("sequences", experiment)

    def _as_played(self, rack: Any, circuit: Circuit, schedule: Schedule) -> float | None:
        if rack.simulator is None or not 0 < schedule.samples <= _MAX_JUDGED_SAMPLES:
            return None
        receipt = rack.awg.upload(schedule)
        rack.awg.play()
        frames = virtual_z((schedule.frame_rad(CONTROL), schedule.frame_rad(TARGET)))
        played = frames @ rack.simulator.played_unitary(receipt.start, receipt.samples)
        return infidelity(circuit_unitary(circuit, self.gates.targets), played)
