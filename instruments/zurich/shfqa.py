"""The SHFQA, and the analyzer channel of the SHFQC."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geodcg_lab.errors import InputError
from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.zurich.connection import clock_lock
from geodcg_lab.instruments.zurich.core import Core
from geodcg_lab.instruments.zurich.readout import ZurichReadout
from geodcg_lab.instruments.zurich.seqc import Source

_RATE_HZ, _CENTRE_GRID_HZ, _HALF_BAND_HZ = 2e9, 100e6, 500e6
_READOUT_MODE, _INTEGRATION, _CYCLIC = 1, 1, 0


class ZurichShfqa(ZurichReadout):
    """Plays one tone for each qubit, and integrates what comes back. Ranges are left as found."""

    max_triggers = 2**19

    @property
    def _channel(self) -> Any:
        if self.settings.channel > len(self._device.qachannels):
            raise InputError(f"The {self.settings.model} has no channel {self.settings.channel}.")
        return self._device.qachannels[self.settings.channel - 1]

    def _switches(self) -> Sequence[Callable[..., Any]]:
        return [self._channel.input.on, self._channel.output.on]

    def _centre_hz(self) -> float:
        tones_hz = np.array(self.settings.tones_hz)
        nearest_hz = float(
            np.clip(_CENTRE_GRID_HZ * round(tones_hz.mean() / _CENTRE_GRID_HZ), 1e9, 8e9)
        )
        for centre_hz in (self._channel.centerfreq(), nearest_hz):
            if abs(tones_hz - centre_hz).max() <= _HALF_BAND_HZ:
                return float(centre_hz)
        raise InputError("The [readout] frequencies must lie within one band of 1 GHz.")

    def _settings(self) -> list[Setting]:
        channel = self._channel
        trigger = 2 * (self.settings.channel - 1) + self.settings.trigger_input - 1
        return [
            clock_lock(self._device.system.clocks.referenceclock["in"].status),
            Setting("the analyzer's mode", channel.mode, _READOUT_MODE),
            Setting("the analyzer's centre in Hz", channel.centerfreq, self._centre_hz(), 1),
            Setting("the analyzer's trigger", channel.generator.auxtriggers[0].channel, trigger),
        ]

    def _arm(self, triggers: int) -> None:
        channel, tones = self._channel, self._tones(_RATE_HZ, self._centre_hz())
        masks = (" | ".join(f"QA_{unit}_{n}" for n in range(len(tones))) for unit in ("GEN", "INT"))
        start = f"startQA({', '.join(masks)}, true);"
        code = f"repeat ({triggers}) {{\n  waitDigTrigger(1);\n  {start}\n}}\n"
        core = Core(channel.generator, self.name)
        core.load(Source(code, (), []), self.timeout())
        channel.generator.write_to_waveform_memory(dict(enumerate(self.settings.amplitude * tones)))
        channel.readout.write_integration_weights(
            dict(enumerate(tones.conj())), integration_delay=self.settings.delay_s
        )
        channel.readout.configure_result_logger(
            result_source=_INTEGRATION, result_length=triggers, averaging_mode=_CYCLIC
        )
        channel.readout.run()
        core.start()

    def _read(self, triggers: int, timeout_s: float) -> Any:
        readout = self._channel.readout
        readout.wait_done(timeout=timeout_s, sleep_time=0.005)
        units = range(len(self.settings.tones_hz))
        return np.stack([readout.result.data[unit].wave() for unit in units], axis=1)

    def _disarm(self) -> None:
        self._channel.generator.enable(0)
        self._channel.readout.result.enable(0)
