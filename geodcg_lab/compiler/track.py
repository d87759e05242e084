"""One drive channel of a schedule, in the pieces that a sequencer plays."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Codes
from geodcg_lab.compiler.schedule import FrameShift, Play, Schedule
from geodcg_lab.compiler.waveform import Waveform, quantize
from geodcg_lab.errors import InputError
from geodcg_lab.model.awg import AwgProfile


@dataclass(frozen=True, slots=True)
class Piece:
    """`samples` of the waveform with this index, or of silence if there is none."""

    samples: int
    waveform: int | None = None


@dataclass(frozen=True, eq=False)
class Track:
    """Pieces that follow each other without a gap. Each distinct waveform appears once."""

    waveforms: tuple[Waveform, ...]
    pieces: tuple[Piece, ...]

    def render(self) -> Codes:
        """Every sample, as codes (samples, 2)."""
        return np.concatenate(
            [
                np.zeros((piece.samples, 2), np.int16)
                if piece.waveform is None
                else self.waveforms[piece.waveform].codes
                for piece in self.pieces
            ]
        )


def lay_out(schedule: Schedule, channel: str, awg: AwgProfile) -> Track:
    """The channel with its frame changes turned into the samples, checked against the AWG."""
    waveforms: list[Waveform] = []
    index_of: dict[str, int] = {}
    turned: dict[tuple[str, float], Waveform] = {}
    pieces: list[Piece] = []
    now, frame_rad = 0, 0.0

    def add(what: str, piece: Piece) -> None:
        if piece.samples and not awg.accepts(piece.samples):
            raise InputError(
                f"The {what} at sample {now} of the {channel} channel has {piece.samples} samples. "
                f"The {awg.model} would lengthen it to {awg.next_length(piece.samples)}, and the "
                f"coupling acts meanwhile; use a multiple of {awg.granularity}, and at least "
                f"{awg.min_pulse}."
            )
        if piece.samples:
            pieces.append(piece)

    for event in schedule.events:
        if event.channel != channel:
            continue
        if isinstance(event, FrameShift):
            frame_rad = math.remainder(frame_rad + event.angle_rad, math.tau)
        elif isinstance(event, Play):
            add("wait", Piece(event.start - now))
            now = event.start
            key = (event.waveform.sha256, round(frame_rad, 9))
            if key not in turned:
                envelope = event.waveform.envelope * cmath.exp(-1j * frame_rad)
                turned[key] = quantize(envelope, schedule.sample_rate_hz, awg.code_step)
            index = index_of.setdefault(turned[key].sha256, len(waveforms))
            if index == len(waveforms):
                waveforms.append(turned[key])
            add("pulse", Piece(event.samples, index))
            now += event.samples
    add("wait", Piece(schedule.samples - now))

    stored = sum(map(len, waveforms))
    if stored > awg.memory:
        raise InputError(
            f"The {channel} channel needs {stored} samples of waveform memory, and the "
            f"{awg.model} has {awg.memory}. Split the schedule."
        )
    return Track(tuple(waveforms), tuple(pieces))
