"""Rabi oscillations, the drive scale that follows from them, and T1."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.live.scan import Scan, States
from geodcg_lab.calibration.live.separable import Panel, Solution, best_frequency, fit_reweighted

_UNAMBIGUOUS = 12.0  # by this much, χ² must be worse at any other frequency
_COMPRESSION_IN_SIGMAS = 3.5


@dataclass(frozen=True, eq=False)
class Oscillation:
    """The frequency at one amplitude, with the control in 0 or `flipped`."""

    amplitude: float
    flipped: bool
    pulse_detuning_hz: float
    frequency_hz: float
    stderr_hz: float
    solution: Solution
    panel: Panel
    ambiguous: bool


@dataclass(frozen=True, eq=False)
class DriveFit:
    """The detunings, the full-scale Rabi frequency and the compression, with their covariance."""

    values: Floats
    covariance: Floats
    chi2: float
    freedom: int


def fit_oscillation(
    scans: Sequence[Scan],
    states: States,
    band_hz: tuple[float, float],
    other_hz: float | None = None,
) -> Oscillation:
    """One tone within the band. `other_hz` is a known one: that of the control's part in 0."""
    time_s = np.concatenate([scan.time_s for scan in scans])
    span_s = time_s.max()

    def columns_of(frequency_hz: Any, decay: Any, time_s: Floats = time_s) -> Floats:
        tones = [hz * time_s for hz in (frequency_hz, other_hz) if hz is not None]
        waves = [decay * wave(2 * np.pi * turns) for turns in tones for wave in (np.cos, np.sin)]
        return np.stack(np.broadcast_arrays(*waves, np.ones_like(time_s), time_s / span_s), axis=-1)

    def columns(x: Floats, time_s: Floats) -> Floats:
        return columns_of(x[0], np.exp(-np.maximum(x[1] * time_s**2 + x[2] * time_s, -3)), time_s)

    values, shots = _populations(scans, states)
    # The prior widths of the tone, of the other tone, of the offset and of the drift.
    ridge = 1 / np.array([2, 2, *([] if other_hz is None else [0.15, 0.15]), 10, 0.3])
    fading = np.exp(-time_s / span_s)
    best_hz, margin = best_frequency(
        lambda grid: columns_of(grid[:, None], fading),
        *band_hz,
        span_s,
        values,
        states.stderr(np.full(len(values), 0.5), shots),
        ridge,
    )
    scales = np.array([0.1, 1 / span_s, 1]) / span_s
    title = f"{scans[0].name}, amplitude {scans[0].amplitude:.3g}"
    solution, panel = _fitted(
        title, scans, states, columns, np.array([best_hz, 0, 0]), scales, ridge
    )
    return Oscillation(
        scans[0].amplitude,
        scans[0].flipped,
        scans[0].pulse_detuning_hz,
        abs(float(solution.parameters[0])),
        float(np.sqrt(solution.covariance[0, 0])),
        solution,
        panel,
        margin < _UNAMBIGUOUS,
    )


def fit_relaxation(scans: Sequence[Scan], states: States) -> tuple[Solution, Panel]:
    """The one parameter is 1/T1. A negative time marks a point without a pulse."""
    time_s = np.concatenate([scan.time_s for scan in scans])
    span_s = time_s.max()

    def columns(x: Floats, time_s: Floats) -> Floats:
        excited = time_s >= 0
        decay = excited * np.exp(-np.maximum(x[0] * time_s * excited, -3))
        return np.stack([decay, np.ones(len(time_s))], axis=1)

    rates = np.array([[1], [30]]) / span_s
    tries = (_fitted(scans[0].name, scans, states, columns, r, r, np.zeros(2)) for r in rates)
    return min(tries, key=lambda found: found[1].chi2)


