"""One gate at one length, as a root-finding problem on spline coefficients."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.kernels import bounds
from geodcg_lab.model.blocks import Blocks, ising_blocks
from geodcg_lab.model.quaternions import diagonal_blocks, to_quaternions
from geodcg_lab.model.setup import MAX_GATE_SAMPLES, Setup
from geodcg_lab.model.steps import (
    CELLS_PER_PAIR,
    Steps,
    fastest_turn_hz,
    halves,
    pairs_per_sample,
)
from geodcg_lab.model.targets import Target
from geodcg_lab.solver.conditions import BlockConditions
from geodcg_lab.solver.gauss_newton import Root, find_root
from geodcg_lab.solver.splines import Basis, coarsened, filtered, spline_basis

_EDGE_LEVEL = 7e-4  # of the largest coefficient; a sound gate has 1e-3 of its peak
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

    @cached_property
    def quaternions(self) -> Floats:
        blocks = diagonal_blocks(self.target.matrix)
        # A shared phase keeps the blocks' relative sign, which a Z rotation must honour.
        if self.target.is_z_rotation:
            quaternions = to_quaternions(blocks[[0, 0]])
            quaternions[1] *= np.sign((blocks[1, 0, 0] / blocks[0, 0, 0]).real)
            return quaternions
        return to_quaternions(blocks)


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
        self._shape = (len(self._splines.first), setup.drive.quadratures)
        pairs = pairs_per_sample(setup, usual_rabi_hz)
        response, lead = setup.drive.line.sample_response(
            setup.sample_rate_hz, pairs * CELLS_PER_PAIR
        )
        taps = halves(response.reshape(len(response), pairs, -1)).reshape(len(response), -1)
        basis = filtered(self._splines, taps, lead)
        self._fine = basis, np.full(basis.steps, 1 / basis.steps)
        coarse_pairs = max(self._shape[0], math.ceil(12 * turns))
        self._coarse = (
            coarsened(basis, coarse_pairs) if 4 * coarse_pairs <= basis.steps else self._fine
        )

        blocks = ising_blocks(
            setup.qubits,
            time_unit_s=duration_s,
            field_unit_hz=self._limit_hz / 2,
            quadratures=setup.drive.quadratures,
        )
        noises = blocks.noises if request.corrected else np.empty((2, 0, 3))
        self._conditions = BlockConditions(
            Blocks(blocks.drift, blocks.controls, noises),
            request.quaternions,
            free_signs=not request.target.is_z_rotation,
        )
        self._turns_frame = request.target.uses_frame_of(setup.drive)

    def random_start(self, rng: np.random.Generator) -> Floats:
        """A smooth random pulse of about the usual strength."""
        count, quadratures = self._shape
        # Measured: a real drive converges several times more often from weak, wiggly starts.
        detail, strength = (0.25, 1.0) if quadratures == 2 else (0.6, 0.45)
        modes = 2 + int(count * detail * rng.uniform(0.4, 1))
        waves = np.cos(np.pi * np.outer(np.linspace(0, 1, count), np.arange(modes)))
        free = waves @ rng.normal(size=(modes, quadratures))
        free *= self._usual * strength * rng.uniform(0.4, 1.1) * np.sqrt(count / np.sum(free**2))
        return np.append(free, rng.uniform(-np.pi, np.pi) if self._turns_frame else 0.0)

    def idle_start(self) -> Floats:
        """No pulse at all: the coupling alone makes some plain gates."""
        return np.zeros(math.prod(self._shape) + 1)

    def start_from(self, other: "Problem", parameters: Floats) -> Floats:
        """The solution of a problem of another length, stretched to this one."""
        coefficients = bounds.bound(parameters[:-1].reshape(other._shape))
        here, there = np.linspace(0, 1, self._shape[0]), np.linspace(0, 1, other._shape[0])
        stretched = np.stack([np.interp(here, there, column) for column in coefficients.T], 1)
        stretched *= other.samples / self.samples
        size = np.maximum(np.linalg.norm(stretched, axis=1, keepdims=True), 1e-12)
        # Exactly on the bound, a coefficient would have no gradient to leave it by.
        return np.append(stretched * np.arcsin(np.minimum(size, 0.99)) / size, parameters[-1])

    def solve(self, start: Floats) -> Root:
        """Find the way on long steps, then converge on the samples themselves."""
        rough = find_root(
            partial(self._linearize, *self._coarse), start, tolerance=_COARSE_TOLERANCE
        )
        if not rough.converged:
            return rough
        return find_root(
            partial(self._linearize, *self._fine),
            rough.parameters,
            tolerance=_TOLERANCE,
            max_iterations=40,
        )

    def omega_hz(self, parameters: Floats) -> Complexes:
        """Ω at each sample, before the line."""
        samples = self._splines.expand(bounds.bound(parameters[:-1].reshape(self._shape)))
        return samples @ np.array([1, 1j])[: self._shape[1]] * (self._limit_hz / 2)

    def _linearize(
        self, basis: Basis, durations: Floats, parameters: Floats
    ) -> tuple[Floats, Floats]:
        free = parameters[:-1].reshape(self._shape)
        steps = Steps(durations, basis.expand(bounds.bound(free)))
        residuals, by_field, by_frame = self._conditions.linearize(steps, parameters[-1])
        by_free = basis.project(by_field.reshape(basis.steps, -1)).reshape(*self._shape, -1)
        bounds.pull_back(free, by_free)
        gradients = np.empty((len(parameters), len(residuals)))
        gradients[:-1] = by_free.reshape(-1, len(residuals))
        gradients[-1] = by_frame * self._turns_frame
        return residuals, gradients


def solvable_lengths(setup: Setup) -> range:
    """The lengths that leave room for a pulse, and that the splines can resolve."""
    shortest = setup.awg.next_length(2 * _square_guard(_early_response(setup)) + 4)
    drift_turns_per_sample = fastest_turn_hz(setup, 0) / setup.sample_rate_hz
    longest = _MAX_TURNS / max(drift_turns_per_sample, 1e-12)
    limit = int(min(longest, MAX_GATE_SAMPLES, setup.awg.memory))
    return range(shortest, limit + 1, setup.awg.granularity)


def _early_response(setup: Setup) -> Floats:
    """How much of each of the first samples is already present when the gate begins."""
    response, lead = setup.drive.line.sample_response(setup.sample_rate_hz, CELLS_PER_PAIR)
    return np.abs(response[lead::-1, 0])


def _square_guard(early: Floats) -> int:
    return int(np.count_nonzero(np.cumsum(early[::-1]) > _EDGE_LEVEL))


def _guarded_splines(setup: Setup, samples: int, wanted: int) -> Basis:
    """Splines between the fewest zeros that keep their field inside the gate."""
    early = _early_response(setup)
    guard = _square_guard(early)
    count = min(wanted, samples - 2 * guard)
    # The splines rise more gently than a square pulse, and so may begin sooner.
    envelope = spline_basis(samples, count, guard).expand(np.ones((count, 1)))[guard:, 0]
    reach = min(len(early), len(envelope))
    spill = np.correlate(np.pad(early, (0, reach)), envelope[:reach])[: guard + 1]
    return spline_basis(samples, count, min(guard, int(np.sum(spill > _EDGE_LEVEL))))
