"""A curve from its curvatures."""

from collections.abc import Callable, Mapping

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from scipy.linalg import expm

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import InputError
from geodcg_lab.geometry.curve import Curve
from geodcg_lab.geometry.hamiltonian import real_array


def curve_from_curvatures(
    times: ArrayLike,
    curvatures: ArrayLike | Callable[[Floats], ArrayLike],
    *,
    rotations: Mapping[float, float] | None = None,
) -> Curve:
    """The curve along its first frame e1(0), e2(0), ..., to fourth order in the time step.

    `curvatures` is (times, d − 1), or a function that gives that for any times. Where the frame
    would flip, as at a zero of Ω, they must change sign; see `Frenet.continuous`. `rotations` maps
    some of the times to a sudden turn of the last but one vector toward the last.
    """
    at = real_array(times, "The times")
    if at.ndim != 1 or len(at) < 2 or (np.diff(at) <= 0).any():
        raise InputError("The times must be a list of two or more that increases.")
    if callable(curvatures):
        function = curvatures
    else:
        function = make_interp_spline(at, _checked(curvatures, len(at)), k=5 if len(at) > 5 else 1)
    widths = np.diff(at)[:, None, None]
    early, late = (
        _generators(_checked(function(at[:-1] + widths.ravel() * node), len(widths))) * widths
        for node in (0.5 - 12**-0.5, 0.5 + 12**-0.5)
    )
    advances = expm((early + late) / 2 + (late @ early - early @ late) / 48**0.5)
    for time, angle in (rotations or {}).items():
        index = int(np.argmin(abs(at - time)))
        if abs(at[index] - time) > 1e-9 * np.ptp(at):
            raise InputError(f"There is a rotation at {time}; add that to the times.")
        cosine, sine = np.cos(angle), np.sin(angle)
        advances[index : index + 1, :, -2:] @= np.array([[cosine, sine], [-sine, cosine]])

    size = advances.shape[-1] - 1
    state, points = np.eye(size + 1, size, -1), np.zeros((len(at), size))
    for index, advance in enumerate(advances, 1):
        state = advance @ state
        points[index] = state[0]
    return Curve(at, points, tuple(f"e{n}(0)" for n in range(1, size + 1)))


def _checked(curvatures: ArrayLike, count: int) -> Floats:
    values = real_array(curvatures, "The curvatures, without columns of NaN,")
    if values.ndim not in (1, 2) or len(values) != count:
        raise InputError(f"The curvatures have shape {values.shape}; give a row for each time.")
    return values.reshape(count, -1)


def _generators(curvatures: Floats) -> Floats:
    """The Frenet-Serret equations as a matrix on the rows (G, e1, ..., ed)."""
    count, size = len(curvatures), curvatures.shape[1] + 2
    matrices, index = np.zeros((count, size, size)), np.arange(1, size - 1)
    matrices[:, 0, 1] = 1
    matrices[:, index, index + 1], matrices[:, index + 1, index] = curvatures, -curvatures
    return matrices
