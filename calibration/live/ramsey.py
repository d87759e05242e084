"""Signed detunings from Ramsey fringes.

Half the difference of two points whose last pulses are opposite is Re[z(t) exp(−iθ)], whatever the
pulses do. With the control in 0, z is one decaying tone. With a control that is only partly in 1,
or that decays meanwhile, it is exactly two, and the second is that of the control in 0.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.calibration.live.scan import Scan, States
from geodcg_lab.calibration.live.separable import Panel, Solution, best_frequency, fit_reweighted

_WIDEST_MAIN, _WIDEST_OTHER = 2.0, 0.15  # priors on the tones' amplitudes, of which 0.5 is full
_UNAMBIGUOUS = 16.0  # by this much, χ² must be worse at any other frequency


@dataclass(frozen=True, eq=False)
class Fringes:
    """Parameters are the detunings f_drive − f_qubit, then g and each r in exp(−g t² − r t)."""

    solution: Solution
    groups: list[tuple[bool, int]]
    panels: list[Panel]
    ambiguous: bool

    @property
    def count(self) -> int:
        return len(self.solution.parameters) // 2

    @property
    def detunings_hz(self) -> Floats:
        return self.solution.parameters[: self.count]

    @property
    def stderrs_hz(self) -> Floats:
        return np.sqrt(np.diag(self.solution.covariance))[: self.count]

    def tone(self, flipped: bool, pulses: int, time_s: Floats) -> Complexes:
        """The main tone of z(t), for scans with these pulses."""
        earlier = self.groups[: self.groups.index((flipped, pulses))]
        first = sum(4 if two_tones else 2 for two_tones, _ in earlier)
        amplitude = self.solution.amplitudes[first : first + 2] @ [1, 1j]
        return amplitude * _tones(self.solution.parameters, time_s)[int(flipped)]


def coherence_time(
    solution: Solution, first: int, longest_s: float
) -> tuple[float, float, float] | None:
    """T2*, its standard error, and the Gaussian's share of the decay; None if none shows.

    The parameters from `first` on are g and r in exp(−g t² − r t).
    """
    place = slice(first, first + 2)
    (g, r), covariance = solution.parameters[place], solution.covariance[place, place]
    at_end = np.array([longest_s**2, longest_s])
    root = r**2 + 4 * g
    if root <= 0 or at_end @ (g, r) < max(0.1, 4 * np.sqrt(at_end @ covariance @ at_end)):
        return None
    time_s = 2 / (r + np.sqrt(root))
    slope = -np.array([time_s**2, time_s]) / np.sqrt(root)
    return (
        float(time_s),
        float(np.sqrt(slope @ covariance @ slope)),
        float(np.clip(g * time_s**2, 0, 1)),
    )


def fit_fringes(scans: Sequence[Scan], states: States, reach_hz: float) -> Fringes:
    """Detunings within ±`reach_hz`: one, or two if some scans have the control flipped."""
    time_s = np.concatenate([scan.time_s[::2] for scan in scans])
    turn = np.exp(-1j * np.concatenate([scan.phase_rad[::2] for scan in scans]))
    pairs = np.concatenate([states.population(scan.mean).reshape(-1, 2) for scan in scans])
    sizes = [len(scan.time_s) // 2 for scan in scans]
    shots = np.repeat([scan.shots for scan in scans], sizes)
    labels = np.repeat([2 * scan.pulses + scan.flipped for scan in scans], sizes)
    values, middles = (pairs[:, 0] - pairs[:, 1]) / 2, pairs.mean(axis=1)
    flipped = labels % 2 == 1
    groups = [(bool(label % 2), int(label // 2)) for label in np.unique(labels)]
    ridge = 1 / np.concatenate(
        [[_WIDEST_MAIN] * 2 + [_WIDEST_OTHER] * 2 * both for both, _ in groups]
    )

    def stderr_at(halves: Floats) -> Floats:
        return np.hypot(*(states.stderr(middles + sign * halves, shots) for sign in (1, -1))) / 2

    def columns_of(tones: Sequence[Any]) -> Floats:
        tones, parts = np.broadcast_arrays(*tones), []
        for both, pulses in groups:
            for tone in (tones[-1], tones[0]) if both else tones[:1]:
                wave = tone * turn * (labels == 2 * pulses + both)
                parts += [wave.real, -wave.imag]
        return np.stack(parts, axis=-1)

    span_s, stderr = time_s.max(), stderr_at(0 * values)
    detunings: list[float] = []
    margins = []
    fading = np.exp(-time_s / span_s)

    def with_next_tone(grid: Floats) -> Floats:
        known = [fading * np.exp(2j * np.pi * hz * time_s) for hz in detunings]
        return columns_of([*known, fading * np.exp(2j * np.pi * np.outer(grid, time_s))])

    for state in range(1 + flipped.any()):
        used = np.where(flipped == state, stderr, np.inf)
        best_hz, margin = best_frequency(
            with_next_tone, -reach_hz, reach_hz, span_s, values, used, ridge
        )
        detunings.append(best_hz)
        margins.append(margin)
    count = len(detunings)
    start = np.array([*detunings, 0.2 / span_s**2, *[0.2 / span_s] * count])
    scales = np.array([*[0.1 / span_s] * count, 1 / span_s**2, *[1 / span_s] * count])
    solution, stderr = fit_reweighted(
        lambda x: columns_of(_tones(x, time_s)), start, scales, values, stderr, ridge,
        stderr_at=stderr_at, known_noise=states.knows_noise,
    )  # fmt: skip
    panels = []
    for state in range(count):
        name, own = next(scan.name for scan in scans if scan.flipped == state), flipped == state
        points = (time_s[own], values[own], stderr[own], solution.fitted[own])
        panels.append(Panel(name, *points, curve=np.zeros((2, 0))))
    return Fringes(solution, groups, panels, min(margins) < _UNAMBIGUOUS)


def _tones(parameters: Floats, time_s: Floats) -> list[Complexes]:
    count = len(parameters) // 2
    decays = (parameters[count] * time_s**2 + rate * time_s for rate in parameters[count + 1 :])
    return [
        np.exp(2j * np.pi * hz * time_s - np.maximum(decay, -3))
        for hz, decay in zip(parameters[:count], decays, strict=True)
    ]
