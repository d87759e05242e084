"""Starting values: how much of a trace a damped fringe explains, at every frequency at once."""

import numpy as np
from scipy.fft import ifft, next_fast_len

from geodcg_lab.arrays import Floats, Indices

_RATES = (0.0, 2.0, 6.0, 20.0)
_CELLS_PER_PERIOD, _OVERSAMPLING, _MAX_PERIODS = 12, 6, 50_000


def highest_frequency(x: Floats) -> float:
    """The Nyquist frequency of even steps. Uneven ones resolve more, by their shortest steps."""
    steps = np.diff(np.unique(x))
    steps = steps[steps > 1e-6 * steps.mean()]
    return min(0.5 / max(float(np.quantile(steps, 0.1)), steps.mean() / 16), _MAX_PERIODS)


def peaks(
    x: Floats,
    y: Floats,
    weights: Floats,
    phases: Floats,
    groups: Indices,
    limits: tuple[float, float],
    count: int,
) -> list[tuple[float, float]]:
    """(frequency, decay rate) of the best fits of cos(2π f x + phases + φ), for |x| ≤ 1 or so.

    Each group has its own offset, amplitude and φ. Points move to the nearest cell of a fine
    grid, so that Fourier transforms give the normal equations for any sampling.
    """
    rate_of_cells = _CELLS_PER_PERIOD * max(*map(abs, limits), 4)
    cells = np.rint((x - x.min()) * rate_of_cells).astype(int)
    size = next_fast_len(_OVERSAMPLING * (int(cells.max()) + 1))
    step = rate_of_cells / size
    bins = np.arange(np.ceil(limits[0] / step), np.floor(limits[1] / step) + 1).astype(int)
    power = np.zeros((len(_RATES), len(bins)))
    for group in np.unique(groups[weights > 0]):
        own = groups == group
        w, turn = weights[own] ** 2, np.exp(1j * phases[own])
        centred = y[own] - np.average(y[own], weights=w)
        for row, rate in enumerate(_RATES):
            fringe = np.exp(-rate * (abs(x[own]) - abs(x).min())) * turn
            grid = np.zeros((3, size), complex)
            for line, terms in zip(grid, (centred * fringe, fringe, fringe**2), strict=True):
                np.add.at(line, cells[own], w * terms)
            sums = ifft(grid, norm="forward")
            overlap, mean = sums[0, bins], sums[1, bins]
            norm = np.sum(w * abs(fringe) ** 2) * (1 + 1e-6) - abs(mean) ** 2 / w.sum()
            skew = sums[2, 2 * bins] - mean**2 / w.sum()
            explained = norm * abs(overlap) ** 2 - (skew.conj() * overlap**2).real
            power[row] += 2 * explained / np.maximum(norm**2 - abs(skew) ** 2, 1e-300)
    best = np.pad(power.max(axis=0), 1, constant_values=-np.inf)
    tops = np.flatnonzero((best[1:-1] >= best[:-2]) & (best[1:-1] > best[2:]))
    tops = tops[np.argsort(-best[tops + 1], kind="stable")][:count]
    return [
        (float(bins[top] * step), _RATES[int(power[:, top].argmax())])
        for top in tops
        if best[top + 1] >= 0.4 * best.max()
    ]
