"""The HDAWG4 and HDAWG8."""

from typing import Any

import numpy as np
from qcodes.parameters import Parameter
from qcodes.validators import Numbers

from geodcg_lab.arrays import Codes
from geodcg_lab.compiler.track import Track
from geodcg_lab.errors import InputError
from geodcg_lab.instruments.awg import Awg
from geodcg_lab.instruments.settings import Setting
from geodcg_lab.instruments.zurich.connection import toolkit_device
from geodcg_lab.instruments.zurich.core import Compiled, Core
from geodcg_lab.instruments.zurich.seqc import write_source
from geodcg_lab.model.awg import awg_profile
from geodcg_lab.model.rack import Wiring

_FIRST_PAIR = Wiring((1, 2))


class ZurichHdawg(Awg[Compiled]):
    """Plays I and Q, or one real field, on one sequencer core. The other cores are not touched.

    `device` is an `Address`, or an open device from zhinst-qcodes or zhinst-toolkit, which
    `close` leaves open.
    """

    def __init__(self, name: str, device: Any, wiring: Wiring = _FIRST_PAIR, **kwargs: Any) -> None:
        self._device = toolkit_device(device)
        model = self._device.device_type
        if not model.startswith("HDAWG"):
            raise InputError(f"{self._device.serial} is a {model}, not an HDAWG; check the serial.")
        profile = awg_profile(model)
        self._core_index = _core_of(wiring.outputs, model, profile.outputs)
        super().__init__(name, profile, wiring, **kwargs)
        self._core = Core(self._device.awgs[self._core_index], f"{name} core {self._core_index}")
        self._sigouts = [self._device.sigouts[output - 1] for output in wiring.outputs]
        self.sample_rate: Parameter = self.add_parameter(
            "sample_rate", label="Sample clock of all cores", unit="Hz",
            vals=Numbers(profile.min_rate_hz, profile.max_rate_hz),
            get_cmd=lambda: self._device.system.clocks.sampleclock.freq(), set_cmd=self._set_clock,
        )  # fmt: skip
        for part, sigout in zip("iq", self._sigouts, strict=False):
            self._add_node(f"range_{part}", f"Range of {part.upper()}", sigout.range, 0.2, 5)
            self._add_node(
                f"offset_{part}", f"Offset of {part.upper()}", sigout.offset, -1.25, 1.25
            )

    def get_idn(self) -> dict[str, str | None]:
        return {
            "vendor": "Zurich Instruments",
            "model": self._device.device_type,
            "serial": self._device.serial,
            "firmware": str(self._device.system.fwrevision()),
        }

    def _add_node(self, name: str, label: str, node: Any, low_v: float, high_v: float) -> None:
        # Never cached, because the instrument rounds a range up.
        self.add_parameter(
            name, label=label, unit="V", vals=Numbers(low_v, high_v), max_val_age=0,
            get_cmd=lambda: node(), set_cmd=lambda value: node(float(value), deep=True),
        )  # fmt: skip

    def _set_clock(self, rate_hz: float) -> None:
        clock = self._device.system.clocks.sampleclock
        clock.freq(float(rate_hz), deep=True)
        clock.status.wait_for_state_change(0, timeout=self.timeout())

    def _settings(self, sample_rate_hz: float) -> list[Setting]:
        device, core = self._device, self._core.node
        settings = [
            Setting("the channel grouping", device.system.awg.channelgrouping, 0),
            Setting("the sample rate in Hz", self.sample_rate, sample_rate_hz),
            Setting(f"the rate divider of core {self._core_index}", core.time, 0),
        ]
        for output, sigout in zip(self._wiring.outputs, self._sigouts, strict=True):
            side = (output - 1) % 2
            path = core.outputs[side]
            settings += [
                Setting(f"the modulation mode of output {output}", path.modulation.mode, 0),
                Setting(f"the gain of output {output}", path.gains[side], 1.0),
                Setting(f"hold on output {output}", path.hold, 0),
            ]
            for sine in (2 * self._core_index, 2 * self._core_index + 1):
                enable = device.sines[sine].enables[side]
                settings.append(Setting(f"sine generator {sine + 1} on output {output}", enable, 0))
            if self._wiring.range_v is not None:
                label = f"the range of output {output} in V"
                settings.append(Setting(label, sigout.range, self._wiring.range_v))
        return settings

    def _prepare(self, track: Track, sample_rate_hz: float) -> Compiled:
        waves = tuple(self._wired(waveform.codes) for waveform in track.waveforms)
        return self._core.compile(write_source(track.pieces, waves), samplerate=sample_rate_hz)

    def _wired(self, codes: Codes) -> Codes:
        wave = np.zeros_like(codes)
        for column, output in enumerate(self._wiring.outputs):
            sign = -1 if column == 1 and self.invert_q() else 1
            wave[:, (output - 1) % 2] = sign * codes[:, column]
        return wave

    def _write(self, program: Compiled) -> None:
        self._core.write(program, self.timeout())

    def _verify(self, program: Compiled) -> None:
        self._core.verify(program)

    def _clear(self) -> None:
        self._core.clear()

    def _start(self) -> None:
        self._core.node.enable_sequencer(single=True)

    def _wait_done(self, timeout_s: float) -> None:
        self._core.node.wait_done(timeout=timeout_s)

    def _stop(self) -> None:
        self._core.stop()

    def _outputs_are_on(self) -> bool:
        return all(sigout.on() for sigout in self._sigouts)

    def _switch_outputs(self, on: bool) -> None:
        for sigout in self._sigouts:
            sigout.on(int(on), deep=True)


def _core_of(outputs: tuple[int, ...], model: str, count: int) -> int:
    for output in outputs:
        if not 1 <= output <= count:
            raise InputError(f"The {model} has no output {output}; choose from 1 to {count}.")
    cores = {(output - 1) // 2 for output in outputs}
    if len(cores) != 1 or len(set(outputs)) != len(outputs):
        raise InputError(
            f"Outputs {list(outputs)} are not the pair of one sequencer core; "
            "use 1 and 2, 3 and 4, and so on."
        )
    return cores.pop()
