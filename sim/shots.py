"""The outcomes that wait to be picked up by a readout instrument."""

import numpy as np

from geodcg_lab.arrays import Complexes, Floats, Indices

_BLOBS = np.array([0.9 * np.exp(0.4j), 0.6 * np.exp(1.9j)])
_BLOB_WIDTH = 0.09


class Shots:
    """Each marker of the running program gives one outcome of both qubits."""

    def __init__(self, readout_error: float, seed: int) -> None:
        self._error, self._rng = readout_error, np.random.default_rng(seed)
        self._thresholds: Floats = np.zeros((0, 3))
        self._taken, self._total = 0, 0.0

    def offer(self, chances: Floats, passes: int | None) -> None:
        """`chances` is (markers, control, target); without `passes` there is no end."""
        self._thresholds = np.cumsum(chances.reshape(-1, 4), axis=1)[:, :3]
        self._taken, self._total = 0, len(chances) * (passes or np.inf) if len(chances) else 0

    def drop(self) -> None:
        self._total = 0

    def take(self, most: int) -> Indices:
        """The next outcomes (shots, 2) of the target and the control, with readout errors."""
        count = int(max(0, min(most, self._total - self._taken)))
        rows = (self._taken + np.arange(count)) % max(1, len(self._thresholds))
        self._taken += count
        joint = np.sum(self._rng.random((count, 1)) > self._thresholds[rows], axis=1)
        misread = self._rng.random((count, 2)) < self._error
        return np.stack([joint % 2, joint // 2], axis=1) ^ misread

    def responses(self, most: int) -> Complexes:
        """The next outcomes as points in the IQ plane, of about unit size."""
        outcomes = self.take(most)
        return _BLOBS[outcomes] + self._rng.normal(0, _BLOB_WIDTH, (*outcomes.shape, 2)) @ [1, 1j]
