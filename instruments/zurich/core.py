"""One sequencer core: compile, write, read back."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from zhinst.toolkit import CommandTable, Waveforms

from geodcg_lab.arrays import Codes
from geodcg_lab.errors import InstrumentError, TooLargeError
from geodcg_lab.instruments.failures import differs
from geodcg_lab.instruments.zurich.seqc import Source
from geodcg_lab.model.awg import FULL_SCALE_CODE


@dataclass(frozen=True, eq=False)
class Compiled:
    """A source, and the vendor's objects that carry it."""

    source: Source
    elf: bytes
    waveforms: Any
    table: dict[str, Any] | None


class Core:
    """`node` is the toolkit's AWG or generator node; `label` names it in errors."""

    def __init__(self, node: Any, label: str) -> None:
        self.node, self.label = node, label
        self._valid_forms: set[tuple[str, ...]] = set()
        self._empty_table: dict[str, Any] = {}

    def compile(self, source: Source, **options: float) -> Compiled:
        """Writes nothing. A warning means changed timing or amplitude, so it is an error."""
        table = self._table(source) if source.table else None
        try:
            elf, info = self.node.compile_sequencer_program(source.code, **options)
        except RuntimeError as error:
            # Our own programs are well formed, so only their size can be at fault.
            raise self._too_large(f"the compiler says: {str(error).strip()}") from error
        if info["messages"]:
            raise InstrumentError(
                f"{self.label} would change this program, for the compiler warns: "
                f"{info['messages'].strip()}. Nothing was written."
            )
        if info.get("wavemem", {}).get("exceedsFpgaMemory"):
            raise self._too_large(
                "its waveforms overflow the cache, so gaps could open in playback"
            )
        waveforms = Waveforms()
        for index, wave in enumerate(source.waves):
            # The toolkit takes int16 as it is, while it truncates and wraps floats.
            markers = wave[:, 2].copy() if wave.shape[1] == 3 else None
            waveforms[index] = (wave[:, 0].copy(), wave[:, 1].copy(), markers)
        if source.waves:
            waveforms.validate(elf, allow_missing=False)
        return Compiled(source, elf, waveforms, table)

    def write(self, program: Compiled, timeout_s: float) -> None:
        self.node.elf.data(program.elf)
        self.node.ready.wait_for_state_change(1, timeout=timeout_s)
        if program.source.waves:
            self.node.write_to_waveform_memory(program.waveforms)
        if program.table:
            self.node.commandtable.upload_to_device(program.table)

    def verify(self, program: Compiled) -> None:
        source = program.source
        if self.node.sequencer.program().strip("\0 \n") != source.code.strip():
            raise differs("sequencer program", self.label)
        if source.table and json.loads(self.node.commandtable.data()).get("table") != source.table:
            raise differs("command table", self.label)
        held = self.node.read_from_waveform_memory() if source.waves else {}
        for index, wave in enumerate(source.waves):
            if index not in held or not np.array_equal(_codes(*held[index]), wave):
                raise differs(f"waveform {index}", self.label)

    def load(self, source: Source, timeout_s: float) -> None:
        """Every step up to `start`, for a core that works alone."""
        program = self.compile(source)
        self.stop()
        self.write(program, timeout_s)
        self.verify(program)

    def start(self) -> None:
        self.node.enable_sequencer(single=True)

    def stop(self) -> None:
        if self.node.enable(0, deep=True):
            raise InstrumentError(f"{self.label} did not stop; stop it in LabOne and retry.")

    def _table(self, source: Source) -> dict[str, Any]:
        schema = self.node.commandtable.load_validation_schema()
        capacity = schema["definitions"]["table"]["maxItems"]
        if len(source.table) > capacity:
            raise self._too_large(f"it needs {len(source.table)} table entries of {capacity}")
        # Validation is slow, and entries of one form differ only in numbers known to be in range.
        new = {
            tuple(entry): entry for entry in source.table if tuple(entry) not in self._valid_forms
        }
        if new:
            table = CommandTable(schema)
            self._empty_table = table.as_dict()
            table.update({**self._empty_table, "table": list(new.values())})
            self._valid_forms |= set(new)
        return {**self._empty_table, "table": source.table}

    def _too_large(self, reason: str) -> TooLargeError:
        return TooLargeError(
            f"{self.label} cannot play this schedule: {reason}. Nothing was written; "
            "split or shorten the schedule."
        )


def _codes(first: Any, second: Any, markers: Any) -> Codes:
    """The toolkit returns the two channels as floats, with full scale at 1."""
    columns = [first * FULL_SCALE_CODE, second * FULL_SCALE_CODE]
    return np.rint(np.stack(columns if markers is None else [*columns, markers], axis=1))
