"""A simulated HDAWG: its clock, its cores, and the path from wave memory to the outputs."""

import math

import numpy as np

from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.signals import Burst, Source
from geodcg_lab.sim.zurich.awg import SimulatedAwg
from geodcg_lab.sim.zurich.nodes import within
from geodcg_lab.sim.zurich.sequencer import Playback

_RANGES_V = (0.2, 0.4, 0.6, 0.8, 1.0, 2.0, 3.0, 4.0, 5.0)
_ROUTES = {0: [[0], [1]], 6: [[0, 1], [0, 1]]}  # by modulation mode: off, and mixer


class SimulatedHdawg(SimulatedAwg):
    def _build(self, profile: AwgProfile) -> None:
        rates = within(profile.min_rate_hz, profile.max_rate_hz)
        self.add("system/clocks/sampleclock/freq", profile.max_rate_hz, on_write=rates)
        self.add("system/clocks/sampleclock/status", 0, writable=False)
        self.add("system/clocks/referenceclock/status", 0, writable=False)
        self.add("system/awg/channelgrouping", 0)
        for output in range(profile.outputs):
            core, side = divmod(output, 2)
            self.add(f"sigouts/{output}/on", 0)
            self.add(f"sigouts/{output}/range", 1.0, on_write=_next_range)
            self.add(f"sigouts/{output}/offset", 0.0, on_write=within(-1.25, 1.25))
            self.add(f"sigouts/{output}/delay", 0.0, on_write=within(0, 26e-9))
            self.add(f"triggers/out/{output}/source", 0)
            self.add(f"awgs/{core}/outputs/{side}/modulation/mode", 0)
            self.add(f"sines/{output}/oscselect", core)
            self.add(f"sines/{output}/harmonic", 1)
            for other in (0, 1):
                self.add(f"sines/{output}/enables/{other}", 0)
                gain = f"awgs/{core}/outputs/{side}/gains/{other}"
                self.add(gain, float(side == other), on_write=within(-1, 1))
        for core in range(profile.outputs // 2):
            self.add(f"oscs/{core}/freq", 10e6)
            self._add_core(f"awgs/{core}")

    def _rate_hz(self) -> float:
        return float(self["system/clocks/sampleclock/freq"])

    def _marker(self, index: int) -> tuple[str, tuple[int, ...]]:
        return f"triggers/out/{2 * index}/source", (2 * index + 1, 2 * index + 2)

    def _source(self, index: int, playback: Playback) -> Source:
        core, outputs = self._cores[index], (2 * index, 2 * index + 1)
        on = np.array([bool(self[f"sigouts/{n}/on"]) for n in outputs])
        live = [n for n in outputs if self[f"sigouts/{n}/on"]] or outputs
        modes = {core[f"outputs/{n % 2}/modulation/mode"] for n in live}
        delays = {round(self[f"sigouts/{n}/delay"] * self._rate_hz()) for n in live}
        oscillators = {(self[f"sines/{n}/oscselect"], self[f"sines/{n}/harmonic"]) for n in outputs}
        sines = any(self[f"sines/{n}/enables/{m % 2}"] for n in outputs for m in live)
        unlike = any(len(values) > 1 for values in (modes, delays, oscillators))
        if self["system/awg/channelgrouping"] or sines or unlike:
            raise Refusal(
                "the simulator cannot play grouped cores, sine generators or unlike outputs"
            )
        mode, delay, (oscillator, harmonic) = modes.pop(), delays.pop(), oscillators.pop()
        assert core.program is not None
        if any(routes != _ROUTES.get(mode) for routes in core.program.routes.values()):
            raise Refusal(f"the simulator cannot interpret this routing in modulation mode {mode}")

        frequency_hz = harmonic * self[f"oscs/{oscillator}/freq"] if mode else 0.0
        # The delay comes after the modulation, so it delays the carrier too.
        lag_rad = math.tau * frequency_hz * delay / self._rate_hz()
        waves, bursts = self._audible_waves(index, playback, 1j), []
        for start, number, phases in playback.events:
            if number not in waves:
                continue
            lead = phases.get("phase0", 0) - phases.get("phase1", 0)
            if mode and abs(math.remainder(lead - 90, 360)) > 1e-4:
                raise Refusal("the simulator needs the sine generators 90 degrees apart")
            phase_rad = math.radians(phases.get("phase1", 0)) if mode else 0.0
            bursts.append(Burst(start + delay, waves[number], phase_rad - lag_rad))
        gains = np.array(
            [[core[f"outputs/{wave}/gains/{side}"] for wave in (0, 1)] for side in (0, 1)]
        )
        ranges, offsets = (
            on * [self[f"sigouts/{n}/{key}"] for n in outputs] for key in ("range", "offset")
        )
        return Source(
            bursts, self._marker(index)[1], ranges[:, None] * gains, tuple(offsets), frequency_hz
        )


def _next_range(volts: float) -> float:
    return next((offered for offered in _RANGES_V if offered >= volts - 1e-9), _RANGES_V[-1])
