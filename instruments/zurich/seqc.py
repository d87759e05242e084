"""SeqC and the command table for a track. Only numbers enter the code, never a user's text."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any, Literal

import numpy as np

from geodcg_lab.arrays import Codes
from geodcg_lab.compiler.track import Piece
from geodcg_lab.errors import InputError

# The compiler turns a longer playZero into the shortest one.
_LONGEST_ZERO = 2**31 - 16
_MARKER_CHUNK, _SHORTEST = 1024, 32

Start = Literal["at once", "on trigger", "sending trigger"]
_STARTS: dict[Start, list[str]] = {
    "at once": [],
    "on trigger": ["waitDigTrigger(1);"],
    "sending trigger": ["setTrigger(1);", "waitDigTrigger(1);", "setTrigger(0);"],
}

# From degrees, and whether they are an increment, to the phase fields of a table entry.
PhaseFields = Callable[[float, bool], dict[str, Any]]
# A wave's index, its phase in degrees, and whether that is an increment.
_Entry = tuple[int, float | None, bool]


@dataclass(frozen=True, eq=False)
class Source:
    """One core's program. A wave's columns are the two channels and, if it has one, the marker."""

    code: str
    waves: tuple[Codes, ...]
    table: list[dict[str, Any]]


def write_source(
    pieces: Sequence[Piece],
    waves: Sequence[Codes],
    *,
    phase_fields: PhaseFields | None,
    repeats: int = 1,
    lead: int = 0,
    start: Start = "at once",
) -> Source:
    """With `phase_fields` the core modulates, and frame changes cost no waveform memory."""
    pieces = list(_chunked(pieces))
    lengths = dict.fromkeys(piece.samples for piece in pieces if piece.marker)
    marker_index = {samples: index for index, samples in enumerate(lengths, len(waves))}
    waves = [*waves, *(np.tile(np.array([0, 0, 1], np.int16), (n, 1)) for n in lengths)]
    # Few frames need the fewest entries as they are; many, as steps from one to the next.
    options = (_entries(pieces, marker_index, bool(phase_fields), steps) for steps in (False, True))
    entries = min(options, key=lambda option: len(set(option)))
    numbers = {entry: n for n, entry in enumerate(dict.fromkeys(filter(None, entries)))}

    routes = ("1, 2", "1, 2") if phase_fields else ("1", "2")
    lines = []
    for index, wave in enumerate(waves):
        markers = ", true, false" if wave.shape[1] == 3 else ""
        lines += [
            f"wave w{index}_i = placeholder({len(wave)}{markers});",
            f"wave w{index}_q = placeholder({len(wave)});",
            f"assignWaveIndex({routes[0]}, w{index}_i, {routes[1]}, w{index}_q, {index});",
        ]
    lines += [*_STARTS[start], *([_zero(lead)] if lead else []), f"repeat ({repeats}) {{"]
    statements = (
        f"executeTableEntry({numbers[entry]});" if entry else _zero(piece.samples)
        for piece, entry in zip(pieces, entries, strict=True)
    )
    for statement, run in groupby(statements):
        count = len(list(run))
        # A loop costs several instructions of its own.
        lines += (
            [f"  repeat ({count}) {{ {statement} }}"] if count > 4 else [f"  {statement}"] * count
        )
    table = [
        {"index": number, "waveform": {"index": wave}}
        | (phase_fields(degrees, increment) if phase_fields and degrees is not None else {})
        for (wave, degrees, increment), number in numbers.items()
    ]
    return Source("\n".join([*lines, "}", "waitWave();", ""]), tuple(waves), table)


def _chunked(pieces: Sequence[Piece]) -> Iterator[Piece]:
    for piece in pieces:
        chunks = (piece.samples - _SHORTEST) // _MARKER_CHUNK if piece.marker else 0
        yield from [Piece(_MARKER_CHUNK, marker=True)] * chunks
        yield Piece(piece.samples - chunks * _MARKER_CHUNK, marker=True) if chunks else piece


def _entries(
    pieces: list[Piece], marker_index: dict[int, int], modulated: bool, steps: bool
) -> list[_Entry | None]:
    entries: list[_Entry | None] = []
    previous_rad = None
    for piece in pieces:
        if piece.envelope is None:
            entries.append((marker_index[piece.samples], None, False) if piece.marker else None)
            continue
        increment = steps and previous_rad is not None
        angle_rad = piece.frame_rad - (previous_rad or 0.0) * increment
        degrees = round(math.degrees(angle_rad) % 360, 7) % 360
        entries.append((piece.envelope, degrees if modulated else None, increment and modulated))
        previous_rad = piece.frame_rad
    return entries


def _zero(samples: int) -> str:
    if samples > _LONGEST_ZERO:
        raise InputError(
            f"A wait of {samples} samples is beyond the sequencer's {_LONGEST_ZERO}; check "
            "its unit."
        )
    return f"playZero({samples});"
