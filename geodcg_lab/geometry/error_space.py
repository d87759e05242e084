"""The space in which an error curve lies: the noise and all its nested commutators."""

from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.geometry.hamiltonian import Hamiltonian
from geodcg_lab.geometry.operators import (
    Operator,
    as_operators,
    check_dimension,
    magnitude,
    pauli_string,
    traceless,
)

MAX_GEOMETRY_DIMENSION = 32
_INDEPENDENT = 1e-9


@dataclass(frozen=True, eq=False)
class ErrorSpace:
    """Orthonormal `axes` (d, n, n) with their `names`."""

    names: tuple[str, ...]
    axes: Complexes

    def __len__(self) -> int:
        return len(self.names)

    def __repr__(self) -> str:
        return f"ErrorSpace({', '.join(self.names)})"

    def coordinates(self, operator: Operator) -> Floats:
        """The operator's component along each axis."""
        return self.project(as_operators({"The operator": operator}, self.axes.shape[-1])[0])

    def project(self, matrices: Complexes) -> Floats:
        """Coordinates (..., d) of Hermitian matrices (..., n, n)."""
        return _flat(matrices) @ _flat(self.axes).T


def error_space(hamiltonian: Hamiltonian, noise: Operator) -> ErrorSpace:
    """Axes are Pauli strings wherever those span the space, and else are named by their terms."""
    size = hamiltonian.dimension
    check_dimension("The Hamiltonian", size, MAX_GEOMETRY_DIMENSION, "the error space")
    span = nested_commutators(hamiltonian.terms, hamiltonian.unit_noise(noise)[None])
    labels, standard = _standard_basis(size)
    shadows = _flat(standard) @ _flat(span).T
    chosen = np.zeros((0, len(span)))
    while len(chosen) < len(span):
        lengths = np.linalg.norm(shadows, axis=1)
        axis = shadows[np.argmax(lengths > (1 - 1e-6) * lengths.max())]
        chosen = np.vstack([chosen, axis / np.linalg.norm(axis)])
        shadows = shadows - np.outer(shadows @ chosen[-1], chosen[-1])
    axes = np.asarray(np.tensordot(chosen, span, 1), complex)
    weights = _flat(axes) @ _flat(standard).T
    return ErrorSpace(tuple(_name(row, labels) for row in weights), axes)


def nested_commutators(terms: Complexes, seeds: Complexes) -> Complexes:
    """An orthonormal basis of the least space that holds `seeds` and is closed under i[term, ·]."""
    size = terms.shape[-1]
    generators = [term / magnitude(term) for term in map(traceless, terms) if term.any()]
    found, pending = np.zeros((0, 2 * size * size)), seeds
    while len(pending) and len(found) < size * size - 1:
        rows = _flat(pending)
        for _ in range(2):  # once leaves rounding errors of the size of what was removed
            rows = rows - rows @ found.T @ found
        _, strengths, directions = np.linalg.svd(rows, full_matrices=False)
        fresh = directions[strengths > _INDEPENDENT]
        fresh = fresh - fresh @ found.T @ found
        found = np.vstack([found, fresh])
        new = _matrices(fresh, size)
        pending = np.array([1j * (g @ v - v @ g) for g in generators for v in new])
    return _matrices(found, size)


def _flat(matrices: Complexes) -> Floats:
    """Real vectors whose dot product is the normalised trace inner product."""
    *batch, size, _ = matrices.shape
    flat = np.ascontiguousarray(matrices, complex).reshape(*batch, size * size)
    return flat.view(float) / size**0.5


def _matrices(flat: Floats, size: int) -> Complexes:
    matrices = np.ascontiguousarray(flat * size**0.5).view(complex).reshape(-1, size, size)
    return (matrices + matrices.conj().swapaxes(1, 2)) / 2


def _standard_basis(size: int) -> tuple[list[str], Complexes]:
    """Pauli strings for qubits, and otherwise Gell-Mann matrices between numbered levels."""
    if size & (size - 1) == 0:
        strings = ["".join(s) for s in product("IXYZ", repeat=size.bit_length() - 1)][1:]
        labels = ["".join(f"{p}{q}" for q, p in enumerate(s, 1) if p != "I") for s in strings]
        return labels, np.array([pauli_string(string) for string in strings])
    named = {}
    for low, high in combinations(range(size), 2):
        for letter, entry in (("X", 1), ("Y", 1j)):
            matrix = np.zeros((size, size), complex)
            matrix[high, low], matrix[low, high] = entry, np.conj(entry)
            named[f"{letter}({low},{high})"] = matrix
    for level in range(1, size):
        named[f"Z({level})"] = np.diag([1 + 0j] * level + [-level] + [0] * (size - level - 1))
    return list(named), np.array([matrix / magnitude(matrix) for matrix in named.values()])


def _name(weights: Floats, labels: list[str]) -> str:
    used = [i for i in np.argsort(-abs(weights).round(6), kind="stable") if abs(weights[i]) > 1e-6]
    if len(used) == 1:
        return labels[used[0]]
    text = " + ".join(f"{weights[i]:.3g} {labels[i]}" for i in used[:4]).replace("+ -", "- ")
    return text + (" + ..." if len(used) > 4 else "")
