"""Random starts and continuation: a pulse of a given length, or the shortest one.

Budgets count starts, never seconds, so the same seed gives the same pulse on a slow machine.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from itertools import chain

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.errors import DesignError
from geodcg_lab.progress import Progress, silent
from geodcg_lab.solver.limits import check_reachable, speed_limit
from geodcg_lab.solver.problem import Problem, Request, solvable_lengths
from geodcg_lab.units import format_quantity

_STARTS_AT_A_LENGTH = 40
_STARTS_WHILE_GROWING = 10
_STARTS_TO_IMPROVE = 25
_GROWTH = 1.2
_MAX_GROWTHS = 24
_RESOLUTION = 0.002  # of the length, where the AWG's grid is finer than that
_MAX_REJECTIONS = 30
_STRETCHES = (1.01, 1.03, 1.06, 1.12)


@dataclass(frozen=True, eq=False)
class Solution:
    """Parameters that meet every condition of their problem."""

    problem: Problem
    parameters: Floats
    iterations: int

    @property
    def samples(self) -> int:
        return self.problem.samples


class Search:
    """Looks for solutions in which `find_flaw`, the caller's last word, finds nothing wrong."""

    def __init__(
        self,
        request: Request,
        *,
        seed: int,
        find_flaw: Callable[[Solution], str | None],
        progress: Progress,
    ) -> None:
        qubits, real = request.setup.qubits, request.setup.drive.kind != "iq"
        check_reachable(request.target, qubits.e1_hz, qubits.e2_hz, real=real)
        self._request, self._setup = request, request.setup
        self._seed, self._find_flaw, self._progress = seed, find_flaw, progress
        self._problem = lru_cache(maxsize=8)(partial(Problem, request))
        self._lengths = solvable_lengths(request.setup)
        self._limit = speed_limit(request)
        fastest = math.ceil(self._limit.duration_s * self._setup.sample_rate_hz - 1e-6)
        self._floor = self._setup.awg.next_length(max(fastest, self._lengths.start))
        self._rejections = 0
        if self._floor not in self._lengths:
            raise DesignError(
                f"{request.target.name} takes at least {self._setup.describe_length(self._floor)}, "
                f"because {self._why_not_shorter(self._floor - 1)}. {self._too_long()}"
            )

    def at_length(self, samples: int) -> Solution:
        """A solution of exactly this length, or a `DesignError` that names one that works."""
        asked = self._setup.describe_length(samples)
        if samples >= self._lengths.stop:
            raise DesignError(f"{asked} is too long. {self._too_long()}")
        if samples >= self._floor:
            found = self._from_random_starts(samples, _STARTS_AT_A_LENGTH)
            if found:
                return found
        self._progress = silent  # this search serves a refusal, which is one plain message
        shortest = self.shortest()
        if shortest.samples <= samples:
            found = self._stretched(shortest, samples)
            if found:
                return found
        cause = (
            f"{asked} is too short for {self._request.target.name}: "
            f"{self._why_not_shorter(samples)}."
            if samples < self._floor
            else f"No {self._request.target.name} pulse of {asked} converged."
        )
        raise DesignError(
            f"{cause} {self._setup.describe_length(shortest.samples)} works; "
            "ask for that, or leave out the duration."
        )

    def shortest(self) -> Solution:
        """The shortest solution found. The search is thorough, but it is not a proof."""
        best = self._first_solution()
        while True:
            best = self._squeezed(best)
            self._progress(f"Found {self._setup.describe_length(best.samples)}; trying shorter.")
            # Another family of pulses may be shorter, and lengths that work can form islands.
            lengths = sorted({self._shorter(best.samples, part) for part in (0.12, 0.05, 0)})
            attempts = (self._from_random_starts(n, _STARTS_TO_IMPROVE) for n in lengths)
            better = next(filter(None, attempts), None)
            if better is None:
                return best
            best = better

    def near(self, envelope: Complexes, frame_angle: float, *, stretch: bool) -> Solution | None:
        """A solution close to these samples: of their length, or with `stretch` a little longer."""
        longer = (self._setup.awg.next_length(int(len(envelope) * part)) for part in _STRETCHES)
        for samples in sorted({len(envelope), *(longer if stretch else ())}):
            if samples not in self._lengths:
                continue
            problem = Problem(self._request, samples)
            area = np.append(0, np.cumsum(envelope))
            edges = np.linspace(0, len(envelope), samples + 1)
            stretched = np.diff(np.interp(edges, np.arange(len(area)), area)).astype(complex)
            found = self._solved(problem, problem.start_at(stretched, frame_angle))
            if found:
                return found
        return None

    def _first_solution(self) -> Solution:
        samples = self._floor
        for _ in range(_MAX_GROWTHS):
            self._progress(f"Trying {self._setup.describe_length(samples)}.")
            found = self._from_random_starts(samples, _STARTS_WHILE_GROWING)
            if found:
                return found
            if samples == self._lengths[-1]:
                break
            grown = self._setup.awg.next_length(int(samples * _GROWTH) + 1)
            samples = min(grown, self._lengths[-1])
        raise DesignError(
            f"No {self._request.target.name} pulse of up to {self._setup.describe_length(samples)} "
            "converged. Try another seed, a higher max_rabi or bandwidth, or a drive frequency "
            "between the two lines of qubit 2, where E1 and E2 are of opposite sign."
        )

    def _squeezed(self, best: Solution) -> Solution:
        part = 0.08
        while True:
            samples = self._shorter(best.samples, part)
            found = self._continued(best, samples)
            if found:
                best = found
            elif samples == self._shorter(best.samples, 0):
                return best
            else:
                part /= 2

    def _stretched(self, solution: Solution, samples: int) -> Solution | None:
        found: Solution | None = solution
        while found and found.samples < samples:
            longer = self._setup.awg.next_length(int(found.samples * 1.03) + 1)
            found = self._continued(found, min(longer, samples))
        return found

    def _shorter(self, samples: int, part: float) -> int:
        grid = self._setup.awg.granularity
        return samples - grid * max(1, int(samples * max(part, _RESOLUTION) / grid))

    def _from_random_starts(self, samples: int, starts: int) -> Solution | None:
        if samples < self._floor:
            return None
        problem = self._problem(samples)
        # A stream for each length makes the outcome independent of what was tried before.
        rng = np.random.default_rng([self._seed, samples])
        idle = [] if self._request.corrected else [problem.idle_start()]
        guesses = chain(idle, (problem.random_start(rng) for _ in range(starts)))
        return next(filter(None, (self._solved(problem, guess) for guess in guesses)), None)

    def _continued(self, known: Solution, samples: int) -> Solution | None:
        if samples < self._floor:
            return None
        problem = self._problem(samples)
        return self._solved(problem, problem.start_from(known.problem, known.parameters))

    def _solved(self, problem: Problem, start: Floats) -> Solution | None:
        root = problem.solve(start)
        if not root.converged:
            return None
        solution = Solution(problem, root.parameters, root.iterations)
        flaw = self._find_flaw(solution)
        self._rejections = self._rejections + 1 if flaw else 0
        if self._rejections >= _MAX_REJECTIONS:
            raise DesignError(
                f"Pulses converge, but once rounded to the DAC's codes {flaw}. Attenuate the line, "
                "so that full_scale_rabi comes closer to the Rabi frequencies in use; or, if the "
                "line is measured, smooth that measurement."
            )
        return None if flaw else solution

    def _why_not_shorter(self, samples: int) -> str:
        if samples < self._limit.duration_s * self._setup.sample_rate_hz:
            limit = format_quantity(self._limit.duration_s, "s", 4)
            return f"the speed limit is {limit}, as {self._limit.reason}"
        return "the line's bandwidth leaves no time for the field to rise and fall"

    def _too_long(self) -> str:
        longest = self._setup.describe_length(self._lengths.stop - 1)
        return (
            f"The longest gate for this lab is {longest}; a lower sample_rate, or a drive "
            "frequency nearer to the qubit's, raises that."
        )
