"""One gate at one length, as a root-finding problem on spline coefficients."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.model.blocks import ising_blocks
from geodcg_lab.model.setup import MAX_GATE_SAMPLES, Setup
from geodcg_lab.model.steps import (
    CELLS_PER_PAIR,
    fastest_turn_hz,
    halves,
    pairs_per_sample,
)
from geodcg_lab.model.targets import Target
from geodcg_lab.solver.conditions import IsingConditions
from geodcg_lab.solver.families import SplineFamily
from geodcg_lab.solver.gauss_newton import Root
from geodcg_lab.solver.method import solve
from geodcg_lab.solver.splines import Basis, coarsened, filtered, spline_basis

_EDGE_LEVEL = 7e-4  # of the largest coefficient; a sound gate has 1e-3 of its peak
_SMOOTH = 0.02  # of the limit: a pulse that splines follow this well is taken for splines
_COARSE_TOLERANCE = 1e-4
_TOLERANCE = 1e-9
_MIN_SPLINES, _MAX_SPLINES = 40, 600
_MAX_TURNS = 150  # more cannot be steered with that many splines


@dataclass(frozen=True)
class Request:
    """What is asked for, whatever the length."""

    setup: Setup
    target: Target
    corrected: bool


class Problem:
    """Parameters are the splines' free values, then the virtual Z angle of qubit 2.

    The line and the AWG's grid are folded into the basis, so every condition holds for the
    field at the qubit.
    """

    def __init__(self, request: Request, samples: int) -> None:
        setup = request.setup
        self.request, self.samples = request, samples
        duration_s = samples / setup.sample_rate_hz
        # Leave room for the DAC's rounding to go upward.
        step_hz = 1.5 * setup.drive.rabi_hz_per_code * setup.awg.code_step
        self._limit_hz = max(setup.peak_rabi_hz - step_hz, setup.peak_rabi_hz / 2)
        # A long gate needs only a few turns of drive, however many the limit would allow.
        usual_rabi_hz = min(self._limit_hz, 4 / duration_s + fastest_turn_hz(setup, 0))
        self._usual = usual_rabi_hz / self._limit_hz
        turns = fastest_turn_hz(setup, usual_rabi_hz) * duration_s

        wanted = min(max(_MIN_SPLINES, math.ceil(6 * turns)), _MAX_SPLINES)
        self._splines = _guarded_splines(setup, samples, wanted)
        self._shape = (len(self._splines.first), 1, setup.drive.quadratures)
        self._fixed = np.zeros((samples, setup.drive.quadratures))
        pairs = pairs_per_sample(setup, usual_rabi_hz)
        response, self._lead = setup.drive.line.sample_response(
            setup.sample_rate_hz, pairs * CELLS_PER_PAIR
        )
        self._taps = halves(response.reshape(len(response), pairs, -1)).reshape(len(response), -1)
        basis = filtered(self._splines, self._taps, self._lead)
        self._fine = SplineFamily(basis, np.full(basis.steps, 1 / basis.steps), self._shape)
        coarse_pairs = max(self._shape[0], math.ceil(12 * turns))
        self._coarse = self._fine
        if 4 * coarse_pairs <= basis.steps:
            self._coarse = SplineFamily(*coarsened(basis, coarse_pairs), self._shape)

        radians_per_hz = 2 * np.pi * duration_s
        blocks = ising_blocks(
            radians_per_hz * setup.qubits.e1_hz,
            radians_per_hz * setup.qubits.e2_hz,
            radians_per_hz * self._limit_hz / 2,
            setup.drive.quadratures,
        )
        self._conditions = IsingConditions(
            blocks if request.corrected else replace(blocks, noises=blocks.noises[:, :0].copy()),
            request.target,
            turns_frame=request.target.uses_frame_of(setup.drive),
        )

    def random_start(self, rng: np.random.Generator) -> Floats:
        """A smooth random pulse of about the usual strength."""
        free = self._fine.random_start(rng, self._usual)
        return np.append(free, rng.uniform(-np.pi, np.pi) if self._conditions.turns_frame else 0.0)

    def idle_start(self) -> Floats:
        """No pulse at all: the coupling alone makes some plain gates."""
        return np.zeros(math.prod(self._shape) + 1)

    def start_from(self, other: "Problem", parameters: Floats) -> Floats:
        """The solution of a problem of another length, stretched to this one."""
        coefficients = other._fine.coefficients(parameters[:-1])
        here, there = np.linspace(0, 1, self._shape[0]), np.linspace(0, 1, other._shape[0])
        stretched = np.stack([np.interp(here, there, column) for column in coefficients.T], 1)
        free = self._fine.parameters_for(stretched * (other.samples / self.samples))
        return np.append(free, parameters[-1])

    def start_at(self, omega_hz: Complexes, frame_angle: float) -> Floats:
        """Parameters for these samples. Steps that splines cannot follow become a fixed part."""
        quadratures = self._shape[2]
        wanted = np.stack([omega_hz.real, omega_hz.imag], 1)[:, :quadratures] * (2 / self._limit_hz)
        fitted = self._splines.fit(wanted)
        free = self._fine.parameters_for(fitted)
        if abs(wanted - self._splines.expand(fitted)).max() > _SMOOTH:
            self._fixed = wanted - self._splines.expand(self._fine.coefficients(free))
            whole = Basis(np.zeros(quadratures, np.int64), self._fixed.T, self.samples)
            offset = filtered(whole, self._taps, self._lead).expand(np.eye(quadratures))
            self._coarse = self._fine = replace(self._fine, offset=offset)
        return np.append(free, frame_angle if self._conditions.turns_frame else 0.0)

    def solve(self, start: Floats) -> Root:
        """Find the way on long steps, then converge on the samples themselves."""
        rough = solve(self._coarse, self._conditions, start, tolerance=_COARSE_TOLERANCE)
        if not rough.converged:
            return rough
        fine = solve(
            self._fine, self._conditions, rough.parameters, tolerance=_TOLERANCE, max_iterations=40
        )
        return replace(fine, iterations=rough.iterations + fine.iterations)

    def omega_hz(self, parameters: Floats) -> Complexes:
        """Ω at each sample, before the line."""
        samples = self._fixed + self._splines.expand(self._fine.coefficients(parameters[:-1]))
        return samples @ np.array([1, 1j])[: self._shape[2]] * (self._limit_hz / 2)


def guard_samples(setup: Setup) -> int:
    """The zeros that a square pulse needs at each end, for its field to stay inside the gate."""
    return int(np.count_nonzero(np.cumsum(_early_response(setup)[::-1]) > _EDGE_LEVEL))


def solvable_lengths(setup: Setup) -> range:
    """The lengths that leave room for a pulse, and that the splines can resolve."""
    shortest = setup.awg.next_length(2 * guard_samples(setup) + 4)
    drift_turns_per_sample = fastest_turn_hz(setup, 0) / setup.sample_rate_hz
    longest = _MAX_TURNS / max(drift_turns_per_sample, 1e-12)
    limit = int(min(longest, MAX_GATE_SAMPLES, setup.awg.memory))
    return range(shortest, limit + 1, setup.awg.granularity)


def _early_response(setup: Setup) -> Floats:
    """How much of each of the first samples is already present when the gate begins."""
    response, lead = setup.drive.line.sample_response(setup.sample_rate_hz, CELLS_PER_PAIR)
    return np.abs(response[lead::-1, 0])


def _guarded_splines(setup: Setup, samples: int, wanted: int) -> Basis:
    """Splines between the fewest zeros that keep their field inside the gate."""
    early = _early_response(setup)
    guard = guard_samples(setup)
    count = min(wanted, samples - 2 * guard)
    # The splines rise more gently than a square pulse, and so may begin sooner.
    envelope = spline_basis(samples, count, guard).expand(np.ones((count, 1)))[guard:, 0]
    reach = min(len(early), len(envelope))
    spill = np.correlate(np.pad(early, (0, reach)), envelope[:reach])[: guard + 1]
    return spline_basis(samples, count, min(guard, int(np.sum(spill > _EDGE_LEVEL))))
