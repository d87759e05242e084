"""CSV, TSV and other text tables."""

from pathlib import Path

import numpy as np

from geodcg_lab.calibration.readers.table import Field, Table, as_unit
from geodcg_lab.errors import InputError
from geodcg_lab.files.delimited import Column, read_columns


def read_text_table(path: Path) -> Table:
    return Table(tuple(map(_field, read_columns(path, "data file"))))


def _field(column: Column) -> Field:
    unit, flaw = as_unit(column.unit), ""
    if column.is_numeric:
        try:
            return Field(column.name, unit, column.numbers())
        except InputError as error:
            flaw = str(error)
    elif any(cell.rstrip(")").endswith("j") for cell in column.cells):
        try:
            values = [complex(cell.replace(" ", "") or "nan") for cell in column.cells]
            return Field(column.name, unit, np.array(values))
        except ValueError:
            pass  # text after all
    return Field(column.name, unit, np.array(column.cells, dtype=str), flaw=flaw)
