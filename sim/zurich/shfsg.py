"""A simulated SHFSG, or the signal generator half of an SHFQC."""

import math
from functools import partial

import numpy as np

from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.signals import Burst, Source
from geodcg_lab.sim.zurich.awg import SimulatedAwg
from geodcg_lab.sim.zurich.nodes import on_grid, within
from geodcg_lab.sim.zurich.sequencer import Playback

_UPPER_SIDEBAND = {"awg/modulation/enable": 1, "output/rflfpath": 1, "sines/0/oscselect": 0} | {
    f"awg/outputs/{m}/gains/{n}": -1.0 if (m, n) == (0, 1) else 1.0 for m in (0, 1) for n in (0, 1)
}
_NO_SINE = {"sines/0/i/enable": 0, "sines/0/q/enable": 0, "sines/0/harmonic": 1}


class SimulatedShfsg(SimulatedAwg):
    def _build(self, profile: AwgProfile) -> None:
        self.add("system/clocks/referenceclock/in/status", 0, writable=False)
        for index in range(profile.outputs):
            # Beyond four outputs, pairs share a synthesizer. The SHFQC's first is the analyzer's.
            number = index if profile.outputs <= 4 else index // 2 + (profile.model == "SHFQC")
            synthesizer, stem = f"synthesizers/{number}/centerfreq", f"sgchannels/{index}"
            self.add(synthesizer, 1e9, on_write=on_grid(1e9, 8.5e9, 1e8))
            centre = self.add(f"{stem}/centerfreq", 1e9, writable=False)
            centre.on_read = partial(self.__getitem__, synthesizer)
            self.add(f"{stem}/synthesizer", number, writable=False)
            self.add(f"{stem}/output/range", 0.0, on_write=on_grid(-30, 10, 5))
            self.add(f"{stem}/oscs/0/freq", 1e7, on_write=within(-1e9, 1e9))
            self.add(f"{stem}/awg/outputamplitude", 0.5, on_write=within(-1, 1))
            power_up = {"output/on": 0, "marker/source": 0, "awg/modulation/enable": 0}
            for path, value in (_UPPER_SIDEBAND | _NO_SINE | power_up).items():
                self.add(f"{stem}/{path}", value)
            self._add_core(f"{stem}/awg")

    def _rate_hz(self) -> float:
        return 2e9

    def _marker(self, index: int) -> tuple[str, tuple[int, ...]]:
        return f"sgchannels/{index}/marker/source", (index + 1,)

    def _source(self, index: int, playback: Playback) -> Source:
        core, stem = self._cores[index], f"sgchannels/{index}"
        assert core.program is not None
        usual = all(
            self[f"{stem}/{path}"] == value for path, value in (_UPPER_SIDEBAND | _NO_SINE).items()
        )
        if not usual or any(routes != [[0, 1], [0, 1]] for routes in core.program.routes.values()):
            raise Refusal("the simulator plays only the RF path, modulated on the upper sideband")
        # The output is Re[w exp(+iθ)], which is Re[w* exp(−iθ)].
        waves = self._audible_waves(index, playback, -1j)
        bursts = [
            Burst(start, waves[n], math.radians(phases.get("phase", 0)))
            for start, n, phases in playback.events
            if n in waves
        ]
        level = (
            self[f"{stem}/output/on"]
            * core["outputamplitude"]
            * 10 ** (self[f"{stem}/output/range"] / 20)
        )
        carrier_hz = self[f"{stem}/centerfreq"] + self[f"{stem}/oscs/0/freq"]
        return Source(bursts, (index + 1,), np.array([[level]]), (0.0,), carrier_hz, is_rf=True)
