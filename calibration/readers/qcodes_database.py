"""A run of a QCoDeS database. QCoDeS itself is slow to import and upgrades the files it opens."""

import io
import sqlite3
from contextlib import closing
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from geodcg_lab.calibration.readers.table import Field, Table, as_unit, as_values, check_size
from geodcg_lab.errors import InputError

_Layout = tuple[str, str, str]  # a parameter's name, label and unit


def read_run(path: Path, run: int | None) -> list[Table]:
    """The run with this id, or else the latest."""
    # Even a reader leaves journal files behind, unless it declares that nothing is writing.
    resolved = path.resolve()
    busy = any(Path(f"{resolved}-{journal}").exists() for journal in ("wal", "journal"))
    address = f"{_sqlite_uri(resolved)}?mode=ro{'' if busy else '&immutable=1'}"
    with closing(sqlite3.connect(address, uri=True)) as database:
        stored = {
            n for (n,) in database.execute("SELECT name FROM sqlite_master WHERE type='table'")
        }
        if not stored >= {"runs", "layouts", "dependencies"}:
            raise InputError("It is a database, but not of QCoDeS; export the sweep as CSV.")
        query = "SELECT run_id, name, result_table_name FROM runs"
        runs = {number: (name, results) for number, name, results in database.execute(query)}
        if not runs:
            raise InputError("It holds no runs; check that it is the right database.")
        chosen = max(runs) if run is None else run
        if chosen not in runs:
            raise InputError(f"It has no run {run}; give --run from {min(runs)} to {max(runs)}.")
        name, results = runs[chosen]
        groups = _groups(database, chosen, results) if results in stored else []
    if not groups:
        raise InputError(
            f"Run {chosen} holds no sweep; choose another with --run, or fit its netCDF export."
        )
    notes: tuple[str, ...] = ()
    if run is None and len(runs) > 1:
        notes = (f"This is the latest run, {chosen} ({name}); --run chooses another.",)
    return [Table(tuple(fields), notes) for fields in groups]


def _sqlite_uri(path: Path) -> str:
    """SQLite refuses a host in a URI, so the server of a Windows share goes into the path."""
    uri = path.as_uri()
    return uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)


def _groups(database: sqlite3.Connection, run: int, results: str) -> list[list[Field]]:
    query = "SELECT layout_id, parameter, label, unit FROM layouts WHERE run_id = ?"
    layouts = {
        key: (n, label or "", u or "") for key, n, label, u in database.execute(query, [run])
    }
    query = "SELECT independent FROM dependencies WHERE dependent = ? ORDER BY axis_num"
    groups: list[list[Field]] = []
    for key, layout in layouts.items():
        sweeps = [layouts[sweep] for (sweep,) in database.execute(query, [key])]
        fields = _fields(database, results, [*sweeps, layout]) if sweeps else []
        if fields and not any(_joined(group, fields) for group in groups):
            groups.append(fields)
    return groups


def _joined(group: list[Field], fields: list[Field]) -> bool:
    """Add the signal to `group` if both were measured at the same points."""
    sweeps = [field for field in group if field.swept]
    same = len(sweeps) == len(fields) - 1 and all(
        old.name == new.name and np.array_equal(old.values, new.values)
        for old, new in zip(sweeps, fields, strict=False)
    )
    if same:
        group.append(fields[-1])
    return same


def _fields(database: sqlite3.Connection, results: str, layouts: list[_Layout]) -> list[Field]:
    """The sweeps and, last, their signal."""
    names = [_quoted(name) for name, _, _ in layouts]
    source = f"FROM {_quoted(results)} WHERE {names[-1]} IS NOT NULL"
    query = (
        f"SELECT count(*), total(length({names[-1]})), max(typeof({names[-1]}) = 'blob') {source}"
    )
    count, size, has_arrays = database.execute(query).fetchone()
    check_size(layouts[-1][0], [int(size) // 8 if has_arrays else count])
    rows = database.execute(f"SELECT {', '.join(names)} {source} ORDER BY id").fetchall()
    if not rows:
        return []
    if has_arrays:
        blocks = [np.broadcast_arrays(*map(_cell, row)) for row in rows]
        columns = [np.concatenate([b.ravel() for b in part]) for part in zip(*blocks, strict=True)]
    else:
        columns = [np.array(list(map(_cell, cells))) for cells in zip(*rows, strict=True)]
    return [
        Field(name, as_unit(unit), as_values(values), index < len(layouts) - 1, (label,))
        for index, ((name, label, unit), values) in enumerate(zip(layouts, columns, strict=True))
    ]


def _cell(stored: Any) -> NDArray[Any] | float | str:
    if isinstance(stored, bytes):  # arrays and complex numbers
        return npy.read_array(io.BytesIO(stored), allow_pickle=False)
    return float(stored or "nan") if stored in (None, "nan", "inf", "-inf") else stored


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'
