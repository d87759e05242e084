"""Single sweeps of a calibration: their pulses, their schedules, and the scans that they give."""

from collections.abc import Sequence
from dataclasses import asdict

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.database import Recorder
from geodcg_lab.calibration.live.evidence import Evidence
from geodcg_lab.calibration.live.scan import Kind, Scan, moments
from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.compiler.waveform import Waveform, quantize
from geodcg_lab.instruments import Bench
from geodcg_lab.model.setup import CONTROL, TARGET, Setup
from geodcg_lab.solver.drive_pulse import guard_samples

_GOLDEN = (5**0.5 - 1) / 2


class Sweeps:
    """Plays each sweep, saves its scan and adds it to `evidence`. Waits are in samples.

    With `flipped`, each point begins with `control_flip`, the best π pulse known so far.
    """

    control_flip: Waveform

    def __init__(
        self, bench: Bench, setup: Setup, recorder: Recorder, evidence: Evidence, shots: int
    ) -> None:
        self._bench, self._setup, self._recorder, self._evidence = bench, setup, recorder, evidence
        self._rate_hz = setup.sample_rate_hz
        self.shots_left = shots
        self.control_readable = False  # until a sweep has returned its signal too

    def rabi(
        self,
        qubit: str,
        amplitude: float,
        longest_s: float,
        shots: int,
        *,
        flipped: bool = False,
        followed_hz: float = 0.0,
    ) -> None:
        """Square pulses of growing length, which turn with a qubit detuned by `followed_hz`."""
        times_s = np.unique(np.rint(longest_s * self._rate_hz * scattered(37))) / self._rate_hz
        pulses = (self.square(qubit, amplitude, time_s, followed_hz) for time_s in times_s)
        sweep = [self._prepared(flipped).play(qubit, pulse) for pulse in pulses]
        arriving = amplitude * self._line_gain(qubit, followed_hz, longest_s)
        self._measure(
            "rabi", qubit, flipped, sweep, times_s, shots,
            amplitude=arriving, followed_hz=followed_hz,
        )  # fmt: skip

    def free_oscillation(
        self, flipped: bool, half: Waveform, waits: Sequence[int], shots: int
    ) -> None:
        """Ramsey without phases. The target's scan counts as a Rabi sweep at zero amplitude."""
        sweep = [self._wait_between(TARGET, flipped, half, wait, half) for wait in waits]
        self._measure("rabi", TARGET, flipped, sweep, np.array(waits) / self._rate_hz, shots)

    def ramsey(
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
        # The fit takes differences of points whose last pulses are opposite.
        waits, phases = np.repeat(waits, 2).tolist(), (phases[:, None] + [0, np.pi]).ravel()
        step = self._setup.awg.code_step
        lasts = (quantize(half.envelope * np.exp(1j * p), self._rate_hz, step) for p in phases)
        sweep = [
            self._wait_between(qubit, flipped, half, wait, last)
            for wait, last in zip(waits, lasts, strict=True)
        ]
        self._measure(
            "ramsey", qubit, flipped, sweep, self.free_time(waits, half), shots,
            pulses=pulses, phases=phases, shift_hz=shift_hz,
        )  # fmt: skip

    def relaxation(self, flip: Waveform, shots: int) -> None:
        """The target's decay. A last point without a pulse is marked by a negative time."""
        delays_s = np.geomspace(0.3e-6, 2 * self._evidence.beliefs.reset_s, 12)
        waits = [0, *map(self.wait, delays_s)]
        sweep = [self._prepared(False).play(TARGET, flip).wait(n / self._rate_hz) for n in waits]
        sweep.append(self._prepared(False))
        self._measure("t1", TARGET, False, sweep, np.append(waits, -1) / self._rate_hz, shots)

    def square(
        self, qubit: str, amplitude: float, duration_s: float, detuning_hz: float = 0.0
    ) -> Waveform:
        """A flat pulse, with enough silence on both sides for the line to settle."""
        drive, count = self._setup.drives[qubit], round(duration_s * self._rate_hz)
        level = drive.envelope_for(np.array([amplitude * drive.full_scale_rabi_hz / 2 + 0j]))
        flat = level * np.exp(2j * np.pi * detuning_hz * np.arange(count) / self._rate_hz)
        guard = guard_samples(drive.line, self._rate_hz)
        after = self._setup.awg.next_length(count + 2 * guard) - count - guard
        return quantize(np.pad(flat, (guard, after)), self._rate_hz, self._setup.awg.code_step)

    def wait(self, time_s: float) -> int:
        """The samples of the next wait that the AWG can play; none stays none."""
        samples = round(time_s * self._rate_hz)
        return self._setup.awg.next_length(samples) if samples else 0

    def free_time(self, waits: Sequence[int], half: Waveform) -> Floats:
        """From the middle of one pulse to that of the next, exactly as played."""
        return (np.array(waits) + len(half)) / self._rate_hz

    def _line_gain(self, qubit: str, followed_hz: float, longest_s: float) -> float:
        """The line passes a turning envelope a little differently from a steady one."""
        if not followed_hz:
            return 1.0
        rate_hz, line = self._rate_hz, self._setup.drives[qubit].line
        response, _ = line.sample_response(rate_hz, 1, round(longest_s * rate_hz))
        turn = np.exp(-2j * np.pi * followed_hz * np.arange(len(response)) / rate_hz)
        return float(abs(turn @ response[:, 0]) * np.sinc(followed_hz / rate_hz))

    def _prepared(self, flipped: bool) -> Schedule:
        schedule = Schedule(self._rate_hz)
        return schedule.play(CONTROL, self.control_flip) if flipped else schedule

    def _wait_between(
        self, qubit: str, flipped: bool, first: Waveform, wait: int, second: Waveform
    ) -> Schedule:
        schedule = self._prepared(flipped).play(qubit, first)
        return schedule.wait(wait / self._rate_hz).play(qubit, second)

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
        shots = max(2, min(shots, self.shots_left // len(sweep)))
        signals = self._bench.measure(sweep, shots, detuning_hz=shift_hz)
        self.shots_left -= shots * len(sweep)
        self.control_readable = signals.shape[2] == 2
        own = signals[:, :, int(qubit == CONTROL)]
        mean, spread, skew = moments(own)
        scan = Scan(
            kind=kind,
            qubit=qubit,
            flipped=flipped,
            amplitude=float(amplitude),
            pulse_detuning_hz=float(followed_hz),
            pulses=pulses,
            carrier_shift_hz=shift_hz,
            shots=own.shape[1] if own.shape[1] > 1 else shots,  # a readout may give only the mean
            time_s=times_s,
            phase_rad=np.zeros_like(times_s) if phases is None else phases,
            mean=mean,
            spread=spread,
            skew=skew,
        )
        scan.save(self._recorder, beliefs=asdict(self._evidence.beliefs))
        self._evidence.scans.append(scan)


def scattered(count: int) -> Floats:
    """From 0 to about 1, evenly enough to cover that and unevenly enough to have no alias."""
    index = np.arange(count)
    return (index + 0.9 * (index**2 * _GOLDEN % 1)) / count
