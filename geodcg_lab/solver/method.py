"""The one method behind every design: a family of pulses, conditions on them, and a root."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple, Protocol

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.solver.gauss_newton import Root, find_root


class Steps(NamedTuple):
    """Fields (steps, controls), each held for its duration.

    `pull_back` turns derivatives by field (steps, controls, rows) into derivatives by the family's
    parameters (parameters, rows). `penalties` are residuals of the family's own, such as a field's
    excess over its limit, with their derivatives.
    """

    durations: Floats
    fields: Floats
    pull_back: Callable[[Floats], Floats]
    penalties: tuple[Floats, Floats] | None = None


class Family(Protocol):
    def steps(self, parameters: Floats) -> Steps: ...


class Conditions(Protocol):
    @property
    def angles(self) -> int:
        """How many free angles follow the family's parameters."""

    def linearize(self, steps: Steps, angles: Floats) -> tuple[Floats, Floats]:
        """Residuals, and their derivatives (the family's parameters + angles, rows)."""


def solve(
    family: Family,
    conditions: Conditions,
    start: Floats,
    *,
    tolerance: float,
    max_iterations: int = 300,
) -> Root:
    linearize = partial(linearized, family, conditions)
    return find_root(linearize, start, tolerance=tolerance, max_iterations=max_iterations)


def linearized(family: Family, conditions: Conditions, x: Floats) -> tuple[Floats, Floats]:
    """The conditions' residuals and then the family's own, with their derivatives."""
    split = len(x) - conditions.angles
    steps = family.steps(x[:split])
    residuals, gradients = conditions.linearize(steps, x[split:])
    if steps.penalties is None:
        return residuals, gradients
    values, slopes = steps.penalties
    slopes = np.vstack([slopes, np.zeros((conditions.angles, len(values)))])
    return np.append(residuals, values), np.hstack([gradients, slopes])
