"""What the sampling leaves open: aliases, and too few periods."""

import numpy as np

from geodcg_lab.calibration.fits.oscillation import Oscillation
from geodcg_lab.calibration.fits.results import hertz

_FEW_POINTS_PER_PERIOD = 5


def sample_rate_hz(found: Oscillation) -> float | None:
    """The rate of the coarsest grid that holds every time, if there is one."""
    times = np.unique(found.points.x[found.used])
    steps = np.diff(times)
    shortest = float(np.quantile(steps, 0.1))
    for divisor in (1, 2, 3, 4):
        places = np.concatenate([[0], np.cumsum(np.rint(steps * divisor / shortest))])
        step = float(times[-1] - times[0]) / places[-1]
        if np.max(abs(times - times[0] - step * places)) < 0.05 * step:
            return float(1 / step)
    return None


def aliases_near(seen_hz: float, rate_hz: float, expected_hz: float) -> list[float]:
    """The frequencies that show as `seen_hz`, the nearest to `expected_hz` first."""
    order = round(expected_hz / rate_hz)
    images = {abs((order + k) * rate_hz + s * seen_hz) for k in (-1, 0, 1) for s in (-1, 1)}
    return sorted(images, key=lambda image: abs(image - expected_hz))


def coarse_sampling_notes(found: Oscillation, fix: str) -> list[str]:
    rate_hz, seen_hz = sample_rate_hz(found), found.tones[0][0]
    if rate_hz is None or rate_hz >= _FEW_POINTS_PER_PERIOD * seen_hz:
        return []
    return [
        f"With {rate_hz / seen_hz:.1f} points in a period, {hertz(seen_hz)} may be an alias of "
        f"{hertz(rate_hz - seen_hz)} or {hertz(rate_hz + seen_hz)}; {fix}."
    ]


def frequency_doubts(found: Oscillation, *, count_periods: bool = True) -> list[str]:
    doubts = list(found.doubts)
    if len(found.tones) > 1:
        first, second = (hertz(frequency) for frequency, _ in found.tones)
        doubts.append(f"Beating: the trace holds two frequencies, {first} and {second}.")
    if found.rival is not None:
        doubts.append(
            f"Ambiguous: {hertz(found.rival)} fits about as well as {hertz(found.tones[0][0])}, "
            "and may be its alias; take more shots, or shorter steps."
        )
    if count_periods and found.periods < 1:
        doubts.append(
            f"Less than one period: the sweep covers {found.periods:.2f} of one, so frequency and "
            "decay are hard to tell apart; sweep further."
        )
    return doubts
