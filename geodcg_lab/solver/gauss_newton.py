"""Damped Gauss-Newton steps of least norm, for few conditions on many parameters."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.linalg.lapack import dposv

from geodcg_lab.arrays import Floats

# Parameters (n,) to residuals (m,) and the transposed Jacobian (n, m).
Linearization = Callable[[Floats], tuple[Floats, Floats]]

_STALL_WINDOW = 12
_STALL_RATIO = 0.85
_SMALL = 48


@dataclass(frozen=True, eq=False)
class Root:
    """Where the iteration ended, and the norm of the residuals there."""

    parameters: Floats
    residual: float
    iterations: int
    converged: bool


def find_root(
    linearize: Linearization, start: Floats, *, tolerance: float, max_iterations: int = 300
) -> Root:
    """Drive the residuals' norm below `tolerance`, or give up once progress stalls.

    The damping is proportional to the squared residual, so convergence stays quadratic even
    though the solutions form a continuum.
    """
    x = start
    residuals, gradients = linearize(x)
    costs = [float(residuals @ residuals)]
    caution = 1.0
    while costs[-1] > tolerance**2 and len(costs) <= max_iterations:
        cost = costs[-1]
        if len(costs) > _STALL_WINDOW and cost > _STALL_RATIO * costs[-_STALL_WINDOW]:
            break
        step = -damped_solve(gradients, residuals, caution * cost)
        expected = residuals + step @ gradients
        trial = linearize(x + step)
        trial_cost = float(trial[0] @ trial[0])
        if trial_cost < cost:
            agreement = (cost - trial_cost) / max(cost - float(expected @ expected), 1e-300)
            caution *= max(1 / 3, 1 - (2 * min(agreement, 1.0) - 1) ** 3)
            x, (residuals, gradients), cost = x + step, trial, trial_cost
        else:
            caution *= 4
        costs.append(cost)
    return Root(x, costs[-1] ** 0.5, len(costs) - 1, costs[-1] <= tolerance**2)


def damped_solve(gradients: Floats, wanted: Floats, damping: float) -> Floats:
    """The step that minimises |step @ gradients − wanted|² + damping |step|²."""
    in_residual_space = gradients.shape[1] <= gradients.shape[0]
    gram = gradients.T @ gradients if in_residual_space else gradients @ gradients.T
    diagonal = gram.ravel()[:: len(gram) + 1]
    # Some conditions follow from others, so the matrix is singular without a floor.
    diagonal += damping + 1e-14 * diagonal.sum()
    if in_residual_space:
        return gradients @ _solved(gram, wanted)
    return _solved(gram, gradients @ wanted)


def _solved(gram: Floats, wanted: Floats) -> Floats:
    # NumPy's checks take longer than a small solve. A large one would wake SciPy's own threads.
    if len(gram) <= _SMALL:
        _, solution, failed = dposv(gram, wanted)
        if not failed:
            return np.asarray(solution, float)
    return np.asarray(np.linalg.solve(gram, wanted), float)
