"""Where a gate's error comes from, under the noise that a lab file describes."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import expm

from geodcg_lab.analysis.evolution import (
    Fields,
    dense_evolution,
    duration_of,
    has_2x2_blocks,
    steps_of,
)
from geodcg_lab.analysis.response import filter_function, static_infidelities
from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.model.noise import Noise, QubitNoise
from geodcg_lab.model.paulis import PAULI
from geodcg_lab.model.setup import CONTROL, IsingPair

_STATIC_BELOW = 0.01  # cycles in a gate: slower noise counts as static, to all orders
_NODES = 7
_SAMPLES, _DENSE_SAMPLES = 2000, 12
_LINDBLAD_SLICES = 24


def error_budget(
    qubits: IsingPair, fields: Fields, goal: Complexes, noise: Noise
) -> dict[str, float]:
    """Each source's share of the infidelity. Sources that the noise lacks are left out."""
    duration_s = duration_of(fields)
    slow = [
        _variance_below(qubit, _STATIC_BELOW / duration_s)
        for qubit in (noise.target, noise.control)
    ]
    spreads = [
        math.sqrt(qubit.spread_hz**2 + part)
        for qubit, part in zip((noise.target, noise.control), slow, strict=True)
    ]
    gain = noise.gain_spread
    static = _Static(
        qubits,
        fields,
        goal,
        np.array([spreads[0], noise.zz_spread_hz, gain, spreads[1], gain * (CONTROL in fields)]),
    )
    alone = static.alone()
    shares = {"The pulse itself": static.noiseless}
    for name, operator, qubit, part, spread, share in zip(
        ("target", "control"),
        ("Z2", "Z1"),
        (noise.target, noise.control),
        slow,
        spreads,
        alone[[0, 3]],
        strict=True,
    ):
        of_spectrum = part and share * part / spread**2
        if qubit.spread_hz:
            shares[f"Slow detuning of the {name}"] = share - of_spectrum
        if qubit.one_over_f_hz or qubit.spectrum:
            shares[f"Noise spectrum of the {name}"] = of_spectrum + _fast_part(
                qubits, fields, qubit, operator
            )
    if noise.zz_spread_hz:
        shares["Spread of ZZ"] = alone[1]
    if gain:
        shares["Spread of gain"] = alone[2] + alone[4]
    if np.count_nonzero(static.spreads) > 1:
        shares["Slow errors acting together"] = static.together()
    return {name: float(share) for name, share in (shares | _decay(qubits, fields, noise)).items()}


