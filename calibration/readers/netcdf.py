"""netCDF-3, netCDF-4 and plain HDF5, read into labelled arrays."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

from geodcg_lab.calibration.readers.grids import Variable, tables_of
from geodcg_lab.calibration.readers.table import Table, as_text, as_values, check_size
from geodcg_lab.errors import InputError

_TEXT_KEYS = ("units", "unit", "long_name", "label", "name", "coordinates", "compress")
_CODING_KEYS = ("_FillValue", "missing_value", "scale_factor", "add_offset")
_TERGITE_UNITS = {"ramsey_delays": "s", "artificial_detunings": "Hz", "mw_amplitudes": "a.u."}


def read_dataset(dataset: Any) -> NDArray[Any]:
    return as_values(_stored(dataset))


def _stored(dataset: Any) -> NDArray[Any]:
    if dataset.external or dataset.is_virtual:
        raise InputError(f"{dataset.name} lies in another file; save a self-contained copy.")
    check_size(dataset.name, dataset.shape)
    return dataset[()]


def read_hdf5(file: Any) -> list[Table]:
    datasets: list[Any] = []

    def collect(_: str, node: Any) -> None:
        placeholder = "not a netCDF variable" in as_text(node.attrs.get("NAME", ""))
        if isinstance(node, h5py.Dataset) and node.shape and node.size and not placeholder:
            datasets.append(node)

    file.visititems(collect)
    check_size("It", [sum(dataset.size for dataset in datasets)])
    groups: dict[str, list[Variable]] = {}
    for dataset in datasets:
        groups.setdefault(dataset.parent.name, []).extend(_variables(dataset))
    tables = [table for variables in groups.values() for table in tables_of(variables)]
    return [_with_tergite_units(table) for table in tables] if "tuid" in file.attrs else tables


def read_netcdf3(path: Path) -> list[Table]:
    from scipy.io import netcdf_file

    check_size("It", [path.stat().st_size // 8])
    variables = []
    with path.open("rb") as stream, netcdf_file(stream, mmap=False) as file:
        for name, stored in file.variables.items():
            values, dimensions = stored.data, stored.dimensions
            if values.dtype.kind == "S" and values.ndim:  # text is a last axis of letters
                values = np.ascontiguousarray(values).view(f"S{values.shape[-1]}")[..., 0]
                dimensions = dimensions[:-1]
            keys = [key for key in _TEXT_KEYS + _CODING_KEYS if hasattr(stored, key)]
            attributes = {key: getattr(stored, key) for key in keys}
            variables.append(_decoded(name, dimensions, as_values(values), attributes))
    return tables_of([variable for variable in variables if variable.dimensions])


def _variables(dataset: Any) -> list[Variable]:
    name = dataset.name.rpartition("/")[2]
    if dataset.is_scale and dataset.ndim == 1:
        dimensions = [name]
    else:
        # Without named dimensions, arrays of one length belong together.
        dimensions = [
            axis[0].name.rpartition("/")[2] if len(axis) else f"dim_{size}"
            for axis, size in zip(dataset.dims, dataset.shape, strict=True)
        ]
    attributes = {k: dataset.attrs[k] for k in _TEXT_KEYS + _CODING_KEYS if k in dataset.attrs}
    parts = dataset.dtype.names
    if parts and not (len(parts) == 2 and parts[0].lower() in ("r", "re", "real")):
        records = _stored(dataset)
        columns = [part for part in parts if not records.dtype[part].shape]
        return [Variable(part, tuple(dimensions), as_values(records[part]), {}) for part in columns]
    return [_decoded(name, tuple(dimensions), read_dataset(dataset), attributes)]


def _decoded(
    name: str, dimensions: tuple[str, ...], values: NDArray[Any], attributes: dict[str, Any]
) -> Variable:
    if values.dtype.kind == "f":
        for key in {"_FillValue", "missing_value"} & attributes.keys():
            values = np.where(np.isin(values, attributes[key]), np.nan, values)
        values = values * attributes.get("scale_factor", 1) + attributes.get("add_offset", 0)
    texts = {key: as_text(attributes[key]) for key in _TEXT_KEYS if key in attributes}
    return Variable(name, dimensions, values, texts)


def _with_tergite_units(table: Table) -> Table:
    """Tergite's autocalibration gives no units, but names its sweeps itself and works in SI."""
    fields, assumed = list(table.fields), []
    for index, field in enumerate(fields):
        for prefix, unit in _TERGITE_UNITS.items():
            if field.name.startswith(f"{prefix}q") and not field.unit:
                fields[index] = replace(field, unit=unit)
                assumed.append(f"{field.name} in {unit}")
    notes = (f"Read as Tergite writes it: {', '.join(assumed)}.",) if assumed else ()
    return Table(tuple(fields), notes)
