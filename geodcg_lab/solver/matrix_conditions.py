"""Conditions for any Hamiltonian: the gate up to free Z rotations, and closed error curves."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.kernels import blocks as block_kernels
from geodcg_lab.kernels import dense
from geodcg_lab.model.blocks import Blocks
from geodcg_lab.model.paulis import PAULI
from geodcg_lab.model.quaternions import to_blocks
from geodcg_lab.solver.method import Steps

_PAULIS = np.array([PAULI[axis] for axis in "XYZ"])

# Each block's unitary, its derivatives, the curves' values, and their derivatives.
_Linearized = tuple[Complexes, Complexes, Floats, Floats]


@dataclass(frozen=True, eq=False)
class MatrixConditions:
    """exp(−i Σ angle × phases) R(T) must equal `targets` (blocks, d, kept) on its first columns.

    `blocks` holds matrices. `phases` (angles, blocks, d) are the diagonals of the free rotations,
    the global phase among them. Levels past `kept` are leakage, which must end empty.
    """

    blocks: Blocks
    targets: Complexes
    phases: Floats

    @property
    def angles(self) -> int:
        return len(self.phases)

    @cached_property
    def kernel(self) -> str:
        """ "block" where closed forms apply: 2×2 blocks whose phases no field changes."""
        traces = np.trace(self.blocks.hamiltonian[:, 1:], axis1=-1, axis2=-2)
        return "block" if self.targets.shape[1:] == (2, 2) and not traces.any() else "dense"

    def linearize(self, steps: Steps, angles: Floats) -> tuple[Floats, Floats]:
        evolve = self._with_block_kernel if self.kernel == "block" else self._with_dense_kernel
        unitaries, by_parameter, curves, curves_by_parameter = evolve(steps)
        frame = np.exp(-1j * np.tensordot(angles, self.phases, 1))[..., None]
        framed = frame * unitaries
        slopes = np.concatenate([frame * by_parameter, -1j * self.phases[..., None] * framed])
        # This weight makes a gate's and a curve's residuals count alike, as for quaternions.
        weight = 1 / np.sqrt(self.targets.shape[2])
        residuals = np.append(weight * (framed - self.targets).ravel().view(float), curves)
        gate_rows = weight * np.ascontiguousarray(slopes).reshape(len(slopes), -1).view(float)
        curve_rows = np.pad(curves_by_parameter, ((0, self.angles), (0, 0)))
        return residuals, np.hstack([gate_rows, curve_rows])

    def area_rows(self) -> NDArray[np.bool_]:
        """Which residuals are of second order."""
        count, noises = self.blocks.noises.shape[:2]
        width = 3 if self.kernel == "block" else self.targets.shape[2] ** 2
        curves = np.repeat([False, True], [width * noises, width * self.blocks.areas])
        return np.append(np.zeros(2 * self.targets.size, bool), np.tile(curves, count))

    def best_angles(self, steps: Steps, guess: Floats) -> Floats:
        """The angles that bring this pulse nearest to the targets, one after another.

        They must be the global phase and two Z rotations.
        """
        evolved = (
            dense.evolve(
                *dense.eigensystems(terms, steps.fields), noises[:0], steps.durations, steps.fields
            )[0]
            for terms, noises in zip(self.blocks.hamiltonian, self.blocks.noises, strict=True)
        )
        kept = self.targets.shape[2]
        overlaps = np.sum(self.targets.conj() * np.array(list(evolved))[..., :kept], axis=2)
        angles, trials = (
            guess.astype(float),
            np.linspace(-2 * np.pi, 2 * np.pi, 128, endpoint=False),
        )
        for index in (1, 2, 1, 2):
            turned = overlaps * np.exp(-1j * np.tensordot(angles, self.phases, 1))
            sums = np.exp(-1j * np.outer(trials, self.phases[index])) @ turned.ravel()
            angles[index] += trials[np.argmax(abs(sums))] * self.phases[index].any()
        angles[0] += np.angle(np.sum(overlaps * np.exp(-1j * np.tensordot(angles, self.phases, 1))))
        return angles

    @cached_property
    def _pauli_vectors(self) -> tuple[Floats, ...]:
        return tuple(
            np.ascontiguousarray(np.einsum("...ij,aji->...a", terms, _PAULIS).real / 2)
            for terms in (self.blocks.hamiltonian, self.blocks.noises)
        )

    def _with_block_kernel(self, steps: Steps) -> _Linearized:
        count, (hamiltonian, noises) = len(self.targets), self._pauli_vectors
        values, by_field, _ = block_kernels.linearize(
            hamiltonian, noises, self.blocks.areas, np.eye(4)[[0] * count],
            0.0, steps.durations, steps.fields,
        )  # fmt: skip
        values = values.reshape(count, -1)
        slopes = steps.pull_back(by_field).reshape(-1, *values.shape)
        energies = np.trace(self.blocks.hamiltonian[:, 0], axis1=1, axis2=2).real / 2
        phase = np.exp(-1j * energies * steps.durations.sum())[:, None, None]
        return (
            phase * to_blocks(values[:, :4]),
            phase * to_blocks(slopes[..., :4]),
            values[:, 4:].ravel(),
            slopes[..., 4:].reshape(len(slopes), -1),
        )

    def _with_dense_kernel(self, steps: Steps) -> _Linearized:
        _, size, kept = self.targets.shape
        unitaries, changes, curves = [], [], []
        # What acts alike on all the kept levels of a block is a phase, and no error of the curve.
        identity = np.eye(kept).ravel() / np.sqrt(kept)
        traceless = (np.eye(kept**2) - np.outer(identity, identity)) / np.sqrt(kept)
        for hamiltonian, noises in zip(self.blocks.hamiltonian, self.blocks.noises, strict=True):
            levels, bases = dense.eigensystems(hamiltonian, steps.fields)
            evolved = dense.evolve(levels, bases, noises, steps.durations, steps.fields)
            values, by_field = dense.differentiate(
                levels, bases, hamiltonian[1:], noises[:, 1:].copy(),
                steps.durations, evolved, self.blocks.areas, kept,
            )  # fmt: skip
            rows = np.vstack([values, steps.pull_back(by_field)])
            kicks = dense.unpacked(rows[1:, : size**2].reshape(-1, size, size))
            unitaries.append(evolved[0][:, :kept])
            changes.append(-1j * evolved[0] @ kicks[..., :kept])
            curves.append(
                (rows[:, size**2 :].reshape(-1, kept**2) @ traceless).reshape(len(rows), -1)
            )
        joined = np.hstack(curves)
        return np.array(unitaries), np.stack(changes, axis=1), joined[0], joined[1:]
