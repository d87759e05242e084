"""PycQED's HDF5: one matrix of all columns, or in its first layout a dataset for each."""

from typing import Any

import numpy as np

from geodcg_lab.calibration.readers.netcdf import read_dataset
from geodcg_lab.calibration.readers.table import Field, Table, as_text, as_unit
from geodcg_lab.errors import InputError
from geodcg_lab.files.delimited import split_unit

_GROUP = "Experimental Data"


def is_pycqed(file: Any) -> bool:
    return _GROUP in file and any(
        key in file[_GROUP].attrs or key in file[_GROUP] for key in ("value_names", "Data")
    )


def read_pycqed(file: Any) -> list[Table]:
    group = file[_GROUP]
    sweeps = _named(group, "sweep_parameter_names", "sweep_parameter_units") or _named(
        group, "sweep_parameter_name", "sweep_parameter_unit"
    )
    names = sweeps + _named(group, "value_names", "value_units")
    if "Data" in group:
        columns = list(read_dataset(group["Data"]).T)
        if not sweeps:
            names = [split_unit(name) for name in _texts(group["Data"], "column_names")]
    else:
        columns = [read_dataset(group[name]).ravel() for name, _ in names]
    if len(names) != len(columns) or len({column.shape for column in columns}) != 1:
        raise InputError(
            f"Its {len(names)} column names do not match its data; export the sweep as CSV."
        )
    fields = (
        Field(name, as_unit(unit), values, index < len(sweeps) if sweeps else None)
        for index, ((name, unit), values) in enumerate(zip(names, columns, strict=True))
    )
    return [Table(tuple(fields))]


def _named(group: Any, names_key: str, units_key: str) -> list[tuple[str, str]]:
    names = _texts(group, names_key)
    return list(zip(names, _texts(group, units_key) + [""] * len(names), strict=False))


def _texts(node: Any, key: str) -> list[str]:
    return [as_text(item) for item in np.ravel(node.attrs.get(key, []))]
