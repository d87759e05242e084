"""Finds the oscillation in a trace: past outliers, with honest errors, or not at all."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import expit

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.fits import residuals as checks
from geodcg_lab.calibration.fits.fringe import (
    SLOW,
    Form,
    Fringe,
    Trace,
    best_of,
    fit_form,
    refit,
    single_tones,
    with_other_decay,
)
from geodcg_lab.calibration.fits.points import MIN_POINTS, Mask, Points
from geodcg_lab.calibration.fits.results import Curve
from geodcg_lab.errors import FitError, InputError

_MAX_DETUNINGS = 64
_NOISE_PASSES = 1e-3
_RIVAL_CHI2 = 12.0
_WEAK_TONE = 0.12
Refine = Callable[[Fringe, Floats], Fringe]


@dataclass(frozen=True, eq=False)
class Oscillation:
    """`tones` are (frequency, standard error) per unit of x, the strongest first."""

    points: Points
    fringe: Fringe
    reach: float
    used: Mask
    tones: list[tuple[float, float]]
    covariance: Floats
    rival: float | None
    """Another frequency that fits about as well."""
    warnings: list[str]
    doubts: list[str]

    @property
    def periods(self) -> float:
        return abs(self.tones[0][0]) * float(np.ptp(self.points.x[self.used]))

    @property
    def decay(self) -> tuple[float, float] | tuple[None, None]:
        """The 1/e time and its error, if the trace shows one."""
        form, rate = self.fringe.form, self.fringe.rate
        if not form.exponent:
            return None, None
        error = self.covariance.diagonal()[form.tones] ** 0.5
        if rate <= 2 * error:
            return None, None
        time = self.reach * rate ** (-1 / form.exponent)
        return time, float(time * error / rate / form.exponent)

    def curves(self, label: str = "") -> tuple[Curve, ...]:
        points, trace, curves = self.points, self.fringe.trace, []
        settings = np.stack([points.second, points.quadrature])
        for detuning_hz, quadrature in np.unique(settings, axis=1).T:
            own = (points.second == detuning_hz) & (points.quadrature == quadrature)
            dense = np.linspace(points.x[self.used].min(), points.x[self.used].max(), 1500)
            phases = _phases(dense, detuning_hz, quadrature)
            model = self.fringe.at(dense / self.reach, phases, int(trace.groups[own][0]))
            parts = [label] if label else []
            if points.second.any():
                parts.append(f"{detuning_hz / 1e6:g} MHz")
            if points.quadrature.any():
                parts.append("XY"[int(quadrature)])
            curves.append(
                Curve(
                    ", ".join(parts),
                    points.x[own],
                    points.centre + points.scale * points.y[own],
                    points.scale * self.fringe.solution.residuals[own],
                    self.used[own],
                    dense,
                    points.centre + points.scale * model,
                )
            )
        return tuple(curves)


def find_oscillation(points: Points, refine: Refine, form: Form | None = None) -> Oscillation:
    """`points.second` holds detunings in Hz, which add to the frequency that is sought."""
    form = form or Form()
    detunings, groups = np.unique(points.second, return_inverse=True)
    if len(detunings) > _MAX_DETUNINGS or len(points.x) < 5 * len(detunings):
        raise InputError(
            f"There are {len(detunings)} detunings; the limit is {_MAX_DETUNINGS}, with at least "
            "5 delays each. Choose one with --where."
        )
    reach = float(abs(points.x).max())
    phases = _phases(points.x, points.second, points.quadrature)
    trace = Trace(points.x / reach, points.y, phases, groups)
    sweeps = 2 * groups + points.quadrature.astype(int)
    fringe, used = _robust_start(trace, points.weights, sweeps, form)
    for attempt in range(4):
        found = fringe.solution
        wild = checks.outliers(found.residuals, points.weights, used, found.freedom, trace.y)
        calibration = checks.calibration_points(trace.y, found.residuals, wild, sweeps)
        kept = ~(wild | calibration)
        if len(np.unique(trace.x[kept])) < MIN_POINTS - 2:
            wild = calibration = np.zeros(len(kept), bool)
            kept = ~wild
        if attempt and np.array_equal(kept, used):
            break
        used = kept
        weights = points.weights * used
        candidates = single_tones(trace, weights, form)
        simple, rival = _lowest_of_equals(candidates)
        fringe = refine(simple, weights)
    _refuse_noise(fringe, weights)

    left = (fringe.solution.residuals * points.weights)[used]
    correlated = checks.correlation(left, trace.x[used], sweeps[used])
    covariance = fringe.solution.covariance * checks.widening(correlated) ** 2
    errors = np.sqrt(covariance.diagonal()[: fringe.form.tones])
    if form.exponent and form.offset is None:
        errors[:] = np.hypot(errors, _shift_with_other_decay(fringe, weights))
    tones = [(float(fringe.frequencies[n]), float(errors[n])) for n in _real_tones(fringe)]
    if abs(tones[0][0]) * np.ptp(trace.x) < 1.5 and not phases.any() and fringe.form.tones == 1:
        tones = [(tones[0][0], _profile_error(fringe, weights, tones[0][1], form.offset is None))]
    if rival is not None and any(abs(rival - f) < 0.5 for f in fringe.frequencies):
        rival = None
    fitted = (trace.y - fringe.solution.residuals)[used]
    return Oscillation(
        points,
        fringe,
        reach,
        used,
        [(frequency / reach, float(error) / reach) for frequency, error in tones],
        covariance,
        None if rival is None or fringe.form.tones == 2 else rival / reach,
        checks.left_out_warnings(calibration, wild),
        checks.misfit_doubts(left, fitted, correlated, wild & ~calibration),
    )


def _phases(x: Floats, detuning_hz: Floats, quadrature: Floats) -> Floats:
    return 2 * np.pi * detuning_hz * x - np.pi / 2 * quadrature


def _robust_start(trace: Trace, weights: Floats, sweeps: Floats, form: Form) -> tuple[Fringe, Mask]:
    """A fit that wild points cannot steer, without the ends of each sweep, where they gather."""
    used = np.ones(len(weights), bool)
    for sweep in np.unique(sweeps):
        own = np.flatnonzero(sweeps == sweep)
        if len(own) >= 16:
            used[[own[0], *own[-(6 if len(own) >= 40 else 4) :]]] = False
    low, high = np.quantile(trace.y, [0.1, 0.9])
    drawn_in = np.clip(trace.y, 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low)
    tamed = replace(trace, y=drawn_in if high > low else trace.y)
    fringe = best_of(single_tones(tamed, weights * used, form))
    residuals: Floats = fringe.solution.residuals + trace.y - tamed.y
    fringe = replace(fringe, trace=trace)
    for _ in range(3):
        fringe = refit(fringe, checks.softened(residuals, weights * used))
        residuals = fringe.solution.residuals
    return fringe, used


def _lowest_of_equals(candidates: list[Fringe]) -> tuple[Fringe, float | None]:
    """The best fit, or the slowest of those as good, and the frequency of another such."""
    best = best_of(candidates)
    bar = best.solution.misfit + _RIVAL_CHI2 * best.solution.variance
    rivals = [
        candidate
        for candidate in candidates
        if candidate.solution.misfit < bar
        and abs(candidate.frequencies[0] - best.frequencies[0]) > 0.5
    ]
    ranked = sorted([best, *rivals], key=lambda fringe: abs(fringe.frequencies[0]))
    if rivals and ranked[0].solution.misfit > best.solution.misfit + 4 * best.solution.variance:
        return best, float(ranked[0].frequencies[0])
    return ranked[0], float(ranked[1].frequencies[0]) if rivals else None


def _refuse_noise(fringe: Fringe, weights: Floats) -> None:
    trace = fringe.trace
    total = np.maximum(np.bincount(trace.groups, weights**2), 1e-300)
    means = np.bincount(trace.groups, weights**2 * trace.y) / total
    flat = float(np.sum((weights * (trace.y - means[trace.groups])) ** 2))
    chance = fringe.solution.chance_against(flat, int(np.count_nonzero(weights)) - len(means))
    if chance * np.ptp(trace.limits) > _NOISE_PASSES:  # every frequency was a try
        raise FitError(
            "No oscillation stands out from the noise. Check the signal's column, take more "
            "shots, or sweep another range."
        )


def _real_tones(fringe: Fringe) -> list[int]:
    """The tones by strength, without a faint one or one that is only a background."""
    if fringe.form.tones == 1:
        return [0]
    strengths = fringe.strengths()
    order = [int(n) for n in np.argsort(-strengths) if strengths[n] > _WEAK_TONE * strengths.max()]
    if fringe.trace.phases.any():
        return order
    return [n for n in order if fringe.frequencies[n] > SLOW] or order[:1]


def _shift_with_other_decay(fringe: Fringe, weights: Floats) -> Floats:
    """How far the other shape of decay moves the frequencies, weighted by its likelihood."""
    other, best = with_other_decay(fringe, weights), fringe.solution
    likelihood = expit((best.misfit - other.solution.misfit) / best.variance / 2)
    return np.sqrt(likelihood) * abs(other.frequencies[:, None] - fringe.frequencies).min(axis=0)


def _profile_error(fringe: Fringe, weights: Floats, linear: float, any_decay: bool) -> float:
    """A third of the 3-sigma reach: with so few periods the misfit is far from a parabola."""
    best, frequency, form = fringe.solution, float(fringe.frequencies[0]), fringe.form
    if linear < 0.02 * frequency or not form.exponent:
        return min(linear, 1.0)
    reach = 0.0
    for exponent in {1, 2, form.exponent} if any_decay else {form.exponent}:
        for trial in frequency + min(6 * linear, 1.0) * np.linspace(-1, 1, 17):
            held = max(float(trial), 0.01)
            other = replace(form, exponent=exponent)
            fit = fit_form(
                fringe.trace, weights, other, [held], fringe.rate, 0, (held, held + 1e-6)
            )
            if fit.solution.misfit < best.misfit + 9 * best.variance:
                reach = max(reach, abs(held - frequency))
    return max(reach / 3, min(linear, 1 / 3))