def _oscillation_hz(rabi_hz: Any, detuning_hz: Any, anharmonicity_hz: float | None) -> Any:
    """The splitting of the driven qubit levels, with the third level's Stark shift."""
    if anharmonicity_hz is None:
        return np.hypot(rabi_hz, detuning_hz)
    rabi_hz, detuning_hz = (
        np.reshape(x, (-1, 1, 1)) for x in np.broadcast_arrays(rabi_hz, detuning_hz)
    )
    coupling = np.diag([0.5, 0.5**0.5], 1)
    energy = (
        np.diag([0, 0, anharmonicity_hz])
        - detuning_hz * np.diag([0, 1, 2])
        + rabi_hz * (coupling + coupling.T)
    )
    levels = np.linalg.eigvalsh(energy)
    return np.diff(levels, axis=1)[:, int(anharmonicity_hz < 0)]


def fit_drive(
    found: Sequence[Oscillation], detunings_hz: Floats, covariance: Floats | None,
    anharmonicity_hz: float | None, *, compresses: bool, sign_of_q: int,
) -> DriveFit:  # fmt: skip
    """Frequency against amplitude. With a `covariance`, the detunings were measured already.

    Compression is kept only if the data demand it, since it blurs the scale.
    """
    amplitude, frequency_hz, stderr_hz, state = (
        np.array([getattr(o, key) for o in found])
        for key in ("amplitude", "frequency_hz", "stderr_hz", "flipped")
    )
    followed_hz = sign_of_q * np.array([one.pulse_detuning_hz for one in found])
    count, top = len(detunings_hz), amplitude.argmax()
    whiten = (
        np.zeros((0, count))
        if covariance is None
        else np.linalg.inv(np.linalg.cholesky(covariance))
    )
    scale_hz = frequency_hz[top] / amplitude[top]

    def solved(free: int) -> DriveFit:
        def residuals(x: Floats) -> Floats:
            x = np.append(x * scales, 0)
            rabi_hz = x[count] * amplitude * (1 - x[count + 1] * amplitude**2)
            model = _oscillation_hz(rabi_hz, x[state.astype(int)] - followed_hz, anharmonicity_hz)
            return np.append(
                (model - frequency_hz) / stderr_hz, whiten @ (x[:count] - detunings_hz)
            )

        scales = np.array([*[scale_hz] * (count + 1), 1.0])[:free]
        best = least_squares(
            residuals,
            np.array([*detunings_hz / scale_hz, 0.9, 0])[:free],
            jac="3-point",
            xtol=1e-14,
        )
        inverse = np.linalg.pinv(best.jac.T @ best.jac, rcond=1e-15) * np.outer(scales, scales)
        missing = count + 2 - free
        return DriveFit(
            np.pad(best.x * scales, (0, missing)),
            np.pad(inverse, (0, missing)),
            2 * best.cost,
            len(best.fun) - free,
        )

    linear = solved(count + 1)
    if not compresses or linear.freedom < 1:
        return linear
    bent = solved(count + 2)
    return bent if linear.chi2 - bent.chi2 > _COMPRESSION_IN_SIGMAS**2 else linear


def _populations(scans: Sequence[Scan], states: States) -> tuple[Floats, Floats]:
    values = np.concatenate([states.population(scan.mean) for scan in scans])
    return values, np.concatenate([np.full(len(scan.mean), float(scan.shots)) for scan in scans])


def _fitted(
    title: str,
    scans: Sequence[Scan],
    states: States,
    columns: Callable[[Floats, Floats], Floats],
    start: Floats,
    scales: Floats,
    ridge: Floats,
) -> tuple[Solution, Panel]:
    values, shots = _populations(scans, states)
    stderr = states.stderr(np.full(len(values), 0.5), shots)
    time_s = np.concatenate([scan.time_s for scan in scans])
    solution, stderr = fit_reweighted(
        lambda x: columns(x, time_s), start, scales, values, stderr, ridge,
        stderr_at=lambda fitted: states.stderr(fitted, shots), known_noise=states.knows_noise,
    )  # fmt: skip
    dense_s = np.linspace(0, time_s.max(), 600)
    curve = np.array([dense_s, columns(solution.parameters, dense_s) @ solution.amplitudes])
    return solution, Panel(title, time_s, values, stderr, solution.fitted, curve)
