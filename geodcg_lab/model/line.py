"""The signal line between the DAC and the qubit."""

import math
from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.units import format_quantity

_REACH_IN_SIGMAS = 6.5  # the step response has settled to 4e-11


@dataclass(frozen=True)
class Line:
    """A Gaussian low-pass without delay, 3 dB down at `bandwidth_hz`; ideal by default."""

    bandwidth_hz: float = math.inf

    def __str__(self) -> str:
        if math.isinf(self.bandwidth_hz):
            return "ideal"
        return f"Gaussian, {format_quantity(self.bandwidth_hz, 'Hz')}"

    @property
    def sigma_s(self) -> float:
        """Standard deviation of the impulse response."""
        return math.sqrt(math.log(2)) / (2 * math.pi * self.bandwidth_hz)

    def step_response(self, times_s: Floats) -> Floats:
        """The output for a unit step at time zero."""
        if self.sigma_s == 0:
            return np.heaviside(times_s, 0.5)
        scaled = -times_s / (self.sigma_s * math.sqrt(2))
        return np.array([math.erfc(value) / 2 for value in scaled.tolist()])

    def sample_response(self, rate_hz: float, substeps: int) -> tuple[Floats, int]:
        """The output for one held sample, and by how many samples its first row is early.

        The response has shape (samples, substeps) and is taken at the middle of each substep.
        """
        lead = math.ceil(_REACH_IN_SIGMAS * self.sigma_s * rate_hz)
        times = (np.arange(-(lead + 1) * substeps, (lead + 1) * substeps) + 0.5) / substeps
        rise = self.step_response(times / rate_hz).reshape(-1, substeps)
        return np.diff(rise, axis=0), lead

    def respond(self, samples: Complexes, rate_hz: float, substeps: int) -> Complexes:
        """The output while `samples` are held in turn, at the middle of each substep."""
        response, lead = self.sample_response(rate_hz, substeps)
        size = 1 << (len(samples) + len(response)).bit_length()
        spectrum = np.fft.fft(samples, size)[:, None] * np.fft.fft(response, size, axis=0)
        return np.fft.ifft(spectrum, axis=0)[lead : lead + len(samples)].ravel()
