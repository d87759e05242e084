"""Finds columns by what the user calls them, and gives their values in SI."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.readers.table import Field, Table, words
from geodcg_lab.errors import InputError, suggest
from geodcg_lab.files.delimited import split_unit
from geodcg_lab.units import unit_factor

_UNIT_OPTIONS = {
    "s": ("--time-unit", "ns"),
    "Hz": ("--frequency-unit", "MHz"),
    "rad": ("--phase-unit", "deg"),
}
_ANGLES = {r"rad(ian)?s?": 1.0, r"deg(ree)?s?|°": math.pi / 180}
_QUBIT = r"^(qubit|target|element)s?( (id|name|pair))?$"
_QUBIT_PREFIX = "(q|qb|qubit) ?"
_ANY_QUBIT = rf"{_QUBIT_PREFIX}\d+\b"


@dataclass(frozen=True)
class Choices:
    """What the user says where the file does not. Columns go by name, or by number from 1."""

    time: str | None = None
    amplitude: str | None = None
    frequency: str | None = None
    control: str | None = None
    signal: tuple[str, ...] = ()
    time_unit: str | None = None
    frequency_unit: str | None = None
    phase_unit: str | None = None
    qubit: str | None = None
    where: Mapping[str, object] | None = None


def listed(items: Iterable[object]) -> str:
    names = [item.name if isinstance(item, Field) else str(item) for item in items]
    return ", ".join(names[:12]) + (", ..." if len(names) > 12 else "")


def lookup(table: Table, name: str) -> Field | None:
    for spelling in (words(name), words(split_unit(name)[0])):
        found = [field for field in table.fields if spelling in field.spellings]
        if found:
            return next((field for field in found if field.name == name), found[0])
    if name.isdecimal() and 1 <= int(name) <= len(table.fields):
        return table.fields[int(name) - 1]
    return None


def find(table: Table, name: str, option: str) -> Field:
    field = lookup(table, name)
    if field is None:
        names = [field.name for field in table.fields]
        raise InputError(f"It has no column {name!r} for {option}. {suggest(name, names)}")
    return field


def factor_to(unit: str, written: str) -> float | None:
    if unit != "rad":
        return unit_factor(written, unit)
    return next((f for form, f in _ANGLES.items() if re.fullmatch(form, written.lower())), None)


def in_si(field: Field, unit: str, given: str | None, notes: list[str]) -> Floats:
    """The values in `unit`. The user's `given` unit wins over the file's, but not silently."""
    option, example = _UNIT_OPTIONS[unit]
    values, stated = real(field), factor_to(unit, field.unit)
    factor = stated if given is None else factor_to(unit, given)
    if factor is None and given is not None:
        raise InputError(f"{option} is {given!r}; write a unit such as {example} or {unit}.")
    if factor is None:
        state = f"the unit {field.unit!r}, no multiple of {unit}" if field.unit else "no unit"
        raise InputError(
            f"The column {field.name!r} has {state}; give it, as in {option} {example}."
        )
    if stated not in (None, factor):
        notes.append(f"{field.name!r} is read in {given}, although the file says {field.unit}.")
    return factor * values


def real(field: Field) -> Floats:
    if np.iscomplexobj(field.numbers()):
        raise InputError(
            f"The column {field.name!r} is complex, so it is no sweep; choose another."
        )
    return field.values


def narrowed(tables: list[Table], choices: Choices) -> Table:
    """The one table that is meant, with only the rows and signals that are asked for."""
    table = _chosen_table(tables, choices)
    for name, value in (choices.where or {}).items():
        table = table.rows(_equal(find(table, name, "--where"), str(value), "--where"))
    column = next((f for f in table.fields if f.is_like(_QUBIT) and _is_label(f)), None)
    if column and choices.qubit is not None:
        return table.rows(_equal(column, choices.qubit, "--qubit"))
    if column and len(column.levels) > 1:
        raise InputError(f"It holds the qubits {_levels(column)}; choose one with --qubit.")
    if choices.qubit is None:
        return table
    own = [field for field in table.fields if _mentions(field, choices.qubit)]
    if not own:
        raise InputError(
            f"No column names the qubit {choices.qubit}; choose from {listed(table.fields)} "
            "with --signal."
        )
    kept = (f for f in table.fields if f in own or f.swept or not f.is_like(_ANY_QUBIT))
    return replace(table, fields=tuple(kept))


def _chosen_table(tables: list[Table], choices: Choices) -> Table:
    names = [*choices.signal, *filter(None, (choices.time, choices.amplitude))]
    tables = [t for t in tables if all(lookup(t, name) for name in names)] or tables
    if (qubit := choices.qubit) is not None:
        tables = [t for t in tables if any(_mentions(f, qubit) for f in t.fields)] or tables
    # Fit results and settings are often saved beside the sweep.
    tables = [t for t in tables if len(t.fields[0].values) >= 8] or tables
    if len(tables) > 1:
        signals = listed(f for table in tables for f in table.fields if not f.swept)
        raise InputError(f"It holds several sweeps; choose from {signals} with --signal.")
    return tables[0]


def _is_label(field: Field) -> bool:
    """A column called "target" may as well hold that qubit's signal."""
    whole = field.is_text or bool(np.all(field.levels % 1 == 0) and field.is_like("qubit"))
    return field.swept or (field.swept is None and whole and not field.flaw)


def _mentions(field: Field, qubit: str) -> bool:
    prefix = _QUBIT_PREFIX if qubit.isdecimal() else ""
    return field.is_like(rf"{prefix}{re.escape(words(qubit))}\b")


def _equal(field: Field, value: str, option: str) -> NDArray[np.bool_]:
    if field.is_text:
        # A pair goes by its target too.
        whole = [level for level in field.levels if words(level) == words(value)]
        first = [level for level in field.levels if words(level.split(",")[0]) == words(value)]
        chosen = np.isin(field.values, whole or (first if len(first) == 1 else []))
    else:
        try:
            chosen = np.isclose(field.values, float(value), rtol=1e-9, atol=0)
            if not chosen.any():  # it may have been typed with fewer digits
                chosen = np.isclose(field.values, float(value), rtol=1e-5, atol=0)
        except ValueError:
            chosen = np.zeros(len(field.values), bool)
    if not chosen.any():
        raise InputError(f"{field.name} is never {value}; give {option} one of {_levels(field)}.")
    return chosen


def _levels(field: Field) -> str:
    return listed(map(field.shown, field.levels[:13]))
