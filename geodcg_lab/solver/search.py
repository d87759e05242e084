"""Random starts and continuation: a pulse of a given length, or the shortest one.

Budgets count starts, never seconds, so the same seed gives the same pulse on a slow machine.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache, partial
from itertools import chain, product

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.errors import DesignError
from geodcg_lab.progress import Progress, silent
from geodcg_lab.solver.limits import check_request, speed_limit
from geodcg_lab.solver.problem import Problem, Request, solvable_lengths
from geodcg_lab.units import format_quantity

_STARTS_AT_A_LENGTH = 40
_STARTS_WHILE_GROWING = 10
_STARTS_TO_IMPROVE = 25
_GROWTH = 1.2
_MAX_GROWTHS = 24
_RESOLUTION = 0.002  # of the length, where the AWG's grid is finer than that
_FINER = 2.5  # times as many splines follow the sharp corners of a time-optimal pulse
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
        check_request(request)
        self._request, self._setup = request, request.setup
        self._seed, self._find_flaw, self._progress = seed, find_flaw, progress
        self._problem = lru_cache(maxsize=8)(partial(Problem, request))
        self._lengths = solvable_lengths(request)
        self._limit = speed_limit(request)
        fastest = math.ceil(self._limit.duration_s * self._setup.sample_rate_hz - 1e-6)
        self._floor = self._setup.awg.next_length(max(fastest, self._lengths.start))
        self._rejections = 0
        if self._floor not in self._lengths:
            raise DesignError(
                f"{request.target.name} takes at least {self._setup.describe_length(self._floor)}, "
                f"because {self._why_not_shorter(self._floor - 1)}. {self._too_long()}"
            )

    def at_length(self, samples: int, *, polish: bool) -> Solution:
        """A solution of exactly this length, or a `DesignError` that names one that works."""
        asked = self._setup.describe_length(samples)
        if samples >= self._lengths.stop:
            raise DesignError(f"{asked} is too long. {self._too_long()}")
        found = self._from_random_starts(samples, _STARTS_AT_A_LENGTH, polish=polish)
        if found:
            return found
        self._progress = silent  # this search serves a refusal, which is one plain message
        shortest = self.shortest(thorough=len(self._request.channels) == 1)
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

    def quickly_at(self, samples: int) -> Solution | None:
        """A polished solution of this length, if a few starts find one."""
        if samples >= self._lengths.stop:
            return None
        return self._from_random_starts(samples, _STARTS_WHILE_GROWING, polish=True)

    def shortest(self, *, polish: bool = False, thorough: bool = True) -> Solution:
        """The shortest solution found. The search is thorough, but it is not a proof."""
        if self._setup.qubits.anharmonicity_hz is not None:
            return self._shortest_with_third_level(polish, thorough)
        best = self._squeezed(self._first_solution())
        while thorough:
            self._progress(f"Found {self._setup.describe_length(best.samples)}; trying shorter.")
            # Another family of pulses may be shorter, and lengths that work can form islands.
            lengths = sorted({self._shorter(best.samples, part) for part in (0.12, 0.05, 0)})
            attempts = (self._from_random_starts(n, _STARTS_TO_IMPROVE) for n in lengths)
            better = next(filter(None, attempts), None)
            if better is None:
                break
            best = self._squeezed(better)
        if thorough and len(self._request.channels) == 1:
            best = self._squeezed(best, _FINER)
        return (polish and self._solved(best.problem, best.parameters, polish=True)) or best

    def near(
        self,
        envelopes: Mapping[str, Complexes],
        virtual_z_rad: tuple[float, float],
        *,
        stretch: bool,
    ) -> Solution | None:
        """A solution close to these samples: of their length, or with `stretch` a little longer."""
        count = len(next(iter(envelopes.values())))
        longer = (self._setup.awg.next_length(int(count * part)) for part in _STRETCHES)
        for samples, detail in product(
            sorted({count, *(longer if stretch else ())}), (1.0, _FINER)
        ):
            if samples not in self._lengths:
                continue
            problem, edges = (
                Problem(self._request, samples, detail),
                np.linspace(0, count, samples + 1),
            )
            stretched = {
                channel: np.diff(
                    np.interp(edges, np.arange(count + 1), np.append(0j, np.cumsum(envelope)))
                )
                for channel, envelope in envelopes.items()
            }
            found = self._solved(problem, problem.start_at(stretched, virtual_z_rad), near=True)
            if found:
                return found
        return None

    def _shortest_with_third_level(self, polish: bool, thorough: bool) -> Solution:
        """Two levels find the length far sooner, and the third adds little to it."""
        simpler = replace(self._setup, qubits=replace(self._setup.qubits, anharmonicity_hz=None))
        search = Search(
            replace(self._request, setup=simpler),
            seed=self._seed,
            find_flaw=lambda _: None,
            progress=self._progress,
        )
        known = search.shortest(thorough=thorough)
        for part in (1, *_STRETCHES, 1.25, 1.5, 2):
            samples = self._setup.awg.next_length(int(known.samples * part))
            if samples in self._lengths:
                problem = self._problem(samples)
                start = problem.start_from(known.problem, known.parameters)
                found = self._solved(problem, start, polish=polish)
                if found:
                    return found
        return self._first_solution()

    def _first_solution(self) -> Solution:
        samples = self._setup.awg.next_length(
            min(len(self._request.channels) ** 2 * self._floor, self._lengths[-1])
        )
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

    def _squeezed(self, best: Solution, detail: float = 1.0) -> Solution:
        part = 0.08 if detail == 1 else 0.01
        while True:
            samples = self._shorter(best.samples, part)
            found = self._continued(best, samples, detail)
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

    def _from_random_starts(
        self, samples: int, starts: int, *, polish: bool = False
    ) -> Solution | None:
        if samples < self._floor:
            return None
        problem = self._problem(samples)
        # A stream for each length makes the outcome independent of what was tried before.
        rng = np.random.default_rng([self._seed, samples])
        idle = [] if self._request.robust else [problem.idle_start()]
        # With two drives a start costs far more, and fails far less often by bad luck.
        starts = starts if len(self._request.channels) == 1 else starts // 8
        guesses = chain(idle, (problem.random_start(rng) for _ in range(starts)))
        return next(
            filter(None, (self._solved(problem, guess, polish=polish) for guess in guesses)), None
        )

    def _continued(self, known: Solution, samples: int, detail: float = 1.0) -> Solution | None:
        if samples < self._floor:
            return None
        problem = self._problem(samples, detail)
        return self._solved(problem, problem.start_from(known.problem, known.parameters))

    def _solved(
        self, problem: Problem, start: Floats, *, polish: bool = False, near: bool = False
    ) -> Solution | None:
        rng = np.random.default_rng([self._seed, problem.samples, 1]) if polish else None
        root = problem.solve(start, polish=rng, near=near)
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
