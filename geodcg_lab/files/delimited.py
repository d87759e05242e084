"""Tables as people save them: any separator, decimal commas, title rows, units in the header."""

import csv
import math
import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import InputError
from geodcg_lab.files.text import read_text
from geodcg_lab.units import is_unit, plain

MAX_BYTES = 100_000_000
_SNIFFED_LINES = 400
_SEPARATORS = "\t;,| "
_MISSING = {"", "nan", "na", "n/a", "#n/a", "#nv", "none", "null", "-", "--", "inf", "-inf"}
_NUMBER = re.compile(r"[+-]?(?:\d+(?:[.,' ]\d{3})*(?:[.,]\d*)?|[.,]\d+)(?:[eEdD][+-]?\d+)?")
_QUANTITY = re.compile(rf"({_NUMBER.pattern}) ?([A-Za-z%]{{0,4}})")
_UNIT_IN_HEADER = re.compile(r"(.*?)\s*(?:[(\[]([^()\[\]]*)[)\]]|(?:[_/, ]| in )\s*([A-Za-z%]+))$")

_OPEN_CELL = re.compile(r'(?:^|[,;\t|])"(?![,;\t|])(?:[^"]|"")*$')

_Row = tuple[int, list[str]]


@dataclass(frozen=True)
class Column:
    """`name` is the header without its `unit`; `lines` are the cells' line numbers."""

    name: str
    unit: str
    cells: list[str]
    lines: list[int]
    decimal: str | None

    @property
    def is_numeric(self) -> bool:
        return (
            sum(map(_is_number, self.cells[:_SNIFFED_LINES])) > len(self.cells[:_SNIFFED_LINES]) / 4
        )

    def numbers(self) -> Floats:
        """The values as written, with NaN where one is missing."""
        return np.array(
            [self.number(cell, line) for cell, line in zip(self.cells, self.lines, strict=True)]
        )

    def number(self, cell: str, line: int) -> float:
        if cell.lower() in _MISSING:
            return math.nan
        match = _QUANTITY.fullmatch(cell)
        if match is None or match[2] not in ("", self.unit):
            raise InputError(f"Line {line} has {cell[:40]!r} under {self.name!r}; write a number.")
        digits = match[1].replace("'", "").replace(" ", "").lower().replace("d", "e")
        if self.decimal is None and "," in digits:
            raise InputError(
                f"Line {line} has {cell}, in which the comma may separate thousands or decimals. "
                "Save the file without thousands separators and with decimal points."
            )
        grouping = "." if self.decimal == "," else ","
        if grouping in digits and not re.match(
            rf"[+-]?[1-9]\d{{0,2}}(\{grouping}\d{{3}})+(?!\d)", digits
        ):
            raise InputError(f"Line {line} has {cell}, with another decimal mark than the rest.")
        try:
            return float(digits.replace(grouping, "").replace(",", "."))
        except ValueError:
            raise InputError(f"Line {line} has {cell!r}; write a number.") from None


def read_columns(path: Path, kind: str) -> list[Column]:
    """The table's columns. Those without a header are named by their number, from 1."""
    lines = _lines(path, kind)
    try:
        sample = lines[:_SNIFFED_LINES] + lines[_SNIFFED_LINES:][-_SNIFFED_LINES:]
        separator = max(_SEPARATORS, key=lambda candidate: _fitness(_split(sample, candidate)))
        return _columns(_split(lines, separator), separator)
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def read_headed_columns(
    path: Path, kind: str, is_header: Callable[[list[str]], bool], example: str
) -> tuple[list[Column], dict[int, str]]:
    """Every row under a known header, and what is wrong with the lines that do not fit it.

    Unlike `read_columns`, it never takes a flawed row for a title or a footer.
    """
    lines = _with_whole_cells(_lines(path, kind))
    try:
        for separator in _SEPARATORS:
            if any(is_header(cells) for _, cells in _split(lines[:_SNIFFED_LINES], separator)):
                return _headed(_split(lines, separator), separator, is_header)
    except csv.Error as error:
        raise InputError(f"{path}: {error}") from None
    raise InputError(f"{path} has no header of a {kind}; begin it with a row such as {example}.")


