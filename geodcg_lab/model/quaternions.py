"""2×2 blocks as unit quaternions: (w, x, y, z) stands for w − i (x X + y Y + z Z)."""

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.model.paulis import PAULI

UNITS = np.array([PAULI["I"], *(-1j * PAULI[axis] for axis in "XYZ")])


def to_quaternions(blocks: Complexes) -> Floats:
    """Unitaries (..., 2, 2) as quaternions (..., 4). Each loses its phase, and so its sign."""
    special = blocks / np.sqrt(np.linalg.det(blocks))[..., None, None]
    return np.ascontiguousarray(np.einsum("...ij,kij->...k", special, UNITS.conj()).real / 2)


def to_blocks(quaternions: Floats) -> Complexes:
    """Quaternions (..., 4) as matrices (..., 2, 2)."""
    return np.asarray(np.tensordot(quaternions, UNITS, 1), complex)


def block_diagonal(blocks: Complexes) -> Complexes:
    """Blocks (..., n, 2, 2) along the diagonal of matrices (..., 2n, 2n)."""
    *batch, count, _, _ = blocks.shape
    matrices = np.zeros((*batch, 2 * count, 2 * count), complex)
    for index in range(count):
        span = slice(2 * index, 2 * index + 2)
        matrices[..., span, span] = blocks[..., index, :, :]
    return matrices


def diagonal_blocks(matrix: Complexes) -> Complexes:
    """The 2×2 blocks on the diagonal of `matrix`."""
    return np.array([matrix[i : i + 2, i : i + 2] for i in range(0, len(matrix), 2)])
