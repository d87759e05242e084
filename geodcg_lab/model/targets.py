"""Target gates: by name, by name and angle, or as a matrix."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.errors import InputError, suggest
from geodcg_lab.model.paulis import PAULI, rotation
from geodcg_lab.model.quaternions import block_diagonal, diagonal_blocks, to_quaternions
from geodcg_lab.model.setup import Drive
from geodcg_lab.units import parse_angle

# A matrix typed to four decimals passes, and is replaced by the nearest unitary.
_UNITARY_TOLERANCE = 1e-3
EXACT = 1e-6  # matrix entries that differ by less count as equal


@dataclass(frozen=True, eq=False)
class Target:
    """A 4×4 unitary in the basis |q1 q2>."""

    name: str
    matrix: Complexes

    @cached_property
    def keeps_frames(self) -> bool:
        """Whether it is Rz ⊗ Rz, so that virtual Z rotations would leave nothing to design.

        An idle is there to pass time, and may turn the frames like any other gate.
        """
        if self.name.partition(" ")[0] == "idle":
            return False
        d = np.diag(self.matrix)
        is_diagonal = abs(self.matrix - np.diag(d)).max() < EXACT
        return bool(is_diagonal and abs(d[0] * d[3] - d[1] * d[2]) < EXACT)

    @property
    def on_control(self) -> bool:
        """Whether it is named as a gate for qubit 1's own drive."""
        return self.name in _ON_CONTROL

    @cached_property
    def is_block_diagonal(self) -> bool:
        return bool(abs(self.matrix - block_diagonal(diagonal_blocks(self.matrix))).max() < EXACT)

    @cached_property
    def acts_on_one_qubit(self) -> bool:
        """Whether it is a gate on qubit 2 alone but for a virtual Z, or one named for qubit 1."""
        if not self.is_block_diagonal:
            return self.on_control
        overlap = self.quaternions[0] @ self.quaternions[1]
        return bool((overlap if self.keeps_frames else abs(overlap)) > 1 - EXACT**2)

    def mirrored(self) -> "Target":
        """With the qubits exchanged."""
        return Target(f"{self.name} (on qubit 1)", _swap(1) @ self.matrix @ _swap(1))

    @cached_property
    def quaternions(self) -> Floats:
        """Both diagonal blocks. Only a Z rotation must honour their relative sign."""
        blocks = diagonal_blocks(self.matrix)
        if not self.keeps_frames:
            return to_quaternions(blocks)
        quaternions = to_quaternions(blocks[[0, 0]])
        quaternions[1] *= np.sign((blocks[1, 0, 0] / blocks[0, 0, 0]).real)
        return quaternions

    def uses_frame_of(self, drive: Drive) -> bool:
        """Whether a virtual Z on qubit 2 may complete the gate; a real drive has no phase."""
        return drive.kind == "iq" and not self.keeps_frames


def _conditional(if_zero: Complexes, if_one: Complexes) -> Complexes:
    return block_diagonal(np.array([if_zero, if_one], complex))


def _on_target(gate: Complexes) -> Complexes:
    return _conditional(gate, gate)


def _controlled(gate: Complexes) -> Complexes:
    return _conditional(PAULI["I"], gate)


def _phase(angle: float) -> Complexes:
    return np.diag([1, np.exp(1j * angle)])


def _swap(phase: complex) -> Complexes:
    return np.array([[1, 0, 0, 0], [0, 0, phase, 0], [0, phase, 0, 0], [0, 0, 0, 1]], complex)


