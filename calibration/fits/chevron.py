"""Rabi oscillations against duration and drive frequency, fitted as one surface."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Floats, Indices
from geodcg_lab.calibration.fits import residuals as checks
from geodcg_lab.calibration.fits.conditional import ConditionalFit, from_offsets
from geodcg_lab.calibration.fits.points import Points, prepare
from geodcg_lab.calibration.fits.projection import Solution, solve
from geodcg_lab.calibration.fits.results import Curve, Fit, known_rows
from geodcg_lab.calibration.fits.spectrum import highest_frequency, peaks
from geodcg_lab.errors import FitError

_MIN_ROWS, _SEEDED_ROWS, _SEARCHED_POINTS = 3, 7, 4000


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ChevronFit(Fit):
    """`frequency_hz` is the Rabi frequency on resonance.

    That lies at `resonance_hz` on the swept axis, or at `resonance_bias` if a bias was swept.
    """

    frequency_hz: float
    frequency_stderr_hz: float
    resonance_hz: float | None = None
    resonance_stderr_hz: float | None = None
    resonance_bias: float | None = None
    resonance_bias_stderr: float | None = None

    def values(self) -> list[tuple[str, str]]:
        return known_rows(
            ("Rabi frequency", self.frequency_hz, self.frequency_stderr_hz, "Hz"),
            ("Resonance", self.resonance_hz, self.resonance_stderr_hz, "Hz"),
            ("Resonance", self.resonance_bias, self.resonance_bias_stderr, ""),
        )


def fit_chevron(
    durations_s: ArrayLike,
    drive_hz: ArrayLike,
    signal: ArrayLike,
    *,
    stderr: ArrayLike | None = None,
    is_bias: bool = False,
) -> ChevronFit:
    """Both sweeps broadcast to the signal's shape; `drive_hz` is absolute or a detuning.

    With `is_bias`, it is instead any setting to which the detuning is proportional, such as flux.
    """
    points, notes = prepare(durations_s, signal, stderr, second=drive_hz)
    fit = _fit(points, is_bias)
    return replace(fit, notes=(*notes, *fit.notes))


def fit_conditional_chevron(
    durations_s: ArrayLike,
    drive_hz: ArrayLike,
    signal: ArrayLike,
    control: ArrayLike,
    *,
    stderr: ArrayLike | None = None,
    nominal_hz: float | None = None,
) -> ConditionalFit:
    """A chevron for each state of the control. E1 and E2 hold for a drive at `nominal_hz`.

    A sweep that passes through zero is a detuning, for which `nominal_hz` is 0 unless given.
    """
    points, notes = prepare(durations_s, signal, stderr, second=drive_hz, control=control)
    low, high = (_fit(own, False, f"control in {n}") for n, own in enumerate(points.for_states()))
    if nominal_hz is None and points.second.min() <= 0 <= points.second.max():
        nominal_hz = 0.0
    offsets_hz = [(fit.resonance_hz or 0.0) - (nominal_hz or 0.0) for fit in (low, high)]
    errors_hz = (low.resonance_stderr_hz or 0.0, high.resonance_stderr_hz or 0.0)
    fit = from_offsets((low, high), ((offsets_hz[0],), (offsets_hz[1],)), errors_hz, notes)
    if nominal_hz is not None:
        return fit
    doubt = "E1 and E2 depend on where the drive is; give it, as in --drive-frequency 5.05GHz."
    return replace(fit, e1_hz=None, e2_hz=None, doubts=(doubt, *fit.doubts))


def _fit(points: Points, is_bias: bool, label: str = "") -> ChevronFit:
    settings, rows = np.unique(points.second, return_inverse=True)
    if len(settings) < _MIN_ROWS:
        raise FitError(f"A chevron needs {_MIN_ROWS} or more frequencies; fit one trace as rabi.")
    reach_s, middle = float(abs(points.x).max()), float(settings.mean())
    # In these units a frequency counts periods in the sweep.
    unit = float(np.ptp(settings)) if is_bias else 1 / reach_s
    t, drive = points.x / reach_s, (points.second - middle) / unit
    highest = highest_frequency(t)
    # The centre, the Rabi frequency, the decay rate, the dead time and, for a bias, its slope.
    low = [drive.min() - np.ptp(drive), 0.05, 0, -0.3, 0.01][: 4 + is_bias]
    high = [drive.max() + np.ptp(drive), highest, 50, 0.3, 100 * highest][: 4 + is_bias]

    def fitted(start: ArrayLike, weights: Floats, every: int = 1) -> Solution:
        own = np.sort(np.random.default_rng(0).permutation(len(t))[::every])
        times, drives = t[own], drive[own]
        return solve(
            lambda p: _columns(p, times, drives), points.y[own], weights[own], start, low, high
        )

    tame = points.weights / np.maximum(abs(points.y) / 3, 1) ** 2
    every = 1 + len(t) // _SEARCHED_POINTS
    starts = _starts(t, drive, rows, np.clip(points.y, -3, 3), highest, is_bias)
    rough = min((fitted(start, tame, every) for start in starts), key=lambda s: s.misfit)
    found = fitted(rough.parameters, tame)
    found = fitted(found.parameters, checks.softened(found.residuals, points.weights))
    calm = abs(points.y) < 5
    wild = checks.outliers(found.residuals, points.weights, calm, found.freedom, points.y)
    calibration = checks.calibration_points(points.y, found.residuals, wild, rows)
    used = ~(wild | calibration)
    weights = points.weights * used
    found = fitted(found.parameters, weights)
    flat = np.sum((weights * (points.y - np.average(points.y, weights=weights**2))) ** 2)
    if found.chance_against(float(flat), int(used.sum()) - 1) * len(t) > 1e-3:
        raise FitError(
            "No chevron stands out from the noise. Check the signal's column, take more shots, "
            "or sweep another range."
        )

    left, model = (found.residuals * weights)[used], points.y - found.residuals
    correlated = checks.correlation(left, t[used], rows[used])
    errors = np.sqrt(found.covariance.diagonal()) * checks.widening(correlated)
    centre, rabi = map(float, found.parameters[:2])
    doubts = checks.misfit_doubts(left, model[used], correlated, wild & ~calibration)
    if not drive.min() <= centre <= drive.max():
        doubts.append("The resonance lies outside the sweep, so it is extrapolated.")
    if rabi * np.ptp(t) < 1:
        doubts.append("Less than one period on resonance; sweep to longer pulses.")
    if rabi > 0.9 * highest:
        doubts.append("Possible alias: the steps barely resolve the Rabi frequency; shorten them.")
    signal, surface = (points.centre + points.scale * values for values in (points.y, model))
    curve = Curve(label, points.x, signal, signal - surface, used, points.x, surface, points.second)
    fit = ChevronFit(
        frequency_hz=rabi / reach_s,
        frequency_stderr_hz=float(errors[1]) / reach_s,
        curves=(curve,),
        notes=tuple(checks.left_out_warnings(calibration, wild)),
        doubts=tuple(doubts),
        axes=("Time (s)", "Bias" if is_bias else "Drive (Hz)"),
    )
    resonance, error = middle + unit * centre, unit * float(errors[0])
    if is_bias:
        return replace(fit, resonance_bias=resonance, resonance_bias_stderr=error)
    return replace(fit, resonance_hz=resonance, resonance_stderr_hz=error)


def _columns(parameters: Floats, t: Floats, drive: Floats) -> Floats:
    """Rabi's formula; the pulse's edges add `dead` to each duration."""
    centre, rabi, rate, dead, *slope = parameters
    frequency = np.hypot(rabi, (drive - centre) * (slope[0] if slope else 1))
    depth = (rabi / frequency) ** 2
    swing = depth * np.exp(-rate * abs(t)) * np.cos(2 * np.pi * frequency * (t + dead))
    return np.stack([np.ones_like(t), depth, swing], axis=1)


def _starts(
    t: Floats, drive: Floats, rows: Indices, y: Floats, highest: float, is_bias: bool
) -> list[list[float]]:
    """From the rows that swing most: each as the resonance, and the hyperbola through them all."""
    counts = np.bincount(rows)
    swings = np.bincount(rows, y**2) / counts - (np.bincount(rows, y) / counts) ** 2
    found = []
    for row in np.argsort(-swings * (counts >= 5))[: max(_SEEDED_ROWS, len(counts) // 5)]:
        own = rows == row
        if np.ptp(t[own]) and np.ptp(y[own]):
            ones = np.ones(own.sum())
            best = peaks(t[own], y[own], ones, 0 * ones, 0 * rows[own], (0, highest), 1)
            found.append((drive[own][0], best[0][0], swings[row]))
    if len(found) < _MIN_ROWS:
        raise FitError("A chevron needs a sweep of the duration at each of several frequencies.")
    places, frequencies, strengths = np.transpose(found)
    pairs = [(place, frequency) for place, frequency, _ in found[:3]]
    pairs.append((np.average(places, weights=strengths**2), frequencies[:_SEEDED_ROWS].min()))
    # f² − drive² is a line whose slope gives the centre.
    tilt, level = np.polyfit(places, frequencies**2 - places**2, 1, w=strengths**2)
    if not is_bias and level > tilt**2 / 4:
        pairs.append((-tilt / 2, np.sqrt(level - tilt**2 / 4)))
    starts = []
    for centre, rabi in pairs:
        detunings = np.sqrt(np.maximum(frequencies**2 - rabi**2, 0))
        slope = detunings.sum() / max(abs(places - centre).sum(), 1e-9)
        for dead in (0.0, -0.25 / max(rabi, 1), 0.25 / max(rabi, 1)):
            starts.append([centre, rabi, 0.5, dead, slope][: 4 + is_bias])
    return starts
