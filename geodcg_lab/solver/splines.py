"""Cubic B-splines on the AWG's samples, and the same functions as the qubit sees them."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from geodcg_lab.arrays import Floats, Indices
from geodcg_lab.kernels import banded
from geodcg_lab.model.line import convolved

_DEGREE = 3


@dataclass(frozen=True, eq=False)
class Basis:
    """Functions on a grid of `steps`, stored as `kernels.banded` describes."""

    first: Indices
    weights: Floats
    steps: int

    def expand(self, coefficients: Floats) -> Floats:
        return banded.expand(self.first, self.weights, coefficients, self.steps)

    def project(self, by_step: Floats) -> Floats:
        return banded.project(self.first, self.weights, by_step)

    def fit(self, values: Floats) -> Floats:
        """The coefficients that come nearest to `values` (steps, columns)."""
        gram = banded.gram(self.first, self.weights)
        gram.ravel()[:: len(gram) + 1] *= 1 + 1e-9  # splines as dense as samples may be dependent
        return np.asarray(np.linalg.solve(gram, self.project(values)), float)


def spline_basis(samples: int, count: int, guard: int) -> Basis:
    """`count` splines that vanish on `guard` samples at both ends.

    They are non-negative and sum to at most one, so a bound on the coefficients bounds the pulse.
    """
    spans = count + 2 - _DEGREE
    knots = np.clip(np.arange(-_DEGREE, spans + _DEGREE + 1), 0, spans)
    inner = np.arange(samples - 2 * guard)
    position = (inner + 0.5) * (spans / len(inner))
    span = position.astype(np.int64)
    # Cox-de Boor: values[i] is spline span + i at each sample.
    values = [np.ones(len(inner))]
    for degree in range(1, _DEGREE + 1):
        raised = [np.zeros(len(inner)) for _ in range(degree + 1)]
        for i, value in enumerate(values):
            low, high = knots[span + _DEGREE + 1 + i - degree], knots[span + _DEGREE + 1 + i]
            rising = value * (position - low) / (high - low)
            raised[i] += value - rising
            raised[i + 1] += rising
        values = raised
    first = np.searchsorted(span, np.arange(count + 2) - _DEGREE)
    weights = np.zeros((count + 2, (inner - first[span]).max() + 1))
    for i, value in enumerate(values):
        weights[span + i, inner - first[span + i]] = value
    # Only the two outermost splines are non-zero at the ends.
    return Basis(first[1:-1] + guard, weights[1:-1], samples)


def filtered(basis: Basis, taps: Floats, lead: int) -> Basis:
    """The basis behind a line that turns one sample into `taps` (samples, steps per sample)."""
    per_sample = taps.shape[1]
    weights = convolved(basis.weights.T[:, :, None], taps[:, None, :]).swapaxes(0, 1)
    weights = weights.reshape(len(basis.first), -1)
    first = (basis.first - lead) * per_sample
    return Basis(first, np.ascontiguousarray(weights), basis.steps * per_sample)


@lru_cache(maxsize=4)
def coarsened(basis: Basis, pairs: int) -> tuple[Basis, Floats]:
    """The basis on `pairs` longer pairs of steps, with their durations as parts of the whole.

    Each pair keeps the mean and the first moment, as in `model.steps.halves`.
    """
    edges = np.arange(pairs + 1) * basis.steps // pairs
    lengths = np.diff(edges)
    pair_of = np.repeat(np.arange(pairs), lengths)
    share = 1 / lengths[pair_of]
    tilt = 4 * ((np.arange(basis.steps) - edges[pair_of] + 0.5) * share - 0.5)

    step = basis.first[:, None] + np.arange(basis.weights.shape[1])
    inside = np.clip(step, 0, basis.steps - 1)
    values = np.where(step == inside, basis.weights * share[inside], 0)
    pair = pair_of[inside]
    first, count = pair[:, 0], len(basis.first)
    width = (pair[:, -1] - first).max() + 1
    slot = (pair + (np.arange(count) * width - first)[:, None]).ravel()
    mean = np.bincount(slot, values.ravel(), count * width)
    slope = np.bincount(slot, (values * tilt[inside]).ravel(), count * width)
    weights = np.stack([mean - slope, mean + slope], axis=1).reshape(count, -1)
    return Basis(2 * first, weights, 2 * pairs), np.repeat(lengths / (2 * basis.steps), 2)
