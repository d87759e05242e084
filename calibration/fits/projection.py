"""Least squares in which the linear parameters are solved for at every step.

Offsets, amplitudes and phases then need no starting values, so scale and polarity cannot matter.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import least_squares
from scipy.special import fdtrc

from geodcg_lab.arrays import Floats

Basis = Callable[[Floats], Floats]
"""From the nonlinear parameters, a column for each linear one and a row for each point."""

# Noiseless data leave rounding errors, which must not pass for structure. Signals have unit spread.
_LEAST_VARIANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Solution:
    """`residuals` cover every point, those of zero weight too; `misfit` is their weighted sum."""

    parameters: Floats
    coefficients: Floats
    residuals: Floats
    misfit: float
    freedom: int
    jacobian: Floats

    @property
    def variance(self) -> float:
        return self.misfit / max(self.freedom, 1)

    @property
    def covariance(self) -> Floats:
        """Of the nonlinear parameters, scaled by the scatter that is really there."""
        information = self.jacobian.T @ self.jacobian
        return self.variance * np.linalg.inv(information + 1e-12 * np.eye(len(information)))

    def chance_against(self, misfit: float, freedom: int) -> float:
        """How likely noise alone is to improve this much on a simpler fit."""
        added = max(freedom - self.freedom, 1)
        if self.freedom < 2 or self.misfit >= misfit:
            return 1.0
        return float(fdtrc(added, self.freedom, (misfit - self.misfit) / added / self.variance))


def solve(
    basis: Basis, y: Floats, weights: Floats, start: ArrayLike, low: ArrayLike, high: ArrayLike
) -> Solution:
    """Minimise the sum of (weights × residuals)², with parameters of order one or more."""

    def linear(parameters: Floats) -> tuple[Floats, Floats]:
        columns = basis(parameters)
        coefficients = np.linalg.lstsq(columns * weights[:, None], y * weights, rcond=1e-9)[0]
        return coefficients, y - columns @ coefficients

    found = least_squares(
        lambda parameters: weights * linear(parameters)[1],
        np.clip(np.asarray(start, float), low, high),
        bounds=(low, high),
        method="dogbox",
        ftol=1e-7,
        max_nfev=40,
    )
    coefficients, residuals = linear(found.x)
    count = int(np.count_nonzero(weights))
    misfit = max(2 * float(found.cost), count * _LEAST_VARIANCE)
    freedom = count - len(found.x) - len(coefficients)
    return Solution(found.x, coefficients, residuals, misfit, freedom, found.jac)