def split_unit(header: str) -> tuple[str, str]:
    """("delay", "us") from "delay (us)", "delay [us]", "delay_us", "delay/us" or "delay in us"."""
    match = _UNIT_IN_HEADER.match(plain(header))
    if match and match[1] and (match[2] is not None or is_unit(match[3])):
        return match[1].removesuffix(" in").rstrip("_/, "), (match[2] or match[3] or "").strip()
    return plain(header), ""


def _lines(path: Path, kind: str) -> list[tuple[int, str]]:
    lines = enumerate(read_text(path, kind, MAX_BYTES).split("\n"), 1)
    return [(number, line) for number, line in lines if line.strip(" \t,;|\ufeff")]


def _with_whole_cells(lines: list[tuple[int, str]]) -> list[tuple[int, str]]:
    """A quoted cell may span lines."""
    joined: list[tuple[int, str]] = []
    inside = False
    for number, line in lines:
        if inside:
            joined[-1] = joined[-1][0], f"{joined[-1][1]} {line}"
        else:
            joined.append((number, line))
        inside = (not line.count('"') % 2) if inside else bool(_OPEN_CELL.search(line))
    return lines if inside else joined


def _headed(
    rows: list[_Row], separator: str, is_header: Callable[[list[str]], bool]
) -> tuple[list[Column], dict[int, str]]:
    top = next(index for index, (_, cells) in enumerate(rows) if is_header(cells))
    header = rows[top][1]
    body = [
        (n, cells)
        for n, cells in rows[top + 1 :]
        if n > 0 and "".join(cells).strip("-") and cells != header
    ]
    units = [cell.strip("()[] ") for cell in body[0][1]] if body else []
    if any(map(is_unit, units)) and not any(map(_is_number, units)):
        del body[0]
    else:
        units = []
    width = _width(header)
    flaws = {
        line: f"Line {line} has {_width(cells)} values for {width} columns. Quote a cell that "
        "holds the separator, or save the table with semicolons."
        for line, cells in body
        if _width(cells) > width or (separator == " " and len(cells) < width)
    }
    table = [[cells[i] if i < len(cells) else "" for _, cells in body] for i in range(width)]
    decimal, lines = _decimal_mark(table, separator), [line for line, _ in body]
    names = map(split_unit, header)
    return [
        Column(name, unit or "".join(units[index : index + 1]), cells, lines, decimal)
        for index, ((name, unit), cells) in enumerate(zip(names, table, strict=False))
    ], flaws


def _is_number(cell: str) -> bool:
    match = _QUANTITY.fullmatch(cell)
    return match is not None and (not match[2] or is_unit(match[2]))


def _split(lines: list[tuple[int, str]], separator: str) -> list[_Row]:
    rows = []
    for number, line in lines:
        bare = line.lstrip("\ufeff ").lstrip("#%!") if line.lstrip()[:1] in "#%!" else line
        if separator == " ":
            # A unit in brackets belongs to the name before it.
            cells = [
                c.strip('"') for c in re.findall(r'"[^"]*"|\S+(?:\s+[(\[][^)\]]*[)\]])?', bare)
            ]
        else:
            cells = next(csv.reader([bare], delimiter=separator, skipinitialspace=True), [])
        cells = [(c.strip() if c.isascii() else plain(c)).lstrip("'") for c in cells]
        # A comment may hold the header, but never data.
        if bare is line or not any(map(_is_number, cells)):
            rows.append((number if bare is line else -number, cells))
    return rows


def _fitness(rows: list[_Row]) -> float:
    """High where most lines split into several cells, and most of those are numbers."""
    filled = ([cell for cell in cells if cell] for _, cells in rows)
    shares = (sum(map(_is_number, cells)) / len(cells) for cells in filled if len(cells) > 1)
    widths = Counter(len(cells) for _, cells in rows if len(cells) > 1)
    return sum(shares) + max(widths.values(), default=0)