@dataclass(frozen=True, eq=False)
class _Static:
    qubits: IsingPair
    fields: Fields
    goal: Complexes
    spreads: Floats

    def at(self, errors: Floats) -> Floats:
        return static_infidelities(self.qubits, self.fields, self.goal, errors)

    @property
    def noiseless(self) -> float:
        return float(self.at(np.zeros((1, len(self.spreads))))[0])

    def alone(self) -> Floats:
        """Each error's mean cost, by Gauss-Hermite quadrature."""
        nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
        base = self.noiseless
        costs = [
            self.at(np.outer(nodes, row)) @ weights / weights.sum() - base if row.any() else 0
            for row in np.diag(self.spreads)
        ]
        return np.maximum(costs, 0)

    def together(self) -> float:
        """What the errors cost jointly beyond their sum, by Monte Carlo on mirrored samples."""
        count = _SAMPLES if has_2x2_blocks(self.qubits, self.fields) else _DENSE_SAMPLES
        used = np.flatnonzero(self.spreads)
        sizes = abs(np.random.default_rng(0).normal(size=(count // 4, 1, len(self.spreads))))
        sizes *= self.spreads / np.sqrt(np.mean(sizes**2, axis=0))
        # These eight rows of signs cancel every product of two different errors exactly.
        signs = np.array(
            [[(-1) ** (row & column).bit_count() for column in (1, 2, 4, 7, 3)] for row in range(8)]
        )
        errors = (sizes * signs).reshape(-1, len(self.spreads))
        separately = sum(
            self.at(
                np.outer((sizes[..., n] * [1, -1]).ravel(), np.eye(len(self.spreads))[n])
            ).mean()
            for n in used
        )
        return float(self.at(errors).mean() - separately + (len(used) - 1) * self.noiseless)


def _variance_below(qubit: QubitNoise, frequency_hz: float) -> float:
    variance = qubit.one_over_f_hz**2 * max(0, math.log(frequency_hz / qubit.low_cutoff_hz))
    if qubit.spectrum and qubit.spectrum[0][0] < frequency_hz:
        grid = np.geomspace(qubit.spectrum[0][0], frequency_hz, 4000)
        variance += float(np.trapezoid(replace(qubit, one_over_f_hz=0).density(grid), grid))
    return variance


def _fast_part(qubits: IsingPair, fields: Fields, qubit: QubitNoise, operator: str) -> float:
    duration_s = duration_of(fields)
    top = 40 + 4 * duration_s * (
        max(f.peak_rabi_hz for f in fields.values()) + 2 * max(abs(qubits.e1_hz), abs(qubits.e2_hz))
    )
    cycles = np.append(np.geomspace(_STATIC_BELOW, 1, 80, endpoint=False), np.arange(1, top, 0.125))
    # F is smooth on this grid, but a table may have narrow lines.
    fine = np.unique(
        np.append(
            np.geomspace(cycles[0], cycles[-1], 20_000), [f * duration_s for f, _ in qubit.spectrum]
        )
    )
    fine = fine[(fine >= cycles[0]) & (fine <= cycles[-1])]
    response = np.interp(
        fine, cycles, filter_function(qubits, fields, cycles / duration_s, operator)
    )
    return math.pi**2 * float(
        np.trapezoid(qubit.density(fine / duration_s) * response, fine / duration_s)
    )


def _decay(qubits: IsingPair, fields: Fields, noise: Noise) -> dict[str, float]:
    """Lindblad evolution of the qubits' two levels, in the frame of the noiseless gate."""
    lowering, same = np.array([[0, 1], [0, 0]], complex), PAULI["I"]

    def on_each(operator: Complexes, first_rate: float, second_rate: float) -> list[Complexes]:
        placed = ((first_rate, np.kron(operator, same)), (second_rate, np.kron(same, operator)))
        return [math.sqrt(rate) * jump for rate, jump in placed if rate > 0]

    first, second = noise.control, noise.target
    jumps = {
        "Relaxation (T1)": on_each(lowering, first.relaxation_rate, second.relaxation_rate),
        "White dephasing (T2)": on_each(
            PAULI["Z"], first.dephasing_rate / 2, second.dephasing_rate / 2
        ),
    }
    if not any(jumps.values()):
        return {}
    pair, duration_s = replace(qubits, anharmonicity_hz=None), duration_of(fields)
    steps = steps_of(pair, fields, coarse=True)
    slices = np.array_split(steps, min(_LINDBLAD_SLICES, len(steps)))
    spans_s = [duration_s * len(part) / len(steps) for part in slices]
    unitaries = [
        dense_evolution(pair, list(fields), part, span_s)[0]
        for part, span_s in zip(slices, spans_s, strict=True)
    ]
    shares = {}
    for name, operators in jumps.items():
        if operators:
            losses = sum(jump.conj().T @ jump for jump in operators)
            dissipator = sum(np.kron(jump, jump.conj()) for jump in operators)
            dissipator = (
                dissipator
                - (np.kron(losses, np.eye(4)) + np.kron(np.eye(4), np.transpose(losses))) / 2
            )
            noisy = ideal = np.eye(16, dtype=complex)
            for unitary, span_s in zip(unitaries, spans_s, strict=True):
                step, half = np.kron(unitary, unitary.conj()), expm(dissipator * span_s / 2)
                noisy, ideal = half @ step @ half @ noisy, step @ ideal
            shares[name] = float(1 - np.vdot(ideal, noisy).real / 16)
    return shares
