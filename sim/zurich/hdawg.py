"""A simulated HDAWG: its clock, its cores, and the path from wave memory to the outputs."""

from collections.abc import Callable
from functools import partial

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.signals import Signals
from geodcg_lab.sim.zurich.nodes import Device, within
from geodcg_lab.sim.zurich.sequencer import Sequencer

_RANGES_V = (0.2, 0.4, 0.6, 0.8, 1.0, 2.0, 3.0, 4.0, 5.0)


class SimulatedHdawg(Device):
    """Starts as after power-up, with its outputs off. Whatever a core plays goes to `emit`."""

    def __init__(self, serial: str, profile: AwgProfile, emit: Callable[[Signals], None]) -> None:
        super().__init__(serial, profile.model)
        self._emit = emit
        rates = within(profile.min_rate_hz, profile.max_rate_hz)
        self.add("system/clocks/sampleclock/freq", profile.max_rate_hz, on_write=rates)
        self.add("system/clocks/sampleclock/status", 0, writable=False)
        self.add("system/awg/channelgrouping", 0)
        for output in range(profile.outputs):
            core, side = divmod(output, 2)
            self.add(f"sigouts/{output}/on", 0)
            self.add(f"sigouts/{output}/range", 1.0, on_write=_next_range)
            self.add(f"sigouts/{output}/offset", 0.0, on_write=within(-1.25, 1.25))
            self.add(f"awgs/{core}/outputs/{side}/modulation/mode", 0)
            self.add(f"awgs/{core}/outputs/{side}/hold", 0)
            for other in (0, 1):
                self.add(f"sines/{output}/enables/{other}", 0)
                gain = f"awgs/{core}/outputs/{side}/gains/{other}"
                self.add(gain, float(side == other), on_write=within(-1, 1))
        for core in range(profile.outputs // 2):
            Sequencer(self, f"awgs/{core}", partial(self._play, core))

    def _play(self, core: int, routed: Floats) -> None:
        if self["system/awg/channelgrouping"]:
            raise Refusal("the simulator cannot play grouped cores")
        volts = {}
        for side in (0, 1):
            output = 2 * core + side
            sines = (self[f"sines/{2 * core + sine}/enables/{side}"] for sine in (0, 1))
            if self[f"awgs/{core}/outputs/{side}/modulation/mode"] or any(sines):
                raise Refusal("the simulator cannot interpret modulation or sine generators")
            gains = [self[f"awgs/{core}/outputs/{channel}/gains/{side}"] for channel in (0, 1)]
            level = np.clip(routed[:, :, side] @ np.array(gains), -1, 1)
            signal = level * self[f"sigouts/{output}/range"] + self[f"sigouts/{output}/offset"]
            volts[output + 1] = signal * bool(self[f"sigouts/{output}/on"])
        self._emit(Signals(self["system/clocks/sampleclock/freq"], len(routed), volts))


def _next_range(volts: float) -> float:
    return next((offered for offered in _RANGES_V if offered >= volts - 1e-9), _RANGES_V[-1])
