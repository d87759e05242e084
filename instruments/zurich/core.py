"""One sequencer core: compile, write, read back."""

import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from zhinst.toolkit import CommandTable, Waveforms

from geodcg_lab.errors import InstrumentError
from geodcg_lab.instruments.zurich.seqc import Source
from geodcg_lab.model.awg import FULL_SCALE_CODE


@dataclass(frozen=True, eq=False)
class Compiled:
    """A source, and the vendor's objects that carry it."""

    source: Source
    elf: bytes
    waveforms: Any
    table: dict[str, Any]


class Core:
    """`node` is the toolkit's AWG node; `label` names it in errors."""

    def __init__(self, node: Any, label: str) -> None:
        self.node, self.label = node, label

    def compile(self, source: Source, **options: float) -> Compiled:
        """Writes nothing. A warning means changed timing or amplitude, so it is an error."""
        table = self._table(source)
        try:
            elf, info = self.node.compile_sequencer_program(source.code, **options)
        except RuntimeError as error:
            raise self._refusal(f"the compiler says: {str(error).strip()}") from error
        if info["messages"]:
            raise self._refusal(f"the compiler warns: {info['messages'].strip()}")
        if info.get("wavemem", {}).get("exceedsFpgaMemory"):
            raise self._refusal("its waveforms overflow the cache, so gaps could open in playback")
        waveforms = Waveforms()
        for index, wave in enumerate(source.waves):
            # The toolkit takes int16 as it is, while it truncates and wraps floats.
            waveforms[index] = (wave[:, 0].copy(), wave[:, 1].copy(), None)
        waveforms.validate(elf, allow_missing=False)
        return Compiled(source, elf, waveforms, table)

    def write(self, program: Compiled, timeout_s: float) -> None:
        self.node.elf.data(program.elf)
        self.node.ready.wait_for_state_change(1, timeout=timeout_s)
        if program.source.waves:
            self.node.write_to_waveform_memory(program.waveforms)
        self.node.commandtable.upload_to_device(program.table)

    def verify(self, program: Compiled) -> None:
        source = program.source
        if self.node.sequencer.program().strip("\0 \n") != source.code.strip():
            raise self._difference("sequencer program")
        if json.loads(self.node.commandtable.data()).get("table", []) != source.table:
            raise self._difference("command table")
        held = self.node.read_from_waveform_memory() if source.waves else {}
        for index, wave in enumerate(source.waves):
            if index not in held or not np.array_equal(_codes(held[index]), wave):
                raise self._difference(f"waveform {index}")

    def stop(self) -> None:
        if self.node.enable(0, deep=True):
            raise InstrumentError(f"{self.label} did not stop; stop it in LabOne and retry.")

    def clear(self) -> None:
        self.node.reset(1, deep=True)

    def _table(self, source: Source) -> dict[str, Any]:
        schema = self.node.commandtable.load_validation_schema()
        capacity = schema["definitions"]["table"]["maxItems"]
        if len(source.table) > capacity:
            raise self._refusal(f"it needs {len(source.table)} table entries of {capacity}")
        table = CommandTable(schema)
        table.update({**table.as_dict(), "table": source.table})
        checked: dict[str, Any] = table.as_dict()
        return checked

    def _refusal(self, reason: str) -> InstrumentError:
        return InstrumentError(
            f"{self.label} cannot play this schedule: {reason}. Nothing was written; "
            "split or shorten the schedule."
        )

    def _difference(self, what: str) -> InstrumentError:
        return InstrumentError(
            f"The {what} read back from {self.label} differs from what was sent. "
            "Check that no other program uses that core, and upload again."
        )


def _codes(wave: tuple[Any, ...]) -> Any:
    """The toolkit returns the two channels as floats, with full scale at 1."""
    return np.rint(np.stack(wave[:2], axis=1) * FULL_SCALE_CODE)
