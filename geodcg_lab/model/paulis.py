"""Pauli matrices and rotations."""

import numpy as np

from geodcg_lab.arrays import Complexes

PAULI: dict[str, Complexes] = {
    "I": np.array([[1, 0], [0, 1]], complex),
    "X": np.array([[0, 1], [1, 0]], complex),
    "Y": np.array([[0, -1j], [1j, 0]], complex),
    "Z": np.array([[1, 0], [0, -1]], complex),
}
PAULI_PAIRS: dict[str, Complexes] = {
    a + b: np.kron(PAULI[a], PAULI[b]).astype(complex) for a in PAULI for b in PAULI
}


def rotation(axis: str, angle_rad: float) -> Complexes:
    """exp(−i angle σ/2) about the axis "X", "Y" or "Z"."""
    turned: Complexes = (
        np.cos(angle_rad / 2) * PAULI["I"] - 1j * np.sin(angle_rad / 2) * PAULI[axis]
    )
    return turned


def virtual_z(angles_rad: tuple[float, float]) -> Complexes:
    """Rz(a) ⊗ Rz(b)."""
    return np.kron(rotation("Z", angles_rad[0]), rotation("Z", angles_rad[1])).astype(complex)
