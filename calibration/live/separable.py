"""Weighted least squares for models that are linear in their amplitudes."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares

from geodcg_lab.arrays import Floats

# From the non-linear parameters to the model's columns (points, amplitudes).
Columns = Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Panel:
    """Data beside their fit, which `curve` (2, times) follows between the points if it can."""

    title: str
    time_s: Floats
    value: Floats
    stderr: Floats
    fitted: Floats
    curve: Floats

    @property
    def chi2(self) -> float:
        return float(np.sum(((self.value - self.fitted) / self.stderr) ** 2))


@dataclass(frozen=True, eq=False)
class Solution:
    parameters: Floats
    covariance: Floats
    amplitudes: Floats
    fitted: Floats
    chi2: float
    freedom: int


def _amplitudes_for(
    columns: Floats, values: Floats, stderr: Floats, ridge: Floats
) -> tuple[Floats, Floats]:
    """The best amplitudes and the weighted residuals, for one matrix of columns or a stack.

    `ridge` is one over each amplitude's prior width, which keeps close tones apart.
    """
    weighted = columns / stderr[:, None]
    gram = weighted.swapaxes(-1, -2) @ weighted + np.diag(ridge**2 + 1e-9)
    amplitudes = np.linalg.solve(gram, (weighted.swapaxes(-1, -2) @ (values / stderr))[..., None])
    residuals = values / stderr - (weighted @ amplitudes)[..., 0]
    return amplitudes[..., 0], np.concatenate([residuals, ridge * amplitudes[..., 0]], axis=-1)


def fit_reweighted(
    columns: Columns, start: Floats, scales: Floats, values: Floats, stderr: Floats, ridge: Floats,
    *, stderr_at: Callable[[Floats], Floats], known_noise: bool,
) -> tuple[Solution, Floats]:  # fmt: skip
    """The fit and the points' standard errors, which `stderr_at` gives for fitted values.

    Shot noise depends on the true value, so `stderr` serves only for a first fit. `scales` are the
    parameters' rough sizes. Unless the noise is known, residuals set it.
    """
    for _ in range(2):
        solution = _fit(columns, start, scales, values, stderr, ridge, known_noise=known_noise)
        start, stderr = solution.parameters, stderr_at(solution.fitted)
    return solution, stderr


def _fit(
    columns: Columns, start: Floats, scales: Floats, values: Floats, stderr: Floats, ridge: Floats,
    *, known_noise: bool,
) -> Solution:  # fmt: skip
    def residuals(step: Floats) -> Floats:
        return _amplitudes_for(columns(start + step * scales), values, stderr, ridge)[1]

    best = least_squares(residuals, np.zeros(len(start)), method="lm", x_scale=1.0, max_nfev=400)
    parameters = start + best.x * scales
    amplitudes, weighted = _amplitudes_for(columns(parameters), values, stderr, ridge)
    chi2 = float(np.sum(weighted[: len(values)] ** 2))
    freedom = max(1, len(values) - len(start) - len(amplitudes))
    information = best.jac.T @ best.jac + 1e-9 * np.eye(len(start))
    covariance = np.linalg.inv(information) * np.outer(scales, scales)
    if not known_noise:
        covariance *= chi2 / freedom
        chi2 = freedom
    fitted = columns(parameters) @ amplitudes
    return Solution(parameters, covariance, amplitudes, fitted, chi2, freedom)


def best_frequency(
    columns_at: Callable[[Floats], Floats], low_hz: float, high_hz: float, span_s: float,
    values: Floats, stderr: Floats, ridge: Floats,
) -> tuple[float, float]:  # fmt: skip
    """The best frequency of a fine grid, and by how much χ² is worse at its best rival."""
    count = int(np.clip(10 * (high_hz - low_hz) * span_s, 200, 200_000))
    grid = np.linspace(low_hz, high_hz, count)
    costs = np.concatenate(
        [
            np.sum(_amplitudes_for(columns_at(part), values, stderr, ridge)[1] ** 2, axis=-1)
            for part in np.array_split(grid, len(grid) // 2000 + 1)
        ]
    )
    best = int(costs.argmin())
    is_dip = (costs <= np.append(costs[1:], np.inf)) & (costs <= np.append(np.inf, costs[:-1]))
    is_dip[best] = False
    return float(grid[best]), float(costs[is_dip].min(initial=np.inf) - costs[best])
