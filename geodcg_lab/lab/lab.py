"""The object through which Python users do everything."""

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from numpy.typing import ArrayLike

from geodcg_lab.analysis.fidelity import framed_infidelity
from geodcg_lab.choice import Budget, best_gate, with_counterpart
from geodcg_lab.circuits.circuit import PULSES
from geodcg_lab.circuits.gate_set import GateSequence, GateSet, as_circuit
from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.compiler.user_pulse import UserPulse, compile_pulse, in_hertz
from geodcg_lab.design import design_gate, reclose_gate
from geodcg_lab.errors import InputError
from geodcg_lab.files.lab.reader import parse_lab, read_lab_file
from geodcg_lab.files.presets import preset_text
from geodcg_lab.files.records import records_folder
from geodcg_lab.gate import Gate
from geodcg_lab.geometry.hamiltonian import Pulse
from geodcg_lab.lab.check import CheckResult, check_rack
from geodcg_lab.lab.gate_store import stored_gate_set
from geodcg_lab.lab.upload import UploadResult, check_fits, warnings_for
from geodcg_lab.model.rack import LabSettings
from geodcg_lab.model.setup import CONTROL, Setup
from geodcg_lab.model.targets import as_target
from geodcg_lab.progress import silent, to_stderr
from geodcg_lab.tables import Tabular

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


