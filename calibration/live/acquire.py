"""The experiments of a calibration. Each is planned from the fit of those before it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.database import Recorder
from geodcg_lab.calibration.live.evidence import Beliefs, Evidence
from geodcg_lab.calibration.live.oscillations import Oscillation
from geodcg_lab.calibration.live.ramsey import Fringes
from geodcg_lab.calibration.live.scan import Kind, Scan, moments
from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.compiler.waveform import Waveform, quantize
from geodcg_lab.errors import InputError
from geodcg_lab.instruments import Bench
from geodcg_lab.model.setup import CONTROL, TARGET, Setup
from geodcg_lab.progress import Progress
from geodcg_lab.solver.drive_pulse import guard_samples

_SHOT_RANGE = (30_000, 10**8)
_LONGEST_DELAY_S = 100e-6
_DELAY_RATIO = 1.4
_RABI_TURNS = 14
_CAUTION = 0.85  # of max_rabi, while the drive's scale is only believed
_GOLDEN = (5**0.5 - 1) / 2


def acquire(
    bench: Bench, setup: Setup, recorder: Recorder, shots: int, progress: Progress
) -> Evidence:
    """Takes at most `shots` in all, and saves each scan as it arrives."""
    if not _SHOT_RANGE[0] <= shots <= _SHOT_RANGE[1]:
        raise InputError(
            f"A calibration takes {_SHOT_RANGE[0]} to {_SHOT_RANGE[1]} shots, not {shots}."
        )
    if CONTROL not in bench.awg.wirings:
        raise InputError(
            "E2 is measured with the control in 1; set [control] outputs in the lab file."
        )
    experiments = _Experiments(bench, setup, recorder, shots, progress)
    with _without_compression(bench):
        experiments.run()
    return experiments.evidence


@contextmanager
def _without_compression(bench: Bench) -> Iterator[None]:
    """The drive must be seen as it is, without the old calibration's correction."""
    before = dict(bench.awg.wirings)
    bench.awg.wirings.update({c: replace(wiring, compression=0.0) for c, wiring in before.items()})
    try:
        yield
    finally:
        bench.awg.wirings.update(before)


