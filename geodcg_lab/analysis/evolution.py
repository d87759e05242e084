"""The evolution and the error curves of a field at the qubit."""

from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.kernels.blocks import evolve
from geodcg_lab.model.blocks import ising_blocks
from geodcg_lab.model.quaternions import block_diagonal, to_blocks
from geodcg_lab.model.setup import IsingPair, Setup
from geodcg_lab.model.steps import CELLS_PER_PAIR, halves, pairs_per_sample


@dataclass(frozen=True, eq=False)
class Field:
    """Ω at the middle of equal cells, whose count is a multiple of `CELLS_PER_PAIR`."""

    omega_hz: Complexes
    duration_s: float
    spill_hz: float = 0.0

    @property
    def times_s(self) -> Floats:
        return (np.arange(len(self.omega_hz)) + 0.5) * (self.duration_s / len(self.omega_hz))

    @property
    def peak_rabi_hz(self) -> float:
        return float(2 * np.abs(self.omega_hz).max())

    @property
    def edge(self) -> float:
        """The field at the gate's ends and after it, as a part of its peak."""
        return self.spill_hz and 2 * self.spill_hz / self.peak_rabi_hz


@dataclass(frozen=True, eq=False)
class Evolution:
    """The 4×4 unitary, and each block's error curve G(t)/T for Z2 noise: (2, times, 3)."""

    unitary: Complexes
    curves: Floats

    @property
    def closure(self) -> float:
        """|G(T)|/T: 0 for a corrected gate, 1 for an idle qubit."""
        return float(np.sqrt(np.sum(self.curves[:, -1] ** 2) / 2))


def field_at_qubit(setup: Setup, envelope: Complexes) -> Field:
    """The field behind the line, while the AWG holds each sample of I + iQ in turn."""
    drive, count = setup.drive, len(envelope)
    cells = CELLS_PER_PAIR * pairs_per_sample(setup, 2 * abs(drive.omega_hz(envelope)).max())
    after = 0 if drive.line.is_gaussian else count
    omega_hz = drive.omega_hz(
        drive.line.respond(envelope, setup.sample_rate_hz, cells, after=after)
    )
    rest_hz = drive.omega_hz(np.zeros(1, complex))
    spill_hz = abs(np.append(omega_hz[0], omega_hz[count * cells - 1 :]) - rest_hz).max()
    return Field(omega_hz[: count * cells], count / setup.sample_rate_hz, float(spill_hz))


def evolution(
    qubits: IsingPair, field: Field, *, detuning_hz: float = 0, zz_hz: float = 0, gain: float = 0
) -> Evolution:
    """What the field does when qubit 2's frequency, ZZ and the drive's gain are off by so much."""
    shifted = IsingPair(
        qubits.e1_hz - detuning_hz / 2 + zz_hz / 4, qubits.e2_hz - detuning_hz / 2 - zz_hz / 4
    )
    radians_per_hz = 2 * np.pi * field.duration_s
    blocks = ising_blocks(
        radians_per_hz * shifted.e1_hz,
        radians_per_hz * shifted.e2_hz,
        radians_per_hz * (1 + gain),
        2,
    )
    cells = field.omega_hz.reshape(-1, CELLS_PER_PAIR)
    fields = np.stack([halves(cells.real).ravel(), halves(cells.imag).ravel()], axis=1)
    durations = np.full(len(fields), 1 / len(fields))
    final, curves = evolve(blocks.hamiltonian, blocks.noises[:, 0], durations, fields)
    return Evolution(block_diagonal(to_blocks(final)), curves)
