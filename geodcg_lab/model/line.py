"""The signal line between the DAC and the qubit. It acts on the envelope, and has no delay."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.units import format_quantity

_REACH_IN_SIGMAS = 6.5  # the step response has settled to 4e-11
_RISE_IN_TIME_CONSTANTS = math.log(9)


@dataclass(frozen=True)
class MeasuredStep:
    """A step response that rises from 0 to 1 about time zero, and is linear between its points.

    It is complex where the line treats the carrier's two sidebands differently.
    """

    times_s: tuple[float, ...]
    values: tuple[complex, ...]

    def __call__(self, times_s: Floats) -> NDArray[Any]:
        values = np.array(self.values)
        return np.interp(times_s, self.times_s, values if values.imag.any() else values.real)


@dataclass(frozen=True)
class Line:
    """Stages in a row; ideal by default.

    `bandwidth_hz` is the −3 dB point of a Gaussian. `rise_time_s` is the 10-90% time of a single
    pole. `tails` are (a, τ) in a step response of 1 + Σ a exp(−t/τ), and `bias_tee_s` is τ in
    one of exp(−t/τ).
    """

    bandwidth_hz: float = math.inf
    rise_time_s: float = 0.0
    tails: tuple[tuple[float, float], ...] = ()
    bias_tee_s: float = math.inf
    measured: MeasuredStep | None = None

    def __str__(self) -> str:
        stages = [
            math.isfinite(self.bandwidth_hz)
            and f"Gaussian, {format_quantity(self.bandwidth_hz, 'Hz')}",
            self.rise_time_s and f"rise time {format_quantity(self.rise_time_s, 's')}",
            *(f"tail {100 * a:+g}% over {format_quantity(tau, 's')}" for a, tau in self.tails),
            math.isfinite(self.bias_tee_s) and f"bias tee {format_quantity(self.bias_tee_s, 's')}",
            self.measured and "measured response",
        ]
        return "; ".join(str(stage) for stage in stages if stage) or "ideal"

    @property
    def is_gaussian(self) -> bool:
        """Then it never overshoots, and remembers nothing for long."""
        return self == Line(self.bandwidth_hz)

    @property
    def is_ideal(self) -> bool:
        return self == Line()

    @property
    def sigma_s(self) -> float:
        """Standard deviation of the Gaussian's impulse response."""
        return math.sqrt(math.log(2)) / (2 * math.pi * self.bandwidth_hz)

    def sample_response(
        self, rate_hz: float, substeps: int, horizon: int = 0
    ) -> tuple[NDArray[Any], int]:
        """The output for one held sample, and by how many samples its first row is early.

        The response has shape (samples, substeps) and is taken at the middle of each substep.
        A line with a long memory is followed for `horizon` samples more.
        """
        if self.is_gaussian:
            return _gaussian_response(self, rate_hz, substeps)
        return self._sample_response(rate_hz, substeps, horizon)

    def _sample_response(
        self, rate_hz: float, substeps: int, horizon: int
    ) -> tuple[NDArray[Any], int]:
        early_s = 0.0 if self.measured is None else max(0.0, -self.measured.times_s[0])
        lead = math.ceil((_REACH_IN_SIGMAS * self.sigma_s + early_s) * rate_hz)
        cell_s = 1 / (rate_hz * substeps)
        if self.is_gaussian:
            cells = np.arange(-(lead + 1) * substeps, (lead + 1) * substeps) + 0.5
            return np.diff(self._gaussian_step(cells * cell_s).reshape(-1, substeps), axis=0), lead
        times_s = (
            np.arange(-(lead + 1) * substeps, (lead + 1 + horizon) * substeps) + 0.5
        ) * cell_s
        first = self.measured or self._gaussian_step
        response = np.diff(first(times_s).reshape(-1, substeps), axis=0).ravel()
        if self.measured and self.sigma_s:
            reach = math.ceil(_REACH_IN_SIGMAS * self.sigma_s / cell_s)
            kernel = np.diff(self._gaussian_step((np.arange(-reach, reach + 2) - 0.5) * cell_s))
            response = convolved(response, kernel)[reach : reach + len(response)]
        # Each cell counts as constant, and the later stages are exact for that.
        ages_s = (np.arange(len(response)) + 0.5) * cell_s
        for step in self._causal_steps(ages_s):
            response = convolved(response, np.diff(step, prepend=0))[: len(response)]
        return response.reshape(-1, substeps), lead

    def respond(
        self, samples: Complexes, rate_hz: float, substeps: int, *, before: int = 0, after: int = 0
    ) -> Complexes:
        """The output at the middle of each substep, while `samples` are held in turn.

        It begins `before` samples early, and goes on for `after` more.
        """
        padded = np.pad(samples, (before, after)) if before or after else samples
        if self.is_ideal:
            return np.repeat(np.asarray(padded, complex), substeps)
        response, lead = self.sample_response(rate_hz, substeps, len(padded))
        output = convolved(padded[:, None], response)[lead : lead + len(padded)]
        return np.asarray(output.ravel(), complex)

    def _gaussian_step(self, times_s: Floats) -> Floats:
        step = np.heaviside(times_s, 0.5)
        if self.sigma_s:
            near = abs(times_s) < 9 * self.sigma_s
            scaled = -times_s[near] / (self.sigma_s * math.sqrt(2))
            step[near] = [math.erfc(value) / 2 for value in scaled.tolist()]
        return step

    def _causal_steps(self, ages_s: Floats) -> list[Floats]:
        steps = []
        if self.rise_time_s:
            steps.append(-np.expm1(-ages_s * _RISE_IN_TIME_CONSTANTS / self.rise_time_s))
        if self.tails:
            steps.append(1 + np.sum([a * np.exp(-ages_s / tau) for a, tau in self.tails], axis=0))
        if math.isfinite(self.bias_tee_s):
            steps.append(np.exp(-ages_s / self.bias_tee_s))
        return steps


@lru_cache(maxsize=16)
def _gaussian_response(line: Line, rate_hz: float, substeps: int) -> tuple[NDArray[Any], int]:
    response, lead = line._sample_response(rate_hz, substeps, 0)
    response.flags.writeable = False
    return response, lead


def convolved(a: NDArray[Any], b: NDArray[Any]) -> NDArray[Any]:
    """The full convolution along the first axis; other axes broadcast."""
    count = len(a) + len(b) - 1
    # Lengths of 2^k and 3 × 2^k are both fast.
    size = min(1 << (count - 1).bit_length(), 3 << ((count - 1) // 3).bit_length())
    if np.iscomplexobj(a) or np.iscomplexobj(b):
        return np.fft.ifft(np.fft.fft(a, size, 0) * np.fft.fft(b, size, 0), axis=0)[:count]
    return np.fft.irfft(np.fft.rfft(a, size, 0) * np.fft.rfft(b, size, 0), size, axis=0)[:count]
