"""A sequencer core: it holds a compiled program, waves and a command table, and runs them."""

import json
from collections.abc import Callable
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
_MAX_SAMPLES = 20_000_000
_TABLE_LOADED, _TABLE_INVALID = 1, 8


class Sequencer:
    """The nodes under `prefix`. On enable, `on_play` gets samples (time, wave channel, output)."""

    def __init__(self, device: Device, prefix: str, on_play: Callable[[Floats], None]) -> None:
        self._device, self._prefix, self._on_play = device, prefix, on_play
        self._program: seqc.Program | None = None
        self._descriptors: list[dict[str, str]] = []
        self._table: dict[int, dict[str, Any]] = {}

        def add(path: str, value: Any, **options: Any) -> Any:
            return device.add(f"{prefix}/{path}", value, **options)

        add("single", 1)
        add("time", 0)
        add("reset", 0, on_write=self._reset)
        add("elf/data", b"", vector=True, on_write=self._load)
        self._enable = add("enable", 0, on_write=self._run)
        self._enable.settles_to = 0
        self._ready = add("ready", 0, writable=False)
        self._source = add("sequencer/program", "", vector=True, writable=False)
        self._described = add("waveform/descriptors", "{}", vector=True, writable=False)
        self._table_text = add("commandtable/data", "", vector=True, on_write=self._load_table)
        self._table_status = add("commandtable/status", 0, writable=False)

    def _reset(self, _: int) -> int:
        for index in range(len(self._descriptors)):
            del self._device.nodes[self._wave_path(index)]
        self._program, self._descriptors, self._table = None, [], {}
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
        self._program = seqc.parse(source)
        self._descriptors = json.loads(described).get("waveforms", [])
        for index, descriptor in enumerate(self._descriptors):
            size = int(descriptor["length"]) * int(descriptor["channels"])
            self._device.add(
                self._wave_path(index),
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

    def _run(self, enable: int) -> int:
        if not enable or self._program is None:
            return 0
        if not self._device[f"{self._prefix}/single"]:
            raise Refusal("the simulator cannot play in continuous mode")
        pieces, total = [np.zeros((0, 2, 2))], 0
        for call in seqc.unrolled(self._program.body):
            if call.name == "playZero":
                pieces.append(np.broadcast_to(0.0, (_played_length(call.arguments[0]), 2, 2)))
            elif call.name == "executeTableEntry":
                pieces.append(self._entry(self._program, call.arguments[0]))
            else:
                continue
            total += len(pieces[-1])
            if total > _MAX_SAMPLES:
                raise Refusal(f"the simulator plays at most {_MAX_SAMPLES} samples")
        divider = 2 ** self._device[f"{self._prefix}/time"]
        self._on_play(np.repeat(np.concatenate(pieces), divider, axis=0))
        return 1

    def _entry(self, program: seqc.Program, number: int) -> Floats:
        entry = self._table.get(number)
        if entry is None:
            raise Refusal(f"the command table has no entry {number}")
        if set(entry) != {"index", "waveform"} or set(entry["waveform"]) != {"index"}:
            raise Refusal(f"the simulator cannot interpret the table entry {entry}")
        index = entry["waveform"]["index"]
        if index not in program.routes:
            raise Refusal(f"table entry {number} plays wave {index}, which is not assigned")
        routes = program.routes[index]
        words = self._device[self._wave_path(index)].view(np.int16)
        channels = words.reshape(-1, int(self._descriptors[index]["channels"])) / FULL_SCALE_CODE
        routed = np.zeros((len(channels), 2, 2))
        for channel, outputs in enumerate(routes):
            routed[:, channel, outputs] = channels[:, [channel]]
        return routed

    def _wave_path(self, index: int) -> str:
        return f"{self._prefix}/waveform/waves/{index}"


def _wave_words(size: int, vector: Any) -> Any:
    words = np.asarray(vector)
    if words.dtype not in (np.int16, np.uint16) or words.shape != (size,):
        raise Refusal(f"this wave takes {size} 16-bit words, not {words.dtype} {words.shape}")
    return words.astype(np.uint16)


def _played_length(samples: int) -> int:
    """What the compiler makes of a playZero: it lengthens, and overflows from 2^31 on."""
    return _SHORTEST if samples >= 2**31 else -(-max(samples, _SHORTEST) // _GRID) * _GRID
