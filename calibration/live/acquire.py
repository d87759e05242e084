"""The experiments of a calibration. Each is planned from the fit of those before it."""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from geodcg_lab.calibration.database import Recorder
from geodcg_lab.calibration.live.evidence import Beliefs, Evidence
from geodcg_lab.calibration.live.oscillations import Oscillation
from geodcg_lab.calibration.live.ramsey import Fringes
from geodcg_lab.calibration.live.sweeps import Sweeps, scattered
from geodcg_lab.compiler.waveform import Waveform
from geodcg_lab.errors import InputError
from geodcg_lab.instruments import Bench
from geodcg_lab.model.setup import CONTROL, TARGET, Setup
from geodcg_lab.progress import Progress

_SHOT_RANGE = (30_000, 10**8)
_LONGEST_DELAY_S = 100e-6
_DELAY_RATIO = 1.4
_RABI_TURNS = 14
_CAUTION = 0.85  # of max_rabi, while the drive's scale is only believed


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


def _beliefs(bench: Bench, setup: Setup) -> Beliefs:
    qubits = setup.qubits
    furthest_hz = 2 * max(abs(qubits.e1_hz), abs(qubits.e2_hz))
    nyquist_hz = setup.sample_rate_hz / (2 * setup.awg.granularity)
    return Beliefs(
        e1_hz=qubits.e1_hz,
        e2_hz=qubits.e2_hz,
        anharmonicity_hz=qubits.anharmonicity_hz,
        has_phase=setup.drive.kind == "iq",
        is_linear=setup.drive.transfer is None,
        full_scale_rabi_hz={q: drive.full_scale_rabi_hz for q, drive in setup.drives.items()},
        invert_q={q: wiring.invert_q for q, wiring in bench.awg.wirings.items()},
        reach_hz=min(1.5 * furthest_hz + setup.peak_rabi_hz, 0.98 * nyquist_hz),
        reset_s=bench.readout.settings.reset_s,
    )


