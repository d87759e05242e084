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


@dataclass(frozen=True)
class Step:
    """The waveform's name for each output, played `count` times."""

    names: Mapping[int, str]
    count: int


@dataclass(frozen=True, eq=False)
class Sequence:
    """`waves` are (samples, 2): codes and marker. With `loops`, the last step leads to
    the first.
    """

    steps: list[Step]
    waves: dict[str, Codes]
    loops: bool
    marked_output: int | None


def build_sequence(
    plan: Plan, wirings: Mapping[str, Wiring], awg: AwgProfile, marker_bits: int
) -> Sequence:
    """`marker_bits` is how many of the DAC's bits the marker takes from the target's
    first output.
    """
    marked = wirings[TARGET].outputs[0] if plan.marks else None
    placed: dict[int, list[tuple[int, int, Codes | None]]] = {}
    for channel, track in plan.tracks.items():
        wiring = wirings[channel]
        carrier_hz = wiring.intermediate_hz + plan.detuning_hz * (channel == TARGET)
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
                wave[start - begin : end - begin, int(values is None)] = (
                    1 if values is None else values
                )
                cursors[output] += 1
            names[output] = PREFIX + hashlib.sha256(wave.tobytes()).hexdigest()[:20]
            waves[names[output]] = wave
        steps.append(Step(names, count))
        stored += length * (steps[-1].names not in (step.names for step in steps[:-1]))
    return Sequence(steps, waves, plan.repeats > 1, marked)


def _placed(
    track: Track, now: int, codes: list[Codes], *, marks: bool
) -> list[tuple[int, int, Codes | None]]:
    """(start, end, codes) of each pulse, with None for the codes where the marker is high."""
    spans = []
    for piece in track.pieces:
        if piece.envelope is not None or (piece.marker and marks):
            spans.append(
                (
                    now,
                    now + piece.samples,
                    None if piece.envelope is None else codes[piece.envelope],
                )
            )
        now += piece.samples
    return spans


def _cuts(busy: list[tuple[int, int]], total: int, unit: int) -> list[tuple[int, int, int]]:
    """(start, length, count) of each step. Lengths are multiples of `unit`; silence repeats one."""
    cuts, now, end = [], 0, 0
    for start, stop in [*busy, (total, total)]:
        free = -(-end // unit) * unit
        idle = (start - free) // unit
        if idle >= 2:
            cuts += [(now, free - now, 1)] * (free > now)
            cuts += [(free, unit, min(_MAX_COUNT, idle - n)) for n in range(0, idle, _MAX_COUNT)]
            now = free + idle * unit
        end = max(end, stop)
    return cuts + [(now, -(-(total - now) // unit) * unit, 1)] * (total > now)
