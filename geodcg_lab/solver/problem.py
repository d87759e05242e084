"""One gate at one length, as a root-finding problem on spline coefficients."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.model.blocks import ising_blocks
from geodcg_lab.model.pair import GAIN_OF, Sectors
from geodcg_lab.model.robustness import zz_phase_as_noise
from geodcg_lab.model.setup import CONTROL, MAX_GATE_SAMPLES, TARGET, Setup
from geodcg_lab.model.steps import fastest_turn_hz, pairs_per_sample
from geodcg_lab.model.targets import Target
from geodcg_lab.solver.conditions import IsingConditions
from geodcg_lab.solver.drive_pulse import DrivePulse, guard_samples
from geodcg_lab.solver.families import joined
from geodcg_lab.solver.gauss_newton import Root
from geodcg_lab.solver.matrix_conditions import MatrixConditions
from geodcg_lab.solver.method import Family, solve
from geodcg_lab.solver.polish import polished

_MAX_SAMPLES_WITH_MEMORY = 20_000  # behind such a line, every spline reaches to the end
_COARSE_TOLERANCE = 1e-4
_TOLERANCE, _DENSE_TOLERANCE, _LEAKY_TOLERANCE = 1e-9, 1e-7, 3e-5
_MIN_SPLINES, _MAX_SPLINES = 40, 600
_POLISH_STARTS = 4
_MAX_TURNS = 150  # more cannot be steered with that many splines


@dataclass(frozen=True)
class Request:
    """What is asked for, whatever the length."""

    setup: Setup
    target: Target
    robust: tuple[str, ...]

    @property
    def channels(self) -> tuple[str, ...]:
        return (TARGET, CONTROL) if "control" in self.robust else (TARGET,)

    @property
    def detunings(self) -> list[str]:
        if "control" in self.robust:
            return ["Z2", "Z1Z2", "Z1"]
        return ["Z2"] if "detuning" in self.robust else []

    @property
    def noises(self) -> list[str]:
        return self.detunings + [GAIN_OF[c] for c in self.channels if "gain" in self.robust]

    @property
    def areas(self) -> int:
        """How many of the noises cancel to second order."""
        return len(self.detunings) * ("second-order" in self.robust)


class Problem:
    """Parameters are each drive's free values, then the angles of the virtual Z rotations.

    The lines and the AWG's grid are folded into the basis, so every condition holds for the
    fields at the qubits. The way is found with two levels, and a third joins at the end.
    """

    def __init__(self, request: Request, samples: int, detail: float = 1.0) -> None:
        setup, channels = request.setup, request.channels
        self.request, self.samples = request, samples
        self._duration_s = duration_s = samples / setup.sample_rate_hz
        # A long gate needs only a few turns of drive, however many the limit would allow.
        demands = len(request.noises) + request.areas
        self._usual_hz = min(
            setup.peak_rabi_hz, (3 + demands) / duration_s + fastest_turn_hz(setup, 0)
        )
        turns = fastest_turn_hz(setup, self._usual_hz) * duration_s
        rows = (6 if len(channels) == 1 else 15) * (1 + demands)
        wanted = max(
            _MIN_SPLINES, 6 * turns, 2.5 * rows / (len(channels) * setup.drive.quadratures)
        )
        splines = min(math.ceil(detail * wanted), _MAX_SPLINES)
        # A field that is constant in each sample needs no finer steps, but for a curve's area.
        held = all(setup.drives[c].line.is_ideal and not setup.drives[c].transfer for c in channels)
        pairs = 0 if held and not request.areas else pairs_per_sample(setup, self._usual_hz)
        coarse_pairs = max(splines, math.ceil(12 * turns))
        self._pulses = {
            c: DrivePulse(setup, setup.drives[c], samples, splines, pairs, coarse_pairs)
            for c in channels
        }
        self._size = sum(pulse.size for pulse in self._pulses.values())

        self._qubits = qubits = setup.qubits
        self._blocks = 2
        if len(channels) == 1 and zz_phase_as_noise(setup, request.target, duration_s) is not None:
            mean_hz = (qubits.e1_hz + qubits.e2_hz) / 2
            self._qubits, self._blocks = replace(qubits, e1_hz=mean_hz, e2_hz=mean_hz), 1
        self._conditions = self._two_level_conditions(request.areas)

    def random_start(self, rng: np.random.Generator) -> Floats:
        """A smooth random pulse of about the usual strength."""
        free = [p.fine.random_start(rng, self._usual_hz / p.unit_hz) for p in self._pulses.values()]
        return np.concatenate(
            [*free, rng.uniform(-np.pi, np.pi, self._conditions.angles) * self._turns_frames]
        )

    def idle_start(self) -> Floats:
        """No pulse at all: the coupling alone makes some plain gates."""
        return self.start_at(
            dict.fromkeys(self._pulses, np.zeros(self.samples, complex)), (0.0, 0.0)
        )

    def start_from(self, other: "Problem", parameters: Floats) -> Floats:
        """The solution of a problem of another length, stretched to this one."""
        parts = other._split(parameters)
        free = [pulse.start_from(other._pulses[c], parts[c]) for c, pulse in self._pulses.items()]
        return np.concatenate([*free, parameters[other._size :]])

    def start_at(
        self, envelopes: Mapping[str, Complexes], virtual_z_rad: tuple[float, float]
    ) -> Floats:
        silence = np.zeros(self.samples, complex)
        free = np.concatenate(
            [pulse.start_at(envelopes.get(c, silence)) for c, pulse in self._pulses.items()]
        )
        if isinstance(self._conditions, MatrixConditions):
            return np.append(free, self._aligned(self._conditions, free, virtual_z_rad))
        return np.append(free, virtual_z_rad[1] * self._turns_frames)

    def solve(
        self, start: Floats, *, polish: np.random.Generator | None = None, near: bool = False
    ) -> Root:
        """Find the way on long steps, then converge on the samples themselves.

        A start that is `near` a solution with the third level is not led astray by two levels.
        `polish` supplies the random starts with which to improve the solution.
        """
        leaky = self._qubits.anharmonicity_hz is not None
        coarse = joined([pulse.coarse for pulse in self._pulses.values()])
        rough = Root(start, 0.0, 0, True)
        if not (near and leaky):
            rough = solve(coarse, self._conditions, start, tolerance=_COARSE_TOLERANCE)
        if not rough.converged:
            return rough
        x = rough.parameters
        if polish:
            ahead = self._two_level_conditions(len(self.request.detunings))
            shapes = [pulse.shape for pulse in self._pulses.values()]
            tries = 0 if len(shapes) == 2 else _POLISH_STARTS
            fresh = [
                self.random_start(polish)
                for _ in range(tries * (ahead.blocks.areas > self.request.areas))
            ]
            x = polished(coarse, self._conditions, ahead, x, fresh, shapes, _COARSE_TOLERANCE)
        if leaky:
            fine = self._with_third_level(x)
        else:
            tolerance = _TOLERANCE if len(self._pulses) == 1 else _DENSE_TOLERANCE
            fine = solve(self._fine, self._conditions, x, tolerance=tolerance, max_iterations=40)
        return replace(fine, iterations=rough.iterations + fine.iterations)

    def envelopes(self, parameters: Floats) -> dict[str, Complexes]:
        """Each channel's I + iQ at each sample, with the DAC's full scale at 1."""
        return {c: self._pulses[c].envelope(part) for c, part in self._split(parameters).items()}

    @property
    def _fine(self) -> Family:
        return joined([pulse.fine for pulse in self._pulses.values()])

    @cached_property
    def _turns_frames(self) -> bool:
        return len(self._pulses) == 2 or self.request.target.uses_frame_of(self.request.setup.drive)

    def _split(self, parameters: Floats) -> dict[str, Floats]:
        first = self._pulses[TARGET].size
        return dict(
            zip(self._pulses, (parameters[:first], parameters[first : self._size]), strict=False)
        )

    def _two_level_conditions(self, areas: int) -> IsingConditions | MatrixConditions:
        request = self.request
        if len(self._pulses) == 2:
            return self._matrix_conditions(2, areas)
        per_hz, unit_hz = math.tau * self._duration_s, self._pulses[TARGET].unit_hz
        energies = per_hz * self._qubits.e1_hz, per_hz * self._qubits.e2_hz
        blocks = ising_blocks(
            *energies, per_hz * unit_hz / 2, request.setup.drive.quadratures, request.noises
        )
        blocks.noises[:, :, 1:] *= unit_hz / self._usual_hz
        return IsingConditions(
            blocks.first(self._blocks, areas), request.target, self._turns_frames
        )

    def _matrix_conditions(self, levels: int, areas: int) -> MatrixConditions:
        request, target = self.request, self.request.target
        sectors = Sectors.of(request.channels, levels)
        fields = {c: (pulse.unit_hz / 2, pulse.shape[2]) for c, pulse in self._pulses.items()}
        blocks = sectors.blocks(self._qubits, math.tau * self._duration_s, fields, request.noises)
        # A third level shifts the two blocks unequally, and qubit 2's drive can hardly undo that.
        # For a Z rotation the phase is left to the judge, and a gentler pulse makes it small.
        turns_control = not target.keeps_frames or (levels == 3 and len(self._pulses) == 1)
        turns = (1, turns_control, target.uses_frame_of(request.setup.drive))
        diagonals = (np.ones(sectors.states.shape), sectors.z(CONTROL) / 2, sectors.z(TARGET) / 2)
        phases = np.array(
            [turn * diagonal for turn, diagonal in zip(turns, diagonals, strict=True)]
        )
        count = self._blocks
        return MatrixConditions(
            blocks.first(count, areas), sectors.split(target.matrix)[:count], phases[:, :count]
        )

    def _with_third_level(self, x: Floats) -> Root:
        conditions = self._matrix_conditions(3, self.request.areas)
        free, angles = x[: self._size], x[self._size :]
        start = np.append(free, self._aligned(conditions, free, (angles[-2:][0], angles[-1])))
        root = solve(self._fine, conditions, start, tolerance=_LEAKY_TOLERANCE, max_iterations=60)
        kept = np.append(root.parameters[: self._size], root.parameters[-len(angles) :])
        return replace(root, parameters=kept)

    def _aligned(
        self, conditions: MatrixConditions, free: Floats, virtual_z_rad: tuple[float, float]
    ) -> Floats:
        return conditions.best_angles(self._fine.steps(free), np.array([0, *virtual_z_rad]))


def solvable_lengths(request: Request) -> range:
    """The lengths that leave room for a pulse, and that the splines can resolve."""
    setup = request.setup
    lines = [setup.drives[channel].line for channel in request.channels]
    shortest = setup.awg.next_length(
        2 * max(guard_samples(line, setup.sample_rate_hz) for line in lines) + 4
    )
    longest = _MAX_TURNS / max(fastest_turn_hz(setup, 0) / setup.sample_rate_hz, 1e-12)
    most = MAX_GATE_SAMPLES if all(line.is_gaussian for line in lines) else _MAX_SAMPLES_WITH_MEMORY
    return range(shortest, int(min(longest, most, setup.awg.memory)) + 1, setup.awg.granularity)
