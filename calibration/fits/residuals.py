"""What residuals tell: wild points, calibration points, and a model that misses something."""

import numpy as np
from scipy.special import stdtrit

from geodcg_lab.arrays import Floats, Indices
from geodcg_lab.calibration.fits.points import Mask

_FALSE_ALARMS = 1e-3


def spread(residuals: Floats) -> float:
    """The standard deviation, unmoved by up to a fifth of wild points."""
    return max(float(np.quantile(abs(residuals), 0.75)) / 1.15, 1e-6)


def softened(residuals: Floats, weights: Floats) -> Floats:
    """Weights under which wild points pull little."""
    scaled = residuals * weights
    return weights / np.sqrt(1 + (scaled / (2.5 * spread(scaled[weights > 0]))) ** 2)


def outliers(residuals: Floats, weights: Floats, used: Mask, freedom: int, signal: Floats) -> Mask:
    """Points far beyond the noise, and far enough off to be more than a flaw of the model."""
    scaled = residuals * weights
    noise = spread(scaled[used]) * np.sqrt(used.sum() / max(freedom, 1))
    # A quantile is about half as efficient as a variance.
    limit = -stdtrit(max(freedom / 2, 1), _FALSE_ALARMS / len(scaled) / 2)
    swing = np.ptp((signal - residuals)[used])
    return (abs(scaled) > min(limit, 6) * noise) & (abs(residuals) > 0.05 * swing)


def calibration_points(y: Floats, residuals: Floats, wild: Mask, groups: Indices) -> Mask:
    """The last points of each sweep, if they are the states' levels and not the fringe.

    One of them may lie on the fringe by chance, and must go with the others.
    """
    found = np.zeros(len(y), bool)
    noise = spread(residuals[~wild])
    for group in np.unique(groups):
        own = np.flatnonzero(groups == group)
        for count, repeats in ((6, 2), (4, 2), (3, 1), (2, 1)):
            tail, body = own[-count:], own[:-count][~wild[own[:-count]]]
            if len(body) < 2 * count:
                continue
            levels = y[tail].reshape(-1, repeats)
            apart = float(np.ptp(levels.mean(axis=1)))
            steady = np.ptp(levels, axis=1).max() <= min(5 * noise + 0.05 * apart, 0.3 * apart)
            far = wild[tail] | (abs(residuals[tail]) > 4 * noise + 0.05 * apart)
            off = far.reshape(-1, repeats)
            # With three levels, only the first shows that the tail is that long.
            marked = off[0].all() if len(levels) == 3 else off.all(axis=1).any()
            if steady and marked and 0.6 < apart / (float(np.ptp(y[body])) or 1e-12) < 10:
                found[tail] = True
                break
    return found


def correlation(residuals: Floats, x: Floats, groups: Indices) -> float:
    """Between neighbours in the sweep; 0 unless it is beyond chance."""
    ordered = residuals[np.lexsort((x, groups))]
    value = float(ordered[1:] @ ordered[:-1]) / max(float(ordered @ ordered), 1e-12 * len(x))
    return min(value, 0.9) if value > 2.5 / np.sqrt(len(x)) else 0.0


def widening(correlated: float) -> float:
    """The factor by which correlated residuals understate errors."""
    return float(np.sqrt((1 + correlated) / (1 - correlated)))


def left_out_warnings(calibration: Mask, wild: Mask) -> list[str]:
    warnings = []
    if calibration.any():
        warnings.append(f"Left out as trailing calibration points: {calibration.sum()}.")
    if (wild & ~calibration).any():
        warnings.append(
            f"Left out as outliers: {np.sum(wild & ~calibration)} of {len(wild)} points."
        )
    return warnings


def misfit_doubts(residuals: Floats, fitted: Floats, correlated: float, wild: Mask) -> list[str]:
    """Why the model does not describe the data, if so."""
    share = float(np.std(residuals) * np.sqrt(correlated) / max(np.std(fitted), 1e-12))
    if share > 0.15:
        return [
            f"Poor fit: the residuals hold a pattern {share:.0%} the size of the signal. Look for "
            "a second frequency, drift or a jump in the plot."
        ]
    if wild.sum() > max(0.15 * len(wild), 3):
        return [f"Poor fit: {wild.mean():.0%} of the points lie far off it; look at the plot."]
    return []
