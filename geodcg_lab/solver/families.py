"""Families of pulses: each turns parameters into steps, and derivatives back."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.kernels import bounds
from geodcg_lab.solver.method import Family, Steps
from geodcg_lab.solver.splines import Basis


@dataclass(frozen=True, eq=False)
class SplineFamily:
    """Splines with `shape` (splines, drives, quadratures), each drive within the unit disc."""

    basis: Basis
    durations: Floats
    shape: tuple[int, int, int]
    offset: Floats | None = None

    def coefficients(self, parameters: Floats) -> Floats:
        """Shape (splines, controls)."""
        return bounds.bound(parameters.reshape(-1, self.shape[2])).reshape(self.shape[0], -1)

    def parameters_for(self, coefficients: Floats) -> Floats:
        rows = coefficients.reshape(-1, self.shape[2])
        size = np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-12)
        # Exactly on the bound, a coefficient would have no gradient to leave it by.
        return (rows * np.arcsin(np.minimum(size, 0.99)) / size).ravel()

    def random_start(self, rng: np.random.Generator, usual: float) -> Floats:
        """A smooth random pulse of about the `usual` strength."""
        count, drives, quadratures = self.shape
        # Measured: a real drive converges several times more often from weak, wiggly starts.
        detail, strength = (0.25, 1.0) if quadratures == 2 else (0.6, 0.45)
        modes = 2 + int(count * detail * rng.uniform(0.4, 1))
        waves = np.cos(np.pi * np.outer(np.linspace(0, 1, count), np.arange(modes)))
        free = waves @ rng.normal(size=(modes, drives * quadratures))
        free *= usual * strength * rng.uniform(0.4, 1.1) * np.sqrt(count * drives / np.sum(free**2))
        return free.ravel()

    def pull_back_bounds(self, parameters: Floats, by_coefficient: Floats) -> Floats:
        free = parameters.reshape(-1, self.shape[2])
        gradients = np.ascontiguousarray(by_coefficient).reshape(*free.shape, -1)
        bounds.pull_back(free, gradients)
        return gradients.reshape(len(parameters), -1)

    def steps(self, parameters: Floats) -> Steps:
        def pull_back(by_field: Floats) -> Floats:
            by_coefficient = self.basis.project(by_field.reshape(len(by_field), -1))
            return self.pull_back_bounds(parameters, by_coefficient)

        fields = self.basis.expand(self.coefficients(parameters))
        if self.offset is not None:
            fields += self.offset
        return Steps(self.durations, fields, pull_back)


def joined(drives: Sequence[SplineFamily]) -> Family:
    """One drive, or two on the same steps."""
    return drives[0] if len(drives) == 1 else _TwoDrives(*drives)


@dataclass(frozen=True, eq=False)
class _TwoDrives:
    first: SplineFamily
    second: SplineFamily

    def steps(self, parameters: Floats) -> Steps:
        size, width = math.prod(self.first.shape), self.first.shape[2]
        a, b = self.first.steps(parameters[:size]), self.second.steps(parameters[size:])

        def pull_back(by_field: Floats) -> Floats:
            return np.vstack(
                [a.pull_back(by_field[:, :width].copy()), b.pull_back(by_field[:, width:].copy())]
            )

        values: list[Floats] = [np.zeros(0)]
        slopes: list[Floats] = [np.zeros((len(parameters), 0))]
        for penalties, padding in (
            (a.penalties, (0, len(parameters) - size)),
            (b.penalties, (size, 0)),
        ):
            if penalties:
                values.append(penalties[0])
                slopes.append(np.pad(penalties[1], (padding, (0, 0))))
        return Steps(
            a.durations,
            np.hstack([a.fields, b.fields]),
            pull_back,
            (np.concatenate(values), np.hstack(slopes)),
        )


# The paper's families vary their own durations. Each step then lasts one unit, under the two
# fields (τ Ω, τ): the drift and the noise are the second field's terms.


def _timed_steps(lengths: Floats, omega: Floats, by_lengths: Floats, by_omega: Floats) -> Steps:
    """`by_lengths` and `by_omega` are derivatives (parameters, steps)."""
    by_area = by_lengths * omega + by_omega * lengths
    return Steps(
        np.ones(len(lengths)),
        np.stack([lengths * omega, lengths], axis=1),
        lambda by_field: by_area @ by_field[:, 0] + by_lengths @ by_field[:, 1],
    )


@dataclass(frozen=True)
class SquareFamily:
    """`segments` helices with |Ω| ≤ 1. Parameters are the arcsines of Ω, then the log-lengths.

    With a `period`, the lengths are scaled to add up to it.
    """

    segments: int
    period: float | None = None

    def random_start(self, rng: np.random.Generator, period: float) -> Floats:
        lengths = rng.uniform(0.5, 1.5, self.segments) * period / self.segments
        return np.append(rng.uniform(-0.8, 0.8, self.segments), np.log(lengths))

    def steps(self, parameters: Floats) -> Steps:
        angles, lengths = parameters[: self.segments], np.exp(parameters[self.segments :])
        by_log = np.diag(lengths)
        if self.period is not None:
            lengths = lengths * (self.period / lengths.sum())
            by_log = np.diag(lengths) - np.outer(lengths, lengths) / self.period
        none = np.zeros_like(by_log)
        by_lengths, by_omega = np.vstack([none, by_log]), np.vstack([np.diag(np.cos(angles)), none])
        return _timed_steps(lengths, np.sin(angles), by_lengths, by_omega)


@dataclass(frozen=True)
class LorentzianFamily:
    """Ω = c0 + Σ c_i / (1 + a_i² sin²(π t/t_p + φ_i)), held on `slots` steps of one period.

    Parameters are log t_p (unused with a fixed `period`), c0, then each c_i, arcsin(a_i/20), φ_i.
    """

    peaks: int
    slots: int
    period: float | None = None
    _SHARPEST = 20.0

    def random_start(self, rng: np.random.Generator, period: float) -> Floats:
        heights, widths = rng.uniform(-1, 1, self.peaks), rng.uniform(1, 3, self.peaks)
        sharpness = np.arcsin(np.minimum(widths * self.peaks / self._SHARPEST, 0.9))
        phases = np.pi * (np.arange(self.peaks) + rng.uniform(size=self.peaks)) / self.peaks
        return np.concatenate(
            [[np.log(period), rng.uniform(-0.2, 0.2)], heights, sharpness, phases]
        )

    def constants(self, parameters: Floats) -> tuple[float, float, Floats, Floats, Floats]:
        """t_p, c0, and the c, a and φ of each peak."""
        heights, sharpness, phases = parameters[2:].reshape(3, -1)
        period = self.period or float(np.exp(parameters[0]))
        return period, float(parameters[1]), heights, self._SHARPEST * np.sin(sharpness), phases

    def steps(self, parameters: Floats) -> Steps:
        period, floor, *columns = self.constants(parameters)
        c, a, phases = (np.reshape(column, (-1, 1)) for column in columns)
        angle: Any = np.pi * (np.arange(self.slots) + 0.5) / self.slots + phases
        square = np.sin(angle) ** 2
        shape = 1 / (1 + a**2 * square)
        by_sharpness = self._SHARPEST * np.cos(parameters[2:].reshape(3, -1, 1)[1])
        steepness = -c * shape**2
        by_omega = np.vstack(
            [
                np.zeros(self.slots),
                np.ones(self.slots),
                shape,
                steepness * 2 * a * square * by_sharpness,
                steepness * a**2 * np.sin(2 * angle),
            ]
        )
        lengths, by_lengths = np.full(self.slots, period / self.slots), np.zeros_like(by_omega)
        by_lengths[0] = 0 if self.period else lengths
        omega = floor + np.sum(c * shape, axis=0)
        peak = np.argmax(abs(omega), keepdims=True)
        # The margin leaves room for a peak that lies between two slots.
        excess = np.maximum(abs(omega[peak]) - 0.98, 0)
        penalty = excess, by_omega[:, peak] * np.sign(omega[peak] * excess)
        return _timed_steps(lengths, omega, by_lengths, by_omega)._replace(penalties=penalty)
