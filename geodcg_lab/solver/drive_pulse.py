"""One drive's splines, with its line and the AWG's grid folded in."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.model.awg import FULL_SCALE_CODE
from geodcg_lab.model.line import Line
from geodcg_lab.model.setup import Drive, Setup
from geodcg_lab.model.steps import CELLS_PER_PAIR, halves
from geodcg_lab.solver.families import SplineFamily
from geodcg_lab.solver.shaped import ShapedFamily
from geodcg_lab.solver.splines import Basis, coarsened, filtered, spline_basis

_EDGE_LEVEL = 7e-4  # of the largest coefficient; a sound gate has 1e-3 of its peak
_SMOOTH = 0.02  # of the limit: a pulse that splines follow this well is taken for splines
_PREDISTORTION = 2.0  # how far past max_rabi the DAC may go, for a line that takes it back
_MEMORY_LEVEL, _ONE_SIDED_MEMORY_LEVEL = 2e-5, 5e-4
_MAX_MEMORY_ROWS = 8


class DrivePulse:
    """`fine` has `pairs` of steps in each sample, `coarse` has `coarse_pairs` in all.

    With no pairs, `fine` has the samples themselves. Fields count `unit_hz` of Rabi frequency.
    """

    def __init__(
        self, setup: Setup, drive: Drive, samples: int, splines: int, pairs: int, coarse_pairs: int
    ) -> None:
        line, self._samples = drive.line, samples
        reach_hz = drive.max_rabi_hz * (1 if line.is_gaussian else _PREDISTORTION)
        level = min(1, reach_hz / drive.full_scale_rabi_hz)
        # Leave room for the DAC's rounding to go upward.
        level = max(level - 1.5 * setup.awg.code_step / FULL_SCALE_CODE, level / 2)
        self._level = 1.0 if drive.transfer else level
        self.unit_hz = drive.full_scale_rabi_hz * self._level

        self._splines, self._taps, self._lead, bases = _bases(
            line, setup.sample_rate_hz, samples, splines, pairs
        )
        self.shape = (len(self._splines.first), 1, drive.quadratures)
        self._fixed = np.zeros((samples, drive.quadratures))
        shaping: dict[str, Any] = {}
        if not line.is_gaussian:
            shaping["peak"] = 0.997 * drive.max_rabi_hz / self.unit_hz
            shaping["memory"] = self._memory(drive, setup.sample_rate_hz)
        if drive.transfer:
            top = drive.transfer.high - 1.5 * setup.awg.code_step / FULL_SCALE_CODE
            shaping |= {"transfer": replace(drive.transfer, high=top), "unit_hz": self.unit_hz}

        def family(bases: list[Basis], durations: Floats) -> SplineFamily:
            if not shaping:
                return SplineFamily(bases[0], durations, self.shape)
            return ShapedFamily(
                bases[0], durations, self.shape, crossed=next(iter(bases[1:]), None), **shaping
            )

        self.coarse = self.fine = family(bases, np.full(bases[0].steps, 1 / bases[0].steps))
        if 4 * coarse_pairs <= bases[0].steps:
            coarse = [coarsened(basis, coarse_pairs) for basis in bases]
            self.coarse = family([basis for basis, _ in coarse], coarse[0][1])

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def envelope(self, parameters: Floats) -> Complexes:
        """I + iQ at each sample, with the DAC's full scale at 1."""
        samples = self._fixed + self._splines.expand(self.fine.coefficients(parameters))
        return samples @ np.array([1, 1j])[: self.shape[2]] * self._level

    def start_from(self, other: "DrivePulse", parameters: Floats) -> Floats:
        """The pulse of another length, stretched to this one."""
        coefficients = other.fine.coefficients(parameters)
        here, there = np.linspace(0, 1, self.shape[0]), np.linspace(0, 1, other.shape[0])
        stretched = np.stack([np.interp(here, there, column) for column in coefficients.T], 1)
        keeps_area = getattr(self.fine, "transfer", None) is None
        return self.fine.parameters_for(stretched * (other._samples / self._samples) ** keeps_area)

    def start_at(self, envelope: Complexes) -> Floats:
        """Parameters for these samples. Steps that splines cannot follow become a fixed part."""
        quadratures = self.shape[2]
        wanted = np.stack([envelope.real, envelope.imag], 1)[:, :quadratures] / self._level
        fitted = self._splines.fit(wanted)
        free = self.fine.parameters_for(fitted)
        steppy = abs(wanted - self._splines.expand(fitted)).max() > _SMOOTH
        if steppy and type(self.fine) is SplineFamily:
            self._fixed = wanted - self._splines.expand(self.fine.coefficients(free))
            whole = Basis(np.zeros(quadratures, np.int64), self._fixed.T, self._samples)
            offset = filtered(whole, self._taps, self._lead).expand(np.eye(quadratures))
            self.coarse = self.fine = replace(self.fine, offset=offset)
        return free

    def _memory(self, drive: Drive, rate_hz: float) -> Floats:
        """The combinations of coefficients that leave a field behind the gate's end."""
        samples = self._samples
        response, lead = drive.line.sample_response(rate_hz, CELLS_PER_PAIR, 2 * samples)
        times = np.unique(np.geomspace(1, samples, 80).astype(int)) - 1
        after = response[lead + samples + times[:, None] - np.arange(samples), 0]
        rows = self._splines.project(after.real.T.copy()).T
        if drive.quadratures == 2:
            crossed = self._splines.project(after.imag.T.copy()).T
            rows = np.kron(rows, np.eye(2)) + np.kron(crossed, _I_TO_Q)
        left, strengths, directions = np.linalg.svd(rows, full_matrices=False)
        worst = strengths * abs(left).max(axis=0) * abs(directions).sum(axis=1)
        one_sided = drive.transfer is not None and drive.transfer.low == 0
        matters = worst > (_ONE_SIDED_MEMORY_LEVEL if one_sided else _MEMORY_LEVEL)
        return directions[matters][: _MAX_MEMORY_ROWS * drive.quadratures]


