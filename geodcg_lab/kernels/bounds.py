"""Bounded coefficients from free parameters: c = v sin|v| / |v|, row by row.

The bound |c| = 1 is reached at a finite v, which matters because the shortest pulses sit on it.
"""

import math

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.kernels.jit import helper, kernel


@helper
def _shrink(row: Floats) -> tuple[float, float]:
    """sin r / r, and its derivative by r divided by r."""
    square = 0.0
    for c in range(len(row)):
        square += row[c] * row[c]
    if square < 1e-8:
        return 1 - square / 6, -1 / 3
    radius = math.sqrt(square)
    ratio = math.sin(radius) / radius
    return ratio, (math.cos(radius) - ratio) / square


@kernel
def bound(free: Floats) -> Floats:
    """Coefficients (functions, controls) whose rows have norm at most one."""
    out = np.empty(free.shape)
    for j in range(len(free)):
        ratio, _ = _shrink(free[j])
        for c in range(free.shape[1]):
            out[j, c] = ratio * free[j, c]
    return out


@kernel
def pull_back(free: Floats, gradients: Floats) -> None:
    """Turn derivatives by coefficient (functions, controls, rows) into ones by `free`, in place."""
    for j in range(len(free)):
        ratio, slope = _shrink(free[j])
        for row in range(gradients.shape[2]):
            radial = 0.0
            for c in range(free.shape[1]):
                radial += free[j, c] * gradients[j, c, row]
            for c in range(free.shape[1]):
                gradients[j, c, row] = ratio * gradients[j, c, row] + slope * radial * free[j, c]
