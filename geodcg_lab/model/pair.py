"""The pair as matrices, for when the third level or a drive on qubit 1 rules out 2×2 blocks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Complexes, Floats, Indices
from geodcg_lab.model.blocks import Blocks
from geodcg_lab.model.setup import CONTROL, TARGET, IsingPair

GAIN_OF = {TARGET: "gain", CONTROL: "control gain"}


@dataclass(frozen=True, eq=False)
class Sectors:
    """Groups of levels that the drives join. Each row of `states` starts with those of the qubits.

    A state is n1 × levels + n2, and its Z is 1 − 2n: 1, −1 and −3.
    """

    levels: int
    states: Indices
    kept: int

    @staticmethod
    def of(channels: Sequence[str], levels: int) -> "Sectors":
        grid = np.arange(levels**2).reshape(levels, levels)
        if len(channels) == 1:
            return Sectors(levels, (grid if channels[0] == TARGET else grid.T)[:2], 2)
        qubits = grid[:2, :2].ravel()
        return Sectors(levels, np.append(qubits, np.setdiff1d(grid, qubits))[None], 4)

    def z(self, channel: str) -> Floats:
        """That qubit's Z on each state."""
        return 1.0 - 2 * np.divmod(self.states, self.levels)[channel == TARGET]

    def split(self, matrix: Complexes) -> Complexes:
        """A 4×4 matrix as (sectors, states, kept), with nothing in the other levels."""
        parts = np.zeros((*self.states.shape, self.kept), complex)
        parts[:, : self.kept] = matrix[self._qubit_states[:, :, None], self._qubit_states[:, None]]
        return parts

    def joined(self, parts: Complexes) -> Complexes:
        """(sectors, ..., states, states) as 4×4 matrices (..., 4, 4) on the qubits' levels."""
        matrices = np.zeros((*parts.shape[1:-2], 4, 4), complex)
        for part, states in zip(parts, self._qubit_states, strict=True):
            matrices[..., states[:, None], states] = part[..., : self.kept, : self.kept]
        return matrices

    def blocks(
        self,
        qubits: IsingPair,
        radians_per_hz: float,
        fields: Mapping[str, tuple[float, int]],
        noises: Sequence[str],
        control_detuning_hz: float = 0.0,
    ) -> Blocks:
        """`fields` gives each driven channel's unit of Ω in Hz, and its number of quadratures.

        `noises` are "Z1", "Z2", "Z1Z2", or a drive's gain, which is scaled to its field's unit.
        """
        z1, z2 = self.z(CONTROL), self.z(TARGET)
        mean_hz, half_hz = (qubits.e1_hz + qubits.e2_hz) / 2, (qubits.e1_hz - qubits.e2_hz) / 2
        energies_hz = mean_hz * z2 + half_hz * z1 * z2 - control_detuning_hz / 2 * z1
        energies_hz += (qubits.anharmonicity_hz or 0) * ((z1 == -3) * 1 + (z2 == -3))
        same = np.eye(self.states.shape[1])
        terms, owners, units = [energies_hz[:, :, None] * same + 0j], [""], [1.0]
        for channel, (unit_hz, quadratures) in fields.items():
            raising = self._raising(channel)
            for phase in (1, 1j)[:quadratures]:
                terms.append(phase * raising + np.conj(phase) * raising.swapaxes(1, 2))
                owners.append(GAIN_OF[channel])
                units.append(unit_hz)
        stacked = np.stack(terms, axis=1)
        errors = np.zeros((len(stacked), len(noises), *stacked.shape[1:]), complex)
        diagonals = {"Z1": z1, "Z2": z2, "Z1Z2": z1 * z2}
        for index, noise in enumerate(noises):
            if noise in diagonals:
                errors[:, index, 0] = diagonals[noise][:, :, None] * same
            else:
                errors[:, index] = stacked * (np.array(owners) == noise)[:, None, None]
        return Blocks(stacked * (radians_per_hz * np.array(units))[:, None, None], errors)

    @property
    def _qubit_states(self) -> Indices:
        first, second = np.divmod(self.states[:, : self.kept], self.levels)
        return 2 * first + second

    def _raising(self, channel: str) -> Floats:
        ladder, same = np.diag(np.sqrt(np.arange(1, self.levels)), -1), np.eye(self.levels)
        whole = np.kron(same, ladder) if channel == TARGET else np.kron(ladder, same)
        return whole[self.states[:, :, None], self.states[:, None]]
