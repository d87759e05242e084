"""A chip's pairs, one in each row. What a row leaves out comes from the lab file."""

import math
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from pathlib import Path

from geodcg_lab.errors import InputError
from geodcg_lab.files.delimited import Column, read_headed_columns, split_unit
from geodcg_lab.files.lab.reader import varied_setup
from geodcg_lab.model.setup import Setup
from geodcg_lab.units import parse_quantity, unit_factor

MAX_PAIRS = 100_000
_FREQUENCIES = ("e1", "e2", "zz", "anharmonicity", "max_rabi", "full_scale_rabi", "bandwidth")
_UNITS = dict.fromkeys(_FREQUENCIES, "Hz") | {"duration": "s"}
_FOOTERS = ("total", "sum", "mean", "average", "median", "summe", "gesamt", "mittelwert")
_KEYS = ("pair", "gates", "robust", *_UNITS)
_SPELLINGS = {key.replace("_", ""): key for key in _KEYS} | {
    "name": "pair", "pairname": "pair", "pairid": "pair", "id": "pair", "label": "pair",
    "gate": "gates",
}  # fmt: skip


@dataclass(frozen=True)
class Pair:
    """One row. Without a `setup`, `problem` says what is wrong with it."""

    name: str
    setup: Setup | None = None
    gates: str = ""
    robust: str = ""
    duration_s: float | None = None
    problem: str = ""
    values_hz: Mapping[str, float] = field(default_factory=dict)


def read_pairs(path: Path, lab: Setup) -> list[Pair]:
    """A flaw of the table is refused, and a flaw of one row is kept with that row."""
    found, flaws = read_headed_columns(path, "table of pairs", _is_header, "pair, e1, e2")
    try:
        columns = _known(found)
        lines = found[0].lines
        if not 0 < len(lines) <= MAX_PAIRS:
            raise InputError(f"It has {len(lines)} pairs; give 1 to {MAX_PAIRS}.")
        pairs = [_pair(columns, row, lab, flaws.get(line)) for row, line in enumerate(lines)]
        first_line: dict[str, int] = {}
        for pair, line in zip(pairs, lines, strict=True):
            if first_line.setdefault(pair.name.casefold(), line) != line:
                raise InputError(
                    f"Lines {first_line[pair.name.casefold()]} and {line} both have the pair "
                    f"{pair.name[:40]!r}; keep one, and list its gates in one cell."
                )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return [pair for pair in pairs if pair.name.lower().rstrip(":") not in _FOOTERS]


def _spelling(name: str) -> str:
    return re.sub(r"[\W_]", "", name).lower()


def _is_header(cells: list[str]) -> bool:
    names = {_spelling(split_unit(cell)[0]) for cell in cells}
    return "zz" in names or {"e1", "e2"} <= names


def _known(found: list[Column]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    for column in found:
        spelling = _spelling(column.name)
        key = _SPELLINGS.get(spelling)
        if not key and column is found[0] and not _has_names(found) and not column.is_numeric:
            key = "pair"  # in whatever language
        if key in columns:
            raise InputError(
                f"Both {columns[key].name!r} and {column.name!r} give {key}; keep one."
            )
        if key:
            columns[key] = column
        elif near := get_close_matches(spelling, [k for k in _SPELLINGS if len(k) > 5], 1, 0.85):
            raise InputError(
                f"The column {column.name!r} is not known. Is it {_SPELLINGS[near[0]]}?"
            )
        elif any(column.cells):
            warnings.warn(f"The column {column.name[:40]!r} is not used.", stacklevel=1)
    for key in columns.keys() & _UNITS:
        column = columns[key]
        if not unit_factor(column.unit, _UNITS[key]) and not any(map(_has_unit, column.cells)):
            example = "ns" if key == "duration" else "MHz"
            if any(column.cells):
                raise InputError(f"{column.name} needs a unit; head it {column.name} ({example}).")
    return columns


def _has_names(found: list[Column]) -> bool:
    return any(_SPELLINGS.get(_spelling(column.name)) == "pair" for column in found)


def _has_unit(cell: str) -> bool:
    return bool(re.search(r"\d ?[A-Za-z]+$", cell))


def _pair(columns: Mapping[str, Column], row: int, lab: Setup, flaw: str | None) -> Pair:
    cells = {key: column.cells[row] for key, column in columns.items()}
    name, line = cells.get("pair") or f"pair-{row + 1}", next(iter(columns.values())).lines[row]
    if flaw:
        return Pair(name, problem=flaw)
    try:
        read = {key: _value(columns[key], row, _UNITS[key]) for key in _UNITS if key in columns}
        values = {key: value for key, value in read.items() if not math.isnan(value)}
        pair = Pair(name, None, cells.get("gates", ""), cells.get("robust", ""))
        duration_s = values.pop("duration", None)
        values = _with_energies(values)
        setup = varied_setup(lab, values)
    except InputError as error:
        return Pair(
            name, problem=f"{'' if str(error).startswith('Line') else f'Line {line}: '}{error}"
        )
    return replace(pair, setup=setup, duration_s=duration_s, values_hz=values)


def _value(column: Column, row: int, unit: str) -> float:
    """NaN if it is missing."""
    cell = column.cells[row]
    if _has_unit(cell):
        return parse_quantity(cell, unit, column.name)
    number, factor = column.number(cell, column.lines[row]), unit_factor(column.unit, unit)
    if not (factor or math.isnan(number)):
        raise InputError(f"{column.name} is {cell}, with no unit; add one.")
    return float(f"{number * (factor or 1):.15g}")


def _with_energies(values: dict[str, float]) -> dict[str, float]:
    """ZZ alone means a drive midway between the two lines."""
    zz_hz = values.pop("zz", None)
    if zz_hz is not None and not values.keys() & {"e1", "e2"}:
        return values | {"e1": zz_hz / 4, "e2": -zz_hz / 4}
    if not values.keys() >= {"e1", "e2"}:
        raise InputError("It needs both e1 and e2, or zz alone.")
    if zz_hz is not None and not math.isclose(
        zz_hz, 2 * (values["e1"] - values["e2"]), rel_tol=0.02
    ):
        raise InputError("Its zz is not 2 (e1 - e2); check the signs and the factor of two.")
    return values
