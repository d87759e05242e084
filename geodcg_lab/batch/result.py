"""What came of a batch, for people and for spreadsheets."""

import csv
import io
from dataclasses import asdict, astuple, dataclass, fields
from pathlib import Path
from typing import Any

from geodcg_lab.tables import Tabular
from geodcg_lab.units import format_quantity


@dataclass(frozen=True)
class Entry:
    """`status` is "designed", "resumed" or "failed". `file` lies in the batch's folder."""

    pair: str
    gate: str
    status: str
    duration_s: float | None = None
    samples: int | None = None
    infidelity: float | None = None
    closure: float | None = None
    solve_s: float | None = None
    waveform_sha256: str = ""
    file: str = ""
    error: str = ""

    def describe(self) -> str:
        if self.duration_s is None:
            return f"FAILED: {self.error}"
        duration = format_quantity(self.duration_s, "s", 4)
        return f"{duration:>9}  infidelity {self.infidelity:.1e}  closure {self.closure:.1e}"


@dataclass(frozen=True, repr=False)
class Batch(Tabular):
    """One entry for each gate of each pair, in the table's order."""

    folder: Path
    entries: tuple[Entry, ...]

    @property
    def failed(self) -> list[Entry]:
        return [entry for entry in self.entries if entry.status == "failed"]

    def summary(self) -> dict[str, Any]:
        """Every entry and the counts, ready for JSON."""
        gates = [asdict(entry) for entry in self.entries]
        return {"folder": str(self.folder), **self._counts(), "gates": gates}

    def rows(self) -> list[tuple[str, str]]:
        total = ", ".join(f"{count} {status}" for status, count in self._counts().items())
        return [
            *((f"{entry.pair} {entry.gate}", entry.describe()) for entry in self.entries),
            ("In all", f"{total}; see {self.folder / 'summary.csv'}"),
        ]

    def as_csv(self) -> str:
        """With a byte-order mark, by which Excel knows UTF-8."""
        text = io.StringIO()
        rows = ([_as_text(cell) for cell in astuple(entry)] for entry in self.entries)
        csv.writer(text).writerows([[field.name for field in fields(Entry)], *rows])
        return "\ufeff" + text.getvalue()

    def _counts(self) -> dict[str, int]:
        statuses = [entry.status for entry in self.entries]
        return {status: statuses.count(status) for status in ("designed", "resumed", "failed")}


def _as_text(cell: object) -> object:
    """A spreadsheet would run text that begins like a formula."""
    return f"'{cell}" if isinstance(cell, str) and cell.lstrip()[:1] in tuple("=+-@") else cell
