"""What the HDAWG and the SHFSG share: one sequencer core for each qubit."""

from abc import abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

from geodcg_lab.arrays import Codes
from geodcg_lab.compiler.track import Track
from geodcg_lab.errors import InputError
from geodcg_lab.instruments.awg import Awg, Plan
from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.failures import differs, doing
from geodcg_lab.instruments.zurich.connection import identity, toolkit_device
from geodcg_lab.instruments.zurich.core import Compiled, Core
from geodcg_lab.instruments.zurich.seqc import PhaseFields, Start, write_source
from geodcg_lab.model.awg import PROFILES
from geodcg_lab.model.rack import Connections
from geodcg_lab.model.setup import CONTROL, TARGET

_RISING_EDGE, _FROM_SEQUENCER, _FROM_WAVE = 1, 0, 4


@dataclass(frozen=True, eq=False)
class Voice:
    """A channel as its core plays it. `oscillator` is the carrier's frequency, if it modulates."""

    track: Track
    waves: list[Codes]
    phase_fields: PhaseFields | None = None
    oscillator: Setting | None = None


_Program = dict[str, tuple[Compiled, Setting | None]]


class ZurichAwg(Awg[_Program]):
    """`device` is an `Address`, or an open device from zhinst-qcodes or zhinst-toolkit.

    `close` leaves it open. Cores that the connections do not name are never touched.
    """

    family: str

    def __init__(self, name: str, device: Any, connections: Connections, **kwargs: Any) -> None:
        self._device = toolkit_device(device)
        profile = PROFILES.get(self._device.device_type)
        if profile is None or profile.family != self.family:
            raise InputError(
                f"{self._device.serial} is a {self._device.device_type}, not an {self.family}; "
                "check the serial."
            )
        self._index = {
            c: self._core_of(wiring.outputs) for c, wiring in connections.channels.items()
        }
        if len(set(self._index.values())) < len(self._index):
            raise InputError(
                "The control and the target share a sequencer core; give each its own."
            )
        super().__init__(name, profile, connections, **kwargs)
        try:
            with doing(
                name, "finding its cores", "Check the outputs against the device's options."
            ):
                self._cores = {
                    c: Core(self._core_node(n), f"{name} core {n}") for c, n in self._index.items()
                }
        except BaseException:
            self.close()
            raise

    def get_idn(self) -> dict[str, str | None]:
        return identity(self._device)

    def _settings(
        self, sample_rate_hz: float, channels: Collection[str], *, marks: bool
    ) -> list[Setting]:
        settings = self._device_settings(sample_rate_hz)
        leads = self._leads(sample_rate_hz, channels)
        for channel in channels:
            core, number = self._cores[channel].node, self._index[channel]
            settings.append(Setting(f"the rate divider of core {number}", core.time, 0))
            settings += [Setting(f"hold of core {number}", core.outputs[n].hold, 0) for n in (0, 1)]
            fine_s = leads[channel] % self.profile.granularity / sample_rate_hz
            settings += self._channel_settings(channel, fine_s if any(leads.values()) else None)
            start, trigger = self._start_of(channel, channels), core.auxtriggers[0]
            if start != "at once":
                wanted = self._connections.trigger_input - 1
                settings.append(
                    Setting(f"the trigger input of core {number}", trigger.channel, wanted)
                )
                settings.append(
                    Setting(f"the trigger slope of core {number}", trigger.slope, _RISING_EDGE)
                )
            if start == "sending trigger" or (marks and channel == TARGET):
                source = _FROM_WAVE if channel == TARGET else _FROM_SEQUENCER
                settings.append(
                    Setting(f"the marker source of core {number}", self._marker(number), source)
                )
        return settings

    def _start_of(self, channel: str, channels: Collection[str]) -> Start:
        if self._connections.external_trigger:
            return "on trigger"
        if len(channels) == 1:
            return "at once"
        return "sending trigger" if channel == CONTROL else "on trigger"

    def _prepare(self, plan: Plan) -> _Program:
        program = {}
        for channel in plan.tracks:
            voice, lead = self._voice(channel, plan), plan.leads[channel]
            source = write_source(
                voice.track.pieces,
                voice.waves,
                phase_fields=voice.phase_fields,
                repeats=plan.repeats,
                lead=lead - lead % self.profile.granularity,
                start=self._start_of(channel, plan.tracks),
            )
            options = {"samplerate": plan.sample_rate_hz} if self.family == "HDAWG" else {}
            program[channel] = self._cores[channel].compile(source, **options), voice.oscillator
        return program

    def _write(self, program: _Program) -> None:
        for channel, (compiled, oscillator) in program.items():
            if oscillator:
                oscillator.access(oscillator.wanted, deep=True)
            self._cores[channel].write(compiled, self.timeout())

    def _verify(self, program: _Program) -> None:
        for channel, (compiled, oscillator) in program.items():
            self._cores[channel].verify(compiled)
            if oscillator and oscillator.mismatch():
                raise differs(oscillator.label, self.name)

    def _clear(self, channels: Collection[str]) -> None:
        for channel in channels:
            self._cores[channel].node.reset(1, deep=True)

    def _start(self, program: _Program) -> None:
        for channel in program:  # the control comes last, because it sends the trigger
            self._cores[channel].start()

    def _is_running(self, program: _Program) -> bool:
        return any(self._cores[channel].node.enable() for channel in program)

    def _stop(self) -> None:
        for core in self._cores.values():
            core.stop()

    @abstractmethod
    def _core_of(self, outputs: tuple[int, ...]) -> int: ...

    @abstractmethod
    def _core_node(self, index: int) -> Any: ...

    @abstractmethod
    def _marker(self, index: int) -> Any:
        """The source node of the core's first marker output."""

    @abstractmethod
    def _device_settings(self, sample_rate_hz: float) -> list[Setting]: ...

    @abstractmethod
    def _channel_settings(self, channel: str, fine_delay_s: float | None) -> list[Setting]:
        """`fine_delay_s` is the part of the channel's lead that is off the sequencer's grid."""

    @abstractmethod
    def _voice(self, channel: str, plan: Plan) -> Voice: ...