def _columns(rows: list[_Row], separator: str) -> list[Column]:
    counts = [sum(map(_is_number, cells)) if line > 0 else 0 for line, cells in rows]
    if not any(counts):
        raise InputError("It holds no rows of numbers; check that it is the right file.")
    usual = Counter(count for count in counts if count).most_common(1)[0][0]
    full = [index for index, count in enumerate(counts) if count >= usual]
    numeric = [i for i, cell in enumerate(rows[full[len(full) // 2]][1]) if _is_number(cell)]

    def is_data(index: int) -> bool:
        cells = (rows[index][1][i] for i in numeric if i < len(rows[index][1]))
        return counts[index] > 0 and all(_is_number(c) or c.lower() in _MISSING for c in cells)

    data = [index for index in range(len(rows)) if is_data(index)]
    first, last = next(index for index in full if is_data(index)), data[-1]
    while first and is_data(first - 1) and len(rows[first - 1][1]) == len(rows[first][1]):
        first -= 1
    # A flawed first row, right under the header, is an error rather than a title.
    alike = first > 1 and len({len(cells) for _, cells in rows[first - 2 : first + 1]}) == 1
    first -= bool(
        alike and counts[first - 1] and not counts[first - 2] and _width(rows[first - 2][1]) > 1
    )
    names, units = _header([cells for _, cells in rows[:first]], _width(rows[first][1]), numeric)
    repeated = [cells for _, cells in rows[max(0, first - 2) : first]]
    body = [(n, cells) for n, cells in rows[first : last + 1] if n > 0 and cells not in repeated]
    width = len(names) or max(_width(cells) for _, cells in body)
    for line, cells in body:
        if _width(cells) > width or (separator == " " and len(cells) < width):
            raise InputError(
                f"Line {line} has {_width(cells)} values for {width} columns. If commas both "
                "separate and mark decimals, save it with semicolons; if one is missing, write NaN."
            )
    table = [[cells[i] if i < len(cells) else "" for _, cells in body] for i in range(width)]
    decimal, lines = _decimal_mark([table[i] for i in numeric], separator), [n for n, _ in body]
    columns = []
    for index, cells in enumerate(table):
        name, unit = split_unit(names[index]) if names else ("", "")
        written = _QUANTITY.fullmatch(next(filter(_is_number, cells), "0"))
        unit = (
            unit or (units[index] if index < len(units) else "") or (written[2] if written else "")
        )
        columns.append(Column(name or str(index + 1), unit, cells, lines, decimal))
    return [column for column in columns if any(column.cells)]


def _width(cells: list[str]) -> int:
    return max((index for index, cell in enumerate(cells, 1) if cell), default=0)


def _header(above: list[list[str]], width: int, numeric: list[int]) -> tuple[list[str], list[str]]:
    """The names, and the units if they have a row of their own."""
    units: list[str] = []
    for cells in reversed(above[-6:]):
        bare = [cell.strip("()[] ") for cell in cells]
        named = [cells[i] for i in numeric if i < len(cells) and cells[i]]
        if not any(re.search(r"\w", cell) for cell in cells):
            continue
        if not units and len(above) > 1 and named and is_unit(bare[cells.index(named[0])]):
            units = bare
        elif len(named) >= min(2, len(numeric)) and not any(map(_is_number, named)):
            if _width(cells) < width and all(" " not in cell for cell in cells):
                return cells[: _width(cells)], units  # too few names: the caller says why
            if _width(cells) >= width:
                return cells[: _width(cells)], units
    return [], units


def _decimal_mark(columns: list[list[str]], separator: str) -> str | None:
    """The mark, from a number that cannot be one with grouped thousands; None if there is none."""
    cells = [cell for column in columns for cell in column if _is_number(cell)]
    grouped = re.compile(r"[+-]?[1-9]\d{0,2}(?:([.,])\d{3})(?:\1\d{3})*(?![\d.,eE])")
    marks = Counter(
        max(",.", key=cell.rfind)
        for cell in cells
        if re.search("[.,]", cell) and not grouped.match(cell)
    )
    if marks:
        return marks.most_common(1)[0][0]
    return "," if separator == ";" and not any("." in cell for cell in cells) else None
