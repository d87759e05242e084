"""The object through which Python users do everything."""

# Without this, help() spells out ArrayLike in a thousand letters.
from __future__ import annotations

from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from geodcg_lab.analysis.fidelity import framed_infidelity
from geodcg_lab.choice import with_counterpart
from geodcg_lab.circuits.circuit import PULSES
from geodcg_lab.circuits.gate_set import GateSequence, GateSet, as_circuit
from geodcg_lab.errors import InputError
from geodcg_lab.files.gate_file import GateOrFile, as_gate
from geodcg_lab.files.lab.reader import read_lab_file
from geodcg_lab.gate import Gate
from geodcg_lab.lab.check import CheckResult, check_rack
from geodcg_lab.lab.desk import Desk
from geodcg_lab.lab.upload import UploadResult, check_fits, warnings_for
from geodcg_lab.model.targets import as_target
from geodcg_lab.progress import progress_if

if TYPE_CHECKING:
    from qcodes.station import Station

    from geodcg_lab.calibration.live.record import Calibration
    from geodcg_lab.calibration.verification.rb import Benchmark
    from geodcg_lab.calibration.verification.sequences import Played
    from geodcg_lab.calibration.verification.sweep import Sweep
    from geodcg_lab.calibration.verification.trim import Trimmed
    from geodcg_lab.lab.rack import Rack
    from geodcg_lab.lab.verifying import Verifier

# A gate set or its folder; None means the lab's own.
Gates = GateSet | str | PathLike[str] | None


