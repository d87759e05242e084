"""What the simulated HDAWG and SHFSG share: cores that start alone, or together on a trigger."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.model.rack import Connections
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.signals import Emission, Source
from geodcg_lab.sim.zurich.nodes import Device
from geodcg_lab.sim.zurich.sequencer import Playback, Sequencer

_FROM_SEQUENCER, _FROM_WAVE, _RISING_EDGE = 0, 4, 1


class SimulatedAwg(Device, ABC):
    """Whatever the cores play goes to `emit`. `connections` says how triggers are cabled."""

    def __init__(
        self,
        serial: str,
        profile: AwgProfile,
        connections: Connections,
        emit: Callable[[Emission | None], None],
    ) -> None:
        super().__init__(serial, profile.model, "QC6CH" if profile.model == "SHFQC" else "")
        self._connections, self._emit = connections, emit
        self._cores: list[Sequencer] = []
        self._build(profile)

    def _add_core(self, prefix: str) -> None:
        core = Sequencer(self, prefix, partial(self._started, len(self._cores)))
        self._cores.append(core)
        if self._connections.external_trigger:
            # The lab's trigger comes while the driver waits for the end.
            core.enable.on_read = partial(self._triggered_meanwhile, core)
        for path in ("outputs/0/hold", "outputs/1/hold"):
            self.add(f"{prefix}/{path}", 0)

    def _triggered_meanwhile(self, core: Sequencer) -> int:
        self.trigger()
        return int(core.running)

    def trigger(self) -> None:
        """A pulse on the cabled trigger input."""
        listening = (self._connections.trigger_input - 1, _RISING_EDGE)
        self._play(
            [
                index
                for index, core in enumerate(self._cores)
                if core.running
                and (core["auxtriggers/0/channel"], core["auxtriggers/0/slope"]) == listening
            ]
        )

    def _started(self, index: int) -> None:
        core = self._cores[index]
        if not core.calls("waitDigTrigger"):
            self._play([index])
        elif core.calls("setTrigger") and self[self._marker(index)[0]] == _FROM_SEQUENCER:
            self.trigger()

    def _play(self, indices: list[int]) -> None:
        for index in indices:
            self._cores[index].running = False
        played = {index: self._cores[index].playback() for index in indices}
        loops = {(p.passes, p.end - p.loop_start) for p in played.values()}
        if len(loops) > 1:
            raise Refusal("the simulator cannot play cores whose loops differ in length or count")
        if played:
            sources = [self._source(index, playback) for index, playback in played.items()]
            markers = {
                output: playback.marker_rises
                for index, playback in played.items()
                if self[self._marker(index)[0]] == _FROM_WAVE
                for output in self._marker(index)[1]
            }
            self._emit(Emission(self._rate_hz(), sources, markers, loops.pop()[0]))

    def _audible_waves(self, index: int, playback: Playback, q: complex) -> dict[int, Complexes]:
        """The played waves that are not silent, as the first channel plus `q` times the second."""
        numbers = {number for _, number, _ in playback.events}
        waves = {n: self._cores[index].wave(n)[0] @ np.array([1, q]) for n in numbers}
        return {number: wave for number, wave in waves.items() if wave.any()}

    @abstractmethod
    def _build(self, profile: AwgProfile) -> None: ...

    @abstractmethod
    def _rate_hz(self) -> float: ...

    @abstractmethod
    def _marker(self, index: int) -> tuple[str, tuple[int, ...]]:
        """The source node of the core's marker output, and the core's wave outputs."""

    @abstractmethod
    def _source(self, index: int, playback: Playback) -> Source: ...
