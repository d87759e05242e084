"""A timed, multi-channel schedule of pulses, waits, frame changes and acquisitions."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Self

from geodcg_lab.compiler.waveform import Waveform
from geodcg_lab.errors import InputError, suggest
from geodcg_lab.model.setup import CONTROL, TARGET, is_whole
from geodcg_lab.units import as_numbers, format_quantity

if TYPE_CHECKING:
    from geodcg_lab.gate import Gate

READOUT = "readout"
DRIVE_CHANNELS = (CONTROL, TARGET)


@dataclass(frozen=True, slots=True)
class Event:
    """Something on one channel. Times count samples from the schedule's start."""

    channel: str
    start: int
    samples: int


@dataclass(frozen=True, slots=True)
class Play(Event):
    waveform: Waveform


@dataclass(frozen=True, slots=True)
class FrameShift(Event):
    angle_rad: float


@dataclass(frozen=True, slots=True)
class Acquire(Event):
    """A readout of the qubits."""


class Schedule:
    """Events on the channels "control" (qubit 1), "target" (qubit 2) and "readout".

    Each event begins where the schedule so far ends, unless it is given `start_s`. Whatever no
    pulse covers is a wait, during which the coupling keeps acting. Methods return the schedule.
    """

    def __init__(self, sample_rate_hz: float) -> None:
        self.sample_rate_hz = sample_rate_hz
        self.samples = 0
        self._events: list[Event] = []
        self._busy_until: dict[str, int] = {}

    def __repr__(self) -> str:
        pulses = sum(isinstance(event, Play) for event in self._events)
        return f"<Schedule of {format_quantity(self.duration_s, 's')}; pulses: {pulses}>"

    @property
    def events(self) -> tuple[Event, ...]:
        """Every event; those of one channel are in order of time."""
        return tuple(self._events)

    @property
    def duration_s(self) -> float:
        return self.samples / self.sample_rate_hz

    def play(self, channel: str, waveform: Waveform, *, start_s: float | None = None) -> Self:
        """Play a pulse in the channel's current frame."""
        if not isinstance(waveform, Waveform):
            raise InputError(
                "A schedule plays a gate's waveform; Lab.compile makes one of samples."
            )
        if not math.isclose(waveform.sample_rate_hz, self.sample_rate_hz, rel_tol=1e-9):
            raise InputError(
                f"The waveform is sampled at {format_quantity(waveform.sample_rate_hz, 'Hz')} and "
                f"the schedule at {format_quantity(self.sample_rate_hz, 'Hz')}; make them agree."
            )
        return self._add(Play(_drive(channel), self._start(start_s), len(waveform), waveform))

    def play_gate(self, gate: "Gate") -> Self:
        """Play a gate, then apply its virtual Z rotations as frame changes."""
        if not hasattr(gate, "waveforms"):
            raise InputError(f"{gate!r:.40} is no gate; use Lab.design, load_gate or a gate set.")
        start_s = self.duration_s
        for channel, waveform in gate.waveforms.items():
            self.play(channel, waveform, start_s=start_s)
        for channel, angle_rad in zip(DRIVE_CHANNELS, gate.virtual_z_rad, strict=True):
            self.shift_frame(channel, angle_rad)
        return self

    def wait(self, duration_s: float) -> Self:
        """Leave every channel silent."""
        self.samples += self._whole_samples(duration_s, "The wait")
        return self

    def shift_frame(self, channel: str, angle_rad: float) -> Self:
        """A virtual Rz(angle) of that qubit: its later pulses are multiplied by exp(−i angle)."""
        if not math.isfinite(angle_rad):
            raise InputError(f"The frame change is {angle_rad}; give a finite angle in radians.")
        return self._add(FrameShift(_drive(channel), self.samples, 0, angle_rad))

    def acquire(self, duration_s: float, *, start_s: float | None = None) -> Self:
        """Read the qubits out."""
        samples = self._whole_samples(duration_s, "The acquisition")
        return self._add(Acquire(READOUT, self._start(start_s), samples))

    def copy(self) -> "Schedule":
        other = Schedule(self.sample_rate_hz)
        other.samples, other._events = self.samples, list(self._events)
        other._busy_until = dict(self._busy_until)
        return other

    def frame_rad(self, channel: str) -> float:
        """The sum of the channel's frame changes."""
        shifts = (event for event in self._events if isinstance(event, FrameShift))
        return math.fsum(shift.angle_rad for shift in shifts if shift.channel == channel)

    def _start(self, start_s: float | None) -> int:
        return self.samples if start_s is None else self._whole_samples(start_s, "The start time")

    def _add(self, event: Event) -> Self:
        free_from = self._busy_until.get(event.channel, 0)
        if event.start < free_from:
            raise InputError(
                f"The {event.channel} channel is in use until sample {free_from}, so nothing can "
                f"start at sample {event.start}. Add each channel's events in order of time."
            )
        self._events.append(event)
        self._busy_until[event.channel] = event.start + event.samples
        self.samples = max(self.samples, event.start + event.samples)
        return self

    def _whole_samples(self, time_s: float, name: str) -> int:
        exact = (
            time_s if isinstance(time_s, float) else float(as_numbers(time_s, name))
        ) * self.sample_rate_hz
        if not 0 <= exact < 2**53:
            raise InputError(f"{name} is {time_s} s; give a finite time that is not negative.")
        if not is_whole(exact):
            options = (n / self.sample_rate_hz for n in (math.floor(exact), math.ceil(exact)))
            raise InputError(
                f"{name} is {exact:.9g} samples, which is not whole. "
                f"Use {' or '.join(format_quantity(time, 's', 9) for time in options)}."
            )
        return round(exact)


def _drive(channel: str) -> str:
    if channel not in DRIVE_CHANNELS:
        raise InputError(f"{channel!r} is not a drive channel. {suggest(channel, DRIVE_CHANNELS)}")
    return channel
