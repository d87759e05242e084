"""One drive channel of a sweep, in the pieces that a sequencer plays."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.compiler.schedule import Acquire, FrameShift, Play, Schedule
from geodcg_lab.errors import InputError, TooLargeError
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.model.setup import TARGET


@dataclass(frozen=True, slots=True)
class Piece:
    """`samples` of the envelope with this index times exp(−i frame), or of silence.

    The `marker` is high during the silence in which the qubits are read.
    """

    samples: int
    envelope: int | None = None
    frame_rad: float = 0.0
    marker: bool = False


@dataclass(frozen=True, eq=False)
class Track:
    """Pieces that follow each other without a gap. Each distinct envelope appears once."""

    envelopes: tuple[Complexes, ...]
    pieces: tuple[Piece, ...]

    @property
    def samples(self) -> int:
        return sum(piece.samples for piece in self.pieces)

    def modulated(self, cycles_per_sample: float, awg: AwgProfile) -> "Track":
        """The frames and one continuous carrier exp(−2πi f t) worked into the samples."""
        envelopes: list[Complexes] = []
        index_of: dict[tuple[int, float], int] = {}
        pieces, now, stored = [], 0, 0
        for piece in self.pieces:
            if piece.envelope is not None:
                turns = round((piece.frame_rad / math.tau + cycles_per_sample * now) % 1, 9) % 1
                index = index_of.setdefault((piece.envelope, turns), len(envelopes))
                if index == len(envelopes):
                    stored = check_memory(stored + piece.samples, awg)
                    phases = turns + cycles_per_sample * np.arange(piece.samples)
                    envelopes.append(
                        self.envelopes[piece.envelope] * np.exp(-1j * math.tau * phases)
                    )
                piece = Piece(piece.samples, index)
            pieces.append(piece)
            now += piece.samples
        return Track(tuple(envelopes), tuple(pieces))


def lay_out(schedules: Sequence[Schedule], channel: str, awg: AwgProfile, gap: int = 0) -> Track:
    """The schedules in turn, each in a fresh frame and followed by `gap` samples of silence."""
    envelopes: list[Complexes] = []
    index_of: dict[str, int] = {}
    pieces: list[Piece] = []
    now = origin = 0

    def add(what: str, piece: Piece) -> None:
        nonlocal now
        if piece.samples < 0:
            raise InputError(f"An acquisition overlaps a pulse of the {channel}; put it later.")
        if piece.samples and not awg.accepts(piece.samples):
            raise InputError(
                f"The {what} at sample {now} of the {channel} channel has {piece.samples} samples. "
                f"The {awg.model} would lengthen it to {awg.next_length(piece.samples)}, and the "
                f"coupling acts meanwhile; use a multiple of {awg.granularity}, and at least "
                f"{awg.min_pulse}."
            )
        if piece.samples:
            pieces.append(piece)
        now += piece.samples

    for schedule in schedules:
        frame_rad = 0.0
        for event in schedule.events:
            if isinstance(event, Acquire) and channel == TARGET:
                add("wait", Piece(origin + event.start - now))
                add("acquisition", Piece(event.samples, marker=True))
            elif event.channel == channel and isinstance(event, FrameShift):
                frame_rad = math.remainder(frame_rad + event.angle_rad, math.tau)
            elif event.channel == channel and isinstance(event, Play):
                add("wait", Piece(origin + event.start - now))
                index = index_of.setdefault(event.waveform.sha256, len(envelopes))
                if index == len(envelopes):
                    envelopes.append(event.waveform.envelope)
                add("pulse", Piece(event.samples, index, frame_rad))
        origin += schedule.samples + gap
    add("wait", Piece(origin - now))
    check_memory(sum(map(len, envelopes)), awg)
    return Track(tuple(envelopes), tuple(pieces))


def check_memory(samples: int, awg: AwgProfile) -> int:
    if samples > awg.memory:
        raise TooLargeError(
            f"The schedule needs more than the {awg.memory} samples of the {awg.model}'s waveform "
            "memory. Nothing was written; split it."
        )
    return samples
