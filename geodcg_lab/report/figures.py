"""Matplotlib figures of a gate. They need no display and leave pyplot's state alone."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from geodcg_lab.arrays import Floats

if TYPE_CHECKING:
    from geodcg_lab.gate import Gate  # fits of files draw too, and should not wait for Numba

BLUE, ORANGE, GREY = "#0072b2", "#d55e00", "#777777"
TIME_COLOURS = "viridis"
_MAX_POINTS = 3000


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def __init__(self, width: float, height: float) -> None:
        super().__init__(figsize=(width, height), layout="constrained")

    def _repr_png_(self) -> bytes:
        buffer = io.BytesIO()
        self.savefig(buffer, format="png", dpi=100)
        return buffer.getvalue()


def thinned(count: int, most: int = _MAX_POINTS) -> Any:
    """Evenly spread indices, both ends among them."""
    return np.linspace(0, count - 1, min(count, most)).round().astype(int)


def overview(gate: Gate) -> Figure:
    """The pulse beside the error curves of both blocks."""
    figure = Picture(11, 1 + 2.5 * len(gate.fields))
    grid = figure.add_gridspec(len(gate.fields), 3, width_ratios=(1.5, 1, 1))
    for row, channel in enumerate(gate.fields):
        draw_pulse(figure.add_subplot(grid[row, 0]), gate, channel)
    for block, curve in enumerate(gate.evolution.curves):
        axes = figure.add_subplot(grid[:, block + 1], projection="3d")
        draw_curve(axes, curve, f"Error curve G(t)/T, other qubit in {block}")
    return figure


def pulse_figure(gate: Gate) -> Figure:
    figure = Picture(10, 3.4 * len(gate.fields))
    for row, channel in enumerate(gate.fields, 1):
        draw_pulse(figure.add_subplot(len(gate.fields), 1, row), gate, channel)
    return figure


def draw_pulse(axes: Axes, gate: Gate, channel: str) -> None:
    drive, field = gate.setup.drives[channel], gate.fields[channel]
    sent, seen = 2e-6 * drive.omega_hz(gate.waveforms[channel].envelope), 2e-6 * field.omega_hz
    at_sent, at_seen = thinned(len(sent)), thinned(len(seen))
    sent_ns = (at_sent + 0.5) * (1e9 / gate.setup.sample_rate_hz)
    seen_ns = 1e9 * field.times_s[at_seen]
    for name, part, colour in [("I", np.real, BLUE), ("Q", np.imag, ORANGE)][: drive.quadratures]:
        axes.step(
            sent_ns, part(sent[at_sent]), where="mid", color=colour, lw=3, alpha=0.25,
            label=f"{name} as sent",
        )  # fmt: skip
        axes.plot(seen_ns, part(seen[at_seen]), color=colour, lw=1.2, label=f"{name} at the qubit")
    axes.plot(seen_ns, abs(seen[at_seen]), color=GREY, lw=0.8, ls="--", label="magnitude")
    axes.set(
        xlabel="Time (ns)", ylabel=f"2Ω of the {channel} (MHz)", xlim=(0, 1e9 * gate.duration_s)
    )
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=9)
    axes.grid(alpha=0.2)


def draw_curve(
    axes: Any, points: Floats, title: str, labels: tuple[str, ...] = tuple("XYZ")
) -> Any:
    """A space curve coloured by time, on equal axes, with a dot at its start."""
    points = points[thinned(len(points), 900)]
    lines = Line3DCollection(
        np.stack([points[:-1], points[1:]], axis=1), cmap=TIME_COLOURS, lw=2, capstyle="round"
    )
    lines.set_array(np.linspace(0, 1, len(points) - 1))
    axes.add_collection3d(lines)
    axes.scatter(*points[0], color="black", s=18)
    centre, reach = (points.min(0) + points.max(0)) / 2, 0.55 * np.ptp(points, axis=0).max() or 1
    for axis, label, middle in zip("xyz", labels, centre, strict=True):
        axes.set(**{f"{axis}lim": (middle - reach, middle + reach), f"{axis}label": label})
    axes.set_box_aspect((1, 1, 1), zoom=0.88)
    axes.locator_params(nbins=4)
    axes.tick_params(labelsize=7, pad=0)
    axes.set_title(title, fontsize=10)
    return lines


def spectrum_figure(gate: Gate) -> Figure:
    """The spectrum of the held samples, before and after the line."""
    rate_hz, cells = gate.setup.sample_rate_hz, len(gate.field.omega_hz) // len(gate.waveform)
    channel = next(iter(gate.fields))
    held = gate.setup.drives[channel].omega_hz(gate.waveforms[channel].envelope)
    size = 4 * len(gate.field.omega_hz)
    frequency_hz = np.fft.fftshift(np.fft.fftfreq(size, 1 / (rate_hz * cells)))
    reach_hz = min(rate_hz / 2, 80 / gate.duration_s)
    shown = abs(frequency_hz) <= reach_hz
    sent, seen = (
        abs(np.fft.fftshift(np.fft.fft(values, size)))[shown]
        for values in (np.repeat(held, cells), gate.field.omega_hz)
    )
    figure = Picture(10, 3)
    axes = figure.add_subplot()
    for label, values, colour in (("as sent", sent, GREY), ("at the qubit", seen, BLUE)):
        decibels = 20 * np.log10(np.maximum(values / (sent.max() or 1), 1e-9))
        axes.plot(1e-6 * frequency_hz[shown], decibels, color=colour, lw=1, label=label)
    axes.set(xlabel="Offset from the carrier (MHz)", ylabel="Amplitude (dB)", ylim=(-100, 5))
    axes.legend(frameon=False)
    axes.grid(alpha=0.2)
    return figure
