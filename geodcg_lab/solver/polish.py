"""Spends a solution's spare freedom on the next order of error and on a narrow spectrum."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.solver.conditions import IsingConditions
from geodcg_lab.solver.gauss_newton import find_root
from geodcg_lab.solver.matrix_conditions import MatrixConditions
from geodcg_lab.solver.method import Family, linearized, solve

# The wishes' weights beside the conditions, first loose enough to move and then nearly exact.
_WEIGHTS = (0.6, 0.15)
_ITERATIONS = 14
_ROUGHNESS = 0.012


def polished(
    family: Family,
    conditions: IsingConditions | MatrixConditions,
    ahead: IsingConditions | MatrixConditions,
    start: Floats,
    fresh_starts: Sequence[Floats],
    shapes: Sequence[tuple[int, int, int]],
    tolerance: float,
) -> Floats:
    """A better solution of `conditions`, or `start`. `ahead` has their second-order rows too."""
    bending = _second_differences(shapes, len(start))
    is_wish = ahead.area_rows() & (ahead.blocks.areas > conditions.blocks.areas)

    def weighted(x: Floats, weight: float) -> tuple[Floats, Floats]:
        residuals, gradients = linearized(family, ahead, x)
        scale = np.ones(len(residuals))
        scale[: len(is_wish)][is_wish] = weight
        rows = weight * _ROUGHNESS * bending
        return np.append(scale * residuals, x @ rows), np.hstack([scale * gradients, rows])

    def improved(x: Floats) -> Floats:
        for weight in _WEIGHTS:
            lighter = partial(weighted, weight=weight)
            x = find_root(lighter, x, tolerance=0, max_iterations=_ITERATIONS).parameters
        root = solve(family, conditions, x, tolerance=tolerance, max_iterations=40)
        return root.parameters if root.converged else start

    def cost(x: Floats) -> float:
        return float(np.linalg.norm(weighted(x, 1.0)[0]))

    # A curve of little area is usually of another shape, which small changes never reach.
    others = [
        solve(family, ahead, x, tolerance=tolerance, max_iterations=60).parameters
        for x in fresh_starts
    ]
    return min([start, *map(improved, [start, *sorted(others, key=cost)[:1]])], key=cost)


def _second_differences(shapes: Sequence[tuple[int, int, int]], size: int) -> Floats:
    """(parameters, rows), with each pulse rising from zero; alike for any count of splines."""
    rows, offset = np.zeros((size, sum(count * width for count, _, width in shapes))), 0
    for count, _, width in shapes:
        span = slice(offset, offset + count * width)
        stencil = np.diff(np.eye(count + 2), 2)[1:-1] * (count / 40) ** 1.5
        rows[span, span], offset = np.kron(stencil, np.eye(width)), span.stop
    return rows
