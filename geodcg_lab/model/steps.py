"""Piecewise constant stand-ins for a smooth field, accurate to fourth order."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.model.setup import Setup

_MAX_TURN_RAD = 0.15  # per pair of steps; leaves errors far below the DAC's rounding
CELLS_PER_PAIR = 8  # field values from which a pair of steps is made


def halves(values: NDArray[Any]) -> NDArray[Any]:
    """Two constant halves with the mean and first moment of evenly spaced midpoint `values`.

    Evolving under the halves is the commutator-free Magnus method of fourth order. Works on the
    last axis, whose length becomes 2.
    """
    cells = values.shape[-1]
    offsets = (np.arange(cells) + 0.5) / cells - 0.5
    tilt = offsets / (3 * offsets @ offsets)  # a third of the slope that fits the values
    return values @ np.stack([1 / cells - tilt, 1 / cells + tilt], axis=1)


def fastest_turn_hz(setup: Setup, rabi_hz: float) -> float:
    """How fast qubit 2's Bloch vector turns at most, under a drive of `rabi_hz`."""
    return math.hypot(rabi_hz, 2 * max(abs(setup.qubits.e1_hz), abs(setup.qubits.e2_hz)))


def pairs_per_sample(setup: Setup, rabi_hz: float) -> int:
    """Into how many pairs of steps a sample must be cut."""
    turn_rad = 2 * math.pi * fastest_turn_hz(setup, rabi_hz) / setup.sample_rate_hz
    # The third level's own phase is exact in any step, so it needs far fewer.
    leak_rad = 2 * math.pi * abs(setup.qubits.anharmonicity_hz or 0) / setup.sample_rate_hz
    return max(1, math.ceil(turn_rad / _MAX_TURN_RAD), math.ceil(leak_rad))
