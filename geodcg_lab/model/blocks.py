"""Hamiltonians made of 2×2 blocks, in the form that the kernels take."""

from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.model.setup import IsingPair


@dataclass(frozen=True, eq=False)
class Blocks:
    """Pauli vectors, with ħ = 1: drift (blocks, 3), controls and noises (blocks, n, 3)."""

    drift: Floats
    controls: Floats
    noises: Floats


def ising_blocks(
    qubits: IsingPair, *, time_unit_s: float, field_unit_hz: float, quadratures: int
) -> Blocks:
    """The pair under Z2 noise, for fields that count Ω in `field_unit_hz`."""
    radians_per_hz = 2 * np.pi * time_unit_s
    drift = np.array([[0, 0, qubits.e1_hz], [0, 0, qubits.e2_hz]]) * radians_per_hz
    axes = np.array([np.eye(3), np.eye(3)])
    controls = axes[:, :quadratures] * (field_unit_hz * radians_per_hz)
    return Blocks(drift, controls, np.ascontiguousarray(axes[:, 2:]))
