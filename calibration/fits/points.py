"""Raw arrays made ready to fit: finite, real, averaged over shots and of unit spread."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import FitError, InputError

MIN_POINTS, MAX_POINTS = 8, 100_000
_LARGEST = 1e30
_SHOT_LIKE_REPEATS = 6
Mask = NDArray[np.bool_]


@dataclass(frozen=True, eq=False)
class Points:
    """In the order measured. The signal is `centre + scale * y`."""

    x: Floats
    y: Floats
    weights: Floats
    second: Floats
    control: Floats
    quadrature: Floats
    centre: float
    scale: float

    def where(self, chosen: Mask) -> "Points":
        names = ("x", "y", "weights", "second", "control", "quadrature")
        return replace(self, **{name: getattr(self, name)[chosen] for name in names})

    def for_states(self) -> tuple["Points", "Points"]:
        if set(self.control) != {0, 1}:
            raise InputError("The control needs points in both of its states, written 0 and 1.")
        low, high = (self.where(self.control == state) for state in (0, 1))
        _check_count(low.x)
        _check_count(high.x)
        return low, high


def prepare(
    x: ArrayLike,
    signal: ArrayLike,
    stderr: ArrayLike | None = None,
    *,
    second: ArrayLike | None = None,
    control: ArrayLike | None = None,
    quadrature: ArrayLike | None = None,
) -> tuple[Points, list[str]]:
    """The points, and a warning if some are missing."""
    given = (x, second, control, quadrature, 1 if stderr is None else stderr)
    try:
        values = np.asarray(signal, complex)
        arrays = [np.asarray(0 if array is None else array, float) for array in given]
        columns = np.array([np.broadcast_to(array, values.shape).ravel() for array in arrays])
    except (ValueError, TypeError) as error:
        raise InputError(
            f"The sweeps and errors must be numbers in the shape of the signal ({error})."
        ) from None
    values = values.ravel()
    # Instruments write overflow as 9.9e37.
    present = (abs(values) < _LARGEST) & (abs(columns[:-1]) < _LARGEST).all(axis=0)
    missing = int(np.sum(~present))
    warnings = [f"Missing values leave out {missing} of {len(values)} points."] if missing else []
    keys, values, weights = columns[:-1, present], values[present], _weights(columns[-1, present])
    _check_count(keys[0])
    keys, values, weights = _averaged(keys, values, weights)
    if len(values) > MAX_POINTS:
        raise InputError(f"There are {len(values):,} points; the limit is {MAX_POINTS:,}.")
    real = _along_main_axis(values) if values.imag.any() else values.real
    centre = float(np.median(real))
    scale = float(np.quantile(abs(real - centre), 0.9) or np.max(abs(real - centre)))
    if scale <= 1e-13 * abs(centre):
        raise FitError("The signal is constant; check the column and the readout.")
    y = np.clip((real - centre) / scale, -1e6, 1e6)
    weights = weights / np.median(weights)
    return Points(keys[0], y, weights, keys[1], keys[2], keys[3], centre, scale), warnings


def _check_count(x: Floats) -> None:
    if (count := len(np.unique(x))) < MIN_POINTS:
        raise FitError(f"The sweep has {count} usable values; a fit needs at least {MIN_POINTS}.")


def _weights(stderr: Floats) -> Floats:
    """Errors made from counts vanish at 0 and 1, so none may be far below the usual one."""
    valid = np.isfinite(stderr) & (stderr > 0)
    usual = np.median(stderr[valid]) if valid.any() else 1.0
    return usual / np.maximum(np.where(np.isfinite(stderr), stderr, usual), usual / 2)


def _averaged(
    keys: Floats, values: NDArray[Any], weights: Floats
) -> tuple[Floats, NDArray[Any], Floats]:
    """Single shots are far from normal, but their means are not. A few repeats stay apart."""
    codes = np.zeros(len(values), np.int64)
    for key in keys:
        levels, code = np.unique(key, return_inverse=True)
        _, first, codes = np.unique(
            codes * len(levels) + code, return_index=True, return_inverse=True
        )
    if len(values) < _SHOT_LIKE_REPEATS * len(first):
        return keys, values, weights
    total = np.bincount(codes, weights**2)
    real, imaginary = (np.bincount(codes, weights**2 * part) for part in (values.real, values.imag))
    order = np.argsort(first)
    return keys[:, first[order]], ((real + 1j * imaginary) / total)[order], np.sqrt(total)[order]


def _along_main_axis(values: NDArray[Any]) -> Floats:
    """The two states' line in the IQ plane, found with wild points drawn in."""
    centred = values - (np.median(values.real) + 1j * np.median(values.imag))
    reach = 1.5 * np.quantile(abs(centred), 0.9) or np.max(abs(centred)) or 1.0
    drawn_in = centred / np.maximum(abs(centred), reach)
    direction = np.exp(0.5j * np.angle(np.sum((drawn_in - drawn_in.mean()) ** 2)))
    return (values / direction).real
