"""The contract that every AWG driver meets."""

from abc import ABC, abstractmethod
from contextlib import suppress
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from qcodes.instrument import Instrument
from qcodes.parameters import Parameter
from qcodes.validators import Bool, Numbers

from geodcg_lab.compiler.schedule import TARGET, FrameShift, Schedule
from geodcg_lab.compiler.track import Track, lay_out
from geodcg_lab.errors import InputError, InstrumentError
from geodcg_lab.instruments.failures import doing
from geodcg_lab.instruments.settings import Setting
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.model.rack import Wiring

Program = TypeVar("Program")


@dataclass(frozen=True)
class Receipt:
    """What an instrument was found to hold after an upload."""

    samples: int
    waveform_sha256: tuple[str, ...]


class Awg(Instrument, ABC, Generic[Program]):
    """Plays schedules. A driver supplies the steps; their order and safety are decided here.

    Only `configure` and the parameters change a setting or switch an output.
    """

    def __init__(self, name: str, profile: AwgProfile, wiring: Wiring, **kwargs: Any) -> None:
        super().__init__(name, **kwargs)
        self.profile, self._wiring = profile, wiring
        self._verified, self._duration_s = False, 0.0
        self.timeout: Parameter = self.add_parameter(
            "timeout", label="Longest wait for the instrument", unit="s",
            vals=Numbers(1e-3, 3600), initial_value=10.0, set_cmd=None,
        )  # fmt: skip
        self.invert_q: Parameter = self.add_parameter(
            "invert_q", label="Q is negated on upload",
            vals=Bool(), initial_value=wiring.invert_q, set_cmd=None,
        )  # fmt: skip
        self.outputs: Parameter = self.add_parameter(
            "outputs", label="Front-panel outputs of I and Q", get_cmd=lambda: list(wiring.outputs)
        )
        self.outputs_on: Parameter = self.add_parameter(
            "outputs_on", label="Those outputs are on",
            vals=Bool(), get_cmd=self._outputs_are_on, set_cmd=self._switch_outputs,
        )  # fmt: skip

    def upload(self, schedule: Schedule, *, configure: bool = False) -> Receipt:
        """Check, write, read back and compare. The sequencer is left stopped.

        With `configure`, wrong settings are corrected rather than refused.
        A refusal changes nothing. After a later failure, or Ctrl-C, the program is cleared.
        """
        track = self._track(schedule)
        with doing(self.name, "checking the upload"):
            program = self._prepare(track, schedule.sample_rate_hz)
            wrong = [] if configure else self.mismatches(schedule.sample_rate_hz)
        if wrong:
            raise InstrumentError(
                f"{self.name} is set up differently from the lab file: {'; '.join(wrong)}. Nothing "
                "was written. Change that yourself, or upload with --configure (configure=True)."
            )
        self._verified = False
        try:
            with doing(self.name, "uploading"):
                self._stop()
                if configure:
                    self.configure(schedule.sample_rate_hz)
                self._write(program)
                self._verify(program)
        except BaseException:
            self._disarm()
            raise
        self._verified, self._duration_s = True, schedule.duration_s
        return Receipt(schedule.samples, tuple(wave.sha256 for wave in track.waveforms))

    def mismatches(self, sample_rate_hz: float) -> list[str]:
        """The settings that would make codes mean something else than the lab file says."""
        with doing(self.name, "reading its settings"):
            return [text for s in self._settings(sample_rate_hz) if (text := s.mismatch())]

    def configure(self, sample_rate_hz: float) -> None:
        """Make every setting that `upload` insists on, the clock and the range among them."""
        with doing(self.name, "changing its settings"):
            for setting in self._settings(sample_rate_hz):
                if setting.mismatch():
                    setting.access(setting.wanted)
        refused = self.mismatches(sample_rate_hz)
        if refused:
            raise InstrumentError(
                f"{self.name} did not take its settings: {'; '.join(refused)}. "
                "Put values that it offers into the lab file."
            )

    def play(self) -> None:
        """Play the uploaded program once, and wait until it ends."""
        if not self._verified:
            raise InstrumentError(f"{self.name} holds no verified program; upload one first.")
        try:
            with doing(self.name, "playing"):
                self._start()
                self._wait_done(self._duration_s + self.timeout())
        except BaseException:
            with suppress(Exception):
                self._stop()
            raise

    def stop(self) -> None:
        with doing(self.name, "stopping"):
            self._stop()

    def _track(self, schedule: Schedule) -> Track:
        for event in schedule.events:
            if event.channel != TARGET and not isinstance(event, FrameShift):
                raise InputError(f"{self.name} has no output wired to the {event.channel} channel.")
        track = lay_out(schedule, TARGET, self.profile)
        if not track.pieces:
            raise InputError("The schedule is empty; add a pulse or a wait.")
        if len(self._wiring.outputs) == 1 and any(w.codes[:, 1].any() for w in track.waveforms):
            raise InputError(
                "The schedule has a Q part or a frame change, but this drive is real. "
                "Design the gate for this lab."
            )
        return track

    def _disarm(self) -> None:
        # Best effort, each step on its own: the error that led here is the one to report.
        for step in (self._stop, self._clear):
            with suppress(Exception):
                step()

    @abstractmethod
    def _settings(self, sample_rate_hz: float) -> list[Setting]:
        """What must hold for codes to mean what the lab file says."""

    @abstractmethod
    def _prepare(self, track: Track, sample_rate_hz: float) -> Program:
        """Everything to be written, compiled and checked. Writes nothing."""

    @abstractmethod
    def _write(self, program: Program) -> None: ...

    @abstractmethod
    def _verify(self, program: Program) -> None:
        """Read back, and raise `InstrumentError` on any difference."""

    @abstractmethod
    def _clear(self) -> None:
        """Leave nothing that could be started."""

    @abstractmethod
    def _start(self) -> None: ...

    @abstractmethod
    def _wait_done(self, timeout_s: float) -> None: ...

    @abstractmethod
    def _stop(self) -> None: ...

    @abstractmethod
    def _outputs_are_on(self) -> bool: ...

    @abstractmethod
    def _switch_outputs(self, on: bool) -> None: ...
