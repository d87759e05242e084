"""The part of a VISA resource that QCoDeS uses, and the SCPI that both AWG families know."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Container
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.model.rack import Connections
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.signals import Burst, Emission, Source

_OPTIONAL = {"LEV", "IMM", "AMPL", "NEXT"}
_STOPPED, _WAITING, _RUNNING = 0, 1, 2


@dataclass
class Step:
    """`waves` has a name for each track or channel. After it the sequence may loop or end."""

    waves: dict[int, str] = field(default_factory=dict)
    count: int = 1
    waits: bool = False
    then: str = "NEXT"


class ScpiError(Exception):
    """What the instrument puts in its error queue."""


class SimulatedTektronix(ABC):
    """A command such as SOUR2:VOLT? goes to the method `sour_volt_q`, or else to `settings`."""

    resource_name, visalib, session = "SIMULATOR::INSTR", None, None
    timeout, read_termination, write_termination = 10_000.0, "\n", "\n"

    def __init__(
        self, profile: AwgProfile, connections: Connections, emit: Callable[[Emission | None], None]
    ) -> None:
        self._profile, self._connections, self._emit = profile, connections, emit
        self.reset()

    def reset(self) -> None:
        self.waves: dict[str, tuple[Floats, Any]] = {}
        self.state = _STOPPED
        self._errors: list[str] = []
        self.settings: dict[str, str] = {}
        for n in range(1, self._profile.outputs + 1):
            self.settings |= {
                f"OUTP{n}:STAT": "0",
                f"SOUR{n}:VOLT": "0.5",
                f"SOUR{n}:VOLT:OFFS": "0",
            }

    def clear(self) -> None:
        self.session = None

    close = clear

    def write(self, command: str) -> None:
        self._execute(command)

    def write_raw(self, message: bytes) -> None:
        command, _, block = message.partition(b"#")
        digits = int(block[:1])
        if len(block) - 1 - digits != int(block[1 : 1 + digits]):
            raise Refusal("the block's length is not the one that it declares")
        self._execute(command.decode().rstrip(","), block[1 + digits :])

    def query(self, command: str) -> str:
        return str(self._answer(command))

    def query_binary_values(self, command: str, *, datatype: str, container: Any) -> Any:
        return container(np.frombuffer(self._answer(command).tobytes(), datatype))

    def _answer(self, command: str) -> Any:
        answer = self._execute(command)
        if answer is None:
            raise TimeoutError(f"no answer to {command}")
        return answer

    def _execute(self, command: str, *block: bytes) -> Any:
        header, _, rest = command.strip().partition(" ")
        arguments = [argument.strip().strip('"') for argument in rest.split(",") if argument]
        words = [
            (_short(word), number) for word, number in re.findall(r"([A-Z]+)(\d*)", header.upper())
        ]
        words = [word for word in words if word[0] not in _OPTIONAL]
        key, is_query = ":".join(map("".join, words)), header.endswith("?")
        method = getattr(self, "_".join(word for word, _ in words).lower() + "_q" * is_query, None)
        try:
            if method:
                return method(*(int(number) for _, number in words if number), *arguments, *block)
            if key not in self.settings:
                raise Refusal(f"the simulator cannot interpret {command[:80]}")
            if not is_query:
                self.settings[key] = arguments[0]
            return self.settings[key]
        except (ScpiError, LookupError) as error:
            self._errors.append(f'-222,"{error}; {command[:80]}"')
        return None

    def outp_stat(self, output: int, state: str) -> None:
        if state == "1" and output not in self._program()[1]:
            raise ScpiError("the channel has no waveform")
        self.settings[f"OUTP{output}:STAT"] = state

    def idn_q(self) -> str:
        return f"TEKTRONIX,{self._profile.model},B000000,simulated"

    def opt_q(self) -> str:
        return "0"

    def opc_q(self) -> int:
        return 1

    def syst_err_q(self) -> str:
        return self._errors.pop(0) if self._errors else '0,"No error"'

    def syst_err_code_q(self) -> str:
        return self.syst_err_q().split(",")[0]

    def wlis_wav_del(self, name: str) -> None:
        del self.waves[name]

    def awgc_stop(self) -> None:
        self.state = _STOPPED
        self._emit(None)

    def awgc_run(self) -> None:
        steps, _ = self._program()
        self.state = _WAITING if steps and steps[0].waits else _RUNNING
        if self.state == _RUNNING or self._connections.external_trigger:
            self._play()

    def awgc_rst_q(self) -> int:
        return self.state

    def _play(self) -> None:
        steps, tracks = self._program()
        if (
            not steps
            or any(step.waits for step in steps[1:])
            or any(s.then != "NEXT" for s in steps[:-1])
        ):
            self.state = _STOPPED
            raise ScpiError("there is no sequence that the simulator can play")
        sources, markers = [], {}
        for output, track in tracks.items():
            bursts, rises = self._played(steps, output, track)
            on, volts, offset = (
                float(self.settings[key])
                for key in (f"OUTP{output}:STAT", f"SOUR{output}:VOLT", f"SOUR{output}:VOLT:OFFS")
            )
            sources.append(
                Source(bursts, (output,), np.array([[on * volts / 2, 0]]), (on * offset,))
            )
            markers[output] = rises if on else []
        loops = steps[-1].then == "FIRST"
        self.state = _RUNNING if loops else _STOPPED
        self._emit(Emission(self._rate_hz(), sources, markers, None if loops else 1))

    def _played(self, steps: list[Step], output: int, track: int) -> tuple[list[Burst], list[int]]:
        """One output's bursts, and the samples at which its marker rises."""
        bursts, rises, now, high = [], [], 0, False
        for step in steps:
            levels, marker = self._at_dac(output, *self.waves[step.waves[track]])
            if len(levels) < self._profile.min_program:
                self.state = _STOPPED
                raise ScpiError("a waveform is too short")
            end = now + step.count * len(levels)
            if levels.any() or marker.any():
                for start in range(now, end, len(levels)):
                    bursts.append(Burst(start, levels + 0j))
                    edges = np.diff(marker, prepend=int(high))
                    rises += (start + np.flatnonzero(edges > 0)).tolist()
                    high = bool(marker[-1])
            now, high = end, bool(marker[-1])
        return bursts, rises

    @abstractmethod
    def _program(self) -> tuple[list[Step], dict[int, int]]:
        """The steps, and the track of each output that plays."""

    @abstractmethod
    def _at_dac(self, output: int, levels: Floats, marker: Any) -> tuple[Floats, Any]: ...

    @abstractmethod
    def _rate_hz(self) -> float: ...


def existing(name: str, stored: Container[str]) -> str:
    """The name, or an entry in the error queue if the instrument holds nothing of that name."""
    if name not in stored:
        raise ScpiError(repr(name))
    return name


def _short(word: str) -> str:
    """SCPI's short form: four letters, or three if the fourth is a vowel."""
    return word if len(word) <= 4 else word[: 3 if word[3] in "AEIOU" else 4]
