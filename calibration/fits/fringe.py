"""The model of a damped oscillation, and the choice among its forms.

Here x is in units of the sweep's reach, so frequencies count periods.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import minimize_scalar

from geodcg_lab.arrays import Floats, Indices
from geodcg_lab.calibration.fits.projection import Solution, solve
from geodcg_lab.calibration.fits.spectrum import highest_frequency, peaks

SLOW = 0.75
"""With fewer periods than this, a tone cannot be told from a background."""
# A richer form wins only if noise alone is less likely than this to favour it.
_SURELY = 1e-4
# Decay counts as exponential unless a Gaussian lowers chi-squared by this much.
_GAUSSIAN_CHI2 = 4.0


@dataclass(frozen=True, eq=False)
class Trace:
    """`phases` are known turns added to the fringe; groups differ in offset, size and phase."""

    x: Floats
    y: Floats
    phases: Floats
    groups: Indices

    @cached_property
    def limits(self) -> tuple[float, float]:
        """The frequencies to search. Only known turns tell a negative one from a positive one."""
        highest = highest_frequency(self.x)
        return -highest if self.phases.any() else 0.0, highest

    def peaks(self, y: Floats, weights: Floats, count: int) -> list[tuple[float, float]]:
        return peaks(self.x, y, weights, self.phases, self.groups, self.limits, count)


@dataclass(frozen=True)
class Form:
    """Its parameters are a frequency for each tone, then the decay rate and the compression."""

    tones: int = 1
    exponent: float = 1
    """1 for exponential decay, 2 for Gaussian, 0 for none, and others for a stretched one."""
    drifts: bool = False
    compresses: bool = False
    free_phase: bool = True
    offset: float | None = None

    def columns(self, parameters: Floats, x: Floats, phases: Floats) -> Floats:
        rate = parameters[self.tones] if self.exponent else 0.0
        envelope = np.exp(-rate * abs(x) ** self.exponent)
        driven = x / np.sqrt(1 + parameters[-1] * x**2) if self.compresses else x
        waves = (np.cos, np.sin) if self.free_phase else (np.cos,)
        columns = [
            envelope * wave(2 * np.pi * frequency * driven + phases)
            for frequency in parameters[: self.tones]
            for wave in waves
        ]
        if self.offset is None:
            columns.append(np.ones_like(x))
        if self.drifts:
            columns.append(x)
        return np.stack(columns, axis=1)


@dataclass(frozen=True, eq=False)
class Fringe:
    trace: Trace
    form: Form
    solution: Solution

    @property
    def frequencies(self) -> Floats:
        return self.solution.parameters[: self.form.tones]

    @property
    def rate(self) -> float:
        """The envelope is exp(−rate × |x|^exponent)."""
        return float(self.solution.parameters[self.form.tones]) if self.form.exponent else 0.0

    @property
    def coefficients(self) -> Floats:
        """A row for each group."""
        return self.solution.coefficients.reshape(self.trace.groups.max() + 1, -1)

    def at(self, x: Floats, phases: Floats, group: int) -> Floats:
        columns = self.form.columns(self.solution.parameters, x, phases)
        return columns @ self.coefficients[group] + (self.form.offset or 0)

    def strengths(self) -> Floats:
        """How much each of two tones moves the signal."""
        trace = self.trace
        terms = self.form.columns(self.solution.parameters, trace.x, trace.phases)
        terms = terms * self.coefficients[trace.groups]
        return np.array([np.std(terms[:, 2 * tone : 2 * tone + 2].sum(axis=1)) for tone in (0, 1)])

    def beats(self, simpler: "Fringe", trials: float = 1) -> bool:
        chance = self.solution.chance_against(simpler.solution.misfit, simpler.solution.freedom)
        return chance * trials < _SURELY


def fit_form(
    trace: Trace,
    weights: Floats,
    form: Form,
    frequencies: list[float],
    rate: float,
    compression: float = 0.0,
    limits: tuple[float, float] | None = None,
) -> Fringe:
    members = trace.groups[:, None] == np.arange(trace.groups.max() + 1)

    def basis(parameters: Floats) -> Floats:
        columns = form.columns(parameters, trace.x, trace.phases)
        if members.shape[1] == 1:
            return columns
        return (members[:, :, None] * columns[:, None, :]).reshape(len(columns), -1)

    lowest, highest = limits or (trace.limits[0] or 0.01, trace.limits[1])
    ranges = [(frequency, lowest, highest) for frequency in frequencies]
    if form.exponent:
        # A decay within the first few points would fit any glitch there.
        early = np.unique(abs(trace.x))[:5]
        ranges.append((rate, 0.0, 2 / max(early[-1] ** form.exponent, 1e-9)))
    if form.compresses:
        ranges.append((compression, -0.5, 20.0))
    start, low, high = np.transpose(ranges)
    return Fringe(
        trace, form, solve(basis, trace.y - (form.offset or 0), weights, start, low, high)
    )


def refit(fringe: Fringe, weights: Floats, form: Form | None = None) -> Fringe:
    """From where `fringe` ended, with other weights or in another form."""
    form, old = form or fringe.form, fringe.form
    rate = fringe.rate ** (form.exponent / old.exponent) if old.exponent else 0.0
    compression = float(fringe.solution.parameters[-1]) if old.compresses else 0.0
    return fit_form(fringe.trace, weights, form, list(fringe.frequencies), rate, compression)


def with_other_decay(fringe: Fringe, weights: Floats) -> Fringe:
    exponent = 2 if fringe.form.exponent < 1.5 else 1
    return refit(fringe, weights, replace(fringe.form, exponent=exponent))


def best_of(fringes: list[Fringe]) -> Fringe:
    return min(fringes, key=lambda fringe: fringe.solution.misfit)


def single_tones(trace: Trace, weights: Floats, form: Form) -> list[Fringe]:
    """A fit from each promising frequency."""
    starts = trace.peaks(trace.y, weights, 3)
    if not trace.phases.any() and abs(starts[0][0]) < 1.5:
        starts += [(0.25, 1.0), (0.6, 1.0)]
    return [fit_form(trace, weights, form, [f], rate**form.exponent) for f, rate in starts]


def refined_in_time(simple: Fringe, weights: Floats) -> Fringe:
    """With the better shape of decay, and a drift or a second tone if the data demand one."""
    trace = simple.trace

    def either_decay(fringe: Fringe) -> Fringe:
        other = with_other_decay(fringe, weights)
        exponential, gaussian = sorted([fringe, other], key=lambda fit: fit.form.exponent)
        gain = (exponential.solution.misfit - gaussian.solution.misfit) / gaussian.solution.variance
        return gaussian if gain > _GAUSSIAN_CHI2 else exponential

    best = either_decay(simple)
    frequency = float(best.frequencies[0])
    drifting = replace(best.form, drifts=True)
    if abs(frequency) > 1.5 or trace.phases.any():
        sloped = refit(best, weights, drifting)
    else:  # a steep drift may have been taken for the fringe
        level = trace.y - np.polyval(np.polyfit(trace.x, trace.y, 1, w=weights), trace.x)
        start, rate = trace.peaks(level, weights, 1)[0]
        sloped = fit_form(trace, weights, drifting, [start], rate**drifting.exponent)
    if sloped.beats(best) and (abs(sloped.frequencies[0]) > 1.5 or trace.phases.any()):
        best = either_decay(sloped)
        frequency = float(best.frequencies[0])
    if best.solution.freedom < 10:
        return best
    starts = [[frequency, other] for other, _ in trace.peaks(best.solution.residuals, weights, 1)]
    starts.append([frequency - 0.4, frequency + 0.4])
    form = replace(best.form, tones=2, exponent=1)
    rate = best.rate ** (1 / best.form.exponent) / 2
    double = best_of([fit_form(trace, weights, form, start, rate) for start in starts])
    if not double.beats(best):
        return best
    double = either_decay(double)
    # Two tones can also mimic an envelope of another shape, so that gets its chance first.
    stretched = _stretched(best, weights)
    best = stretched if stretched.beats(best) else best
    size = np.std(trace.y[weights > 0])
    visible = np.std(best.solution.residuals[weights > 0]) > 0.02 * size
    cancelling = double.strengths().max() > 2 * size
    return double if visible and not cancelling and double.beats(best, trace.limits[1]) else best


def _stretched(fringe: Fringe, weights: Floats) -> Fringe:
    def with_exponent(exponent: float) -> Fringe:
        return refit(fringe, weights, replace(fringe.form, exponent=float(exponent)))

    found = minimize_scalar(
        lambda exponent: with_exponent(exponent).solution.misfit,
        bounds=(0.5, 3),
        options={"xatol": 0.01},
    )
    return with_exponent(found.x)


def refined_in_amplitude(simple: Fringe, weights: Floats) -> Fringe:
    """With no rotation at zero amplitude, and compression or decay if the data demand it."""
    trace, frequency = simple.trace, float(simple.frequencies[0])
    plain = Form(exponent=0, free_phase=False)
    starts = (frequency - 0.25, frequency, frequency + 0.25)
    best = best_of([fit_form(trace, weights, plain, [start], 0) for start in starts])
    bent = replace(plain, compresses=True)
    compressed = best_of(
        [
            fit_form(trace, weights, bent, [frequency * (1 + compression) ** 0.5], 0, compression)
            for compression in (0.0, 0.05, 0.15, 0.4, 1.0)
        ]
    )
    # A lenient test: compression that is left out biases the π amplitude beyond its error.
    chance = compressed.solution.chance_against(best.solution.misfit, best.solution.freedom)
    if chance < 0.01 and frequency > SLOW:
        best = compressed
    if frequency > SLOW:
        for change in ({"exponent": 1}, {"drifts": True}):
            richer = refit(best, weights, replace(best.form, **change))
            best = richer if richer.beats(best) else best
    return best