_NAMED: dict[str, Complexes] = {
    "cnot": _controlled(PAULI["X"]),
    "cx": _controlled(PAULI["X"]),
    "cy": _controlled(PAULI["Y"]),
    "cz": _controlled(PAULI["Z"]),
    "x": _on_target(PAULI["X"]),
    "y": _on_target(PAULI["Y"]),
    "z": _on_target(PAULI["Z"]),
    "sx": _on_target(np.exp(0.25j * np.pi) * rotation("X", np.pi / 2)),
    "h": _on_target((PAULI["X"] + PAULI["Z"]) / np.sqrt(2)),
    "s": _on_target(_phase(np.pi / 2)),
    "t": _on_target(_phase(np.pi / 4)),
    "z1": _controlled(-PAULI["I"]),
    "identity": _on_target(PAULI["I"]),
    "idle": _on_target(PAULI["I"]),
    "swap": _swap(1),
    "iswap": _swap(1j),
}
_ON_CONTROL = {f"{name}1": _swap(1) @ _NAMED[name] @ _swap(1) for name in ("x", "y", "sx", "h")}
_NAMED |= _ON_CONTROL
_BY_ANGLE: dict[str, Callable[[float], Complexes]] = {
    "rx": lambda angle: _on_target(rotation("X", angle)),
    "ry": lambda angle: _on_target(rotation("Y", angle)),
    "rz": lambda angle: _on_target(rotation("Z", angle)),
    "crx": lambda angle: _controlled(rotation("X", angle)),
    "cry": lambda angle: _controlled(rotation("Y", angle)),
    "crz": lambda angle: _controlled(rotation("Z", angle)),
    "cphase": lambda angle: _controlled(_phase(angle)),
    "rzz": lambda angle: _conditional(rotation("Z", angle), rotation("Z", -angle)),
}


def as_target(gate: str | ArrayLike | Target) -> Target:
    """A name ("cnot"), a name with an angle ("rx(pi/2)"), a 4×4 matrix, or 2×2 for qubit 2."""
    if isinstance(gate, Target):
        return gate
    if isinstance(gate, str):
        return _named_target(gate.strip().lower())
    matrix = nearest_unitary(gate, "The target")
    if len(matrix) not in (2, 4):
        raise InputError(f"The target has shape {matrix.shape}; give a 4x4 or a 2x2 matrix.")
    return Target("matrix", matrix if len(matrix) == 4 else _on_target(matrix))


def gate_words(text: str) -> list[str]:
    """The names in "x, cnot rz(pi / 2)". A stray bracket is a word, which no gate then matches."""
    return re.findall(r"[^\s,;()]+(?:\s*\([^()]*\))?|[()]", text)


def square_matrix(value: object, name: str) -> Complexes:
    """A finite square matrix from an array, nested lists or a QuTiP object."""
    full = getattr(value, "full", None)
    try:
        matrix = np.array(full() if callable(full) else value, complex)
    except (TypeError, ValueError):
        raise InputError(f"{name} is not a matrix of numbers; give a square array.") from None
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1] or not matrix.size:
        raise InputError(f"{name} has shape {matrix.shape}; give a square matrix.")
    if not np.isfinite(matrix).all():
        raise InputError(f"{name} holds NaN or infinity; give finite numbers.")
    return matrix


def nearest_unitary(value: object, name: str) -> Complexes:
    """`value` as an exact unitary, if it is one but for rounding."""
    left, stretch, right = np.linalg.svd(square_matrix(value, name))
    deviation = abs(stretch - 1).max()
    if deviation > _UNITARY_TOLERANCE:
        raise InputError(
            f"{name} is not unitary: a singular value is off by {deviation:.2g}. "
            "Check its entries and its normalisation."
        )
    unitary: Complexes = left @ right
    return unitary


def _named_target(name: str) -> Target:
    if name in _NAMED:
        return Target(name, _NAMED[name].copy())
    # The colon form needs no quotes in any shell.
    match = re.fullmatch(r"(\w+)\s*(?:\((.*)\)|:(.*))", name)
    stem = match[1] if match else name
    if stem in _BY_ANGLE:
        if match is None:
            raise InputError(f'The gate {stem} needs an angle, as in "{stem}(pi/2)".')
        written = (match[2] or match[3] or "").strip()
        angle = parse_angle(written, f"The angle of {stem}")
        if abs(angle) > 7 and re.fullmatch(r"[-+\d.,]+", written):
            raise InputError(
                f"{name} turns by several circles; write {written}deg or {written}rad."
            )
        return Target(name, _BY_ANGLE[stem](angle))
    choices = [*_NAMED, *(f"{family}(ANGLE)" for family in _BY_ANGLE)]
    raise InputError(f"The gate {name!r} is not known. {suggest(name, choices)}")
