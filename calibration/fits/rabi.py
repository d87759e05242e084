"""Rabi oscillations, against the pulse's duration or its amplitude."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.calibration.fits import sampling
from geodcg_lab.calibration.fits.fringe import Form, refined_in_amplitude, refined_in_time
from geodcg_lab.calibration.fits.oscillation import find_oscillation
from geodcg_lab.calibration.fits.points import prepare
from geodcg_lab.calibration.fits.results import Fit, known_rows, with_error
from geodcg_lab.errors import FitError


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class RabiFit(Fit):
    """`frequency_hz` is that of the population, 2|Ω| on resonance."""

    frequency_hz: float
    frequency_stderr_hz: float
    second_frequency_hz: float | None
    second_frequency_stderr_hz: float | None
    decay_s: float | None
    decay_stderr_s: float | None

    def values(self) -> list[tuple[str, str]]:
        return known_rows(
            ("Rabi frequency", self.frequency_hz, self.frequency_stderr_hz, "Hz"),
            ("Second frequency", self.second_frequency_hz, self.second_frequency_stderr_hz, "Hz"),
            ("Decay time", self.decay_s, self.decay_stderr_s, "s"),
        )


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AmplitudeRabiFit(Fit):
    """`compression` is the share of the rotation that is lost at the largest amplitude."""

    pi_amplitude: float
    pi_amplitude_stderr: float
    compression: float

    def values(self) -> list[tuple[str, str]]:
        rows = [("Pi amplitude", with_error(self.pi_amplitude, self.pi_amplitude_stderr))]
        if self.compression:
            rows.append(("Compression", f"{self.compression:.1%} at the largest amplitude"))
        return rows


def fit_rabi(
    durations_s: ArrayLike, signal: ArrayLike, *, stderr: ArrayLike | None = None
) -> RabiFit:
    """Fit a real or complex signal of any scale against the pulse's duration."""
    points, notes = prepare(durations_s, signal, stderr)
    found = find_oscillation(points, refined_in_time)
    (frequency_hz, stderr_hz), *others = found.tones
    decay_s, decay_stderr_s = found.decay
    notes += found.warnings + sampling.coarse_sampling_notes(found, "shorter steps tell which")
    return RabiFit(
        frequency_hz=frequency_hz,
        frequency_stderr_hz=stderr_hz,
        second_frequency_hz=others[0][0] if others else None,
        second_frequency_stderr_hz=others[0][1] if others else None,
        decay_s=decay_s,
        decay_stderr_s=decay_stderr_s,
        curves=found.curves(),
        notes=tuple(notes),
        doubts=tuple(sampling.frequency_doubts(found)),
    )


def fit_rabi_amplitude(
    amplitudes: ArrayLike, signal: ArrayLike, *, stderr: ArrayLike | None = None
) -> AmplitudeRabiFit:
    """The amplitude of a π pulse, for an angle proportional to a / √(1 + κa²)."""
    points, notes = prepare(amplitudes, signal, stderr)
    found = find_oscillation(points, refined_in_amplitude, Form(exponent=0))
    form, parameters = found.fringe.form, found.fringe.solution.parameters
    bend = float(parameters[-1]) if form.compresses else 0.0
    # The π amplitude is reach / √square.
    square = 4 * float(parameters[0]) ** 2 - bend
    if square < 1 / 9:
        raise FitError("The sweep ends far short of a π pulse; sweep to larger amplitudes.")
    gradient = np.zeros(len(parameters))
    gradient[-1] = 0.5 * form.compresses
    gradient[0] = -4 * parameters[0]
    error = float(np.sqrt(gradient @ found.covariance @ gradient)) / square**1.5
    doubts = list(found.doubts)
    if square < 1:
        doubts.append("The pi amplitude lies beyond the sweep, so it is extrapolated.")
    if found.periods < 1:
        notes.append(f"Less than one period: the sweep covers {found.periods:.2f} of one.")
    if found.periods > np.unique(points.x).size / 4:
        notes.append("With under 4 points in a period, the oscillation may be an alias.")
    return AmplitudeRabiFit(
        pi_amplitude=found.reach / square**0.5,
        pi_amplitude_stderr=found.reach * error,
        compression=1 - (1 + bend) ** -0.5,
        curves=found.curves(),
        notes=(*notes, *found.warnings),
        doubts=tuple(doubts),
        axes=("Amplitude",),
    )
