"""How a baseband voltage, after the line, sets the field."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from geodcg_lab.arrays import Floats


@dataclass(frozen=True)
class Transfer:
    """A rising curve through `rabis_hz` at `levels`, which count voltage in the DAC's full scale.

    Pulses stay between `low` and `high`. If the curve is positive throughout, as exchange is, its
    logarithm is interpolated, so that two points give an exponential.
    """

    levels: tuple[float, ...]
    rabis_hz: tuple[float, ...]
    low: float
    high: float

    def rabi_hz(self, levels: Floats) -> tuple[Floats, Floats]:
        """The Rabi frequency, and its derivative by the level."""
        inside = np.clip(levels, self.levels[0], self.levels[-1])
        slopes = self._spline(inside, 1)
        values = self._spline(inside) + slopes * (levels - inside)
        if self.rabis_hz[0] > 0:
            return np.exp(values), np.exp(values) * slopes
        return values, slopes

    def level(self, rabis_hz: Floats) -> Floats:
        """The inverse, within the limits."""
        grid = np.linspace(self.low, self.high, 257)
        levels = np.interp(rabis_hz, self.rabi_hz(grid)[0], grid)
        for _ in range(4):
            values, slopes = self.rabi_hz(levels)
            step = np.clip((rabis_hz - values) / np.maximum(slopes, 1e-300), -0.01, 0.01)
            levels = np.clip(levels + step, self.low, self.high)
        return levels

    @cached_property
    def range_hz(self) -> tuple[float, float, float]:
        """The Rabi frequency at the lower limit, at rest, and at the upper limit."""
        low, rest, high = self.rabi_hz(np.array([self.low, 0, self.high]))[0].tolist()
        return low, rest, high

    @cached_property
    def _spline(self) -> Any:
        from scipy.interpolate import PchipInterpolator  # slow to load, and rarely needed

        values = np.log(self.rabis_hz) if self.rabis_hz[0] > 0 else self.rabis_hz
        return PchipInterpolator(self.levels, values)
