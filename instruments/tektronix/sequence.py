"""A plan as the steps of a Tektronix sequence.

Every waveform has a long minimum length. It is met by cutting the program only inside long
silences and by padding only its end, so no gate gains idle time.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Codes
from geodcg_lab.compiler.correction import output_levels
from geodcg_lab.compiler.track import Track, check_memory
from geodcg_lab.compiler.waveform import quantize
from geodcg_lab.errors import TooLargeError
from geodcg_lab.instruments.awg import Plan
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.model.rack import Wiring
from geodcg_lab.model.setup import TARGET

PREFIX = "geodcg_"
_MAX_STEPS, _MAX_COUNT = 8000, 65536
_MAX_SAMPLES = 100_000_000

# The start, the end and the codes of a pulse; None for the codes where the marker is high.
_Span = tuple[int, int, Codes | None]


@dataclass(frozen=True)
class Step:
    """The waveform's name for each output, played `count` times."""

    names: Mapping[int, str]
    count: int


@dataclass(frozen=True, eq=False)
class Sequence:
    """`waves` are (samples, 2): codes and marker. With `loops`, the steps repeat for ever."""

    steps: list[Step]
    waves: dict[str, Codes]
    loops: bool
    marked_output: int | None


def build_sequence(
    plan: Plan, wirings: Mapping[str, Wiring], awg: AwgProfile, marker_bits: int
) -> Sequence:
    """The marker takes `marker_bits` of the DAC's bits from the target's first output."""
    marked = wirings[TARGET].outputs[0] if plan.marks else None
    placed: dict[int, list[_Span]] = {}
    for channel, track in plan.tracks.items():
        wiring = wirings[channel]
        carrier_hz = wiring.intermediate_hz + plan.carrier_shift_hz(channel)
        track = track.modulated(carrier_hz / plan.sample_rate_hz, awg)
        for column, output in enumerate(wiring.outputs):
            step = awg.code_step << (marker_bits if output == marked else 0)
            levels = (output_levels(envelope, wiring) for envelope in track.envelopes)
            codes = [
                quantize(level, plan.sample_rate_hz, step).codes[:, column] for level in levels
            ]
            placed[output] = _placed(track, plan.leads[channel], codes, marks=output == marked)
    total = plan.tracks[TARGET].samples + max(plan.leads.values())
    busy = sorted((start, end) for spans in placed.values() for start, end, _ in spans)

    steps: list[Step] = []
    waves, stored = {}, 0
    cursors = dict.fromkeys(placed, 0)
    for begin, length, count in _cuts(busy, total, awg.min_program):
        if stored + length > _MAX_SAMPLES or len(steps) == _MAX_STEPS:
            raise TooLargeError(
                f"The schedule needs more than {_MAX_STEPS} steps or {_MAX_SAMPLES} samples. "
                "Nothing was written; split it."
            )
        check_memory(stored + length, awg)
        names = {}
        for output, spans in placed.items():
            wave = np.zeros((length, 2), np.int16)
            while cursors[output] < len(spans) and spans[cursors[output]][0] < begin + length:
                start, end, values = spans[cursors[output]]
                if values is None:
                    wave[start - begin : end - begin, 1] = 1
                else:
                    wave[start - begin : end - begin, 0] = values
                cursors[output] += 1
            names[output] = PREFIX + hashlib.sha256(wave.tobytes()).hexdigest()[:20]
            waves[names[output]] = wave
        if all(step.names != names for step in steps):
            stored += length
        steps.append(Step(names, count))
    return Sequence(steps, waves, plan.repeats > 1, marked)


def _placed(track: Track, now: int, codes: list[Codes], *, marks: bool) -> list[_Span]:
    spans: list[_Span] = []
    for piece in track.pieces:
        if piece.envelope is not None:
            spans.append((now, now + piece.samples, codes[piece.envelope]))
        elif piece.marker and marks:
            spans.append((now, now + piece.samples, None))
        now += piece.samples
    return spans


def _cuts(busy: list[tuple[int, int]], total: int, unit: int) -> list[tuple[int, int, int]]:
    """(start, length, count) of each step. Lengths are multiples of `unit`; silence repeats one."""
    cuts, now, end = [], 0, 0
    for start, stop in [*busy, (total, total)]:
        free = _rounded_up(end, unit)
        idle = (start - free) // unit
        if idle >= 2:
            if free > now:
                cuts.append((now, free - now, 1))
            cuts += [(free, unit, min(_MAX_COUNT, idle - n)) for n in range(0, idle, _MAX_COUNT)]
            now = free + idle * unit
        end = max(end, stop)
    if total > now:
        cuts.append((now, _rounded_up(total - now, unit), 1))
    return cuts


def _rounded_up(samples: int, unit: int) -> int:
    return -(-samples // unit) * unit
