"""The noise that a lab file describes."""

import math
from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Floats


@dataclass(frozen=True)
class QubitNoise:
    """One qubit's noise. T2 is the exponential decay that an echo leaves, 2 T1 at best.

    Its frequency has the one-sided spectrum one_over_f²/f from `low_cutoff_hz` on, plus the table
    `spectrum` of (Hz, Hz²/Hz), on top of the quasi-static noise that T2* stands for.
    """

    t1_s: float | None = None
    t2_s: float | None = None
    t2_star_s: float | None = None
    one_over_f_hz: float = 0.0
    low_cutoff_hz: float = 1.0
    spectrum: tuple[tuple[float, float], ...] = ()

    @property
    def relaxation_rate(self) -> float:
        return 1 / self.t1_s if self.t1_s else 0.0

    @property
    def dephasing_rate(self) -> float:
        """The white part of the fringe's decay, beyond that of T1."""
        return max(0.0, 1 / self.t2_s - self.relaxation_rate / 2) if self.t2_s else 0.0

    @property
    def spread_hz(self) -> float:
        """Of the quasi-static frequency, whose Gaussian decay brings a fringe to 1/e at T2*."""
        if not self.t2_star_s:
            return 0.0
        left = 1 - self.t2_star_s * (self.dephasing_rate + self.relaxation_rate / 2)
        return math.sqrt(2 * max(0, left)) / (math.tau * self.t2_star_s)

    def density(self, frequencies_hz: Floats) -> Floats:
        """The spectrum in Hz²/Hz. A table is followed on log scales, and is zero outside."""
        density = self.one_over_f_hz**2 / frequencies_hz * (frequencies_hz >= self.low_cutoff_hz)
        if self.spectrum:
            at, values = np.log(self.spectrum).T
            density += np.exp(np.interp(np.log(frequencies_hz), at, values, -np.inf, -np.inf))
        return density


@dataclass(frozen=True)
class Noise:
    """Spreads are standard deviations from shot to shot; each drive's gain varies on its own."""

    target: QubitNoise
    control: QubitNoise
    zz_spread_hz: float = 0.0
    gain_spread: float = 0.0
