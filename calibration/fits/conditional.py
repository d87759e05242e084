"""E1, E2 and ZZ from the target's frequency with the control in 0 and in 1."""

import math
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.calibration.fits.fringe import Form, refit
from geodcg_lab.calibration.fits.oscillation import Oscillation, find_oscillation
from geodcg_lab.calibration.fits.points import prepare
from geodcg_lab.calibration.fits.ramsey import SIGN_FIX, RamseyFit, find_fringe, interpret
from geodcg_lab.calibration.fits.results import Fit, hertz, with_error
from geodcg_lab.errors import FitError


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ConditionalFit(Fit):
    """E = (f_drive − f_qubit)/2 and ZZ = 2(E1 − E2). A value of unknown sign is None.

    `states` are the fits with the control in 0 and in 1.
    """

    e1_hz: float | None
    e1_stderr_hz: float
    e2_hz: float | None
    e2_stderr_hz: float
    zz_hz: float | None
    zz_stderr_hz: float
    zz_magnitudes_hz: tuple[float, ...]
    states: tuple[Fit, Fit]

    def values(self) -> list[tuple[str, str]]:
        signed = (
            ("E1", self.e1_hz, self.e1_stderr_hz),
            ("E2", self.e2_hz, self.e2_stderr_hz),
            ("ZZ", self.zz_hz, self.zz_stderr_hz),
        )
        rows = [(n, "unknown" if f is None else with_error(f, e, "Hz")) for n, f, e in signed]
        return rows + [
            (f"{label}, control in {state}", value)
            for state, fit in enumerate(self.states)
            for label, value in fit.values()
        ]

    def update(self, lab_file: str | PathLike[str]) -> Path:
        """Write E1 and E2 into the lab file, and return the copy that is kept of the old one."""
        from geodcg_lab.files.lab.reader import read_lab_file
        from geodcg_lab.files.lab.update import update_lab_file

        path = Path(lab_file)
        if self.doubts or self.e1_hz is None or self.e2_hz is None:
            raise FitError(f"{path} is unchanged. {' '.join(self.doubts)}")
        values = {"e1": hertz(self.e1_hz, 9), "e2": hertz(self.e2_hz, 9)}
        read_lab_file(path)  # a flawed lab file gets its usual message
        return update_lab_file(path, {"qubits": values})


def fit_conditional_ramsey(
    delays_s: ArrayLike,
    signal: ArrayLike,
    control: ArrayLike,
    *,
    stderr: ArrayLike | None = None,
    detuning_hz: ArrayLike | None = None,
    quadrature: ArrayLike | None = None,
) -> ConditionalFit:
    """As `fit_ramsey`, with the `control`'s state, 0 or 1, at each point."""
    points, notes = prepare(
        delays_s, signal, stderr, second=detuning_hz, control=control, quadrature=quadrature
    )
    found = []
    for state, own in enumerate(points.for_states()):
        try:
            found.append(find_fringe(own))
        except FitError as error:
            raise FitError(f"Control in {state}: {error}") from None
    fits = []
    for state, (fringe, included_hz) in enumerate(found):
        other = found[1 - state][0]
        if included_hz is not None and fringe.periods < 1 and other.periods > 2:
            fringe = _with_levels_of(other, fringe)
        fits.append(interpret(_without_echo_of(other, fringe), included_hz, f"control in {state}"))
    low, high = fits
    offsets_hz = (low.offset_candidates_hz, high.offset_candidates_hz)
    errors_hz = (low.frequency_stderr_hz, high.frequency_stderr_hz)
    fit = from_offsets((low, high), offsets_hz, errors_hz, notes)
    if fit.zz_hz is None:
        fit = replace(fit, doubts=(_unknown_sign(fit, low, high), *fit.doubts))
    return fit


