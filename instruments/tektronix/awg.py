"""What the Tektronix drivers share."""

import io
import re
import time
from abc import abstractmethod
from collections.abc import Callable, Collection, Sequence
from contextlib import redirect_stdout
from typing import Any

import numpy as np
from qcodes.instrument import VisaInstrument
from qcodes.instrument_drivers import tektronix
from qcodes.parameters import DelegateParameter

from geodcg_lab.arrays import Codes
from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.errors import InputError, InstrumentError
from geodcg_lab.instruments.awg import Awg
from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.failures import differs, doing
from geodcg_lab.instruments.tektronix import sequence
from geodcg_lab.model.awg import awg_profile
from geodcg_lab.model.rack import Connections

_MAX_QUEUED_ERRORS = 64


def open_instrument(name: str, model: str, where: Any) -> Any:
    """The QCoDeS driver of `model`, at a VISA address or on an open VISA resource."""
    driver = getattr(tektronix, f"Tektronix{model}")
    options = {"address": where} if isinstance(where, str) else {"address": None, "resource": where}
    fix = "Check the address in the lab file and the VISA installation, or use --dry-run."
    with doing(model, "connecting", fix), redirect_stdout(io.StringIO()):
        return driver(name, timeout=60, terminator="\n", **options)


class TektronixAwg(Awg[sequence.Sequence]):
    """`device` is the open QCoDeS driver, which `close` leaves open.

    The instrument has one sequencer, so stopping it stops every channel. Waveforms and settings
    of channels that the connections do not name are never touched.
    """

    family: str
    _amplitude: str
    _clock: str
    _plays_every_channel = True

    def __init__(self, name: str, device: Any, connections: Connections, **kwargs: Any) -> None:
        if not isinstance(device, VisaInstrument):
            raise InputError(
                f"The device is a {type(device).__name__}; give QCoDeS's Tektronix driver."
            )
        self._device: Any = device
        self._started = 0.0
        with doing(name, "identifying itself"):
            profile = awg_profile(str(device.get_idn()["model"]))
        if profile.family != self.family:
            raise InputError(f"{device.name} is an {profile.model}; correct the lab file's model.")
        super().__init__(name, profile, connections, **kwargs)
        self.add_parameter("sample_rate", DelegateParameter, source=device.parameters[self._clock])
        for output in self._outputs():
            for key, source in (("range", self._amplitude), ("offset", "offset")):
                parameter = self._channel(output).parameters[source]
                self.add_parameter(f"{key}_{output}", DelegateParameter, source=parameter)

    def get_idn(self) -> dict[str, str | None]:
        return {**self._device.get_idn(), "options": self._ask("*OPT?")}

    def _channel(self, output: int) -> Any:
        return self._device.submodules[f"ch{output}"]

    def _ask(self, query: str) -> str:
        return str(self._device.ask(query)).strip().strip('"')

    def _switches(self) -> Sequence[Callable[..., Any]]:
        return [self._channel(output).state for output in self._outputs()]

    def _switch(self, on: bool) -> None:
        try:
            super()._switch(on)
        except InstrumentError:
            if not on or self._held:
                raise
            # A channel without a waveform cannot be switched on, so it gets one of silence.
            rate_hz = self.parameters["sample_rate"]()
            self.upload(Schedule(rate_hz).wait(1 / rate_hz))
            super()._switch(on)

    def _scale(self, output: int) -> tuple[float, float, float]:
        return (
            self.parameters[f"range_{output}"]() / 2,
            self.parameters[f"offset_{output}"](),
            self.parameters["sample_rate"](),
        )

    def _level_settings(self, sample_rate_hz: float, channels: Collection[str]) -> list[Setting]:
        settings = [
            Setting("the sample rate in Hz", self.parameters["sample_rate"], sample_rate_hz)
        ]
        for wiring in (self.wirings[channel] for channel in channels):
            for column, n in enumerate(wiring.outputs):
                if wiring.output_range is not None:
                    label = f"the amplitude of channel {n} in Vpp"
                    amplitude = self.parameters[f"range_{n}"]
                    settings.append(Setting(label, amplitude, wiring.output_range, 5e-4))
                if wiring.offsets_v is not None:
                    label = f"the offset of channel {n} in V"
                    offset = self.parameters[f"offset_{n}"]
                    settings.append(Setting(label, offset, wiring.offsets_v[column], 6e-4))
        return settings

    def _write(self, program: sequence.Sequence) -> None:
        was_on = [switch for switch in self._switches() if switch()]
        self._clear(self.wirings)
        self._errors()  # older ones, and those of deleting what is not there
        self._load(program)
        # Removing a channel's waveform switches it off.
        for switch in was_on:
            switch(1)

    def _verify(self, program: sequence.Sequence) -> None:
        errors = [error for error in self._errors() if not self._is_harmless(error)]
        if errors:
            raise InstrumentError(f"{self.name} reports {errors[0]}. Mend that, and upload again.")
        for query, wanted in self._expected(program).items():
            if self._ask(query).upper() not in wanted.upper().split("|"):
                raise differs(f"answer to {query}", self.name)
        for name, wave in program.waves.items():
            if not np.array_equal(self._read_wave(name), wave):
                raise differs(f"waveform {name}", self.name)

    def _delete_own_waveforms(self, names: Collection[str]) -> None:
        for name in names:
            if name.startswith(sequence.PREFIX):
                self._device.write(f'WLISt:WAVeform:DELete "{name}"')

    def _block(self, query: str, datatype: str) -> Any:
        return self._device.visa_handle.query_binary_values(
            query, datatype=datatype, container=np.array
        )

    def _errors(self) -> list[str]:
        errors: list[str] = []
        for _ in range(_MAX_QUEUED_ERRORS):
            error = self._ask("SYSTem:ERRor?")
            if error.startswith("0"):
                break
            errors.append(error)
        return errors

    def _is_harmless(self, error: str) -> bool:
        """QCoDeS deletes each waveform before sending it, which fails if it is new."""
        return bool(re.search(r"\bDEL(ETE)?\b", error, re.I))

    def _start(self, program: sequence.Sequence) -> None:
        # The QCoDeS driver's own wait can never time out.
        self._device.write("AWGControl:RUN")
        self._ask("*OPC?")
        self._started = time.monotonic()

    def _is_running(self, program: sequence.Sequence) -> bool:
        # A sequence cannot count passes, so a loop is ended by the clock.
        if program.loops and time.monotonic() - self._started > self.duration_s:
            self._stop()
        return self._ask("AWGControl:RSTATe?") != "0"

    def _stop(self) -> None:
        self._device.stop()
        self._ask("*OPC?")
        if self._ask("AWGControl:RSTATe?") != "0":
            raise InstrumentError(f"{self.name} did not stop; stop it on its panel and retry.")

    @abstractmethod
    def _load(self, program: sequence.Sequence) -> None: ...

    @abstractmethod
    def _expected(self, program: sequence.Sequence) -> dict[str, str]:
        """Queries about the sequence, and their right answers, with | between alternatives."""

    @abstractmethod
    def _read_wave(self, name: str) -> Codes: ...
