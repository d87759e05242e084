"""Products with a basis whose functions each cover a short stretch of time.

Function j is `weights[j]`, placed from step `first[j]` on; what falls outside the steps is
dropped. Storing only that band keeps time and memory linear in the pulse's length.
"""

import numpy as np

from geodcg_lab.arrays import Floats, Indices
from geodcg_lab.kernels.jit import kernel


@kernel
def expand(first: Indices, weights: Floats, coefficients: Floats, steps: int) -> Floats:
    """Σ_j coefficients[j] × function j: shape (steps, columns)."""
    out = np.zeros((steps, coefficients.shape[1]))
    for j in range(len(first)):
        for c in range(coefficients.shape[1]):
            for i in range(max(0, -first[j]), min(weights.shape[1], steps - first[j])):
                out[first[j] + i, c] += weights[j, i] * coefficients[j, c]
    return out


@kernel
def project(first: Indices, weights: Floats, by_step: Floats) -> Floats:
    """The transpose of `expand`: shape (functions, columns)."""
    out = np.zeros((len(first), by_step.shape[1]))
    for j in range(len(first)):
        total = out[j]
        for i in range(max(0, -first[j]), min(weights.shape[1], len(by_step) - first[j])):
            weight, row = weights[j, i], by_step[first[j] + i]
            for c in range(len(row)):
                total[c] += weight * row[c]
    return out


@kernel
def gram(first: Indices, weights: Floats) -> Floats:
    """Inner products of the functions, whose starts must be in order."""
    out = np.zeros((len(first), len(first)))
    for j in range(len(first)):
        for other in range(j, len(first)):
            shift = first[other] - first[j]
            for i in range(shift, weights.shape[1]):
                out[j, other] += weights[j, i] * weights[other, i - shift]
            out[other, j] = out[j, other]
    return out