class _Experiments:
    def __init__(
        self, bench: Bench, setup: Setup, recorder: Recorder, shots: int, progress: Progress
    ) -> None:
        self._bench, self._setup, self._recorder, self._progress = bench, setup, recorder, progress
        self._rate_hz, self._budget, self._left = setup.sample_rate_hz, shots, shots
        qubits, drives = setup.qubits, setup.drives
        furthest_hz = 2 * max(abs(qubits.e1_hz), abs(qubits.e2_hz))
        nyquist_hz = self._rate_hz / (2 * setup.awg.granularity)
        self.evidence = Evidence(
            Beliefs(
                qubits.e1_hz, qubits.e2_hz, qubits.anharmonicity_hz,
                setup.drive.kind == "iq", setup.drive.transfer is None,
                {qubit: drive.full_scale_rabi_hz for qubit, drive in drives.items()},
                {qubit: wiring.invert_q for qubit, wiring in bench.awg.wirings.items()},
                min(1.5 * furthest_hz + setup.peak_rabi_hz, 0.98 * nyquist_hz),
                bench.readout.settings.reset_s,
            )
        )  # fmt: skip
        self._limit = {q: min(1, d.max_rabi_hz / d.full_scale_rabi_hz) for q, d in drives.items()}
        self._scale_hz = dict(self.evidence.beliefs.full_scale_rabi_hz)
        self._control_readable = False
        self._flip = self._rotation(CONTROL, 0.5)

    def run(self) -> None:
        self._progress("Finding the readout's states and the Rabi frequencies.")
        self._first_rabi(TARGET)
        if self._control_readable:
            self._first_rabi(CONTROL)
        if self.evidence.beliefs.has_phase:
            self._with_phase()
        else:
            self._without_phase()

    def _with_phase(self) -> None:
        self._progress("Rough Ramsey fringes.")
        if self._control_readable:
            detuning_hz = self._rough_ramsey(CONTROL, [False]).detunings_hz[0]
            self._learn_scale(CONTROL, detuning_hz)
            self._flip = self._rotation(CONTROL, 0.5, detuning_hz)
            self._ladder(CONTROL, {False: self._rotation(CONTROL, 0.25, detuning_hz)}, 0.0004, 5e-6)
        rough = self._rough_ramsey(TARGET, [False, True])
        if self._bench.can_shift_carrier:
            self._progress("Shifting the carrier, for the sign of Q.")
            shift_hz = min(
                max(25 * rough.stderrs_hz[0], 0.03 * self._setup.peak_rabi_hz),
                self._setup.peak_rabi_hz / 4,
            )
            self._rough_ramsey(TARGET, [False], round(shift_hz, -3))
        self._learn_scale(TARGET, rough.detunings_hz[0])
        self._progress("Longer delays.")
        halves = {
            bool(n): self._rotation(TARGET, 0.25, hz) for n, hz in enumerate(rough.detunings_hz)
        }
        self._ladder(TARGET, halves, 0.0005, _LONGEST_DELAY_S)
        self._progress("Rabi frequency against amplitude, and T1.")
        self._fine_rabi(TARGET, rough.detunings_hz[0], 0.0013)
        if self._control_readable:
            self._fine_rabi(CONTROL, detuning_hz, 0.0007)
        self._relaxation(self._rotation(TARGET, 0.5, rough.detunings_hz[0]))
        self._progress("Ramsey fringes where they tell most.")
        fringes = self.evidence.fringes(TARGET)
        for flipped, part in ((False, 0.5), (True, 1.0)):
            self._best_delays(fringes, flipped, halves[flipped], int(part * self._left))

    def _without_phase(self) -> None:
        beliefs = self.evidence.beliefs
        detunings_hz = 2 * np.array([beliefs.e1_hz, beliefs.e2_hz])
        self._learn_scale(TARGET, detunings_hz[0])
        if self._control_readable:
            self._flip = self._square(
                CONTROL,
                _CAUTION * self._limit[CONTROL],
                0.5 / self._strongest(CONTROL).frequency_hz,
            )
            self._fine_rabi(CONTROL, beliefs.e1_hz - beliefs.e2_hz, 0.0007)
        self._progress("Oscillation frequency against amplitude.")
        for flipped in (False, True):
            self._fine_rabi(TARGET, detunings_hz[int(flipped)], 0.0012, flipped=flipped)
        self._relaxation(self._rotation(TARGET, 0.5))
        self._progress("Free oscillation, at zero amplitude.")
        half = self._rotation(TARGET, 0.25)
        for flipped in (False, True):
            longest_s = 8 / beliefs.reach_hz
            for part in (0.1, 0.1, 0.15, 0.65):
                waits = sorted({self._wait(t) for t in longest_s * _scattered(40)})
                sweep = [self._wait_between(TARGET, flipped, half, wait, half) for wait in waits]
                shots = int(0.27 * part * self._budget / len(sweep))
                self._measure(
                    "rabi", TARGET, flipped, sweep, np.array(waits) / self._rate_hz, shots
                )
                (free,) = (
                    o
                    for o in self.evidence.oscillations(TARGET)
                    if (o.flipped, o.amplitude) == (flipped, 0)
                )
                _, g, r = free.solution.parameters
                decay = r * longest_s + g * longest_s**2
                longest_s = min(
                    longest_s * float(np.clip(1 / max(decay, 0.01), 1, 5)), _LONGEST_DELAY_S
                )

    def _first_rabi(self, qubit: str) -> None:
        amplitude = _CAUTION * self._limit[qubit]
        believed_hz = math.hypot(amplitude * self._scale_hz[qubit], 2 * self._setup.qubits.e1_hz)
        self._rabi(qubit, amplitude, 3.5 / believed_hz, 0.0008)

    def _fine_rabi(
        self, qubit: str, detuning_hz: float, share: float, *, flipped: bool = False
    ) -> None:
        followed_hz = detuning_hz * self.evidence.beliefs.has_phase
        for part in (0.35, 0.7, 0.98):
            # Both states of the control get the same amplitudes, so that each knows the
            # other's tone.
            amplitude = part * self._top_amplitude(qubit)
            frequency_hz = math.hypot(amplitude * self._scale_hz[qubit], detuning_hz - followed_hz)
            self._rabi(qubit, amplitude, _RABI_TURNS / frequency_hz, share, flipped, followed_hz)

    def _rabi(
        self,
        qubit: str,
        amplitude: float,
        longest_s: float,
        share: float,
        flipped: bool = False,
        followed_hz: float = 0.0,
    ) -> None:
        times_s = np.unique(np.rint(longest_s * self._rate_hz * _scattered(37))) / self._rate_hz
        pulses = (self._square(qubit, amplitude, time_s, followed_hz) for time_s in times_s)
        sweep = [self._prepared(flipped).play(qubit, pulse) for pulse in pulses]
        # The line passes a turning envelope a little differently from a steady one.
        response, _ = self._setup.drives[qubit].line.sample_response(
            self._rate_hz, 1, round(longest_s * self._rate_hz)
        )
        turn = np.exp(-2j * np.pi * followed_hz * np.arange(len(response)) / self._rate_hz)
        gain = (
            abs(turn @ response[:, 0]) * np.sinc(followed_hz / self._rate_hz) if followed_hz else 1
        )
        shots = int(share * self._budget)
        self._measure(
            "rabi",
            qubit,
            flipped,
            sweep,
            times_s,
            shots,
            amplitude=gain * amplitude,
            followed_hz=followed_hz,
        )

    def _strongest(self, qubit: str) -> Oscillation:
        return max(self.evidence.oscillations(qubit), key=lambda found: found.amplitude)

    def _learn_scale(self, qubit: str, detuning_hz: float) -> None:
        found = self._strongest(qubit)
        rabi_hz = math.sqrt(max(found.frequency_hz**2 - detuning_hz**2, found.frequency_hz**2 / 25))
        self._scale_hz[qubit] = rabi_hz / found.amplitude

    def _top_amplitude(self, qubit: str) -> float:
        at_most = self._setup.drives[qubit].max_rabi_hz / self._scale_hz[qubit]
        return min(at_most, 0.95 if self._setup.drive.transfer is None else self._limit[qubit])

    def _rough_ramsey(self, qubit: str, states: Sequence[bool], shift_hz: float = 0.0) -> Fringes:
        found = self._strongest(qubit)
        half = self._square(qubit, found.amplitude, 0.28 / found.frequency_hz)
        waits = self._waits(0, 4 / found.frequency_hz)
        for flipped in states:
            self._ramsey(qubit, flipped, half, waits, int(0.0005 * self._budget), shift_hz=shift_hz)
        return self.evidence.fringes(qubit, shifted=bool(shift_hz))

    def _ladder(
        self, qubit: str, halves: dict[bool, Waveform], share: float, limit_s: float
    ) -> None:
        """Ever longer delays, each short enough beside the last that no turn is lost."""
        reached_s = self.evidence.select("ramsey", qubit)[0].time_s.max()
        waits = [0, *self._waits(reached_s / 3, 3 * reached_s)]
        while waits:
            for flipped, half in halves.items():
                self._ramsey(qubit, flipped, half, waits, int(share * self._budget), pulses=1)
            reached_s = waits[-1] / self._rate_hz
            first, last = abs(self.evidence.fringes(qubit).tone(False, 1, np.array([0, reached_s])))
            lasting = last > 0.5 * first and _DELAY_RATIO * reached_s < limit_s
            waits = (
                self._waits(_DELAY_RATIO * reached_s, min(3 * reached_s, limit_s))
                if lasting
                else []
            )

    def _best_delays(self, fringes: Fringes, flipped: bool, half: Waveform, shots: int) -> None:
        """At the steepest phase: a third of the shots fix the pulses' own phase, the rest
        its slope.
        """
        times_s = np.linspace(0, fringes.panels[int(flipped)].time_s.max(), 200)
        best_s = times_s[np.argmax(times_s * abs(fringes.tone(flipped, 1, times_s)))]
        delays_s = np.append(
            best_s * np.linspace(0, 0.05, 4), best_s * (0.95 + 0.3 * _scattered(8))
        )
        waits = [self._wait(delay_s) for delay_s in delays_s]
        phases = np.angle(fringes.tone(flipped, 1, self._free_time(waits, half))) + np.pi / 2
        self._ramsey(
            TARGET, flipped, half, waits, shots // (2 * len(waits)), pulses=1, phases=phases
        )

    def _ramsey(
        self,
        qubit: str,
        flipped: bool,
        half: Waveform,
        waits: Sequence[int],
        shots: int,
        *,
        pulses: int = 0,
        phases: Floats | None = None,
        shift_hz: float = 0.0,
    ) -> None:
        """Without `phases`, both quadratures. Phases are in the samples, so they test Q itself."""
        if phases is None:
            waits, phases = np.repeat(waits, 2).tolist(), np.tile([0, np.pi / 2], len(waits))
        waits, phases = np.repeat(waits, 2).tolist(), (phases[:, None] + [0, np.pi]).ravel()
        step = self._setup.awg.code_step
        sweep = [
            self._wait_between(
                qubit,
                flipped,
                half,
                wait,
                quantize(half.envelope * np.exp(1j * phase), self._rate_hz, step),
            )
            for wait, phase in zip(waits, phases, strict=True)
        ]
        times_s = self._free_time(waits, half)
        self._measure(
            "ramsey",
            qubit,
            flipped,
            sweep,
            times_s,
            shots,
            pulses=pulses,
            phases=phases,
            shift_hz=shift_hz,
        )

    def _relaxation(self, flip: Waveform) -> None:
        waits = [
            0,
            *(self._wait(t) for t in np.geomspace(0.3e-6, 2 * self.evidence.beliefs.reset_s, 12)),
        ]
        sweep = [
            self._prepared(False).play(TARGET, flip).wait(wait / self._rate_hz) for wait in waits
        ]
        sweep.append(self._prepared(False))
        times_s = np.append(waits, -1) / self._rate_hz
        self._measure("t1", TARGET, False, sweep, times_s, int(0.003 * self._budget))

    def _measure(
        self,
        kind: Kind,
        qubit: str,
        flipped: bool,
        sweep: list[Schedule],
        times_s: Floats,
        shots: int,
        *,
        amplitude: float = 0.0,
        followed_hz: float = 0.0,
        pulses: int = 0,
        phases: Floats | None = None,
        shift_hz: float = 0.0,
    ) -> None:
        shots = max(2, min(shots, self._left // len(sweep)))
        signals = self._bench.measure(sweep, shots, detuning_hz=shift_hz)
        self._left -= shots * len(sweep)
        self._control_readable = signals.shape[2] == 2
        own = signals[:, :, int(qubit == CONTROL)]
        phases = 0 * times_s if phases is None else phases
        taken = own.shape[1] if own.shape[1] > 1 else shots
        scan = Scan(
            kind,
            qubit,
            flipped,
            float(amplitude),
            float(followed_hz),
            pulses,
            shift_hz,
            taken,
            times_s,
            phases,
            *moments(own),
        )
        scan.save(self._recorder, beliefs=asdict(self.evidence.beliefs))
        self.evidence.scans.append(scan)

    def _prepared(self, flipped: bool) -> Schedule:
        schedule = Schedule(self._rate_hz)
        return schedule.play(CONTROL, self._flip) if flipped else schedule

    def _wait_between(
        self, qubit: str, flipped: bool, first: Waveform, wait: int, second: Waveform
    ) -> Schedule:
        return (
            self._prepared(flipped)
            .play(qubit, first)
            .wait(wait / self._rate_hz)
            .play(qubit, second)
        )

    def _free_time(self, waits: Sequence[int], half: Waveform) -> Floats:
        """From the middle of one pulse to that of the next, exactly as played."""
        return (np.array(waits) + len(half)) / self._rate_hz

    def _rotation(self, qubit: str, turns: float, detuning_hz: float = 0.0) -> Waveform:
        """A pulse that follows the qubit's own frequency, so that the coupling does not
        spoil it.
        """
        amplitude = _CAUTION * self._top_amplitude(qubit)
        return self._square(
            qubit, amplitude, turns / (amplitude * self._scale_hz[qubit]), detuning_hz
        )

    def _square(
        self, qubit: str, amplitude: float, duration_s: float, detuning_hz: float = 0.0
    ) -> Waveform:
        drive, count = self._setup.drives[qubit], round(duration_s * self._rate_hz)
        level = drive.envelope_for(np.array([amplitude * drive.full_scale_rabi_hz / 2 + 0j]))
        flat = level * np.exp(2j * np.pi * detuning_hz * np.arange(count) / self._rate_hz)
        guard = guard_samples(drive.line, self._rate_hz)
        after = self._setup.awg.next_length(count + 2 * guard) - count - guard
        return quantize(np.pad(flat, (guard, after)), self._rate_hz, self._setup.awg.code_step)

    def _wait(self, time_s: float) -> int:
        samples = round(time_s * self._rate_hz)
        return samples and self._setup.awg.next_length(samples)

    def _waits(self, shortest_s: float, longest_s: float) -> list[int]:
        low_s = shortest_s or 1 / (6 * self.evidence.beliefs.reach_hz)
        steps = max(1, math.ceil(math.log(max(longest_s / low_s, 1)) / math.log(_DELAY_RATIO)))
        return sorted(
            {self._wait(t) for t in (shortest_s, *np.geomspace(low_s, longest_s, steps + 1))}
        )


def _scattered(count: int) -> Floats:
    """From 0 to about 1, evenly enough to cover that and unevenly enough to have no alias."""
    index = np.arange(count)
    return (index + 0.9 * (index**2 * _GOLDEN % 1)) / count
