"""The AWG5014."""

from collections.abc import Collection

import numpy as np

from geodcg_lab.arrays import Codes
from geodcg_lab.instruments.awg import Plan
from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.tektronix.awg import TektronixAwg
from geodcg_lab.instruments.tektronix.sequence import Sequence, build_sequence

_ZERO_LEVEL, _MARKER_BIT = 8191, 14


class Tektronix5014(TektronixAwg):
    """Fills the waveform list and the sequence. Loading an .awg file would reset every channel."""

    family, _amplitude, _clock = "AWG5014", "amp", "clock_freq"

    def _settings(
        self, sample_rate_hz: float, channels: Collection[str], *, marks: bool
    ) -> list[Setting]:
        hint = "all channels share one sequence, so switch it off first"
        return [
            *(
                Setting(f"the state of channel {n}", self._channel(n).state, 0, by_hand=hint)
                for n in range(1, self.profile.outputs + 1)
                if n not in self._outputs()
            ),
            Setting("the run mode", self._device.run_mode, "SEQ"),
            *self._level_settings(sample_rate_hz, channels),
        ]

    def _prepare(self, plan: Plan) -> Sequence:
        return build_sequence(plan, self.wirings, self.profile, marker_bits=0)

    def _load(self, program: Sequence) -> None:
        device = self._device
        for name, wave in program.waves.items():
            # QCoDeS truncates, so each value is put a little above its level.
            levels = np.minimum(1, (wave[:, 0] / self.profile.code_step + 0.25) / _ZERO_LEVEL)
            device.send_waveform_to_list(
                levels, wave[:, 1].astype(int), np.zeros(len(wave), int), name
            )
        device.sequence_length(len(program.steps))
        for command, value in self._steps(program).items():
            device.write(f"{command} {value}")

    def _steps(self, program: Sequence) -> dict[str, str]:
        commands = {"SEQuence:ELEMent1:TWAit": str(int(self._connections.external_trigger))}
        for number, step in enumerate(program.steps, 1):
            stem = f"SEQuence:ELEMent{number}"
            commands |= {
                f"{stem}:WAVeform{output}": f'"{name}"' for output, name in step.names.items()
            }
            commands[f"{stem}:LOOP:COUNt"] = str(step.count)
        return commands | {f"{stem}:GOTO:INDex": "1", f"{stem}:GOTO:STATe": str(int(program.loops))}

    def _expected(self, program: Sequence) -> dict[str, str]:
        steps = {f"{command}?": value.strip('"') for command, value in self._steps(program).items()}
        return {"SEQuence:LENGth?": str(len(program.steps)), **steps}

    def _read_wave(self, name: str) -> Codes:
        words = self._block(f'WLISt:WAVeform:DATA? "{name}"', "H").astype(int)
        codes = (words % (1 << _MARKER_BIT) - _ZERO_LEVEL) * self.profile.code_step
        return np.stack([codes, words >> _MARKER_BIT], axis=1)

    def _clear(self, channels: Collection[str]) -> None:
        self._device.sequence_length(0)
        count = int(self._ask("WLISt:SIZE?"))
        self._delete_own_waveforms([self._ask(f"WLISt:NAME? {n}") for n in range(count)])
