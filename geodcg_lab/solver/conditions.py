"""What a pulse must satisfy: the gate comes out right, and each error curve closes."""

from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.kernels import blocks as kernels
from geodcg_lab.model.blocks import Blocks
from geodcg_lab.model.steps import Steps


@dataclass(frozen=True, eq=False)
class BlockConditions:
    """Conditions on a block Hamiltonian, with `targets` as quaternions (blocks, 4).

    With `free_signs`, each block may end on either sign of its target, because a virtual Z on
    the control makes up the difference. Without, only the common sign is free.
    """

    blocks: Blocks
    targets: Floats
    free_signs: bool

    def linearize(self, steps: Steps, frame_angle: float) -> tuple[Floats, Floats, Floats]:
        """Residuals, and their derivatives by field and by the virtual Z angle of qubit 2."""
        blocks = self.blocks
        residuals, by_field, by_frame = kernels.linearize(
            blocks.drift, blocks.controls, blocks.noises, self.targets,
            frame_angle, steps.durations, steps.fields,
        )  # fmt: skip
        overlaps = residuals[:: len(residuals) // len(self.targets)]
        overlaps -= np.copysign(1.0, overlaps if self.free_signs else overlaps.sum())
        return residuals, by_field, by_frame
