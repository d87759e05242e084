"""The contract that every AWG driver meets."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike
from qcodes.parameters import Parameter
from qcodes.validators import Bool

from geodcg_lab.compiler.schedule import Play, Schedule
from geodcg_lab.compiler.track import Track, lay_out
from geodcg_lab.compiler.waveform import Waveform, quantize
from geodcg_lab.errors import InputError, InstrumentError, check_count
from geodcg_lab.instruments.driver import Driver, Setting
from geodcg_lab.instruments.failures import doing
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.model.rack import Connections
from geodcg_lab.model.setup import TARGET

Program = TypeVar("Program")
_MAX_REPEATS = 10**9


@dataclass(frozen=True)
class Plan:
    """What to play. Each track begins after its `leads` of silence, so that all arrive together."""

    tracks: Mapping[str, Track]
    sample_rate_hz: float
    repeats: int
    leads: Mapping[str, int]
    detuning_hz: float

    @property
    def marks(self) -> bool:
        return any(piece.marker for piece in self.tracks[TARGET].pieces)

    def carrier_shift_hz(self, channel: str) -> float:
        """The detuning moves only the target's carrier."""
        return self.detuning_hz if channel == TARGET else 0.0


@dataclass(frozen=True)
class Receipt:
    """What an instrument was found to hold. The schedules reach the qubits from sample `start`."""

    start: int
    samples: int
    repeats: int
    waveform_sha256: tuple[str, ...]


