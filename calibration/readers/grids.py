"""Flattens xarray's model of data, variables over named dimensions, into tables."""

import re
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.calibration.readers.table import Field, Table, as_unit
from geodcg_lab.files.delimited import split_unit

_COMPLEX_DIMENSION = r"re_?im|real_?imag|complex|iq"
_COMPLEX_LABELS = (["i", "q"], ["re", "im"], ["real", "imag"])


@dataclass(frozen=True, eq=False)
class Variable:
    name: str
    dimensions: tuple[str, ...]
    values: NDArray[Any]
    attributes: dict[str, str]


def tables_of(variables: list[Variable]) -> list[Table]:
    """A table for each set of dimensions that carries data."""
    variables = [v for v in variables if len(set(v.dimensions)) == len(v.dimensions)]
    variables = _with_complex_values(_uncompressed(variables))
    listed = {name for v in variables for name in v.attributes.get("coordinates", "").split()}
    # Early Quantify files mark their sweeps by name alone.
    coordinates = [
        v
        for v in variables
        if v.name in listed or v.name in v.dimensions or re.fullmatch(r"x\d+", v.name)
    ]
    groups: dict[frozenset[str], list[Variable]] = {}
    for variable in variables:
        if variable not in coordinates:
            groups.setdefault(frozenset(variable.dimensions), []).append(variable)
    tables = []
    for dimensions, members in groups.items():
        sweeps = [v for v in coordinates if dimensions.issuperset(v.dimensions)]
        if not sweeps:  # plain arrays: the shorter ones are the axes of the larger
            sweeps = [v for v in variables if dimensions > set(v.dimensions)]
        tables.append(_table(sweeps, members))
    return [table for table in tables if len(table.fields) > 1]


def _table(sweeps: list[Variable], members: list[Variable]) -> Table:
    order, shape = members[0].dimensions, members[0].values.shape
    covered = {dimension for sweep in sweeps for dimension in sweep.dimensions}
    counters = [
        Variable(dimension, (dimension,), np.arange(float(size)), {})
        for dimension, size in zip(order, shape, strict=True)
        if dimension not in covered and len(order) > 1
    ]

    def field(variable: Variable, swept: bool | None) -> Field:
        axes = [variable.dimensions.index(d) for d in order if d in variable.dimensions]
        spread = tuple(slice(None) if d in variable.dimensions else None for d in order)
        values = np.broadcast_to(variable.values.transpose(axes)[spread], shape).ravel()
        texts = variable.attributes
        labels = tuple(texts[key] for key in ("name", "long_name", "label") if key in texts)
        units = [as_unit(texts.get(key, "")) for key in ("units", "unit")]
        units += [split_unit(text)[1] for text in (variable.name, *labels)]
        return Field(variable.name, next(filter(None, units), ""), values, swept, labels)

    # Only beside known sweeps are the other columns surely measured.
    swept = False if covered else None
    return Table(
        (*(field(v, True) for v in sweeps + counters), *(field(v, swept) for v in members))
    )


def _uncompressed(variables: list[Variable]) -> list[Variable]:
    """Undo the gathering with which QCoDeS exports points that fill no grid."""
    named = {variable.name: variable for variable in variables}
    for index in [variable for variable in variables if "compress" in variable.attributes]:
        levels = [named[name] for name in index.attributes["compress"].split()]
        places = np.unravel_index(index.values.astype(int), [len(v.values) for v in levels])
        for level, place in zip(levels, places, strict=True):
            named[level.name] = replace(
                level,
                dimensions=index.dimensions,
                values=level.values[place],
                attributes=level.attributes | {"coordinates": level.name},
            )
        del named[index.name]
    return list(named.values())


def _with_complex_values(variables: list[Variable]) -> list[Variable]:
    """netCDF has no complex type, so files add a dimension of length two."""
    labelled = {
        v.name
        for v in variables
        if v.values.shape == (2,) and [str(x).lower() for x in v.values] in _COMPLEX_LABELS
    }

    def joined(variable: Variable) -> Variable:
        for axis, name in enumerate(variable.dimensions):
            paired = name in labelled or re.fullmatch(_COMPLEX_DIMENSION, name.lower())
            if paired and variable.values.shape[axis] == 2 and variable.values.dtype.kind == "f":
                real, imaginary = np.moveaxis(variable.values, axis, 0)
                others = tuple(d for d in variable.dimensions if d != name)
                return replace(variable, dimensions=others, values=real + 1j * imaginary)
        return variable

    return [variable for variable in map(joined, variables) if variable.dimensions]
