"""Block-diagonal Hamiltonians and their noises, in the form that the kernels take."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False)
class Blocks:
    """Terms with ħ = 1: `hamiltonian` (blocks, 1 + controls, ...), `noises` (blocks, noises, same).

    An operator is its first term plus each field times its own term. A term is a Pauli vector for
    the block kernel and a matrix for the dense one. The first `areas` noises are to cancel to
    second order too.
    """

    hamiltonian: NDArray[Any]
    noises: NDArray[Any]
    areas: int = 0

    def first(self, count: int, areas: int) -> "Blocks":
        return Blocks(self.hamiltonian[:count], self.noises[:count], areas)


def ising_blocks(
    e1: float, e2: float, field_unit: float, quadratures: int, noises: Sequence[str] = ("Z2",)
) -> Blocks:
    """The pair for fields that count Ω in `field_unit`. Noises are "Z2", or "gain" in that unit."""
    hamiltonian = np.zeros((2, 1 + quadratures, 3))
    errors = np.zeros((2, len(noises), 1 + quadratures, 3))
    hamiltonian[:, 0, 2] = e1, e2
    hamiltonian[:, 1:] = field_unit * np.eye(3)[:quadratures]
    for index, noise in enumerate(noises):
        errors[:, index, 0, 2] = noise == "Z2"
        errors[:, index, 1:] = (noise == "gain") * np.eye(3)[:quadratures]
    return Blocks(hamiltonian, errors)