_I_TO_Q = np.array([[0, -1], [1, 0]])


@lru_cache(maxsize=4)
def _bases(
    line: Line, rate_hz: float, samples: int, splines: int, pairs: int
) -> tuple[Basis, Floats, int, list[Basis]]:
    """The splines, the line's taps and their lead, and the splines behind each part of the taps.

    None depends on the qubits, so a drift or the next pair of a chip finds them ready.
    """
    basis = _guarded_splines(line, rate_hz, samples, splines)
    if not pairs:
        return basis, np.ones((1, 1)), 0, [basis]
    response, lead = line.sample_response(rate_hz, pairs * CELLS_PER_PAIR, samples)
    taps = halves(response.reshape(len(response), pairs, -1)).reshape(len(response), -1)
    parts = [taps.real, taps.imag][: 1 + np.iscomplexobj(taps)]
    return basis, taps, lead, [filtered(basis, part, lead) for part in parts]


def guard_samples(line: Line, rate_hz: float) -> int:
    """The zeros that a square pulse needs at each end, for its field to stay inside the gate."""
    return int(np.count_nonzero(np.cumsum(_early_response(line, rate_hz)[::-1]) > _EDGE_LEVEL))


def _early_response(line: Line, rate_hz: float) -> Floats:
    """How much of each of the first samples is already present when the gate begins."""
    response, lead = line.sample_response(rate_hz, CELLS_PER_PAIR)
    return np.abs(response[lead::-1, 0]) * (1 if line.is_gaussian else 2 * _PREDISTORTION)


def _guarded_splines(line: Line, rate_hz: float, samples: int, wanted: int) -> Basis:
    """Splines between the fewest zeros that keep their field inside the gate."""
    early = _early_response(line, rate_hz)
    guard = guard_samples(line, rate_hz)
    count = min(wanted, samples - 2 * guard)
    # The splines rise more gently than a square pulse, and so may begin sooner.
    envelope = spline_basis(samples, count, guard).expand(np.ones((count, 1)))[guard:, 0]
    reach = min(len(early), len(envelope))
    spill = np.correlate(np.pad(early, (0, reach)), envelope[:reach])[: guard + 1]
    return spline_basis(samples, count, min(guard, int(np.sum(spill > _EDGE_LEVEL))))
