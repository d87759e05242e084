"""What a pulse on the Ising pair must satisfy: the gate is right, and each error curve closes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.arrays import Floats
from geodcg_lab.kernels import blocks as kernels
from geodcg_lab.model.blocks import Blocks
from geodcg_lab.model.targets import Target
from geodcg_lab.solver.method import Steps


@dataclass(frozen=True, eq=False)
class IsingConditions:
    """Conditions on the whole pulse. The one angle is the virtual Z of qubit 2.

    Each block may end on either sign of its target, because a virtual Z on qubit 1 makes up the
    difference. For a Z rotation, only the common sign is free.
    """

    blocks: Blocks
    target: Target
    turns_frame: bool
    angles = 1

    def linearize(self, steps: Steps, angles: Floats) -> tuple[Floats, Floats]:
        blocks = self.blocks
        residuals, by_field, by_frame = kernels.linearize(
            blocks.hamiltonian,
            blocks.noises,
            blocks.areas,
            self.target.quaternions[: len(blocks.hamiltonian)],
            angles[0],
            steps.durations,
            steps.fields,
        )
        overlaps = residuals[:: len(residuals) // len(blocks.hamiltonian)]
        overlaps -= np.copysign(1.0, overlaps.sum() if self.target.keeps_frames else overlaps)
        return residuals, np.concatenate([steps.pull_back(by_field), [by_frame * self.turns_frame]])

    def area_rows(self) -> NDArray[np.bool_]:
        """Which residuals are of second order."""
        count, noises = self.blocks.noises.shape[:2]
        return np.tile(np.repeat([False, True], [4 + 3 * noises, 3 * self.blocks.areas]), count)


@dataclass(frozen=True, eq=False)
class PeriodConditions:
    """Conditions on one period of a pulse that repeats `symmetry` times.

    Each block's frame must turn by 2π k/symmetry, with its own k from `turns`, and its displacement
    must lie in the plane of that rotation. The whole pulse then gives (−1)^k and a closed curve.
    """

    blocks: Blocks
    symmetry: int
    turns: tuple[int, int]
    angles = 0

    def linearize(self, steps: Steps, angles: Floats) -> tuple[Floats, Floats]:
        values, by_field, _ = kernels.linearize(
            self.blocks.hamiltonian, self.blocks.noises, 0, np.eye(4)[[0, 0]],
            0.0, steps.durations, steps.fields,
        )  # fmt: skip
        values, slopes = values.reshape(2, 7), steps.pull_back(by_field).reshape(-1, 2, 7)
        axis, shift = values[:, 1:4], values[:, 4:]
        turned = values[:, 0] - np.cos(np.pi * np.array(self.turns) / self.symmetry)
        by_drift = np.sum(slopes[..., 1:4] * shift + slopes[..., 4:] * axis, axis=-1)
        return np.append(turned, np.sum(axis * shift, 1)), np.hstack([slopes[..., 0], by_drift])
