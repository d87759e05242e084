"""A sequencer core: it holds a compiled program, waves and a command table, and runs them."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from io import BytesIO
from typing import Any

import numpy as np
from elftools.common.exceptions import ELFError
from elftools.elf.elffile import ELFFile

from geodcg_lab.arrays import Floats
from geodcg_lab.model.awg import FULL_SCALE_CODE
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.zurich import seqc
from geodcg_lab.sim.zurich.nodes import Device

_GRID, _SHORTEST = 16, 32
_MAX_EVENTS = 2_000_000
_TABLE_LOADED, _TABLE_INVALID = 1, 8


@dataclass
class Playback:
    """The program up to the end of its last loop's first pass, which plays `passes` times.

    Each event is a start, a wave's index, and the table's phases in degrees at that time.
    """

    events: list[tuple[int, int, dict[str, float]]] = field(default_factory=list)
    marker_rises: list[int] = field(default_factory=list)
    passes: int = 1
    loop_start: int = 0
    end: int = 0


class Sequencer:
    """The nodes under `prefix`. `on_enable` is called when a program is started."""

    def __init__(self, device: Device, prefix: str, on_enable: Callable[[], None]) -> None:
        self._device, self.prefix, self._on_enable = device, prefix, on_enable
        self.program: seqc.Program | None = None
        self.running = False
        self._descriptors: list[dict[str, str]] = []
        self._table: dict[int, dict[str, Any]] = {}

        def add(path: str, value: Any, **options: Any) -> Any:
            return device.add(f"{prefix}/{path}", value, **options)

        for path in ("single", "time", "auxtriggers/0/channel", "auxtriggers/0/slope"):
            add(path, 0)
        add("reset", 0, on_write=self._reset)
        add("elf/data", b"", vector=True, on_write=self._load)
        self.enable = add("enable", 0, on_write=self._switch)
        self.enable.on_read = lambda: int(self.running)
        self._ready = add("ready", 0, writable=False)
        self._source = add("sequencer/program", "", vector=True, writable=False)
        self._described = add("waveform/descriptors", "{}", vector=True, writable=False)
        self._table_text = add("commandtable/data", "", vector=True, on_write=self._load_table)
        self._table_status = add("commandtable/status", 0, writable=False)

    def __getitem__(self, path: str) -> Any:
        return self._device[f"{self.prefix}/{path}"]

    def calls(self, name: str) -> bool:
        return self.program is not None and name in self.program.names

    def wave(self, index: int) -> tuple[Floats, bool]:
        """Both channels (samples, 2), and whether the wave raises the marker."""
        descriptor = self._descriptors[index]
        stored = self[f"waveform/waves/{index}"]
        words = stored.view(np.int16).reshape(int(descriptor["length"]), -1)
        markers = words[:, 2:] & 1
        if descriptor["channels"] != "2" or (markers.any() and not markers.all()):
            raise Refusal("the simulator plays waves of two channels and a steady marker only")
        return words[:, :2] / FULL_SCALE_CODE, bool(markers.any())

    def playback(self) -> Playback:
        assert self.program is not None
        if not self["single"] or self["time"]:
            raise Refusal("the simulator plays only in single mode, and at the full rate")
        body = [s for s in self.program.body if isinstance(s, seqc.Repeat) or s.name != "waitWave"]
        played, parts = Playback(), [body, []]
        if body and isinstance(body[-1], seqc.Repeat):
            played.passes, parts = body[-1].count, [body[:-1], body[-1].body]
        phases: dict[str, float] = {}
        marks = [self.wave(index)[1] for index in range(len(self._descriptors))]
        marker_until = -1
        for part in parts:
            played.loop_start = played.end
            for call in seqc.unrolled(part):
                if len(played.events) > _MAX_EVENTS:
                    raise Refusal(f"the simulator plays at most {_MAX_EVENTS} waves in a pass")
                if call.name == "playZero":
                    played.end += _played_length(call.arguments[0])
                elif call.name == "executeTableEntry":
                    index, phases = self._entry(call.arguments[0], phases)
                    played.events.append((played.end, index, phases))
                    if marks[index] and marker_until != played.end:
                        played.marker_rises.append(played.end)
                    played.end += int(self._descriptors[index]["length"])
                    marker_until = played.end if marks[index] else -1
                elif call.name in ("playWave", "startQA") or (
                    part is parts[1] and call.name != "waitWave"
                ):
                    raise Refusal(f"the simulator cannot interpret {call.name} here")
        return played

    def _entry(self, number: int, phases: dict[str, float]) -> tuple[int, dict[str, float]]:
        entry = self._table.get(number)
        if entry is None:
            raise Refusal(f"the command table has no entry {number}")
        keys = set(entry) - {"index", "waveform"}
        if not keys <= {"phase", "phase0", "phase1"} or set(entry.get("waveform", ())) != {"index"}:
            raise Refusal(f"the simulator cannot interpret the table entry {entry}")
        index = entry["waveform"]["index"]
        if index >= len(self._descriptors):
            raise Refusal(f"table entry {number} plays wave {index}, which is not assigned")
        changed = {
            k: entry[k]["value"] + phases.get(k, 0) * entry[k].get("increment", False) for k in keys
        }
        return index, phases | changed

    def _reset(self, _: int) -> int:
        for index in range(len(self._descriptors)):
            del self._device.nodes[f"{self.prefix}/waveform/waves/{index}"]
        self.program, self.running, self._descriptors, self._table = None, False, [], {}
        self._ready.value = self._table_status.value = 0
        self._source.value, self._described.value, self._table_text.value = "", "{}", ""
        return 0

    def _load(self, elf: Any) -> Any:
        self._reset(1)
        try:
            sections = {s.name: s.data() for s in ELFFile(BytesIO(bytes(elf))).iter_sections()}
            source, described = sections[".c"].decode(), sections.get(".waveforms", b"{}").decode()
        except (ELFError, KeyError, ValueError) as error:
            raise Refusal(f"the sequencer program is not a valid ELF file: {error}") from error
        self.program = seqc.parse(source)
        self._descriptors = json.loads(described).get("waveforms", [])
        for index, descriptor in enumerate(self._descriptors):
            has_markers = any(bits != "0" for bits in descriptor["marker_bits"].split(";"))
            size = int(descriptor["length"]) * (int(descriptor["channels"]) + has_markers)
            self._device.add(
                f"{self.prefix}/waveform/waves/{index}",
                np.zeros(size, np.uint16),
                vector=True,
                on_write=partial(_wave_words, size),
            )
        self._source.value, self._described.value, self._ready.value = source, described, 1
        return elf

    def _load_table(self, text: str) -> str:
        try:
            self._table = {entry["index"]: entry for entry in json.loads(text).get("table", [])}
            self._table_status.value = _TABLE_LOADED
        except (ValueError, KeyError, TypeError, AttributeError):
            self._table, self._table_status.value = {}, _TABLE_INVALID
        return text

    def _switch(self, enable: int) -> int:
        self.running = started = bool(enable and self.program)
        if started:
            self._on_enable()
        return int(started)


def _wave_words(size: int, vector: Any) -> Any:
    words = np.asarray(vector)
    if words.dtype not in (np.int16, np.uint16) or words.shape != (size,):
        raise Refusal(f"this wave takes {size} 16-bit words, not {words.dtype} {words.shape}")
    return words.astype(np.uint16)


def _played_length(samples: int) -> int:
    """What the compiler makes of a playZero: it lengthens, and overflows from 2^31 on."""
    return _SHORTEST if samples >= 2**31 else -(-max(samples, _SHORTEST) // _GRID) * _GRID
