"""The qubits' evolution under given fields. It shares no evolution code with the solver."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.linalg import expm

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.kernels.jit import kernel
from geodcg_lab.model.rack import TrueChip

_TURN_PER_CHECKPOINT = 0.1
_NOISE_TURN_PER_CHUNK = 0.12  # at one standard deviation; the second Magnus order holds to here
_DECAY_PER_CHUNK = 0.02


@dataclass(frozen=True, eq=False)
class Stretch:
    """A piece of evolution: R, and in its interaction picture what noise and decay add up to.

    `shifts` (2, d, d) and `areas` (2, 2, d, d) are the first two Magnus terms of each qubit's
    detuning, and `half_decay` is half the dissipation as a superoperator.
    """

    unitary: Complexes
    shifts: Complexes
    areas: Complexes
    half_decay: Complexes | None

    def unitaries(self, detunings: Floats) -> Complexes:
        """R† U for each row of detunings (control, target), in rad/s."""
        generator = np.tensordot(detunings, self.shifts, 1)
        generator += np.einsum("na,nb,abij->nij", detunings, detunings, self.areas, optimize=True)
        values, vectors = np.linalg.eigh(generator)
        return (vectors * np.exp(-1j * values)[:, None]) @ vectors.conj().swapaxes(1, 2)


class Dynamics:
    """Levels |n1 n2>, with three for each qubit if the chip has an anharmonicity. ħ = 1, in SI."""

    def __init__(self, truth: TrueChip) -> None:
        qubits = truth.qubits
        self.levels = 2 if qubits.anharmonicity_hz is None else 3
        self.numbers = np.array(np.divmod(np.arange(self.levels**2), self.levels), float)
        z1, z2 = 1 - 2 * self.numbers
        mean_hz, half_gap_hz = (qubits.e1_hz + qubits.e2_hz) / 2, (qubits.e1_hz - qubits.e2_hz) / 2
        energies_hz = mean_hz * z2 + half_gap_hz * z1 * z2
        self.slow_rate = math.tau * 2 * max(abs(qubits.e1_hz), abs(qubits.e2_hz))
        self.fast_rate = math.tau * abs(qubits.anharmonicity_hz or 0)
        energies_hz += (qubits.anharmonicity_hz or 0) * (self.numbers == 2).sum(axis=0)
        self.energies = math.tau * energies_hz
        ladder, same = np.diag(np.sqrt(np.arange(1, self.levels)), 1), np.eye(self.levels)
        self._lowering = np.array([np.kron(ladder, same), np.kron(same, ladder)])
        noises = truth.noise.control, truth.noise.target
        self.spreads = math.tau * np.array([qubit.spread_hz for qubit in noises])
        jumps = [
            math.sqrt(rate) * operator
            for qubit, lowering, number in zip(noises, self._lowering, self.numbers, strict=True)
            for rate, operator in (
                (qubit.relaxation_rate, lowering),
                (2 * qubit.dephasing_rate, np.diag(number)),
            )
            if rate > 0
        ]
        self._jumps = np.array(jumps, complex).reshape(-1, *self._lowering.shape[1:])

    def unitary(self, step_s: float, fields: Complexes) -> Complexes:
        """Under angular `fields` (steps, 2) of the control and the target, each held for a step."""
        return self._path(step_s, fields, len(fields))[-1]

    def stretches(self, step_s: float, fields: Complexes) -> list[Stretch]:
        rate = math.hypot(self.slow_rate, 2 * abs(fields).max())
        decay_rate = np.sum(abs(self._jumps) ** 2) / len(self.energies)
        per_second = max(self.spreads.max() / _NOISE_TURN_PER_CHUNK, decay_rate / _DECAY_PER_CHUNK)
        chunks = 1 + int(per_second * step_s * len(fields))
        stride = 2 * max(
            1, int(min(_TURN_PER_CHECKPOINT / (rate * step_s + 1e-300), len(fields)) / 2)
        )
        parts = np.array_split(fields.reshape(-1, 2, 2), min(chunks, len(fields) // 2))
        return [self._stretch(step_s, part.reshape(-1, 2), stride) for part in parts]

    def waiting(self, duration_s: float, fields: Complexes) -> Complexes:
        """The superoperator of a wait under constant `fields`, without detuning."""
        drive = np.tensordot(fields.conj(), self._lowering, 1)
        energy, same = np.diag(self.energies) + drive + drive.conj().T, np.eye(len(drive))
        generator = -1j * (np.kron(energy, same) - np.kron(same, energy.T))
        generator += _dissipator(self._jumps)
        if not len(self._jumps) and not fields.any():
            return np.diag(np.exp(duration_s * np.diag(generator)))
        return np.asarray(expm(duration_s * generator), complex)

    def _path(self, step_s: float, fields: Complexes, stride: int) -> Complexes:
        centred = self.energies - (self.energies.max() + self.energies.min()) / 2
        return _propagate(
            step_s * centred, np.ascontiguousarray(step_s * fields), self.levels, stride
        )

    def _stretch(self, step_s: float, fields: Complexes, stride: int) -> Stretch:
        path = self._path(step_s, fields, stride)
        widths = step_s * np.diff(np.minimum(stride * np.arange(len(path)), len(fields)))
        back = path.conj().swapaxes(1, 2)
        tangents = back @ (self.numbers[:, None, :, None] * path)
        strides = (tangents[:, 1:] + tangents[:, :-1]) * (widths / 2)[:, None, None]
        products = np.einsum(
            "akij,bkjl->abil", strides, np.cumsum(strides, axis=1) - strides, optimize=True
        )
        areas = -0.5j * (products - products.conj().swapaxes(2, 3))
        half_decay = None
        if len(self._jumps):
            weights = np.sqrt((np.append(0, widths) + np.append(widths, 0)) / 4)[:, None, None]
            jumps = weights * (back @ self._jumps[:, None] @ path)
            half_decay = expm(_dissipator(jumps.reshape(-1, *path.shape[1:])))
        return Stretch(path[-1], strides.sum(axis=1), areas, half_decay)


def _dissipator(jumps: Complexes) -> Complexes:
    """Acts on density matrices flattened by rows."""
    size = jumps.shape[-1]
    flat, same = jumps.reshape(len(jumps), size**2), np.eye(size)
    gain = (flat.T @ flat.conj()).reshape([size] * 4).swapaxes(1, 2).reshape(size**2, -1)
    loss = np.einsum("kji,kjl->il", jumps.conj(), jumps)
    return gain - (np.kron(loss, same) + np.kron(same, loss.T)) / 2


@kernel
def _propagate(angles: Floats, fields: Complexes, levels: int, stride: int) -> Complexes:
    """R at the start, after every `stride` steps, and at the end, by each step's Taylor series."""
    size = len(angles)
    path = np.zeros(((len(fields) + stride - 1) // stride + 1, size, size), np.complex128)
    term, following = np.empty((size, size), np.complex128), np.empty((size, size), np.complex128)
    for i in range(size):
        path[0, i, i] = 1
    for k in range(len(fields)):
        total, before = path[k // stride + 1], path[k // stride + (k % stride > 0)]
        for i in range(size):
            for j in range(size):
                total[i, j] = term[i, j] = before[i, j]
        for order in range(1, 60):
            factor, norm = -1j / order, 0.0
            for i in range(size):
                for j in range(size):
                    following[i, j] = angles[i] * term[i, j]
            for qubit in range(2):
                gap = levels if qubit == 0 else 1
                for i in range(size if fields[k, qubit] != 0 else 0):
                    number = i // gap % levels
                    if number:
                        up = math.sqrt(number) * fields[k, qubit]
                        for j in range(size):
                            following[i, j] += up * term[i - gap, j]
                            following[i - gap, j] += up.conjugate() * term[i, j]
            for i in range(size):
                for j in range(size):
                    value = term[i, j] = factor * following[i, j]
                    total[i, j] += value
                    norm += value.real**2 + value.imag**2
            if norm < 1e-26:
                break
    return path
