"""SeqC and the command table for a track. Only numbers enter the code, never a user's text."""

from dataclasses import dataclass
from itertools import groupby
from typing import Any

from geodcg_lab.arrays import Codes
from geodcg_lab.compiler.track import Piece
from geodcg_lab.errors import InputError

# The compiler turns a longer playZero into the shortest one.
_LONGEST_ZERO = 2**31 - 16


@dataclass(frozen=True, eq=False)
class Source:
    """One core's program. Table entry k plays wave k, whose columns are the core's two outputs."""

    code: str
    waves: tuple[Codes, ...]
    table: list[dict[str, Any]]


def write_source(pieces: tuple[Piece, ...], waves: tuple[Codes, ...]) -> Source:
    lines = []
    for index, wave in enumerate(waves):
        lines += [
            f"wave w{index}_i = placeholder({len(wave)});",
            f"wave w{index}_q = placeholder({len(wave)});",
            f"assignWaveIndex(1, w{index}_i, 2, w{index}_q, {index});",
        ]
    for piece, repeats in groupby(pieces):
        count, statement = len(list(repeats)), _statement(piece)
        lines.append(statement if count == 1 else f"repeat ({count}) {{ {statement} }}")
    table = [{"index": index, "waveform": {"index": index}} for index in range(len(waves))]
    return Source("\n".join([*lines, "waitWave();", ""]), waves, table)


def _statement(piece: Piece) -> str:
    if piece.waveform is not None:
        return f"executeTableEntry({piece.waveform});"
    if piece.samples > _LONGEST_ZERO:
        raise InputError(
            f"A wait of {piece.samples} samples is beyond the sequencer's {_LONGEST_ZERO}; "
            "check its unit."
        )
    return f"playZero({piece.samples});"
