"""Operators from arrays, Pauli strings or QuTiP objects, and their inner product."""

import math
import re
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.errors import InputError
from geodcg_lab.model.paulis import PAULI
from geodcg_lab.model.targets import square_matrix

MAX_DIMENSION = 256

# An array, a QuTiP object, or a sum of Pauli strings such as "X2 + 0.5 Z1X2" or "IX + 0.5 ZX".
Operator = Any

_TERM = re.compile(
    r"([+-]?)((?:\d+\.?\d*|\.\d+)(?:e[+-]?\d+)?)?\*?(?:((?:[XYZ]\d{1,3}\*?)+)|([IXYZ]+))", re.I
)
_Term = tuple[float, dict[int, str]]


def inner(first: Operator, second: Operator) -> float:
    """Tr(V W) over the dimension, so that each Pauli string has length 1."""
    a, b = as_operators({"The first operator": first, "The second operator": second})
    return float(np.vdot(a, b).real / len(a))


def magnitude(matrix: Complexes) -> float:
    return float(np.linalg.norm(matrix) / math.sqrt(len(matrix)))


def traceless(matrix: Complexes) -> Complexes:
    return matrix - np.trace(matrix) / len(matrix) * np.eye(len(matrix))


def as_operators(named: Mapping[str, Operator], dimension: int | None = None) -> list[Complexes]:
    """Hermitian matrices of one size. Errors use the operators' names."""
    matrices = as_matrices(named, dimension)
    for name, matrix in zip(named, matrices, strict=True):
        skew = abs(matrix - matrix.conj().T).max()
        if skew > 1e-10 * abs(matrix).max():
            raise InputError(
                f"{name} is not Hermitian: it differs from its adjoint by {skew:.3g}. "
                "Add the conjugate term."
            )
    return [(matrix + matrix.conj().T) / 2 for matrix in matrices]


def as_matrices(named: Mapping[str, Operator], dimension: int | None = None) -> list[Complexes]:
    """Matrices of one size: `dimension`, or that of the first array, or else of the strings."""
    texts = {name: _parse(value, name) for name, value in named.items() if isinstance(value, str)}
    sizes = {name: 2**qubits for name, (_, qubits) in texts.items()}
    sizes |= {
        name: max(getattr(v, "shape", ()), default=0)
        for name, v in named.items()
        if name not in texts
    }
    for name, size in sizes.items():
        check_dimension(name, size, MAX_DIMENSION, "this package")
    arrays = {name: square_matrix(v, name) for name, v in named.items() if name not in texts}
    size = dimension or next(map(len, arrays.values()), 0) or max(sizes.values())
    for name, (terms, qubits) in texts.items():
        if size & (size - 1) or 2**qubits > size:
            raise InputError(
                f"{name} acts on {qubits} qubits, which does not fit dimension {size}. "
                "Give it as a matrix of that size, or set qubits."
            )
        arrays[name] = _pauli_sum(terms, size.bit_length() - 1)
    for name, matrix in arrays.items():
        check_dimension(name, len(matrix), MAX_DIMENSION, "this package")
        if len(matrix) != size:
            raise InputError(
                f"{name} is {len(matrix)}x{len(matrix)}, but the other operators are "
                f"{size}x{size}. Extend it with identities."
            )
    return [arrays[name] for name in named]


def check_dimension(name: str, size: int, limit: int, user: str) -> None:
    if size > limit:
        raise InputError(
            f"{name} has dimension {size}, and {user} takes at most {limit}. "
            "Leave out levels or qubits."
        )


def pauli_string(letters: str) -> Complexes:
    return reduce(np.kron, (PAULI[letter] for letter in letters))


def _pauli_sum(terms: list[_Term], qubits: int) -> Complexes:
    total = np.zeros((2**qubits, 2**qubits), complex)
    for weight, letters in terms:
        total += weight * pauli_string("".join(letters.get(q + 1, "I") for q in range(qubits)))
    return total


def _parse(text: str, name: str) -> tuple[list[_Term], int]:
    """The terms, and the highest qubit that they mention."""
    compact, position = "".join(text.replace("−", "-").split()), 0
    terms: list[_Term] = []
    while position < len(compact) or not terms:
        match = _TERM.match(compact, position)
        if match is None or (terms and not match[1]):
            raise InputError(
                f'{name} is {text!r}; write Pauli strings as "X2 + 0.5 Z1X2" or "IX + 0.5 ZX".'
            )
        numbered = [
            (int(q), letter) for letter, q in re.findall(r"([XYZ])(\d+)", (match[3] or "").upper())
        ]
        letters = dict(numbered or enumerate(match[4].upper(), 1))
        if 0 in letters or len(letters) < len(numbered):
            raise InputError(f"{name} is {text!r}; number qubits from 1, each once in a string.")
        terms.append((float(match[1] + (match[2] or "1")), letters))
        position = match.end()
    return terms, max(max(letters) for _, letters in terms)
