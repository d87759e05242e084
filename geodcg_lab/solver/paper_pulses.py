"""The paper's square and Lorentzian pulses for the Ising pair, with ħ = 1."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import DesignError, InputError
from geodcg_lab.geometry.hamiltonian import Pulse
from geodcg_lab.model.blocks import Blocks
from geodcg_lab.model.targets import EXACT, Target, as_target
from geodcg_lab.solver.conditions import IsingConditions, PeriodConditions
from geodcg_lab.solver.families import LorentzianFamily, SquareFamily
from geodcg_lab.solver.limits import check_reachable
from geodcg_lab.solver.method import Conditions, solve

_STARTS = 120
_CANDIDATES = 8  # the shortest of so many solutions is returned
_TOLERANCE = 1e-12
_MAX_PARTS = 200
_ROUGH_SLOTS, _SLOTS = 25, 300  # for each Lorentzian peak


@dataclass(frozen=True, eq=False)
class LorentzianPulse(Pulse):
    """Ω = floor + Σ height / (1 + sharpness² sin²(π t/period + phase)), which is also callable.

    The curve closes exactly for the steps, which hold the function's value at their middle.
    """

    period: float
    floor: float
    heights: Floats
    sharpnesses: Floats
    phases: Floats

    def __call__(self, time: Any) -> Any:
        peaks = zip(self.heights, self.sharpnesses, self.phases, strict=True)
        angle = np.pi * time / self.period
        return self.floor + sum(c / (1 + (a * np.sin(angle + phase)) ** 2) for c, a, phase in peaks)


def square_pulse(
    e1: float,
    e2: float,
    gate: str | ArrayLike | Target = "z1",
    *,
    max_omega: float,
    symmetry: int = 1,
    k: int | tuple[int, int] = 1,
    segments: int | None = None,
    duration: float | None = None,
    seed: int = 0,
) -> Pulse:
    """A chain of helices that gives `gate`, up to a Z rotation of qubit 1, and closes both curves.

    With `symmetry` n > 1, a period of `segments` repeats n times and turns each block's frame by
    2πk/n, for k coprime to n. That gives only "identity", or "z1" if n is odd.
    """
    task = _Task(e1, e2, as_target(gate), max_omega, symmetry, k, duration)
    family = SquareFamily(_count("segments", segments, 4 if symmetry > 1 else 16), task.period)
    _, lengths, omega = task.shortest([family], seed)
    return Pulse(lengths, omega)


def lorentzian_pulse(
    e1: float,
    e2: float,
    gate: str | ArrayLike | Target = "z1",
    *,
    max_omega: float,
    symmetry: int = 1,
    k: int | tuple[int, int] = 1,
    peaks: int | None = None,
    duration: float | None = None,
    seed: int = 0,
) -> LorentzianPulse:
    """Like `square_pulse`, but smooth: each period is a constant plus periodic Lorentzians.

    A symmetric pulse gets two `peaks`, or more if two do not converge.
    """
    task = _Task(e1, e2, as_target(gate), max_omega, symmetry, k, duration)
    if peaks is None and symmetry > 1:
        for peaks in (2, 3):
            with suppress(DesignError):
                return _lorentzian(task, peaks, seed)
        peaks = 5
    return _lorentzian(task, _count("peaks", peaks, 8), seed)


def _lorentzian(task: "_Task", peaks: int, seed: int) -> LorentzianPulse:
    rough, fine = (LorentzianFamily(peaks, peaks * n, task.period) for n in (_ROUGH_SLOTS, _SLOTS))
    parameters, lengths, omega = task.shortest([rough, fine], seed)
    period, floor, heights, sharpnesses, phases = fine.constants(parameters)
    return LorentzianPulse(
        lengths, omega, period / task.unit, floor * task.unit, heights * task.unit,
        abs(sharpnesses), phases % np.pi,
    )  # fmt: skip


FAMILIES: dict[str, Callable[..., Pulse]] = {"square": square_pulse, "lorentzian": lorentzian_pulse}


class _Task:
    """A request in units of `max_omega`."""

    def __init__(
        self,
        e1: float,
        e2: float,
        target: Target,
        max_omega: float,
        symmetry: int,
        k: int | tuple[int, int],
        duration: float | None,
    ) -> None:
        sizes = (max_omega, 1 if duration is None else duration)
        if not (math.isfinite(e1 + e2 + sum(sizes)) and min(sizes) > 0):
            raise InputError("Give finite energies, and a positive max_omega and duration.")
        check_reachable(target, e1, e2, real=True)
        self._symmetry, self.unit = _count("symmetry", symmetry, 1, least=1), max_omega
        self.period = duration and duration * max_omega / symmetry
        rates = [abs(rate) / max_omega for rate in (e1, e2, e1 - e2, e1 + e2) if rate]
        self._usual = (1.5 if symmetry > 1 else 5) * max(2.0, 1 / min(rates, default=1))
        hamiltonian, noises = np.zeros((2, 3, 3)), np.zeros((2, 1, 3, 3))
        hamiltonian[:, 1, 0], hamiltonian[:, 2, 2] = 1, np.array([e1, e2]) / max_omega
        noises[:, 0, 2, 2] = 1 / self._usual
        blocks = Blocks(hamiltonian, noises)
        self._conditions: Conditions = (
            IsingConditions(blocks, target, turns_frame=False)
            if symmetry == 1
            else PeriodConditions(blocks, symmetry, _turns(target, symmetry, k))
        )

    def shortest(
        self, stages: list[SquareFamily] | list[LorentzianFamily], seed: int
    ) -> tuple[Floats, Floats, Floats]:
        """The parameters, and the lengths and Ω of the whole pulse."""
        found = list(islice(self._solutions(stages, seed), 1 if self.period else _CANDIDATES))
        if not found:
            raise DesignError(
                "No such pulse converged. Allow more segments or peaks, a larger max_omega, or "
                "another duration or k."
            )
        parameters, fields = min(found, key=lambda solution: solution[1][:, 1].sum())
        areas, lengths = np.tile(fields, (self._symmetry, 1)).T
        return parameters, lengths / self.unit, areas / lengths * self.unit

    def _solutions(
        self, stages: list[SquareFamily] | list[LorentzianFamily], seed: int
    ) -> Iterator[tuple[Floats, Floats]]:
        rng, angles = np.random.default_rng(seed), np.zeros(self._conditions.angles)
        for _ in range(_STARTS):
            period = self.period or self._usual * rng.uniform(0.6, 2.6)
            x = np.append(stages[0].random_start(rng, period), angles)
            for family in stages:
                with np.errstate(all="ignore"):  # a wild trial step may overflow, and is rejected
                    root = solve(family, self._conditions, x, tolerance=_TOLERANCE)
                x = root.parameters
                fields = family.steps(x[: len(x) - len(angles)]).fields
                # Zero length closes the curve too, and must not pass for a gate.
                if (
                    not root.converged
                    or (abs(fields[:, 0]) > fields[:, 1]).any()
                    or fields[:, 1].sum() < 0.1
                ):
                    break
            else:
                yield x[: len(x) - len(angles)], fields


def _count(name: str, value: int | None, default: int, least: int = 2) -> int:
    if value is not None and not (isinstance(value, int) and least <= value <= _MAX_PARTS):
        raise InputError(f"{name} is {value!r}; give a whole number from {least} to {_MAX_PARTS}.")
    return value or default


def _turns(target: Target, symmetry: int, k: int | tuple[int, int]) -> tuple[int, int]:
    """Each block's k. The block ends on (−1)^k, and n − k is the same turn about the other axis."""
    first, second = target.quaternions
    if not target.keeps_frames or abs(first[1:]).max() > EXACT:
        raise DesignError(
            f"A symmetric pulse leaves each block at +-1, so it gives z1 or identity but not "
            f"{target.name}. Use symmetry 1."
        )
    odd = bool(first @ second < 0)
    if odd and symmetry % 2 == 0:
        raise DesignError("With an even symmetry every k is odd, so both blocks end on -1: no z1.")
    turns = k if isinstance(k, tuple) else (k, symmetry - k if odd else k)
    if any(math.gcd(turn, symmetry) != 1 for turn in turns):
        raise InputError(f"k is {k}; it must be coprime to the symmetry {symmetry}.")
    if (turns[0] - turns[1]) % 2 != odd:
        raise InputError(
            f"k is {k}; for {target.name} their sum must be {'odd' if odd else 'even'}."
        )
    return turns
