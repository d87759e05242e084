"""The user's own sequences, measured beside what they should give."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.verification.result import Result
from geodcg_lab.calibration.verification.runner import SIGNS, Runner
from geodcg_lab.circuits.circuit import Circuit, circuit_unitary
from geodcg_lab.report.figures import BLUE, GREY, Picture

_MAX_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class Played(Result):
    """`measured` and `ideal` are chances (sequences, states), from the start in 00.

    The states are |q1 q2>; or qubit 2's alone, if the readout has no joint shots. In the simulator,
    `infidelities` are those of the whole sequences as played, without random noise.
    """

    labels: tuple[str, ...]
    measured: Floats
    ideal: Floats
    infidelities: tuple[float | None, ...] = ()

    title = "Sequences"
    caption = "Readout errors are taken out, so a chance may lie a little outside 0 to 1."

    @property
    def states(self) -> list[str]:
        return ["00", "01", "10", "11"] if self.measured.shape[1] == 4 else ["x0", "x1"]

    def summary(self) -> dict[str, Any]:
        sequences = [
            {
                "sequence": label,
                "measured": dict(zip(self.states, self.measured[n].tolist(), strict=True)),
                "ideal": dict(zip(self.states, self.ideal[n].tolist(), strict=True)),
                "infidelity": self.infidelities[n] if self.infidelities else None,
            }
            for n, label in enumerate(self.labels)
        ]
        return super().summary() | {"sequences": sequences}

    def rows(self) -> list[tuple[str, str]]:
        rows = super().rows()
        for entry in self.summary()["sequences"]:
            rows.append(("Sequence", entry["sequence"]))
            for key in ("measured", "ideal"):
                chances = (f"{state}: {round(p, 3) + 0:.3f}" for state, p in entry[key].items())
                rows.append((f"  {key}", "  ".join(chances)))
            if entry["infidelity"] is not None:
                rows.append(("  infidelity as played", f"{entry['infidelity']:.2e}"))
        return rows

    def plot(self) -> Figure:
        shown = min(len(self.labels), _MAX_SHOWN)
        columns, rows = min(shown, 3), -(-shown // 3)
        figure, at = Picture(1 + 3.3 * columns, 0.5 + 2.6 * rows), np.arange(len(self.states))
        for n in range(shown):
            axes = figure.add_subplot(rows, columns, n + 1)
            axes.bar(at - 0.2, self.measured[n], 0.4, color=BLUE, label="measured")
            axes.bar(at + 0.2, self.ideal[n], 0.4, color=GREY, label="ideal")
            axes.set_xticks(at, self.states)
            axes.set(xlabel="State |q1 q2>", ylabel="Chance")
            axes.set_title(self.labels[n][-40:], fontsize=9, parse_math=False)
        figure.legend(*axes.get_legend_handles_labels(), loc="outside upper center", ncols=2)
        return figure


def play(runner: Runner, circuits: Mapping[str, Circuit], shots: int) -> Played:
    """`circuits` are by label. As many as fit share one upload."""
    steps = list(circuits.values())
    z = runner.measure("Sequences", steps, shots, {}, sequences=circuits).value
    targets = runner.gates.targets
    ideal = np.array([abs(circuit_unitary(circuit, targets)[:, 0]) ** 2 for circuit in steps])
    if z.shape[1] == len(SIGNS):
        measured = (1 + z @ SIGNS) / 4
    else:
        measured, ideal = (1 + z[:, :1] * [1, -1]) / 2, ideal[:, :2] + ideal[:, 2:]
    return Played(*runner.identity, runner.shots, tuple(circuits), measured, ideal)
