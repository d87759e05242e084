"""Splines behind a line that overshoots or remembers, and behind a voltage curve."""

from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.model.transfer import Transfer
from geodcg_lab.solver.families import SplineFamily
from geodcg_lab.solver.method import Steps
from geodcg_lab.solver.splines import Basis

# From a pair of steps to the field at its two Gauss nodes, where a curve is applied, and back.
_TO_NODES = 0.5 + np.array([[1, -1], [-1, 1]]) * (3**0.5 / 4)
_FROM_NODES = np.linalg.inv(_TO_NODES)
_QUARTER_TURN = np.array([[0.0, 1.0], [-1.0, 0.0]])


@dataclass(frozen=True, eq=False)
class ShapedFamily(SplineFamily):
    """Coefficients count the DAC's level, and fields count `unit_hz` of Rabi frequency.

    `crossed` is the part of a line that turns I into Q. The field at the qubit must stay within
    `peak`, and each row of `memory` (rows, splines × quadratures), which stands for what the line
    still holds when the gate ends, must come to zero on the coefficients.
    """

    crossed: Basis | None = None
    peak: float | None = None
    memory: Floats | None = None
    transfer: Transfer | None = None
    unit_hz: float = 1.0

    def coefficients(self, parameters: Floats) -> Floats:
        return self._levels(parameters)[0]

    def parameters_for(self, coefficients: Floats) -> Floats:
        if self.transfer:
            low, _, high = self.transfer.range_hz
            coefficients = 2 * (self.transfer.rabi_hz(coefficients)[0] - low) / (high - low) - 1
        return super().parameters_for(coefficients)

    def random_start(self, rng: np.random.Generator, usual: float) -> Floats:
        if not self.transfer:
            return super().random_start(rng, usual)
        low, rest, high = self.transfer.range_hz
        rabis_hz = self.unit_hz * super().random_start(rng, usual)
        # A one-sided drive does its work in bursts.
        rabis_hz = rabis_hz if low < -high / 4 else rest + 3 * np.maximum(rabis_hz, 0)
        return np.arcsin(np.clip(2 * (rabis_hz - low) / (high - low) - 1, -0.97, 0.97))

    def steps(self, parameters: Floats) -> Steps:
        coefficients, by_bounded = self._levels(parameters)
        fields = self.basis.expand(coefficients)
        if self.crossed:
            fields += self.crossed.expand(coefficients) @ _QUARTER_TURN
        if self.offset is not None:
            fields += self.offset
        if self.transfer:
            rabis_hz, slopes = self.transfer.rabi_hz(fields.reshape(-1, 2) @ _TO_NODES)
            fields = (rabis_hz @ _FROM_NODES).reshape(-1, 1) / self.unit_hz
            by_level = _TO_NODES @ (slopes[:, :, None] * _FROM_NODES) / self.unit_hz

        def from_coefficients(gradients: Floats) -> Floats:
            shaped = gradients.reshape(*coefficients.shape, -1) * by_bounded[..., None]
            return self.pull_back_bounds(parameters, shaped)

        def pull_back(by_field: Floats) -> Floats:
            if self.transfer:
                by_field = by_level @ by_field.reshape(len(by_level), 2, -1)
            gradients = self.basis.project(by_field.reshape(len(fields), -1))
            if self.crossed:
                gradients += self.crossed.project(
                    (_QUARTER_TURN @ by_field).reshape(len(fields), -1)
                )
            return from_coefficients(gradients)

        values: list[Floats] = [np.zeros(0)]
        gradients: list[Floats] = [np.zeros((len(parameters), 0))]
        if self.memory is not None and len(self.memory):
            values.append(self.memory @ coefficients.ravel())
            gradients.append(from_coefficients(self.memory.T.copy()))
        excess, by_field = self._excess(fields)
        if len(excess):
            values.append(excess)
            gradients.append(pull_back(by_field))
        return Steps(
            self.durations, fields, pull_back, (np.concatenate(values), np.hstack(gradients))
        )

    def _levels(self, parameters: Floats) -> tuple[Floats, Floats]:
        """Coefficients, and their derivatives by the bounded values, which are linear in Ω."""
        bounded = super().coefficients(parameters)
        if not self.transfer:
            return bounded, np.ones_like(bounded)
        low, _, high = self.transfer.range_hz
        levels = self.transfer.level(low + (bounded + 1) * (high - low) / 2)
        return levels, (high - low) / 2 / np.maximum(self.transfer.rabi_hz(levels)[1], 1e-9 * high)

    def _excess(self, fields: Floats) -> tuple[Floats, Floats]:
        """How far the highest point of each stretch is above the peak, and its derivative."""
        sizes = np.linalg.norm(fields, axis=1)
        width = -(-len(sizes) // (2 * self.shape[0]))
        stretches = np.pad(sizes, (0, -len(sizes) % width)).reshape(-1, width)
        tops = stretches.argmax(axis=1) + width * np.arange(len(stretches))
        tops = tops[sizes[tops] > (self.peak or np.inf)]
        by_field = np.zeros((*fields.shape, len(tops)))
        by_field[tops, :, np.arange(len(tops))] = fields[tops] / sizes[tops, None]
        return sizes[tops] - (self.peak or 0), by_field