class _Experiments:
    """A `share` is the part of all the shots that each point of a sweep gets."""

    def __init__(
        self, bench: Bench, setup: Setup, recorder: Recorder, shots: int, progress: Progress
    ) -> None:
        self._bench, self._setup, self._progress = bench, setup, progress
        self._rate_hz, self._budget = setup.sample_rate_hz, shots
        self.evidence = Evidence(_beliefs(bench, setup))
        self._limit = {
            qubit: min(1, drive.max_rabi_hz / drive.full_scale_rabi_hz)
            for qubit, drive in setup.drives.items()
        }
        self._scale_hz = dict(self.evidence.beliefs.full_scale_rabi_hz)
        self._sweeps = Sweeps(bench, setup, recorder, self.evidence, shots)
        self._sweeps.control_flip = self._rotation(CONTROL, 0.5)

    def run(self) -> None:
        self._progress("Finding the readout's states and the Rabi frequencies.")
        self._first_rabi(TARGET)
        if self._sweeps.control_readable:
            self._first_rabi(CONTROL)
        if self.evidence.beliefs.has_phase:
            self._with_phase()
        else:
            self._without_phase()

    def _with_phase(self) -> None:
        self._progress("Rough Ramsey fringes.")
        if self._sweeps.control_readable:
            detuning_hz = self._rough_ramsey(CONTROL, [False]).detunings_hz[0]
            self._learn_scale(CONTROL, detuning_hz)
            self._sweeps.control_flip = self._rotation(CONTROL, 0.5, detuning_hz)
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
        if self._sweeps.control_readable:
            self._fine_rabi(CONTROL, detuning_hz, 0.0007)
        self._relaxation(rough.detunings_hz[0])
        self._progress("Ramsey fringes where they tell most.")
        fringes = self.evidence.fringes(TARGET)
        for flipped, part in ((False, 0.5), (True, 1.0)):
            self._best_delays(
                fringes, flipped, halves[flipped], int(part * self._sweeps.shots_left)
            )

    def _without_phase(self) -> None:
        beliefs = self.evidence.beliefs
        detunings_hz = 2 * np.array([beliefs.e1_hz, beliefs.e2_hz])
        self._learn_scale(TARGET, detunings_hz[0])
        if self._sweeps.control_readable:
            amplitude = _CAUTION * self._limit[CONTROL]
            duration_s = 0.5 / self._strongest(CONTROL).frequency_hz
            self._sweeps.control_flip = self._sweeps.square(CONTROL, amplitude, duration_s)
            self._fine_rabi(CONTROL, beliefs.e1_hz - beliefs.e2_hz, 0.0007)
        self._progress("Oscillation frequency against amplitude.")
        for flipped in (False, True):
            self._fine_rabi(TARGET, detunings_hz[int(flipped)], 0.0012, flipped=flipped)
        self._relaxation()
        self._progress("Free oscillation, at zero amplitude.")
        half = self._rotation(TARGET, 0.25)
        for flipped in (False, True):
            self._free_oscillation(flipped, half)

    def _free_oscillation(self, flipped: bool, half: Waveform) -> None:
        """Sweeps that lengthen, at most fivefold each time, until they reach the decay."""
        longest_s = 8 / self.evidence.beliefs.reach_hz
        for part in (0.1, 0.1, 0.15, 0.65):
            waits = sorted({self._sweeps.wait(t) for t in longest_s * scattered(40)})
            shots = int(0.27 * part * self._budget / len(waits))
            self._sweeps.free_oscillation(flipped, half, waits, shots)
            found = self.evidence.oscillations(TARGET)
            (free,) = (one for one in found if one.flipped == flipped and not one.amplitude)
            _, gaussian, exponential = free.solution.parameters
            decay = exponential * longest_s + gaussian * longest_s**2
            growth = float(np.clip(1 / max(decay, 0.01), 1, 5))
            longest_s = min(longest_s * growth, _LONGEST_DELAY_S)

    def _first_rabi(self, qubit: str) -> None:
        amplitude = _CAUTION * self._limit[qubit]
        believed_hz = math.hypot(amplitude * self._scale_hz[qubit], 2 * self._setup.qubits.e1_hz)
        self._sweeps.rabi(qubit, amplitude, 3.5 / believed_hz, self._shots(0.0008))

    def _fine_rabi(
        self, qubit: str, detuning_hz: float, share: float, *, flipped: bool = False
    ) -> None:
        """Both states of the control get the same amplitudes, so each knows the other's tone."""
        followed_hz = detuning_hz if self.evidence.beliefs.has_phase else 0.0
        for part in (0.35, 0.7, 0.98):
            amplitude = part * self._top_amplitude(qubit)
            frequency_hz = math.hypot(amplitude * self._scale_hz[qubit], detuning_hz - followed_hz)
            longest_s, shots = _RABI_TURNS / frequency_hz, self._shots(share)
            self._sweeps.rabi(
                qubit, amplitude, longest_s, shots, flipped=flipped, followed_hz=followed_hz
            )

    def _relaxation(self, detuning_hz: float = 0.0) -> None:
        self._sweeps.relaxation(self._rotation(TARGET, 0.5, detuning_hz), self._shots(0.003))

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
        half = self._sweeps.square(qubit, found.amplitude, 0.28 / found.frequency_hz)
        waits = self._waits(0, 4 / found.frequency_hz)
        for flipped in states:
            self._sweeps.ramsey(qubit, flipped, half, waits, self._shots(0.0005), shift_hz=shift_hz)
        return self.evidence.fringes(qubit, shifted=bool(shift_hz))

    def _ladder(
        self, qubit: str, halves: dict[bool, Waveform], share: float, limit_s: float
    ) -> None:
        """Ever longer delays, each short enough beside the last that no turn is lost."""
        reached_s = self.evidence.select("ramsey", qubit)[0].time_s.max()
        waits = [0, *self._waits(reached_s / 3, 3 * reached_s)]
        while True:
            for flipped, half in halves.items():
                self._sweeps.ramsey(qubit, flipped, half, waits, self._shots(share), pulses=1)
            reached_s = waits[-1] / self._rate_hz
            first, last = abs(self.evidence.fringes(qubit).tone(False, 1, np.array([0, reached_s])))
            lasting = last > 0.5 * first and _DELAY_RATIO * reached_s < limit_s
            if not lasting:
                return
            waits = self._waits(_DELAY_RATIO * reached_s, min(3 * reached_s, limit_s))

    def _best_delays(self, fringes: Fringes, flipped: bool, half: Waveform, shots: int) -> None:
        """At the steepest phase: a third of the shots fix the pulses' phase, the rest its slope."""
        times_s = np.linspace(0, fringes.panels[int(flipped)].time_s.max(), 200)
        best_s = times_s[np.argmax(times_s * abs(fringes.tone(flipped, 1, times_s)))]
        delays_s = best_s * np.append(np.linspace(0, 0.05, 4), 0.95 + 0.3 * scattered(8))
        waits = [self._sweeps.wait(delay_s) for delay_s in delays_s]
        phases = np.angle(fringes.tone(flipped, 1, self._sweeps.free_time(waits, half))) + np.pi / 2
        each = shots // (2 * len(waits))
        self._sweeps.ramsey(TARGET, flipped, half, waits, each, pulses=1, phases=phases)

    def _rotation(self, qubit: str, turns: float, detuning_hz: float = 0.0) -> Waveform:
        """A pulse that follows the qubit's own frequency, so the coupling does not spoil it."""
        amplitude = _CAUTION * self._top_amplitude(qubit)
        duration_s = turns / (amplitude * self._scale_hz[qubit])
        return self._sweeps.square(qubit, amplitude, duration_s, detuning_hz)

    def _waits(self, shortest_s: float, longest_s: float) -> list[int]:
        low_s = shortest_s or 1 / (6 * self.evidence.beliefs.reach_hz)
        steps = max(1, math.ceil(math.log(max(longest_s / low_s, 1)) / math.log(_DELAY_RATIO)))
        delays_s = (shortest_s, *np.geomspace(low_s, longest_s, steps + 1))
        return sorted({self._sweeps.wait(delay_s) for delay_s in delays_s})

    def _shots(self, share: float) -> int:
        return int(share * self._budget)
