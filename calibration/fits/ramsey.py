"""Ramsey fringes: their frequency and, where the data tell, the qubit's signed offset."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.calibration.fits import sampling
from geodcg_lab.calibration.fits.fringe import refined_in_time
from geodcg_lab.calibration.fits.oscillation import Oscillation, find_oscillation
from geodcg_lab.calibration.fits.points import Points, prepare
from geodcg_lab.calibration.fits.results import Fit, hertz, known_rows, with_error
from geodcg_lab.errors import InputError

SIGN_FIX = "To fix it, detune by over twice the offset and give --detuning, or sweep two detunings."
_DECAYS = {1.0: "exponential", 2.0: "Gaussian"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RamseyFit(Fit):
    """`frequency_hz` is the fringe as it shows; with several detunings, as it would with none.

    `offset_hz` is f_qubit − f_drive without the detuning, and has the same standard error. It is
    None if its sign is unknown; `offset_candidates_hz` then holds both values.
    """

    frequency_hz: float
    frequency_stderr_hz: float
    second_frequency_hz: float | None
    second_frequency_stderr_hz: float | None
    unaliased_frequency_hz: float | None
    offset_hz: float | None
    offset_candidates_hz: tuple[float, ...]
    t2_star_s: float | None
    t2_star_stderr_s: float | None
    decay: str | None

    def values(self) -> list[tuple[str, str]]:
        rows = known_rows(
            ("Frequency", self.frequency_hz, self.frequency_stderr_hz, "Hz"),
            ("Second frequency", self.second_frequency_hz, self.second_frequency_stderr_hz, "Hz"),
            ("Alias of", self.unaliased_frequency_hz, self.frequency_stderr_hz, "Hz"),
            ("Qubit - drive", self.offset_hz, self.frequency_stderr_hz, "Hz"),
        )
        if self.t2_star_s is not None:
            time = with_error(self.t2_star_s, self.t2_star_stderr_s, "s")
            rows.append(("T2*", f"{time}, {self.decay}"))
        return rows


def fit_ramsey(
    delays_s: ArrayLike,
    signal: ArrayLike,
    *,
    stderr: ArrayLike | None = None,
    detuning_hz: ArrayLike | None = None,
    quadrature: ArrayLike | None = None,
) -> RamseyFit:
    """Fit a real or complex signal of any scale, at the delays that were really played.

    `detuning_hz`, one value or one for each point, is how far the drive or its phase ramp was set
    above the nominal frequency. `quadrature` is 0 where the signal is <X> and 1 where it is <Y>.
    """
    points, notes = prepare(delays_s, signal, stderr, second=detuning_hz, quadrature=quadrature)
    fit = interpret(*find_fringe(points))
    if fit.offset_hz is None:
        first, second = map(hertz, fit.offset_candidates_hz)
        notes.insert(0, f"Sign unknown: qubit - drive is {first} or {second}. {SIGN_FIX}")
    return replace(fit, notes=(*notes, *fit.notes))


def find_fringe(points: Points) -> tuple[Oscillation, float | None]:
    """The oscillation, and the one detuning that it includes; None if it is signed instead."""
    if not set(points.quadrature) <= {0, 1}:
        raise InputError("The quadrature must be 0 for <X> or 1 for <Y>.")
    if np.ptp(points.second) or np.ptp(points.quadrature):
        return find_oscillation(points, refined_in_time), None
    zeros = np.zeros(len(points.x))
    bare = replace(points, second=zeros, quadrature=zeros)
    return find_oscillation(bare, refined_in_time), float(points.second[0])


def interpret(found: Oscillation, detuning_hz: float | None, label: str = "") -> RamseyFit:
    (frequency_hz, stderr_hz), *others = found.tones
    notes, unaliased_hz = list(found.warnings), None
    doubts = sampling.frequency_doubts(found, count_periods=detuning_hz is not None)
    offsets_hz: tuple[float, ...]
    if detuning_hz is None:
        offsets_hz = (-frequency_hz,)
        if found.rival is not None and not _is_grid_alias(found):
            offsets_hz += (-found.rival,)
    else:
        true_hz, alias_doubts = _unaliased(found, abs(detuning_hz))
        doubts = alias_doubts + doubts
        unaliased_hz = None if true_hz == frequency_hz else true_hz
        if not detuning_hz:
            notes += sampling.coarse_sampling_notes(found, "--detuning tells which")
        fringe_hz = math.copysign(true_hz, detuning_hz)
        offsets_hz = (detuning_hz - fringe_hz, detuning_hz + fringe_hz)
        # The other reading then puts the qubit at least three times as far from the drive.
        if abs(offsets_hz[0]) < abs(detuning_hz) / 2:
            offsets_hz = offsets_hz[:1]
    t2_star_s, t2_star_stderr_s = found.decay
    return RamseyFit(
        frequency_hz=abs(frequency_hz),
        frequency_stderr_hz=stderr_hz,
        second_frequency_hz=abs(others[0][0]) if others else None,
        second_frequency_stderr_hz=others[0][1] if others else None,
        unaliased_frequency_hz=unaliased_hz,
        offset_hz=offsets_hz[0] if len(offsets_hz) == 1 else None,
        offset_candidates_hz=offsets_hz,
        t2_star_s=t2_star_s,
        t2_star_stderr_s=t2_star_stderr_s,
        decay=_DECAYS.get(found.fringe.form.exponent, "stretched") if t2_star_s else None,
        curves=found.curves(label),
        notes=tuple(notes),
        doubts=tuple(doubts),
    )


def _is_grid_alias(found: Oscillation) -> bool:
    rate_hz = sampling.sample_rate_hz(found)
    gap_hz = abs(found.tones[0][0] - (found.rival or 0))
    return rate_hz is not None and abs(gap_hz - rate_hz) < 0.5 / found.reach


def _unaliased(found: Oscillation, expected_hz: float) -> tuple[float, list[str]]:
    """The likeliest true frequency of the fringe, and the doubt if it has or may have folded."""
    seen_hz, rate_hz = found.tones[0][0], sampling.sample_rate_hz(found)
    if not expected_hz:
        return seen_hz, []
    fix = f"Use steps below {0.25e9 / expected_hz:.3g} ns."
    if rate_hz is None:
        if expected_hz * found.reach < found.fringe.trace.limits[1]:
            return seen_hz, []
        return seen_hz, [f"Possible alias: the delays are too far apart for the detuning. {fix}"]
    nearest, runner_up, *_ = sampling.aliases_near(seen_hz, rate_hz, expected_hz)
    if nearest != seen_hz:
        return nearest, [
            f"Aliasing: the fringe shows at {hertz(seen_hz)}, very probably the alias of "
            f"{hertz(nearest)}, as the delays resolve only up to {hertz(rate_hz / 2)}. {fix}"
        ]
    if abs(runner_up - expected_hz) < 3 * abs(nearest - expected_hz):
        return seen_hz, [f"Possible alias: {hertz(seen_hz)} may be {hertz(runner_up)}. {fix}"]
    return seen_hz, []
