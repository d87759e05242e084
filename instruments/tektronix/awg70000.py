"""The AWG5208 and the AWG70000 series."""

from collections.abc import Collection

import numpy as np

from geodcg_lab.arrays import Codes
from geodcg_lab.instruments.awg import Plan
from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.tektronix.awg import TektronixAwg
from geodcg_lab.instruments.tektronix.sequence import PREFIX, Sequence, build_sequence
from geodcg_lab.model.awg import FULL_SCALE_CODE

_SEQUENCE = f"{PREFIX}sequence"
_MARKER_1 = 0x80  # in the bytes that the instrument returns
# The forms in which the instrument may return a keyword.
_ANSWERS = {
    "ONCE": "ONCE|1",
    "FIRST": "FIRST|FIRS|1",
    "ATRIGGER": "ATRIGGER|ATR",
    "BTRIGGER": "BTRIGGER|BTR",
}


class Tektronix70000(TektronixAwg):
    """Sends each distinct waveform as a WFMX file, and builds one sequence of them."""

    family, _amplitude, _clock = "AWG70000", "awg_amplitude", "sample_rate"

    def _settings(
        self, sample_rate_hz: float, channels: Collection[str], *, marks: bool
    ) -> list[Setting]:
        return [
            Setting("the mode", self._device.mode, "AWG"),
            *self._level_settings(sample_rate_hz, channels),
        ]

    def _prepare(self, plan: Plan) -> Sequence:
        return build_sequence(plan, self.wirings, self.profile, marker_bits=1)

    def _load(self, program: Sequence) -> None:
        device, outputs = self._device, list(program.steps[0].names)
        for name, wave in program.waves.items():
            # With an amplitude of 2 Vpp, QCoDeS takes volts for parts of full scale.
            file = device.makeWFMXFile(wave.T / np.array([[FULL_SCALE_CODE], [1]]), 2.0)
            device.sendWFMXFile(file, f"{name}.wfmx")
            device.loadWFMXFile(f"{name}.wfmx")
            device.write(f'MMEMory:DELete "{name}.wfmx"')
        device.write(f'SLISt:SEQuence:NEW "{_SEQUENCE}",{len(program.steps)},{len(outputs)}')
        for command, value in self._steps(program).items():
            device.write(f'{command} "{_SEQUENCE}",{value}')
        for track, output in enumerate(outputs, 1):
            self._channel(output).resolution(self._bits(program, output))
            self._channel(output).setSequenceTrack(_SEQUENCE, track)

    def _bits(self, program: Sequence, output: int) -> int:
        return self.profile.dac_bits - (output == program.marked_output)

    def _steps(self, program: Sequence) -> dict[str, str]:
        commands = {}
        for number, step in enumerate(program.steps, 1):
            stem = f"SLISt:SEQuence:STEP{number}"
            for track, name in enumerate(step.names.values(), 1):
                commands[f"{stem}:TASSet{track}:WAVeform"] = f'"{name}"'
            commands[f"{stem}:RCOunt"] = str(step.count) if step.count > 1 else "ONCE"
        commands[f"{stem}:GOTO"] = "FIRST" if program.loops else "END"
        if self._connections.external_trigger:
            commands["SLISt:SEQuence:STEP1:WINPut"] = (
                "ATRIGGER" if self._connections.trigger_input == 1 else "BTRIGGER"
            )
        return commands

    def _expected(self, program: Sequence) -> dict[str, str]:
        expected = {f'SLISt:SEQuence:LENGth? "{_SEQUENCE}"': str(len(program.steps))}
        for command, value in self._steps(program).items():
            query = f'{command.removesuffix(":WAVeform")}? "{_SEQUENCE}"'
            expected[query] = _ANSWERS.get(value, value.strip('"'))
        for track, output in enumerate(program.steps[0].names, 1):
            expected[f"SOURce{output}:CASSet?"] = f"{_SEQUENCE},{track}"
            expected[f"SOURce{output}:DAC:RESolution?"] = str(self._bits(program, output))
        return expected

    def _read_wave(self, name: str) -> Codes:
        levels = self._block(f'WLISt:WAVeform:DATA? "{name}"', "f")
        markers = self._block(f'WLISt:WAVeform:MARKer:DATA? "{name}"', "B")
        return np.stack([np.rint(levels * FULL_SCALE_CODE), markers & _MARKER_1 > 0], axis=1)

    def _clear(self, channels: Collection[str]) -> None:
        if _SEQUENCE in self._device.sequenceList:
            self._device.delete_sequence_from_list(_SEQUENCE)
        self._delete_own_waveforms(self._device.waveformList)
