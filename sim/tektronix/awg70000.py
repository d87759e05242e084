"""A simulated AWG5208 or AWG70000."""

import re
from typing import Any

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.model.awg import FULL_SCALE_CODE
from geodcg_lab.sim.tektronix.resource import SimulatedTektronix, Step, existing


class Simulated70000(SimulatedTektronix):
    def reset(self) -> None:
        super().reset()
        self._files: dict[str, bytes] = {}
        self._sequences: dict[str, list[Step]] = {}
        self._assets: dict[int, tuple[str, int]] = {}
        profile = self._profile
        self.settings |= {
            "MMEM:CDIR": "",
            "INST:MODE": "AWG",
            "CLOC:SRAT": str(profile.max_rate_hz),
            "CLOC:SOUR": "INT",
        }
        self.settings |= {
            f"SOUR{n}:DAC:RES": str(profile.dac_bits) for n in range(1, profile.outputs + 1)
        }

    def mmem_data(self, name: str, block: bytes) -> None:
        self._files[name] = block

    def mmem_del(self, name: str) -> None:
        del self._files[name]

    def mmem_open(self, path: str) -> None:
        name = path.split("\\")[-1]
        file = self._files[name]
        offset, count = (
            int(re.findall(pattern, file)[0])
            for pattern in (rb'offset="(\d+)"', rb"<NumberSamples>(\d+)")
        )
        markers = np.frombuffer(file, np.uint8, offset=offset + 4 * count)
        levels = np.frombuffer(file, "<f4", count, offset)
        self.waves[name.removesuffix(".wfmx")] = (
            levels,
            markers & 1 if len(markers) else np.zeros(count, np.uint8),
        )

    def wlis_list_q(self) -> str:
        return '"' + ",".join(self.waves) + '"'

    def wlis_wav_data_q(self, name: str) -> Any:
        return self.waves[name][0]

    def wlis_wav_mark_data_q(self, name: str) -> Any:
        return self.waves[name][1] << 7

    def slis_size_q(self) -> int:
        return len(self._sequences)

    def slis_name_q(self, number: str) -> str:
        return f'"{list(self._sequences)[int(number) - 1]}"'

    def slis_seq_new(self, name: str, steps: str, tracks: str) -> None:
        self._sequences[name] = [Step() for _ in range(int(steps))]

    def slis_seq_del(self, name: str) -> None:
        del self._sequences[name]
        for output in [n for n, (asset, _) in self._assets.items() if asset == name]:
            del self._assets[output]
            self.settings[f"OUTP{output}:STAT"] = "0"

    def slis_seq_leng_q(self, name: str) -> int:
        return len(self._sequences[name])

    def slis_seq_step_tass_wav(self, step: int, track: int, name: str, wave: str) -> None:
        self._sequences[name][step - 1].waves[track] = existing(wave, self.waves)

    def slis_seq_step_tass_q(self, step: int, track: int, name: str) -> str:
        return f'"{self._sequences[name][step - 1].waves[track]}"'

    def slis_seq_step_rco(self, step: int, name: str, count: str) -> None:
        self._sequences[name][step - 1].count = 1 if count == "ONCE" else int(count)

    def slis_seq_step_rco_q(self, step: int, name: str) -> int:
        return self._sequences[name][step - 1].count

    def slis_seq_step_goto(self, step: int, name: str, then: str) -> None:
        self._sequences[name][step - 1].then = then

    def slis_seq_step_goto_q(self, step: int, name: str) -> str:
        return self._sequences[name][step - 1].then

    def slis_seq_step_winp(self, step: int, name: str, source: str) -> None:
        self._sequences[name][step - 1].waits = source != "OFF"
        self.settings[f"wait input of {name}, step {step}"] = source[:3]

    def slis_seq_step_winp_q(self, step: int, name: str) -> str:
        return self.settings.get(f"wait input of {name}, step {step}", "OFF")

    def sour_cass_seq(self, output: int, name: str, track: str) -> None:
        self._assets[output] = existing(name, self._sequences), int(track)

    def sour_cass_q(self, output: int) -> str:
        return '"{},{}"'.format(*self._assets[output]) if output in self._assets else '""'

    def _program(self) -> tuple[list[Step], dict[int, int]]:
        names = {name for name, _ in self._assets.values()}
        steps = self._sequences[names.pop()] if len(names) == 1 else []
        return steps, {output: track for output, (_, track) in self._assets.items()}

    def _at_dac(self, output: int, levels: Floats, marker: Any) -> tuple[Floats, Any]:
        bits = int(self.settings[f"SOUR{output}:DAC:RES"])
        step = 2 ** (16 - bits) / FULL_SCALE_CODE
        rounded = np.rint(np.clip(levels.astype(float), -1, 1) / step) * step
        # The marker takes the lowest bit, so it is silent at full resolution.
        return rounded, marker.astype(int) * (bits < self._profile.dac_bits)

    def _rate_hz(self) -> float:
        return float(self.settings["CLOC:SRAT"])
