"""The evolution and the error curves of the fields at the qubits."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.kernels import blocks as block_kernels
from geodcg_lab.kernels import dense
from geodcg_lab.model.blocks import ising_blocks
from geodcg_lab.model.pair import Sectors
from geodcg_lab.model.paulis import PAULI
from geodcg_lab.model.quaternions import block_diagonal, to_blocks
from geodcg_lab.model.setup import TARGET, IsingPair, Setup
from geodcg_lab.model.steps import CELLS_PER_PAIR, halves, pairs_per_sample

_PAULIS = np.array([PAULI[axis] for axis in "XYZ"])
_COARSE_TURN_RAD = 0.1


@dataclass(frozen=True, eq=False)
class Field:
    """Ω at the middle of equal cells, whose count is a multiple of `CELLS_PER_PAIR`."""

    omega_hz: Complexes
    duration_s: float
    spill_hz: float = 0.0

    @property
    def times_s(self) -> Floats:
        return (np.arange(len(self.omega_hz)) + 0.5) * (self.duration_s / len(self.omega_hz))

    @cached_property
    def peak_rabi_hz(self) -> float:
        return float(2 * np.abs(self.omega_hz).max())

    @property
    def edge(self) -> float:
        """The field at the gate's ends and after it, as a part of its peak."""
        return self.spill_hz and 2 * self.spill_hz / self.peak_rabi_hz


# The fields of the driven channels, all on the same cells.
Fields = Mapping[str, Field]


@dataclass(frozen=True, eq=False)
class Evolution:
    """The 4×4 evolution, and one noise's error curve G(t)/T.

    `points` (times, axes) are along orthonormal axes. `curves` (2, times, 3) are the parts that act
    on the driven qubit, with the other in 0 and in 1: the whole curve, unless both are driven.
    `area` is the size of the second-order error over T².
    """

    unitary: Complexes
    points: Floats
    curves: Floats
    area: float

    @property
    def closure(self) -> float:
        """|G(T)|/T: 0 for a corrected gate, 1 for an idle qubit."""
        return float(np.linalg.norm(self.points[-1]))

    @property
    def leakage(self) -> float:
        return max(0.0, float(1 - np.linalg.norm(self.unitary) ** 2 / 4))


def fields_at_qubits(setup: Setup, envelopes: Mapping[str, Complexes]) -> dict[str, Field]:
    """The fields behind the lines, while the AWG holds each sample of I + iQ in turn."""
    peak_hz = max(2 * abs(setup.drives[c].omega_hz(e)).max() for c, e in envelopes.items())
    cells, fields = CELLS_PER_PAIR * pairs_per_sample(setup, peak_hz), {}
    for channel, envelope in envelopes.items():
        drive, count = setup.drives[channel], len(envelope)
        after = 0 if drive.line.is_gaussian else count
        omega_hz = drive.omega_hz(
            drive.line.respond(envelope, setup.sample_rate_hz, cells, after=after)
        )
        rest_hz = drive.omega_hz(np.zeros(1, complex))
        spill_hz = abs(np.append(omega_hz[0], omega_hz[count * cells - 1 :]) - rest_hz).max()
        fields[channel] = Field(
            omega_hz[: count * cells], count / setup.sample_rate_hz, float(spill_hz)
        )
    return fields


def duration_of(fields: Fields) -> float:
    return next(iter(fields.values())).duration_s


def has_2x2_blocks(qubits: IsingPair, fields: Fields) -> bool:
    return qubits.anharmonicity_hz is None and list(fields) == [TARGET]