class Lab(Tabular):
    """A qubit pair and its rack, as a lab file describes them. Opening one connects to nothing."""

    def __init__(self, source: str | PathLike[str] | LabSettings) -> None:
        self.settings = source if isinstance(source, LabSettings) else read_lab_file(Path(source))

    @property
    def setup(self) -> Setup:
        return self.settings.setup

    @classmethod
    def preset(cls, name: str) -> Self:
        """A simulated lab, as `geodcg init NAME` prints it."""
        return cls(parse_lab(preset_text(name), f"preset {name}"))

    def design(
        self,
        gate: str | ArrayLike,
        *,
        duration_s: float | None = None,
        robust: str | Iterable[str] = "detuning",
        seed: int = 0,
        family: str = "spline",
        symmetry: int = 1,
        polish: bool = True,
        progress: bool = True,
    ) -> Gate:
        """A sound gate, or a `DesignError` that says what would work.

        `gate` is a name ("cnot"), a name with an angle ("rx(pi/2)"), a 4×4 unitary, or a 2×2 one
        for qubit 2. Without `duration_s`, the shortest is sought. `robust` is "none", a list of
        "detuning", "gain", "second-order" and "control", or "auto" for whatever has the least error
        under the lab's noise. `polish` spends spare freedom on the next order and on
        smoothness. The same seed gives the same pulse.

        `family` may also be the paper's "square" or "lorentzian", with an n-fold `symmetry`.
        """
        if isinstance(robust, str) and robust.strip().lower() == "auto":
            real = self.settings.address or self.settings.name
            wired = CONTROL in self.settings.connections.channels and not (
                real and CONTROL in self.settings.assumed
            )
            shown = to_stderr if progress else silent
            return self._stamped(
                best_gate(
                    self.setup,
                    as_target(gate),
                    duration_s=duration_s,
                    seed=seed,
                    can_drive_control=wired,
                    progress=shown,
                )
            )
        designed = design_gate(
            self.setup,
            gate,
            duration_s=duration_s,
            robust=robust,
            seed=seed,
            family=family,
            symmetry=symmetry,
            polish=polish,
            progress=to_stderr if progress else silent,
        )
        return self._stamped(designed)

    def reclose(self, gate: Gate, *, robust: str | Iterable[str] | None = None) -> Gate:
        """The sound gate nearest to this one, for this lab's numbers and behind its line.

        It starts from the gate's own pulse, and is longer only if it must be. It cancels the noises
        that the gate did (detuning, for a pulse of your own) unless `robust` names others.
        """
        return self._stamped(reclose_gate(self.setup, gate, robust=robust))

    def judge(self, gate: Gate) -> Gate:
        """The same codes and frame changes, with the figures that they have for this
        lab's numbers.
        """
        if gate.setup.sample_rate_hz != self.setup.sample_rate_hz:
            raise InputError("The gate has another sample rate than the lab; design it anew.")
        return replace(
            gate, setup=gate.setup_in(self.setup), given_virtual_z_rad=gate.virtual_z_rad
        )

    def budget(self, gate: Gate) -> Budget:
        """The gate's error by source under this lab's noise, beside its plain or
        corrected rival.
        """
        gate = self.judge(gate)
        gate.budget()  # a lab without [noise] is refused before any design
        return Budget(with_counterpart(gate))

    def compile(
        self,
        omega_hz: UserPulse | Pulse,
        *,
        duration_s: float | None = None,
        gate: str | ArrayLike | None = None,
        time_unit_s: float = 1.0,
        pad: bool = False,
        clip: bool = False,
    ) -> Gate:
        """Your own pulse as a gate, with the infidelity and closure after each compiler stage.

        `omega_hz` is Ω (half the Rabi frequency) as a function of time in seconds, or as held
        samples: at the AWG's rate, or spread evenly over `duration_s`. It is judged against `gate`,
        or else against what it does as given. A length off the grid is refused unless `pad`, and
        too large an amplitude unless `clip`. A `theory.Pulse` has ħ = 1, and counts time in
        `time_unit_s`.
        """
        if isinstance(omega_hz, Pulse):
            omega_hz, duration_s = in_hertz(omega_hz, time_unit_s)
        return compile_pulse(
            self.setup, omega_hz, duration_s=duration_s, gate=gate, pad=pad, clip=clip
        )

    def schedule(self) -> Schedule:
        """An empty schedule at this lab's sample rate."""
        return Schedule(self.setup.sample_rate_hz)

    @property
    def records(self) -> Path:
        """The folder of the upload log and the measurements: beside the lab file, if it may be."""
        return records_folder(self.settings.path or Path("lab.toml"))

    def connect(
        self,
        *,
        dry_run: bool = False,
        device: Any = None,
        readout: Any = None,
        station: "Station | None" = None,
        configure: bool | None = None,
        outputs_on: bool | None = None,
    ) -> "Rack":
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
        gate: Gate,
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
    ) -> "Calibration":
        """Measure E1, E2, the drive scales, the sign of Q, T2* and T1. `where` is as for `connect`.

        The raw data, the record and the report go to `records`. Nothing changes until `update`.
        """
        from geodcg_lab.lab import calibrating

        with self.connect(**where) as rack:
            return calibrating.calibrate(
                rack, self.setup, self.records, shots, to_stderr if progress else silent
            )

    def refit(self, name: str | None = None) -> "Calibration":
        """Fit the stored data of the latest calibration, or of that one, even if it was
        interrupted.
        """
        from geodcg_lab.lab import calibrating

        return calibrating.refit(self.records, name)

    def update(self, calibration: "Calibration") -> Path:
        """Write a good calibration into the lab file, and return the copy of the earlier file."""
        from geodcg_lab.files.lab.update import update_lab_file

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

    def history(self) -> "list[Calibration]":
        """The stored calibrations, oldest first."""
        from geodcg_lab.calibration.live.record import load_calibration

        return [load_calibration(path) for path in sorted(self.records.glob("calibration-*.h5"))]

    def gate_set(
        self,
        folder: str | PathLike[str] | None = None,
        *,
        robust: str | Iterable[str] | None = None,
        duration_s: float | None = None,
        progress: bool = True,
    ) -> GateSet:
        """√X and X on either qubit, CNOT, CZ and a corrected idle, kept as files in `folder`.

        That is `records`/gates unless given. Missing gates are designed, as are those of another
        `robust` or `duration_s` than you ask for. Those made for other numbers than the lab's are
        closed again. Replaced files are kept.
        """
        return stored_gate_set(
            self.setup,
            Path(folder or self.records / "gates"),
            robust=robust,
            duration_s=duration_s,
            stamp=self._stamped,
            progress=to_stderr if progress else silent,
        )

    def play(
        self,
        *sequences: GateSequence,
        shots: int = 1000,
        gates: Gates = None,
        progress: bool = True,
        **where: Any,
    ) -> "Played":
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
        gate: str | Gate,
        *,
        error: str = "detuning",
        values: ArrayLike | None = None,
        shots: int = 10_000,
        max_repeats: int = 32,
        gates: Gates = None,
        progress: bool = True,
        **where: Any,
    ) -> "Sweep":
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
        gate: str | Gate,
        *,
        sequences: int | None = None,
        shots: int = 300,
        seed: int = 0,
        gates: Gates = None,
        progress: bool = True,
        **where: Any,
    ) -> "Benchmark":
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
        gate: str | Gate,
        *,
        shots: int = 200_000,
        gates: Gates = None,
        progress: bool = True,
        **where: Any,
    ) -> "Trimmed":
        """Measure the gate's coherent errors and take them out, with at most `shots` in all.

        The result's `gate` is the given one unless a fresh measurement found the trim better.
        """
        from geodcg_lab.calibration.verification.trim import check_trim, trim

        check_trim(shots)
        tested, verifier = self._tested(gate, gates, progress, where)
        return verifier.run("trim", lambda runner: trim(runner, tested, shots))

    def _verifier(self, gates: Gates, progress: bool, where: dict[str, Any]) -> "Verifier":
        from geodcg_lab.lab.verifying import Verifier

        gates = gates if isinstance(gates, GateSet) else self.gate_set(gates, progress=progress)
        for gate in gates.gates.values():
            check_fits(gate, self.setup)
        return Verifier(self.connect, where, gates, self.records, to_stderr if progress else silent)

    def _tested(
        self, gate: str | Gate, gates: Gates, progress: bool, where: dict[str, Any]
    ) -> "tuple[Gate, Verifier]":
        """A name means the set's own gate if it has one, and else the shortest corrected one."""
        if isinstance(gate, Gate):
            check_fits(gate, self.setup)
        elif (gate := as_target(gate).name) not in PULSES:
            gate = self.design(gate, progress=progress)
        verifier = self._verifier(gates, progress, where)
        return gate if isinstance(gate, Gate) else verifier.gates[gate], verifier

    def _stamped(self, gate: Gate) -> Gate:
        name = self.settings.calibration
        return gate.with_origin(calibration=name) if name else gate

    def rows(self) -> list[tuple[str, str]]:
        where = self.settings.name or self.settings.address or "simulator"
        return [*self.setup.rows(), ("Connection", str(where))]
