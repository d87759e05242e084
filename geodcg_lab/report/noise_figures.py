"""Figures of gates under noise. Each takes the gates by their labels."""

from collections.abc import Mapping

import numpy as np
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure

from geodcg_lab.analysis.evolution import has_2x2_blocks
from geodcg_lab.gate import Gate
from geodcg_lab.model.setup import TARGET
from geodcg_lab.report.figures import BLUE, ORANGE, Picture


def static_figure(gates: Mapping[str, Gate]) -> Figure:
    """Infidelity against each static error, for whichever of its two signs is worse."""
    qubit, detuning, gain, count = _axes_for(gates)
    offsets_hz = np.geomspace(1e-3, 0.3, count) / max(gate.duration_s for gate in gates.values())
    panels = [
        (detuning, f"Detuning of the {qubit} (kHz)", offsets_hz, 1e-3),
        ("zz_hz", "Error of ZZ (kHz)", 2 * offsets_hz, 1e-3),
        (gain, "Error of the drive's gain (%)", np.geomspace(1e-3, 0.1, count), 100),
    ]
    figure = Picture(10, 3.6)
    row = figure.subplots(1, 3, sharey=True)
    for axes, (key, label, sizes, scale) in zip(row, panels, strict=True):
        for (name, gate), colour in zip(gates.items(), (BLUE, ORANGE), strict=False):
            worst = gate.infidelity_at(**{key: np.outer([1, -1], sizes)}).max(axis=0)
            axes.loglog(scale * sizes, np.maximum(worst, 1e-16), color=colour, label=name)
        axes.set(xlabel=label, ylim=(1e-10, 1))
        axes.grid(alpha=0.2)
    row[0].set_ylabel("Infidelity")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def map_figure(gates: Mapping[str, Gate]) -> Figure:
    """Infidelity over detuning and gain together."""
    qubit, detuning, gain, count = _axes_for(gates)
    offsets_hz = np.linspace(-0.2, 0.2, count) / max(gate.duration_s for gate in gates.values())
    gains = np.linspace(-0.05, 0.05, count)
    figure, levels = Picture(10, 3.8), np.geomspace(1e-6, 0.1, 11) ** 0.5
    row = figure.subplots(1, len(gates), sharey=True, squeeze=False)[0]
    for axes, (name, gate) in zip(row, gates.items(), strict=True):
        found = gate.infidelity_at(**{detuning: offsets_hz, gain: gains[:, None]})
        # The root is about linear in the errors, so contours between grid points come out right.
        shades = axes.contourf(
            1e-3 * offsets_hz, 100 * gains, np.sqrt(found), levels,
            norm=BoundaryNorm(levels, 256, extend="both"), extend="both",
        )  # fmt: skip
        axes.set(xlabel=f"Detuning of the {qubit} (kHz)", title=name)
    row[0].set_ylabel("Error of the drive's gain (%)")
    bar = figure.colorbar(shades, ax=row, label="Infidelity")
    bar.set_ticks(levels[::2].tolist(), labels=[f"{level**2:.0e}" for level in levels[::2]])
    return figure


def filter_figure(gates: Mapping[str, Gate]) -> Figure:
    qubit = _axes_for(gates)[0]
    frequencies_hz = np.geomspace(1e-3, 30, 400) / max(gate.duration_s for gate in gates.values())
    figure = Picture(10, 3.4)
    axes = figure.add_subplot()
    for (name, gate), colour in zip(gates.items(), (BLUE, ORANGE), strict=False):
        axes.loglog(
            1e-6 * frequencies_hz,
            1e18 * gate.filter_function(frequencies_hz, qubit),
            color=colour,
            label=name,
        )
    axes.set(xlabel=f"Frequency of the {qubit}'s noise (MHz)", ylabel="Filter function (ns²)")
    axes.legend(frameon=False)
    axes.grid(alpha=0.2)
    return figure


def _axes_for(gates: Mapping[str, Gate]) -> tuple[str, str, str, int]:
    """The driven qubit, the names of its two errors, and as many points as are quick."""
    first = next(iter(gates.values()))
    qubit = next(iter(first.fields))
    stem = "" if qubit == TARGET else "control_"
    return (
        qubit,
        f"{stem}detuning_hz",
        f"{stem}gain",
        61 if has_2x2_blocks(first.setup.qubits, first.fields) else 11,
    )
