"""Gates side by side under a lab's noise, and the choice of the best."""

import math
import time
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from geodcg_lab.design import Designer, design_gate
from geodcg_lab.errors import DesignError, InputError
from geodcg_lab.gate import Gate, Origin
from geodcg_lab.model.noise import Noise
from geodcg_lab.model.setup import Setup
from geodcg_lab.model.targets import Target
from geodcg_lab.progress import Progress, silent
from geodcg_lab.tables import Tabular
from geodcg_lab.units import format_quantity

_LONGER = 1.15
_MAX_LENGTHENINGS = 6
_WORTHWHILE = 0.97  # a longer or more complex gate must beat this part of the best error


@dataclass(frozen=True, repr=False)
class Budget(Tabular):
    """The infidelity of each gate by source, under the noise of its own setup."""

    gates: tuple[Gate, ...]

    @cached_property
    def shares(self) -> list[dict[str, float]]:
        return [gate.budget() for gate in self.gates]

    @property
    def totals(self) -> list[float]:
        return [sum(shares.values()) for shares in self.shares]

    def summary(self) -> dict[str, Any]:
        """Ready for JSON."""
        columns = zip(self.gates, self.shares, self.totals, strict=True)
        return {
            "gates": [
                {
                    "robust": list(g.origin.robust),
                    "duration_s": g.duration_s,
                    "shares": s,
                    "total": t,
                }
                for g, s, t in columns
            ]
        }

    def table(self) -> list[list[str]]:
        sources = dict.fromkeys(source for shares in self.shares for source in shares)
        return [
            ["Corrected for", *(", ".join(gate.origin.robust) or "nothing" for gate in self.gates)],
            ["Duration", *(format_quantity(gate.duration_s, "s", 4) for gate in self.gates)],
            *(
                [source, *(f"{shares.get(source, 0):.1e}" for shares in self.shares)]
                for source in sources
            ),
            ["Total infidelity", *(f"{total:.2e}" for total in self.totals)],
        ]

    def rows(self) -> list[tuple[str, str]]:
        table = self.table()
        width = max(len(cell) for row in table for cell in row[1:]) + 2
        rows = [(row[0], "".join(cell.ljust(width) for cell in row[1:]).rstrip()) for row in table]
        best = self.gates[self.totals.index(min(self.totals))]
        kind = "corrected" if best.origin.robust else "plain"
        verdict = f"under this noise the {kind} gate is the best"
        return rows + [("Verdict", verdict)] * (len(self.gates) > 1)


def with_counterpart(gate: Gate) -> tuple[Gate, ...]:
    """The gate, then the shortest plain one if it is corrected, or the other way round."""
    with suppress(DesignError):
        return gate, design_gate(
            gate.setup, gate.target, robust="none" if gate.origin.robust else "detuning"
        )
    return (gate,)


def best_gate(
    setup: Setup,
    target: Target,
    *,
    duration_s: float | None,
    seed: int,
    can_drive_control: bool,
    progress: Progress,
) -> Gate:
    """The conditions and the duration with the least total error."""
    began, noise = time.perf_counter(), setup.noise
    if noise is None:
        raise InputError("robust auto weighs the lab's noise; describe it in a [noise] table.")
    samples = None if duration_s is None else setup.gate_samples(duration_s)
    # Whatever the pulse, each second costs about this much.
    decay_rate = (
        sum(q.relaxation_rate + q.dephasing_rate for q in (noise.target, noise.control)) / 2
    )
    best: tuple[float, Gate] | None = None
    shortest_s: dict[frozenset[str], float] = {}
    refusal = DesignError("No set of conditions gave a gate.")
    for robust in _candidates(noise, can_drive_control and setup.drive.kind == "iq"):
        at_least_s = max((s for known, s in shortest_s.items() if known <= set(robust)), default=0)
        if best and -math.expm1(-decay_rate * at_least_s) > _WORTHWHILE * best[0]:
            continue
        try:
            for gate, total in _ever_longer(
                setup, target, Origin(robust, seed, family="spline"), samples
            ):
                shortest_s.setdefault(frozenset(robust), gate.duration_s)
                progress(
                    f"{', '.join(robust) or 'plain'}, {format_quantity(gate.duration_s, 's', 4)}: "
                    f"{total:.2e}"
                )
                if best is None or total < _WORTHWHILE * best[0]:
                    best = total, gate
        except DesignError as error:
            refusal = error
    if best is None:
        raise refusal
    return best[1].with_origin(solve_s=time.perf_counter() - began)


def _candidates(noise: Noise, both_drives: bool) -> list[tuple[str, ...]]:
    """Only conditions that answer a noise which is there; simpler sets come first."""
    target, control = (
        bool(q.spread_hz or q.one_over_f_hz or q.spectrum) for q in (noise.target, noise.control)
    )
    detunings: list[tuple[str, ...]] = [()]
    if target or noise.zz_spread_hz:
        detunings += [("detuning",), ("detuning", "second-order")]
    if both_drives:
        detunings += [("detuning", "control")] if control or noise.zz_spread_hz or target else []
    with_gain = [(*robust[:1], "gain", *robust[1:]) for robust in detunings if noise.gain_spread]
    return sorted(detunings + with_gain, key=lambda robust: ("control" in robust, len(robust)))


def _ever_longer(
    setup: Setup, target: Target, origin: Origin, samples: int | None
) -> Iterator[tuple[Gate, float]]:
    """The shortest gate, then longer ones for as long as they get better."""
    designer, least = Designer(setup, target, origin, silent), math.inf
    search = designer.search
    solution = (
        search.shortest(polish=True, thorough="control" not in origin.robust)
        if samples is None
        else search.quickly_at(samples)
    )
    for _ in range(_MAX_LENGTHENINGS):
        if solution is None:
            return
        gate = designer.finished(solution)
        total = sum(gate.budget().values())
        yield gate, total
        if samples or total > least:
            return
        least = total
        solution = search.quickly_at(setup.awg.next_length(int(_LONGER * solution.samples)))
