"""From the front panel to one qubit's envelope: the true wiring, mixer and compression."""

import hashlib
import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.model.rack import Wiring
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.signals import Burst, Emission, Source

MAX_RENDERED = 5_000_000
_NEGLIGIBLE = 1e-9
_SILENCE = 256  # so many zeros end a pulse


@dataclass(frozen=True, eq=False)
class Shape:
    """An envelope in the qubit's frame, with the DAC's full scale at 1."""

    samples: Complexes

    @cached_property
    def digest(self) -> bytes:
        # Adding 0 turns −0.0 into 0.0, which has other bytes.
        return hashlib.sha256((self.samples.round(10) + 0).tobytes()).digest()


class Arrival(NamedTuple):
    """`shape` × exp(−i phase), reaching the qubit at sample `start`."""

    start: int
    shape: Shape
    phase_rad: float = 0.0

    @property
    def end(self) -> int:
        return self.start + len(self.shape.samples)


class _Tone(NamedTuple):
    """A source's z, or its conjugate, times `gain`; in the frame it turns `cycles` per sample."""

    bursts: list[Burst]
    gain: complex
    conjugated: bool
    sign: int
    cycles: float


class Cable:
    """`full_scale` is the output level at which the drive has its full-scale Rabi frequency."""

    def __init__(
        self, emission: Emission, wiring: Wiring, full_scale: float, oscillator_shift_hz: float
    ) -> None:
        rate_hz = emission.sample_rate_hz
        self._compression, self._delay = wiring.compression, round(wiring.delay_s * rate_hz)
        self._frame_cycles = (wiring.intermediate_hz - oscillator_shift_hz) / rate_hz
        per_volt = np.array([1, 1j]) @ wiring.mixer / full_scale
        units = dict(zip(wiring.outputs, per_volt, strict=False))
        nulls = zip(units.values(), wiring.offsets_v or (), strict=False)
        self.leak = -sum(unit * offset_v for unit, offset_v in nulls)
        tones = []
        for source in emission.sources:
            weights = np.array([units.get(output, 0) for output in source.outputs])
            self.leak += weights @ source.offsets_v
            tones += self._tones(source, weights, wiring, rate_hz)
        self._live = [tone for tone in tones if abs(tone.gain) > _NEGLIGIBLE and tone.bursts]

    def _tones(
        self, source: Source, weights: Complexes, wiring: Wiring, rate_hz: float
    ) -> list[_Tone]:
        if source.is_rf:
            cycles = (source.frequency_hz - (wiring.frequency_hz or 0)) / rate_hz
            in_band = abs(cycles) < 0.5
            gain = abs(weights[0]) * source.matrix[0, 0] * in_band
            return [_Tone(source.bursts, gain, wiring.invert_q, 1, cycles)]
        by_real, by_imaginary = weights @ source.matrix
        cycles = source.frequency_hz / rate_hz
        return [
            _Tone(
                source.bursts,
                (by_real - 1j * sign * by_imaginary) / 2,
                sign < 0,
                sign,
                sign * cycles - self._frame_cycles,
            )
            for sign in (1, -1)
        ]

    def arrivals(self) -> list[Arrival]:
        """Every pulse in order, without the steady leak of wrong offsets."""
        if len(self._live) == 1:
            return self._of_one_tone(self._live[0])
        spans = sorted(
            (b.start, b.start + len(b.samples)) for tone in self._live for b in tone.bursts
        )
        arrivals: list[Arrival] = []
        for begin, end in merged(spans):
            samples = self.rendered(begin + self._delay, end + self._delay, leak=False)
            used = np.flatnonzero(abs(samples) > _NEGLIGIBLE)
            if not len(used):
                continue
            for run in np.split(used, np.flatnonzero(np.diff(used) > _SILENCE) + 1):
                first, last = int(run[0]), int(run[-1])
                arrivals.append(
                    Arrival(begin + self._delay + first, Shape(samples[first : last + 1]))
                )
        return arrivals

    def rendered(self, begin: int, end: int, *, leak: bool = True) -> Complexes:
        """Every sample between two times of arrival."""
        if end - begin > MAX_RENDERED:
            raise Refusal(
                f"the simulator cannot follow more than {MAX_RENDERED} samples in one piece"
            )
        times = np.arange(begin, end) - self._delay
        total = leak * self.leak * np.exp(1j * math.tau * self._frame_cycles * times)
        for tone in self._live:
            for start, samples, phase_rad in tone.bursts:
                low, high = max(start, times[0]), min(start + len(samples), times[-1] + 1)
                if low < high:
                    part = samples[low - start : high - start]
                    span = slice(low - times[0], high - times[0])
                    angle_rad = math.tau * tone.cycles * times[span] + tone.sign * phase_rad
                    turn = np.exp(-1j * angle_rad)
                    total[span] += tone.gain * (part.conj() if tone.conjugated else part) * turn
        return self._compressed(total)

    def _of_one_tone(self, tone: _Tone) -> list[Arrival]:
        """A phase then only turns the pulse, so each waveform needs simulating once."""
        shapes: dict[int, Shape] = {}
        arrivals = []
        for start, samples, phase_rad in tone.bursts:
            if id(samples) not in shapes:
                turn = np.exp(-1j * math.tau * tone.cycles * np.arange(len(samples)))
                plain = samples.conj() if tone.conjugated else samples
                shapes[id(samples)] = Shape(self._compressed(tone.gain * plain * turn))
            phase_rad = tone.sign * phase_rad + math.tau * (tone.cycles * start % 1)
            arrivals.append(Arrival(start + self._delay, shapes[id(samples)], phase_rad))
        return arrivals

    def _compressed(self, envelope: Complexes) -> Complexes:
        return envelope * (1 - self._compression * abs(envelope) ** 2)


def merged(spans: list[tuple[int, int]]) -> list[tuple[int, int]]:
    """Sorted spans, with those that overlap joined."""
    joined: list[tuple[int, int]] = []
    for begin, end in spans:
        if joined and begin < joined[-1][1]:
            joined[-1] = joined[-1][0], max(end, joined[-1][1])
        else:
            joined.append((begin, end))
    return joined
