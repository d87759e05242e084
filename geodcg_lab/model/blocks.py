"""Block-diagonal Hamiltonians and their noises, in the form that the kernels take."""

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


def ising_blocks(e1: float, e2: float, field_unit: float, quadratures: int) -> Blocks:
    """The pair under Z2 noise, for fields that count Ω in `field_unit`."""
    hamiltonian, noises = np.zeros((2, 1 + quadratures, 3)), np.zeros((2, 1, 1 + quadratures, 3))
    hamiltonian[:, 0, 2] = e1, e2
    hamiltonian[:, 1:] = field_unit * np.eye(3)[:quadratures]
    noises[:, 0, 0, 2] = 1
    return Blocks(hamiltonian, noises)
