"""A simulated AWG5014."""

from typing import Any

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.sim.tektronix.resource import ScpiError, SimulatedTektronix, Step, existing

_ZERO_LEVEL, _MARKER_BIT = 8191, 14


class Simulated5014(SimulatedTektronix):
    def reset(self) -> None:
        super().reset()
        self._steps: list[Step] = []
        self.settings |= {"AWGC:RMOD": "CONT", "SOUR:FREQ": "1.2e9", "TRIG:IMP": "1000"}

    def wlis_size_q(self) -> int:
        return len(self.waves)

    def wlis_name_q(self, number: str) -> str:
        return f'"{list(self.waves)[int(number)]}"'

    def wlis_wav_new(self, name: str, size: str, kind: str) -> None:
        self.waves[name] = np.zeros(int(size)), np.zeros(int(size), int)

    def wlis_wav_data(self, name: str, block: bytes) -> None:
        words = np.frombuffer(block, "<u2").astype(int)
        if len(words) != len(self.waves[name][0]):
            raise ScpiError("the data do not fill the waveform")
        self.waves[name] = words % (1 << _MARKER_BIT) - _ZERO_LEVEL, words >> _MARKER_BIT

    def wlis_wav_data_q(self, name: str) -> Any:
        levels, markers = self.waves[name]
        return (levels + _ZERO_LEVEL + (markers << _MARKER_BIT)).astype("<u2")

    def seq_leng(self, length: str) -> None:
        self._steps = (self._steps + [Step() for _ in range(int(length))])[: int(length)]

    def seq_leng_q(self) -> int:
        return len(self._steps)

    def seq_elem_wav(self, step: int, output: int, name: str) -> None:
        self._steps[step - 1].waves[output] = existing(name, self.waves)

    def seq_elem_wav_q(self, step: int, output: int) -> str:
        return f'"{self._steps[step - 1].waves.get(output, "")}"'

    def seq_elem_loop_coun(self, step: int, count: str) -> None:
        self._steps[step - 1].count = int(count)

    def seq_elem_loop_coun_q(self, step: int) -> int:
        return self._steps[step - 1].count

    def seq_elem_twa(self, step: int, state: str) -> None:
        self._steps[step - 1].waits = state == "1"

    def seq_elem_twa_q(self, step: int) -> int:
        return int(self._steps[step - 1].waits)

    def seq_elem_goto_ind(self, step: int, index: str) -> None:
        if index != "1":
            raise ScpiError("the simulator jumps only to the first element")

    def seq_elem_goto_ind_q(self, step: int) -> int:
        return 1

    def seq_elem_goto_stat(self, step: int, state: str) -> None:
        self._steps[step - 1].then = "FIRST" if state == "1" else "NEXT"

    def seq_elem_goto_stat_q(self, step: int) -> int:
        return int(self._steps[step - 1].then == "FIRST")

    def _program(self) -> tuple[list[Step], dict[int, int]]:
        steps = self._steps if self.settings["AWGC:RMOD"] == "SEQ" else []
        return steps, {output: output for step in steps[:1] for output in step.waves}

    def _at_dac(self, output: int, levels: Floats, marker: Any) -> tuple[Floats, Any]:
        return levels / _ZERO_LEVEL, marker & 1

    def _rate_hz(self) -> float:
        return float(self.settings["SOUR:FREQ"])