def from_offsets(
    states: tuple[Fit, Fit],
    offsets_hz: tuple[tuple[float, ...], tuple[float, ...]],
    errors_hz: tuple[float, float],
    notes: list[str],
) -> ConditionalFit:
    """From each state's possible values of f_qubit − f_drive."""
    low, high = offsets_hz
    shifts_hz = [one - zero for zero in low for one in high]
    magnitudes_hz = {float(f"{abs(shift):.12g}") for shift in shifts_hz}

    def tagged(kind: str) -> tuple[str, ...]:
        return tuple(
            f"Control in {state}: {text}"
            for state, fit in enumerate(states)
            for text in getattr(fit, kind)
        )

    return ConditionalFit(
        e1_hz=-low[0] / 2 if len(low) == 1 else None,
        e1_stderr_hz=errors_hz[0] / 2,
        e2_hz=-high[0] / 2 if len(high) == 1 else None,
        e2_stderr_hz=errors_hz[1] / 2,
        zz_hz=shifts_hz[0] if len(shifts_hz) == 1 else None,
        zz_stderr_hz=math.hypot(*errors_hz),
        zz_magnitudes_hz=tuple(sorted(magnitudes_hz)),
        states=states,
        curves=states[0].curves + states[1].curves,
        notes=(*notes, *tagged("notes")),
        doubts=tagged("doubts"),
        axes=states[0].axes,
    )


def _unknown_sign(fit: ConditionalFit, low: RamseyFit, high: RamseyFit) -> str:
    largest_hz = fit.zz_magnitudes_hz[-1]
    unit, scale = ("MHz", 1e6) if largest_hz >= 1e6 else ("kHz", 1e3)
    decimals = max(2 - math.floor(math.log10(max(largest_hz / scale, 1e-3))), 0)
    sizes = dict.fromkeys(f"{size / scale:.{decimals}f}" for size in fit.zz_magnitudes_hz)
    either = ", of either sign" if low.offset_hz is None and high.offset_hz is None else " in size"
    return f"Sign unknown: ZZ is {' or '.join(sizes)} {unit}{either}. {SIGN_FIX}"


def _with_levels_of(other: Oscillation, slow: Oscillation) -> Oscillation:
    """A fraction of a period fixes no midline or starting phase; the other state's trace does."""
    if other.fringe.trace.phases.any():
        return slow
    form, coefficients = other.fringe.form, other.fringe.coefficients[0]
    tone = int(np.argmin(abs(other.fringe.frequencies - other.tones[0][0] * other.reach)))
    cosine, sine = coefficients[2 * tone : 2 * tone + 2]
    if form.tones > 1 or form.drifts:
        late = other.used & (other.points.x > np.median(other.points.x))
        midline = float(np.mean(other.points.y[late]))
    else:
        midline = float(coefficients[2])
    tied = Form(exponent=form.exponent, free_phase=abs(sine) > 0.4 * abs(cosine), offset=midline)
    found = find_oscillation(slow.points, lambda fringe, _: fringe, tied)
    if found.doubts:
        return slow
    # The midline is itself uncertain, and wanders as the control decays.
    left = other.fringe.solution.residuals[other.used]
    wander = max(left.std() / len(left) ** 0.5, *(abs(p.mean()) for p in np.array_split(left, 3)))
    moved = refit(
        found.fringe, slow.points.weights * found.used, replace(tied, offset=midline + wander)
    )
    frequency_hz, error_hz = found.tones[0]
    error_hz = math.hypot(error_hz, moved.frequencies[0] / found.reach - frequency_hz)
    found = replace(found, tones=[(frequency_hz, error_hz)])
    taken = "midline is" if tied.free_phase else "midline and starting phase are"
    return replace(found, warnings=[*found.warnings, f"Its {taken} taken from the other state."])


def _without_echo_of(other: Oscillation, found: Oscillation) -> Oscillation:
    """An imperfect or decaying control adds some of the other state's fringe: no true beating."""
    if len(found.tones) == 1:
        return found
    (main_hz, _), (second_hz, error_hz) = found.tones
    other_hz, tolerance_hz = other.tones[0][0], 3 * error_hz + 0.25 / found.reach
    if abs(second_hz - other_hz) > tolerance_hz or abs(main_hz - other_hz) < tolerance_hz:
        return found
    note = "The other state's fringe shows too, so the control is imperfect; the fit allows for it."
    return replace(found, tones=found.tones[:1], warnings=[*found.warnings, note])
