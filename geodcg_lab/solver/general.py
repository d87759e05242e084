"""Corrected gates for any Hamiltonian and several noises at once, with ħ = 1."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.sparse.csgraph import connected_components

from geodcg_lab.arrays import Complexes, Floats, Indices
from geodcg_lab.errors import DesignError, InputError
from geodcg_lab.geometry.curve import evolve
from geodcg_lab.geometry.error_space import nested_commutators
from geodcg_lab.geometry.hamiltonian import Hamiltonian, Pulse, real_array
from geodcg_lab.geometry.operators import Operator, as_matrices, as_operators, check_dimension
from geodcg_lab.model.blocks import Blocks
from geodcg_lab.model.targets import EXACT, nearest_unitary
from geodcg_lab.solver.families import SplineFamily
from geodcg_lab.solver.matrix_conditions import MatrixConditions
from geodcg_lab.solver.method import solve
from geodcg_lab.solver.splines import spline_basis

_MAX_BLOCK = 16
_MAX_SPLINES = 2000
_MAX_STEPS = 200_000
_STARTS = 12


@dataclass(frozen=True, eq=False)
class GeneralDesign:
    """A pulse with its figures, recomputed from it. `kernel` is "block" or "dense".

    The target is exp(−i Σ angle × operator/2) R(T) up to a global phase, over `virtual_z`.
    """

    pulse: Pulse
    infidelity: float
    closures: tuple[float, ...]
    virtual_z_rad: tuple[float, ...]
    kernel: str


def design_pulse(
    hamiltonian: Hamiltonian,
    target: Operator,
    noises: Sequence[Operator],
    *,
    duration: float,
    max_field: ArrayLike,
    virtual_z: Sequence[Operator] = (),
    steps: int | None = None,
    splines: int | None = None,
    seed: int = 0,
) -> GeneralDesign:
    """A smooth pulse that gives `target` and closes the curve of each noise, or a `DesignError`.

    `max_field` bounds the fields, all alike or each on its own. `virtual_z` lists diagonal
    operators, such as "Z1", whose rotations are free. Each field is made of `splines` held on
    `steps`, for which the result is exact; by default both suit the number of conditions.
    """
    size, controls = hamiltonian.dimension, len(hamiltonian.terms) - 1
    limits = real_array(max_field, "max_field").ravel()
    if not (
        controls and len(limits) in (1, controls) and limits.min() > 0 and 0 < duration < math.inf
    ):
        raise InputError("Give a control, a positive duration, and one max_field or one for each.")
    listed = (
        [noises] if isinstance(noises, str) or len(getattr(noises, "shape", ())) == 2 else noises
    )
    units = [hamiltonian.unit_noise(noise, f"Noise {n}") for n, noise in enumerate(listed, 1)]
    quiet = np.array(units, complex).reshape(-1, size, size)
    goal = nearest_unitary(as_matrices({"The target": target}, size)[0], "The target")
    levels = _sectors(np.concatenate([hamiltonian.terms, quiet]))
    check_dimension("A block of the Hamiltonian", levels.shape[1], _MAX_BLOCK, "the solver")

    def split(matrices: Complexes) -> Complexes:
        """(..., n, n) as (blocks, ..., d, d)."""
        return np.moveaxis(matrices[..., levels[:, :, None], levels[:, None, :]], -3, 0).copy()

    terms, errors, goals = split(hamiltonian.terms), split(quiet), split(goal)
    if np.sum(abs(goals) ** 2) < size - EXACT:
        raise DesignError(
            "The target joins levels that the Hamiltonian does not. Add a control that does."
        )
    _check_cancellable(terms, errors)
    scaled = terms * (duration * np.append(1, limits * np.ones(controls)))[:, None, None]
    noise_terms = np.zeros((*errors.shape[:2], *terms.shape[1:]), complex)
    noise_terms[:, :, 0] = errors
    phases = np.array([np.ones(size), *_diagonals(virtual_z, size)])[:, levels]
    conditions = MatrixConditions(Blocks(scaled, noise_terms), goals, phases)

    turns = np.ptp(np.linalg.eigvalsh(scaled), axis=-1).max(axis=0) / (2 * np.pi)
    needed = levels.size * levels.shape[1] * (1 + len(quiet))
    count = splines or math.ceil(max(24, 2 * needed / controls, 4 * turns[0]))
    if not (4 <= count <= _MAX_SPLINES and 4 <= (steps or 4) <= _MAX_STEPS):
        raise InputError(
            f"This needs {count} splines, of at most {_MAX_SPLINES}, and 4 to {_MAX_STEPS} steps. "
            "Shorten the duration, add controls, or go to a rotating frame."
        )
    steps = steps or 2 * count
    count = min(count, steps)
    family = SplineFamily(
        spline_basis(steps, count, 0), np.full(steps, 1 / steps), (count, controls, 1)
    )

    rng, nearest = np.random.default_rng(seed), math.inf
    for _ in range(_STARTS):
        free = family.random_start(rng, min(1, (8 + 2 * turns[0]) / max(turns[1:].max(), 1e-9)))
        start = np.append(free, rng.uniform(-np.pi, np.pi, conditions.angles))
        root = solve(family, conditions, start, tolerance=1e-10)
        nearest = min(nearest, root.residual)
        if root.converged:
            angles = root.parameters[len(free) :]
            fields = family.steps(root.parameters[: len(free)]).fields * limits
            pulse = Pulse(family.durations * duration, fields)
            framed = np.exp(1j * np.tensordot(angles, phases, 1))[..., None] * goals
            turned = tuple(math.remainder(2 * angle, 4 * math.pi) for angle in angles[1:])
            return GeneralDesign(
                pulse, *_judged(terms, errors, framed, pulse), turned, conditions.kernel
            )
    raise DesignError(
        f"No pulse of duration {duration:g} converged; the least residual was {nearest:.2g}. Try a "
        "longer one, a larger max_field, more controls, or virtual_z for phases out of reach."
    )


def _sectors(operators: Complexes) -> Indices:
    """The levels (blocks, d) of equal blocks that no operator joins; else one block of all."""
    count, labels = connected_components(abs(operators).sum(axis=0) > 0, directed=False)
    equal = np.ptp(np.bincount(labels)) == 0
    return np.argsort(labels, kind="stable").reshape(count if equal else 1, -1)


def _diagonals(operators: Sequence[Operator], size: int) -> list[Floats]:
    named = {f"Entry {n} of virtual_z": operator for n, operator in enumerate(operators, 1)}
    matrices = as_operators(named, size)
    for name, matrix in zip(named, matrices, strict=True):
        if (matrix - np.diag(np.diag(matrix))).any():
            raise InputError(f'{name} is not diagonal; give operators such as "Z1".')
    return [np.diag(matrix).real for matrix in matrices]


def _check_cancellable(terms: Complexes, errors: Complexes) -> None:
    """A part of a noise that commutes with every term grows along a line, whatever the pulse."""
    for block, noises in zip(terms, errors, strict=True):
        norms = np.maximum(np.linalg.norm(block, axis=(1, 2), keepdims=True), 1e-300)
        for number, noise in enumerate(noises, 1):
            moved = nested_commutators(block, 1j * (block @ noise - noise @ block) / norms)
            along = np.einsum("aij,ji->a", moved, noise).real / len(noise)
            if abs(noise - np.tensordot(along, moved, 1)).max() > EXACT:
                raise DesignError(
                    f"Part of noise {number} commutes with the drift and every control, so no "
                    "pulse cancels it. Add a control that does not commute with it."
                )


def _judged(
    terms: Complexes, errors: Complexes, goals: Complexes, pulse: Pulse
) -> tuple[float, tuple[float, ...]]:
    evolved = [evolve(block, noises, pulse) for block, noises in zip(terms, errors, strict=True)]
    wrong = goals.conj().swapaxes(1, 2) @ np.array([unitary for unitary, _ in evolved])
    size = goals.shape[0] * goals.shape[1]
    wrong -= np.trace(wrong, axis1=1, axis2=2).sum() / size * np.eye(goals.shape[1])
    ends = np.sum(abs(np.array([path[-1] for _, path in evolved])) ** 2, axis=(0, 2, 3))
    return float(np.sum(abs(wrong) ** 2) / size), tuple(
        (np.sqrt(ends / size) / pulse.duration).tolist()
    )
