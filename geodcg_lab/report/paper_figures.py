"""The paper's figures."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from geodcg_lab.arrays import Floats
from geodcg_lab.geometry.hamiltonian import Pulse
from geodcg_lab.geometry.ising import ising_curve, split_ising_curve
from geodcg_lab.report.figures import BLUE, GREY, ORANGE, TIME_COLOURS, Picture, draw_curve

_POINTS = 1800


def pulse_and_curves(e1: float, e2: float, pulse: Pulse, name: str) -> Figure:
    """The pulse above both blocks' curves, all in the same colours of time."""
    edges = np.linspace(0, pulse.duration, _POINTS + 1)
    even = Pulse(np.diff(edges), pulse.means(edges).real)
    figure = Picture(9, 7.5)
    grid = figure.add_gridspec(2, 2, height_ratios=(1, 1.7))
    axes = figure.add_subplot(grid[0, :])
    trace = np.stack([(edges[1:] + edges[:-1]) / 2, even.fields[:, 0]], axis=1)
    lines = LineCollection(
        list(np.stack([trace[:-1], trace[1:]], axis=1)), cmap=TIME_COLOURS, lw=2, capstyle="round"
    )
    lines.set_array(edges[1:-1])
    axes.add_collection(lines)
    axes.autoscale()
    axes.set(xlabel="t", ylabel="Ω(t)", title=f"A {name} Z1 pulse for E = ({e1:g}, {e2:g})")
    axes.grid(alpha=0.2)
    curves = split_ising_curve(ising_curve(e1, e2, even))
    for block, (curve, energy) in enumerate(zip(curves, (e1, e2), strict=True)):
        space = figure.add_subplot(grid[1, block], projection="3d")
        draw_curve(space, curve.points, f"Block {block + 1}: torsion {2 * abs(energy):g}")
        _face(space, curve.points)
    return figure


def projection(points: Floats, axes: tuple[int, int, int]) -> Figure:
    """Three of the coordinates along the first Frenet frame, counted from 1."""
    figure = Picture(5.5, 5.2)
    space, shown = figure.add_subplot(projection="3d"), points[:, np.subtract(axes, 1)]
    labels = tuple(f"$e_{n}(0)$" for n in axes)
    draw_curve(space, shown, "The smooth pulse's 6D curve, projected", labels)
    _face(space, shown)
    return figure


def distance_against_noise(noises: Floats, distances: Mapping[str, Sequence[float]]) -> Figure:
    figure = Picture(6.5, 4.5)
    axes = figure.add_subplot()
    for (name, values), colour, line in zip(distances.items(), (ORANGE, BLUE), "o-", strict=True):
        axes.loglog(noises, values, line, color=colour, lw=2, ms=4, label=f"{name} pulse")
    scale = 4 * max(values[0] for values in distances.values()) / noises[0] ** 2
    axes.loglog(noises, scale * noises**2, color=GREY, ls="--", label="∝ noise²")
    axes.loglog(noises, scale * noises[-1] * noises, color=GREY, ls=":", label="∝ noise")
    axes.set(xlabel="Noise strength |δH|", ylabel="Distance |U − R|")
    axes.legend(frameon=False)
    axes.grid(alpha=0.2)
    return figure


def _face(axes: Any, points: Floats) -> None:
    """Look from near the axis of the curve's symmetry, which is normal to its three thirds."""
    thirds = points[[0, len(points) // 3, 2 * len(points) // 3]]
    x, y, z = np.cross(thirds[1] - thirds[0], thirds[2] - thirds[0])
    x, y, z = (-x, -y, -z) if z < 0 else (x, y, z)
    elevation = np.clip(np.degrees(np.arctan2(z, np.hypot(x, y))), 20, 60)
    axes.view_init(elev=elevation, azim=np.degrees(np.arctan2(y, x)) + 20)
