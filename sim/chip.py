"""The cables, the line and the qubits. It shares no evolution code with the solver."""

import math

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.model.line import Line
from geodcg_lab.model.paulis import PAULI
from geodcg_lab.model.rack import TrueChip
from geodcg_lab.model.steps import CELLS_PER_PAIR, halves
from geodcg_lab.sim.signals import Signals

_DEFAULT_RANGE_V = 1.0
_MAX_TURN_RAD = 0.1
_X2, _Y2, _Z2 = (np.kron(PAULI["I"], PAULI[axis]) for axis in "XYZ")
_Z1Z2 = np.kron(PAULI["Z"], PAULI["Z"])


class Chip:
    """The true qubits, whose parameters nothing outside may read."""

    def __init__(self, truth: TrueChip, line: Line) -> None:
        self._truth, self._line = truth, line

    def unitary(self, signals: Signals) -> Complexes:
        """The evolution while the signals last, without random noise."""
        qubits, held_hz = self._truth.qubits, self._held_omega_hz(signals)
        drift = (qubits.e1_hz + qubits.e2_hz) / 2 * _Z2 + (qubits.e1_hz - qubits.e2_hz) / 2 * _Z1Z2
        fastest_hz = 2 * (np.abs(drift).max() + np.abs(held_hz).max())
        pairs = 1 + int(math.tau * fastest_hz / signals.sample_rate_hz / _MAX_TURN_RAD)
        cells = self._line.respond(held_hz, signals.sample_rate_hz, pairs * CELLS_PER_PAIR)
        cells = cells.reshape(-1, CELLS_PER_PAIR)
        x, y = (halves(part).reshape(-1, 1, 1) for part in (cells.real, cells.imag))
        step_s = 1 / (2 * pairs * signals.sample_rate_hz)
        return _time_ordered(math.tau * step_s * (drift + x * _X2 + y * _Y2))

    def _held_omega_hz(self, signals: Signals) -> Complexes:
        wiring = self._truth.wiring
        volts = np.zeros(signals.samples, complex)
        for output, unit in zip(wiring.outputs, (1, -1j if wiring.invert_q else 1j), strict=False):
            volts += unit * signals.volts.get(output, 0)
        volts *= self._truth.full_scale_rabi_hz / 2 / (wiring.range_v or _DEFAULT_RANGE_V)
        return volts


def _time_ordered(generators: Complexes) -> Complexes:
    """The product of exp(−i generator), with the first on the right."""
    values, vectors = np.linalg.eigh(generators)
    factors = (vectors * np.exp(-1j * values)[:, None]) @ vectors.conj().swapaxes(1, 2)
    while len(factors) > 1:
        even = len(factors) // 2 * 2
        factors = np.concatenate([factors[1:even:2] @ factors[:even:2], factors[even:]])
    product: Complexes = factors[0]
    return product
