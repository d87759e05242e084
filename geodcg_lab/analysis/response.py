"""How a gate responds to noise: exactly for static errors, and to first order by frequency."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.analysis.evolution import (
    Fields,
    dense_evolution,
    duration_of,
    evolution,
    has_2x2_blocks,
    shifted,
    steps_of,
)
from geodcg_lab.analysis.fidelity import infidelity
from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.errors import InputError
from geodcg_lab.kernels.noise import MAX_HALF_TURN, curve_spectrum, sampled_quaternions
from geodcg_lab.model.quaternions import UNITS, diagonal_blocks
from geodcg_lab.model.setup import TARGET, IsingPair
from geodcg_lab.units import as_numbers

_MAX_SPLITS = 10_000


def static_infidelities(
    qubits: IsingPair, fields: Fields, goal: Complexes, errors: Floats
) -> Floats:
    """For each row of `errors`, against `goal`: the target with its virtual Z taken out.

    The columns are the arguments of `Gate.infidelity_at`, in their order.
    """
    steps, duration_s = steps_of(qubits, fields, coarse=True), duration_of(fields)
    if not np.isfinite(errors).all():
        raise InputError("The errors must be finite numbers.")
    if has_2x2_blocks(qubits, fields):
        return block_infidelities(qubits, steps, duration_s, goal, errors)
    found = []
    for detuning_hz, zz_hz, gain, control_hz, control_gain in errors:
        gains = np.repeat(
            [1 + (gain if channel == TARGET else control_gain) for channel in fields], 2
        )
        pair = shifted(qubits, detuning_hz, zz_hz)
        found.append(
            infidelity(
                goal,
                dense_evolution(pair, list(fields), gains * steps, duration_s, (), control_hz)[0],
            )
        )
    return np.array(found)


def block_infidelities(
    qubits: IsingPair, steps_hz: Floats, duration_s: float, goal: Complexes, errors: Floats
) -> Floats:
    """The same for equal steps of Ω on two 2×2 blocks, with all the rows at once."""
    detuning_hz, zz_hz, gain, control_hz, _ = errors.T
    signs = np.array([[1], [-1]])
    steps_hz = _merged(steps_hz)
    energies_hz = np.array([[qubits.e1_hz], [qubits.e2_hz]]) - detuning_hz / 2 + signs * zz_hz / 4
    fastest_hz = math.hypot(
        abs(energies_hz).max(), abs(1 + gain).max() * np.hypot(*steps_hz.T).max()
    )
    splits = 1 + int(math.tau * fastest_hz * duration_s / len(steps_hz) / MAX_HALF_TURN)
    if splits > _MAX_SPLITS:
        raise InputError(
            "The errors are far larger than the gate's own frequencies; check their units."
        )
    per_hz = math.tau * duration_s / (len(steps_hz) * splits)
    turns = np.repeat(per_hz * steps_hz, splits, axis=0)
    phases = (
        np.exp(1j * math.pi * duration_s * signs * control_hz)
        if control_hz.any()
        else np.ones((2, 1))
    )
    overlap = 0
    for energy_hz, phase, block in zip(energies_hz, phases, diagonal_blocks(goal), strict=True):
        weights = np.einsum("ij,kij->k", block.conj(), UNITS)
        quaternions = sampled_quaternions(turns, per_hz * energy_hz, 1 + gain)
        overlap = overlap + phase * (weights.real @ quaternions + 1j * (weights.imag @ quaternions))
    return np.maximum(1 - np.abs(overlap) ** 2 / 16, 0)


def filter_function(
    qubits: IsingPair, fields: Fields, frequencies_hz: ArrayLike, noise: str = "Z2"
) -> Floats:
    """F(f) = |∫ exp(2πi f t) G'(t) dt|², in s².

    A qubit frequency with the one-sided spectrum S costs an infidelity of π² ∫ S F df.
    """
    at_hz, duration_s = as_numbers(frequencies_hz, "frequencies_hz"), duration_of(fields)
    if has_2x2_blocks(qubits, fields) and noise != "Z1":
        return block_filter_function(
            qubits, steps_of(qubits, fields), duration_s, at_hz.ravel()
        ).reshape(at_hz.shape)
    strides = np.diff(evolution(qubits, fields, noise).points, axis=0)
    cycles = at_hz.ravel() * duration_s / len(strides)
    parts = np.array_split(cycles, 1 + len(cycles) * len(strides) // 2**21)
    sums = np.concatenate(
        [
            np.exp(1j * math.tau * np.outer(part, np.arange(len(strides)))) @ strides
            for part in parts
        ]
    )
    return (np.sum(abs(sums) ** 2, axis=1) * (duration_s * np.sinc(cycles)) ** 2).reshape(
        at_hz.shape
    )


def block_filter_function(
    qubits: IsingPair, steps_hz: Floats, duration_s: float, frequencies_hz: Floats
) -> Floats:
    steps_hz = _merged(steps_hz)
    step_s = duration_s / len(steps_hz)
    turns, angles = (math.tau * step_s * values for values in (steps_hz, frequencies_hz))
    first, second = (
        curve_spectrum(turns, math.tau * step_s * hz, angles) for hz in (qubits.e1_hz, qubits.e2_hz)
    )
    return (first + second) * step_s**2 / 2


def _merged(steps_hz: Floats) -> Floats:
    """Behind an ideal line, the steps within a sample are one."""
    first, second = steps_hz[::2], steps_hz[1::2]
    alike = len(first) == len(second) and abs(first - second).max() <= 1e-14 * abs(first).max()
    return _merged(first) if alike else steps_hz
