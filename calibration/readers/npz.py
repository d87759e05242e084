"""qibocal's NPZ, a record array for each qubit, and NPZ of plain named arrays."""

import json
import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from geodcg_lab.calibration.readers.grids import Variable, tables_of
from geodcg_lab.calibration.readers.table import Field, Table, as_values, check_size
from geodcg_lab.errors import InputError
from geodcg_lab.files.delimited import split_unit

_QIBOCAL_SWEEPS = {
    **dict.fromkeys(("wait", "waits", "delay", "length", "len", "duration"), "ns"),
    **dict.fromkeys(("freq", "frequency"), "Hz"),
    **dict.fromkeys(("amp", "amplitude", "bias"), ""),
}
_MAX_SETTINGS_BYTES = 10_000_000


def read_npz(path: Path) -> list[Table]:
    arrays = _arrays(path)
    records = {key: array for key, array in arrays.items() if array.dtype.names}
    if records:
        return _record_tables(records, path)
    return tables_of(
        [
            Variable(key, tuple(f"dim_{size}" for size in array.shape), as_values(array), {})
            for key, array in arrays.items()
            if array.ndim
        ]
    )


def _arrays(path: Path) -> dict[str, NDArray[Any]]:
    with zipfile.ZipFile(path) as archive:
        members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
        if not members:
            raise InputError("It is a workbook or an archive, not NPZ; save the sweep as CSV.")
        check_size("It", [sum(member.file_size for member in members) // 8])
        arrays = {}
        for member in members:
            with archive.open(member) as stream:
                try:
                    arrays[member.filename[:-4]] = npy.read_array(stream, allow_pickle=False)
                except ValueError as error:
                    if "pickle" not in str(error):
                        raise
                    raise InputError(
                        f"{member.filename[:-4]} holds pickled objects, which could run code and "
                        "are never loaded. Save it as an array of numbers."
                    ) from None
    return arrays


def _record_tables(records: dict[str, NDArray[Any]], path: Path) -> list[Table]:
    alike: dict[tuple[str, ...], list[dict[str, NDArray[Any]]]] = {}
    from_qibocal = all(map(_key_parts, records))
    for key, array in records.items():
        names = array.dtype.names or ()
        # Single shots are a further axis, of the array or of some of its fields.
        depth = max(array[name].ndim for name in names)
        parts = [array[name][(..., *[None] * (depth - array[name].ndim))] for name in names]
        columns = dict(zip(names, map(as_values, np.broadcast_arrays(*parts)), strict=True))
        *qubits, last = _key_parts(key) or [key]
        tags = {"qubit": ",".join([*qubits, last])}
        if qubits and last in ("I", "X"):
            tags = {"qubit": ",".join(qubits), "control": str("IX".index(last))}
        columns |= {tag: np.full(columns[names[0]].shape, text) for tag, text in tags.items()}
        alike.setdefault(tuple(columns), []).append(columns)
    tables = []
    for names, group in alike.items():
        fields = tuple(
            _field(name, np.concatenate([part[name].ravel() for part in group]), from_qibocal)
            for name in names
        )
        tables.append(Table(fields, detuning_hz=_detuning_hz(path) if from_qibocal else None))
    return tables


def _field(name: str, values: NDArray[Any], from_qibocal: bool) -> Field:
    if not from_qibocal:
        return Field(name, split_unit(name)[1], values)
    unit = "rad" if name == "phase" else _QIBOCAL_SWEEPS.get(name, "")
    return Field(name, unit, values, name in (*_QIBOCAL_SWEEPS, "qubit", "control"))


def _key_parts(key: str) -> list[str]:
    """qibocal's keys are JSON: a qubit, or a list of qubits and a setup. Others give []."""
    if not re.fullmatch(r'\d+|".*"|\[.*\]|\(.*\)', key):
        return []
    return re.findall(r"""[^\s\[\]()"',]+""", key)


def _detuning_hz(path: Path) -> float | None:
    """The detuning in the JSON file that qibocal saves beside the arrays."""
    beside = path.with_suffix(".json")
    try:
        if beside.stat().st_size > _MAX_SETTINGS_BYTES:
            return None
        settings = {key.strip('"'): value for key, value in json.loads(beside.read_bytes()).items()}
        return float(settings["detuning"]) or None
    except (OSError, ValueError, KeyError, TypeError, AttributeError):
        return None