class Awg(Driver, Generic[Program]):
    """Plays schedules. A driver supplies the steps; their order and safety are decided here.

    `on_upload` is told of each verified upload.
    """

    # Whether the carrier moves the right way even if the sign of Q is wrong.
    shifts_real_carrier = False
    # Whether an idle channel needs a track of silence, for its output to stay on.
    _plays_every_channel = False

    def __init__(
        self, name: str, profile: AwgProfile, connections: Connections, **kwargs: Any
    ) -> None:
        for output in (o for wiring in connections.channels.values() for o in wiring.outputs):
            if not 1 <= output <= profile.outputs:
                raise InputError(
                    f"The {profile.model} has no output {output}; choose from 1 to "
                    f"{profile.outputs}."
                )
        super().__init__(name, **kwargs)
        self.profile, self._connections = profile, connections
        self.wirings = dict(connections.channels)
        self.on_upload: Callable[[Receipt], None] | None = None
        self._held: tuple[Program, Plan] | None = None
        self.invert_q: Parameter = self.add_parameter(
            "invert_q", label="The target's Q is wired the other way", vals=Bool(),
            get_cmd=lambda: self.wirings[TARGET].invert_q, set_cmd=self._set_invert_q,
        )  # fmt: skip
        self.add_parameter(
            "wiring",
            label="Outputs, delays and corrections of each channel",
            get_cmd=lambda: {channel: asdict(wiring) for channel, wiring in self.wirings.items()},
        )

    def upload(
        self,
        schedules: Schedule | Sequence[Schedule],
        *,
        repeats: int = 1,
        gap_s: float = 0.0,
        detuning_hz: float = 0.0,
        configure: bool = False,
    ) -> Receipt:
        """Check, write, read back and compare. The sequencer is left stopped.

        The schedules play in turn, each followed by at least `gap_s`, and the instrument loops that
        sweep `repeats` times. `detuning_hz` raises the target's carrier. With `configure`, wrong
        settings are corrected rather than refused. A refusal changes nothing. After a later
        failure, or Ctrl-C, the program is cleared.
        """
        sweep = [schedules] if isinstance(schedules, Schedule) else schedules
        plan = self._plan(sweep, repeats, gap_s, detuning_hz)
        with doing(self.name, "checking the upload"):
            program = self._prepare(plan)
            settings = self._settings(plan.sample_rate_hz, plan.tracks, marks=plan.marks)
        self._insist_on([s for s in settings if s.by_hand or not configure])
        self._held = None
        try:
            with doing(self.name, "uploading"):
                self._stop()
                if configure:
                    self._apply(settings)
                self._write(program)
                self._verify(program)
        except BaseException:
            self._disarm(plan.tracks)
            raise
        self._held = program, plan
        played = (e.waveform.sha256 for s in sweep for e in s.events if isinstance(e, Play))
        start = plan.leads[TARGET] + round(self.wirings[TARGET].delay_s * plan.sample_rate_hz)
        receipt = Receipt(start, plan.tracks[TARGET].samples, repeats, tuple(dict.fromkeys(played)))
        self.log.info("Uploaded and verified %s", receipt)
        if self.on_upload:
            self.on_upload(receipt)
        return receipt

    def check(self, schedule: Schedule) -> None:
        """Refuse a schedule that could not be uploaded, whatever the settings. Writes nothing."""
        plan = self._plan([schedule], _MAX_REPEATS, 0.0, 0.0)
        with doing(self.name, "checking the upload"):
            self._prepare(plan)

    def mismatches(self, sample_rate_hz: float) -> list[str]:
        """The settings that would make codes mean something else than the lab file says."""
        return self._mismatches(self._all_settings(sample_rate_hz))

    def configure(self, sample_rate_hz: float) -> None:
        """Make every setting that `upload` may insist on, the clock and the ranges among them."""
        self._apply(self._all_settings(sample_rate_hz))

    def waveform_from_volts(self, volts: ArrayLike, channel: str = TARGET) -> Waveform:
        """Voltages at a channel's first output as a waveform, for the range and offset now set."""
        with doing(self.name, "reading its range"):
            peak_v, offset_v, rate_hz = self._scale(self.wirings[channel].outputs[0])
        levels = (np.asarray(volts, float) - offset_v) / peak_v
        return quantize(levels + 0j, rate_hz, self.profile.code_step)

    @property
    def duration_s(self) -> float:
        """How long the uploaded program plays."""
        plan = self._verified()[1]
        return plan.repeats * plan.tracks[TARGET].samples / plan.sample_rate_hz

    def start(self) -> None:
        """Start the uploaded program, or arm it for its trigger, and return at once."""
        program, _ = self._verified()
        self._or_stop("starting", lambda: self._start(program))

    def play(self) -> None:
        """Play the uploaded program, and wait until it ends."""
        self.start()
        self._or_stop("playing", self._wait_done)

    def stop(self) -> None:
        with doing(self.name, "stopping"):
            self._stop()

    def clear(self) -> None:
        """Stop, and leave nothing that could be started."""
        self._held = None
        with doing(self.name, "clearing its program"):
            self._stop()
            self._clear(self.wirings)

    def _verified(self) -> tuple[Program, Plan]:
        if self._held is None:
            raise InstrumentError(f"{self.name} holds no verified program; upload one first.")
        return self._held

    def _or_stop(self, step: str, action: Callable[[], None]) -> None:
        try:
            with doing(self.name, step, "Check the connection, the clock and the trigger's cable."):
                action()
        except BaseException:
            with suppress(Exception):
                self._stop()
            raise

    def _wait_done(self) -> None:
        limit_s = self.duration_s + self.timeout()
        deadline = time.monotonic() + limit_s
        while self._is_running(self._verified()[0]):
            if time.monotonic() > deadline:
                raise TimeoutError(f"the program did not end within {limit_s:.3g} s")
            time.sleep(0.005)

    def _all_settings(self, sample_rate_hz: float) -> list[Setting]:
        with doing(self.name, "reading its settings"):
            return self._settings(sample_rate_hz, self.wirings, marks=True)

    def _set_invert_q(self, inverted: bool) -> None:
        self.wirings[TARGET] = replace(self.wirings[TARGET], invert_q=inverted)

    def _plan(
        self, sweep: Sequence[Schedule], repeats: int, gap_s: float, detuning_hz: float
    ) -> Plan:
        if not sweep or not all(schedule.samples for schedule in sweep):
            raise InputError("A schedule is empty; add a pulse or a wait.")
        rate_hz = sweep[0].sample_rate_hz
        if any(schedule.sample_rate_hz != rate_hz for schedule in sweep):
            raise InputError("The schedules differ in their sample rate; make them for one lab.")
        check_count("repeats", repeats, 1, _MAX_REPEATS)
        if not (0 <= gap_s < 1e3 and abs(detuning_hz) < rate_hz / 4):
            raise InputError("gap_s or detuning_hz is out of range; check its unit.")
        used = {TARGET} | {e.channel for s in sweep for e in s.events if isinstance(e, Play)}
        for channel in used - set(self.wirings):
            raise InputError(
                f"No output is wired to the {channel}; set [control] outputs in the lab file."
            )
        gap = self.profile.next_length(math.ceil(gap_s * rate_hz - 1e-6)) if gap_s else 0
        tracks = {
            c: lay_out(sweep, c, self.profile, gap)
            for c in self.wirings
            if c in used or self._plays_every_channel
        }
        for channel, track in tracks.items():
            turns = any(piece.frame_rad for piece in track.pieces) or detuning_hz
            has_q = any(envelope.imag.any() for envelope in track.envelopes)
            if (turns or has_q) and not self._has_phase(channel):
                raise InputError(
                    f"The schedule has a Q part, a frame change or a detuning, but the {channel}'s "
                    "drive is real. Design the gate for this lab."
                )
        return Plan(tracks, rate_hz, int(repeats), self._leads(rate_hz, tracks), detuning_hz)

    def _leads(self, sample_rate_hz: float, channels: Collection[str]) -> dict[str, int]:
        delays = {c: round(self.wirings[c].delay_s * sample_rate_hz) for c in channels}
        # A lead is played as a wait, which has a shortest length.
        shortest = self.profile.min_pulse if len(set(delays.values())) > 1 else 0
        base = max(delays.values()) + shortest
        return {channel: base - delay for channel, delay in delays.items()}

    def _outputs(self) -> list[int]:
        return [output for wiring in self.wirings.values() for output in wiring.outputs]

    def _has_phase(self, channel: str) -> bool:
        return len(self.wirings[channel].outputs) == 2

    def _disarm(self, channels: Collection[str]) -> None:
        # Best effort, each step on its own: the error that led here is the one to report.
        with suppress(Exception):
            self._stop()
        with suppress(Exception):
            self._clear(channels)

    @abstractmethod
    def _settings(
        self, sample_rate_hz: float, channels: Collection[str], *, marks: bool
    ) -> list[Setting]:
        """What must hold for these channels' codes to mean what the lab file says."""

    @abstractmethod
    def _scale(self, output: int) -> tuple[float, float, float]:
        """The volts at full scale, the offset and the sample rate, as read from the instrument."""

    @abstractmethod
    def _prepare(self, plan: Plan) -> Program:
        """Everything to be written, compiled and checked. Writes nothing."""

    @abstractmethod
    def _write(self, program: Program) -> None: ...

    @abstractmethod
    def _verify(self, program: Program) -> None:
        """Read back, and raise `InstrumentError` on any difference."""

    @abstractmethod
    def _clear(self, channels: Collection[str]) -> None: ...

    @abstractmethod
    def _start(self, program: Program) -> None: ...

    @abstractmethod
    def _is_running(self, program: Program) -> bool: ...

    @abstractmethod
    def _stop(self) -> None: ...