def steps_of(qubits: IsingPair, fields: Fields, *, coarse: bool = False) -> Floats:
    """Ω in Hz on equal steps, (steps, 2 × channels). `coarse` steps are good to about 1e-11."""
    first = next(iter(fields.values()))
    pairs, group = len(first.omega_hz) // CELLS_PER_PAIR, 1
    if coarse and qubits.anharmonicity_hz is None:
        rate_hz = math.hypot(
            sum(f.peak_rabi_hz for f in fields.values()),
            2 * max(abs(qubits.e1_hz), abs(qubits.e2_hz)),
        )
        most = min(
            _COARSE_TURN_RAD * pairs / (math.tau * rate_hz * first.duration_s + 1e-9), pairs / 100
        )
        group = max(n for n in range(1, max(1, int(most)) + 1) if pairs % n == 0)
    columns = [
        halves(field.omega_hz.reshape(-1, CELLS_PER_PAIR * group)).ravel()
        for field in fields.values()
    ]
    return np.stack(columns, axis=1).view(float)


def evolution(qubits: IsingPair, fields: Fields, noise: str = "Z2") -> Evolution:
    """`noise` is "Z2", "Z1", "Z1Z2", "gain" or "control gain"; a gain's curve is in radians."""
    steps, duration_s = steps_of(qubits, fields), duration_of(fields)
    radians_per_hz, durations = math.tau * duration_s, np.full(len(steps), 1 / len(steps))
    if has_2x2_blocks(qubits, fields) and noise in ("Z2", "gain"):
        blocks = ising_blocks(
            radians_per_hz * qubits.e1_hz, radians_per_hz * qubits.e2_hz, 1, 2, [noise]
        )
        final, curves = block_kernels.evolve(
            blocks.hamiltonian, blocks.noises[:, 0], durations, radians_per_hz * steps
        )
        pairs = curves[:, :-1].swapaxes(1, 2) @ curves[:, 1:]
        area = np.linalg.norm(pairs - pairs.swapaxes(1, 2)) / 2
        return Evolution(
            block_diagonal(to_blocks(final)), np.hstack(list(curves)) / 2**0.5, curves, float(area)
        )
    unitary, path = dense_evolution(qubits, list(fields), steps, duration_s, [noise])
    path = path[:, 0] - np.trace(path[:, 0], axis1=1, axis2=2)[:, None, None] * np.eye(4) / 4
    products = np.sum(path[:-1] @ path[1:], axis=0)
    subscripts = "tbibj,aji->bta" if TARGET in fields else "tibjb,aji->bta"
    curves = np.einsum(subscripts, path.reshape(-1, 2, 2, 2, 2), _PAULIS).real / 2
    points = (path.real + path.imag).reshape(-1, 16) / 2
    return Evolution(
        unitary, points, curves, float(np.linalg.norm(products - products.conj().T) / 4)
    )


def dense_evolution(
    qubits: IsingPair,
    channels: Sequence[str],
    steps_hz: Floats,
    duration_s: float,
    noises: Sequence[str] = (),
    control_detuning_hz: float = 0.0,
) -> tuple[Complexes, Complexes]:
    """R(T) and G(t)/T (times, noises, 4, 4), on the qubits' levels."""
    sectors = Sectors.of(channels, 2 if qubits.anharmonicity_hz is None else 3)
    radians_per_hz = math.tau * duration_s
    units = dict.fromkeys(channels, (1 / radians_per_hz, 2))
    blocks = sectors.blocks(qubits, radians_per_hz, units, noises, control_detuning_hz)
    fields, durations = radians_per_hz * steps_hz, np.full(len(steps_hz), 1 / len(steps_hz))
    evolved = [
        dense.evolve(*dense.eigensystems(terms, fields), errors, durations, fields)[:2]
        for terms, errors in zip(blocks.hamiltonian, blocks.noises, strict=True)
    ]
    unitaries, paths = (np.array(parts) for parts in zip(*evolved, strict=True))
    return sectors.joined(unitaries), sectors.joined(paths)


def shifted(qubits: IsingPair, detuning_hz: float, zz_hz: float) -> IsingPair:
    """The pair when qubit 2's frequency and ZZ are higher by so much."""
    return replace(
        qubits,
        e1_hz=qubits.e1_hz - detuning_hz / 2 + zz_hz / 4,
        e2_hz=qubits.e2_hz - detuning_hz / 2 - zz_hz / 4,
    )
