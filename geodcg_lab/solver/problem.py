"""One gate at one length, as a root-finding problem on spline coefficients."""

import math
from dataclasses import dataclass, replace

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.model.blocks import ising_blocks
from geodcg_lab.model.setup import MAX_GATE_SAMPLES, Setup
from geodcg_lab.model.steps import (
    fastest_turn_hz,
    pairs_per_sample,
)
from geodcg_lab.model.targets import Target
from geodcg_lab.solver.conditions import IsingConditions
from geodcg_lab.solver.drive_pulse import DrivePulse, guard_samples
from geodcg_lab.solver.gauss_newton import Root
from geodcg_lab.solver.method import solve

_MAX_SAMPLES_WITH_MEMORY = 20_000  # behind such a line, every spline reaches to the end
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
        # A long gate needs only a few turns of drive, however many the limit would allow.
        self._usual_hz = min(setup.peak_rabi_hz, 4 / duration_s + fastest_turn_hz(setup, 0))
        turns = fastest_turn_hz(setup, self._usual_hz) * duration_s
        splines = min(max(_MIN_SPLINES, math.ceil(6 * turns)), _MAX_SPLINES)
        pairs, coarse_pairs = (
            pairs_per_sample(setup, self._usual_hz),
            max(splines, math.ceil(12 * turns)),
        )
        self._pulse = DrivePulse(setup, setup.drive, samples, splines, pairs, coarse_pairs)

        radians_per_hz = 2 * np.pi * duration_s
        blocks = ising_blocks(
            radians_per_hz * setup.qubits.e1_hz,
            radians_per_hz * setup.qubits.e2_hz,
            radians_per_hz * self._pulse.unit_hz / 2,
            setup.drive.quadratures,
        )
        self._conditions = IsingConditions(
            blocks if request.corrected else replace(blocks, noises=blocks.noises[:, :0].copy()),
            request.target,
            turns_frame=request.target.uses_frame_of(setup.drive),
        )

    def random_start(self, rng: np.random.Generator) -> Floats:
        """A smooth random pulse of about the usual strength."""
        free = self._pulse.fine.random_start(rng, self._usual_hz / self._pulse.unit_hz)
        return np.append(free, rng.uniform(-np.pi, np.pi) if self._conditions.turns_frame else 0.0)

    def idle_start(self) -> Floats:
        """No pulse at all: the coupling alone makes some plain gates."""
        return self.start_at(np.zeros(self.samples, complex), 0.0)

    def start_from(self, other: "Problem", parameters: Floats) -> Floats:
        """The solution of a problem of another length, stretched to this one."""
        return np.append(self._pulse.start_from(other._pulse, parameters[:-1]), parameters[-1])

    def start_at(self, envelope: Complexes, frame_angle: float) -> Floats:
        free = self._pulse.start_at(envelope)
        return np.append(free, frame_angle if self._conditions.turns_frame else 0.0)

    def solve(self, start: Floats) -> Root:
        """Find the way on long steps, then converge on the samples themselves."""
        rough = solve(self._pulse.coarse, self._conditions, start, tolerance=_COARSE_TOLERANCE)
        if not rough.converged:
            return rough
        fine = solve(
            self._pulse.fine,
            self._conditions,
            rough.parameters,
            tolerance=_TOLERANCE,
            max_iterations=40,
        )
        return replace(fine, iterations=rough.iterations + fine.iterations)

    def envelope(self, parameters: Floats) -> Complexes:
        return self._pulse.envelope(parameters[:-1])


def solvable_lengths(setup: Setup) -> range:
    """The lengths that leave room for a pulse, and that the splines can resolve."""
    shortest = setup.awg.next_length(2 * guard_samples(setup.drive.line, setup.sample_rate_hz) + 4)
    drift_turns_per_sample = fastest_turn_hz(setup, 0) / setup.sample_rate_hz
    longest = _MAX_TURNS / max(drift_turns_per_sample, 1e-12)
    most = MAX_GATE_SAMPLES if setup.drive.line.is_gaussian else _MAX_SAMPLES_WITH_MEMORY
    return range(shortest, int(min(longest, most, setup.awg.memory)) + 1, setup.awg.granularity)