class Lab(Desk):
    """A qubit pair and its rack, as a lab file describes them. Opening one connects to nothing."""

    def connect(
        self,
        *,
        dry_run: bool = False,
        device: Any = None,
        readout: Any = None,
        station: Station | None = None,
        configure: bool | None = None,
        outputs_on: bool | None = None,
    ) -> Rack:
        """Open the instruments, for use in a `with` block.

        `device` is an AWG that you already have open, `readout` an open instrument, a QCoDeS
        parameter or a callable, and `station` a Station in which to find either. With `dry_run`, or
        with nothing to connect to, the simulator answers and no connection is made. Hardware is
        left as it is found unless you ask for `configure` or `outputs_on`; the simulator gets both.
        """
        from geodcg_lab.lab.rack import Rack  # QCoDeS is slow to load, and design needs none

        log = self.records / "uploads.jsonl" if self.settings.path else None
        return Rack(
            self.settings, dry_run=dry_run, device=device, readout=readout, station=station,
            configure=configure, outputs_on=outputs_on, log=log,
        )  # fmt: skip

    def check(self, *, configure: bool = False, **where: Any) -> CheckResult:
        """Test the rack with its outputs off. `where` is as for `connect`."""
        with self.connect(configure=configure or None, outputs_on=False, **where) as rack:
            return check_rack(rack, self.settings)

    def upload(
        self,
        gate: GateOrFile,
        *,
        configure: bool = False,
        outputs_on: bool = False,
        play: bool = False,
        **where: Any,
    ) -> UploadResult:
        """Upload the gate and read it back. The simulator also plays it.

        On hardware, settings change only with `configure`, outputs come on only with `outputs_on`,
        and the gate is played, once, only with `play`. `where` is as for `connect`.
        """
        gate = as_gate(gate)
        check_fits(gate, self.setup)
        with self.connect(**where) as rack:
            awg, simulator = rack.awg, rack.simulator
            receipt = awg.upload(self.schedule().play_gate(gate), configure=configure)
            if outputs_on:
                awg.outputs_on(True)
            if play or simulator:
                awg.play()
            infidelity = None
            if simulator:
                played = simulator.played_unitary(receipt.start, receipt.samples)
                infidelity = framed_infidelity(gate.target, gate.virtual_z_rad, played)
            return UploadResult(
                gate=gate.name,
                instrument=awg.description,
                simulated=simulator is not None,
                samples=receipt.samples,
                waveform_sha256=gate.waveform.sha256,
                outputs_on=awg.outputs_on(),
                played=play or simulator is not None,
                infidelity=infidelity,
                predicted_infidelity=gate.infidelity,
                warnings=warnings_for(gate, infidelity),
            )

    def calibrate(
        self, *, shots: int = 100_000, progress: bool = True, **where: Any
    ) -> Calibration:
        """Measure E1, E2, the drive scales, the sign of Q, T2* and T1. `where` is as for `connect`.

        The raw data, the record and the report go to `records`. Nothing changes until `update`.
        """
        from geodcg_lab.lab import calibrating

        with self.connect(**where) as rack:
            return calibrating.calibrate(
                rack, self.setup, self.records, shots, progress_if(progress)
            )

    def refit(self, name: str | None = None) -> Calibration:
        """Fit the stored data of that calibration, or the latest, even if it was interrupted."""
        from geodcg_lab.lab import calibrating

        return calibrating.refit(self.records, name)

    def update(self, calibration: Calibration) -> Path:
        """Write a good calibration into the lab file, and return the copy of the earlier file."""
        from geodcg_lab.files.lab.update import update_lab_file

        if not hasattr(calibration, "lab_changes"):
            raise InputError("update takes what calibrate, refit or history returned.")
        path = self.settings.path
        if path is None:
            raise InputError("This lab has no file to update; write one with geodcg init.")
        if calibration.simulated and (self.settings.address or self.settings.name):
            raise InputError(
                f"{calibration.name} was a dry run, and must not enter a real lab's file."
            )
        earlier = update_lab_file(path, calibration.lab_changes())
        self.settings = read_lab_file(path)
        return earlier

    def history(self) -> list[Calibration]:
        """The stored calibrations, oldest first."""
        from geodcg_lab.calibration.live.record import load_calibration

        return [load_calibration(path) for path in sorted(self.records.glob("calibration-*.h5"))]

    def play(
        self,
        *sequences: GateSequence,
        shots: int = 1000,
        gates: Gates = None,
        progress: bool = True,
        **where: Any,
    ) -> Played:
        """Measure sequences, each a list of names or an OpenQASM file. They share one upload.

        Here and in the other experiments, `where` is as for `connect`, and the data and a report
        go to `records`.
        """
        if not sequences:
            raise InputError('Give a sequence, such as ["h1", "cnot"], or an OpenQASM file.')
        circuits = {
            f"{n}: {given}" if isinstance(given, str | PathLike) else str(n): as_circuit(given)
            for n, given in enumerate(sequences, 1)
        }
        return self._verifier(gates, progress, where).play(circuits, shots)

    def sweep(
        self,
        gate: GateOrFile,
        *,
        error: str = "detuning",
        values: ArrayLike | None = None,
        shots: int = 10_000,
        max_repeats: int = 32,
        gates: Gates = None,
        progress: bool = True,
        **where: Any,
    ) -> Sweep:
        """The measured error of the gate, and of its plain or corrected rival, against an error.

        `error` is "detuning", with the carrier's shifts in Hz as `values`, or "gain", with relative
        changes. `shots` are for each circuit.
        """
        from geodcg_lab.calibration.verification.sweep import sweep, sweep_values

        tested, verifier = self._tested(gate, gates, progress, where)
        pair = with_counterpart(tested)
        chosen = sweep_values(pair, error, values, shots, max_repeats)
        return verifier.run("sweep", lambda r: sweep(r, pair, error, chosen, shots, max_repeats))

    def rb(
        self,
        gate: GateOrFile,
        *,
        sequences: int | None = None,
        shots: int = 300,
        seed: int = 0,
        gates: Gates = None,
        progress: bool = True,
        **where: Any,
    ) -> Benchmark:
        """A Clifford gate's error by interleaved randomized benchmarking.

        `sequences` are for each length and kind, by default as many as suit the noise. `shots` are
        for each sequence.
        """
        from geodcg_lab.calibration.verification.rb import benchmark, check_benchmark

        tested, verifier = self._tested(gate, gates, progress, where)
        check_benchmark(tested, sequences, shots, seed)
        return verifier.run("rb", lambda runner: benchmark(runner, tested, sequences, shots, seed))

    def trim(
        self,
        gate: GateOrFile,
        *,
        shots: int = 200_000,
        gates: Gates = None,
        progress: bool = True,
        **where: Any,
    ) -> Trimmed:
        """Measure the gate's coherent errors and take them out, with at most `shots` in all.

        The result's `gate` is the given one unless a fresh measurement found the trim better.
        """
        from geodcg_lab.calibration.verification.trim import check_trim, trim

        check_trim(shots)
        tested, verifier = self._tested(gate, gates, progress, where)
        return verifier.run("trim", lambda runner: trim(runner, tested, shots))

    def _verifier(self, gates: Gates, progress: bool, where: dict[str, Any]) -> Verifier:
        from geodcg_lab.lab.verifying import Verifier

        gates = gates if isinstance(gates, GateSet) else self.gate_set(gates, progress=progress)
        for gate in gates.values():
            check_fits(gate, self.setup)
        return Verifier(self.connect, where, gates, self.records, progress_if(progress))

    def _tested(
        self, gate: GateOrFile, gates: Gates, progress: bool, where: dict[str, Any]
    ) -> tuple[Gate, Verifier]:
        """A name means the set's own gate if it has one, and else the shortest corrected one."""
        if not isinstance(gate, str) or gate.lower().endswith(".h5"):
            gate = as_gate(gate)
            check_fits(gate, self.setup)
        elif (gate := as_target(gate).name) not in PULSES:
            gate = self.design(gate, progress=progress)
        verifier = self._verifier(gates, progress, where)
        return gate if isinstance(gate, Gate) else verifier.gates[gate], verifier
