"""The report of a calibration, and the history of several."""

from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

import numpy as np
from matplotlib.dates import ConciseDateFormatter, date2num
from matplotlib.figure import Figure

from geodcg_lab.calibration.live.record import Calibration
from geodcg_lab.calibration.live.separable import Panel
from geodcg_lab.report.figures import BLUE, GREY, ORANGE, Picture
from geodcg_lab.report.page import Section, write_sections

_COLUMNS = 3
_HISTORY = {
    "e1_hz": ("E1 (MHz)", 1e-6),
    "e2_hz": ("E2 (MHz)", 1e-6),
    "zz_hz": ("ZZ (MHz)", 1e-6),
    "full_scale_rabi_hz": ("Full-scale Rabi frequency (MHz)", 1e-6),
    "t2_star_s": ("T2* (µs)", 1e6),
    "t1_s": ("T1 (µs)", 1e6),
}


def write_report(calibration: Calibration, path: Path) -> Path:
    note = (
        "Rabi and T1 panels show the population of 1. Ramsey panels show half the difference of "
        "two points with opposite last pulses; the final ones lie near zero, where the phase "
        "shows best. Residuals count standard errors."
    )
    return write_sections(
        path,
        "Calibration report",
        "These data come from the simulator." if calibration.simulated else "",
        calibration.rows(),
        [Section("Data, fits and residuals", note, panels_figure(calibration.panels))],
    )


def panels_figure(panels: Sequence[Panel]) -> Figure:
    rows = -(-len(panels) // _COLUMNS)
    figure = Picture(11, 2.9 * rows)
    grid = figure.add_gridspec(2 * rows, _COLUMNS, height_ratios=[3, 1] * rows)
    for index, panel in enumerate(panels):
        row, column = divmod(index, _COLUMNS)
        data = figure.add_subplot(grid[2 * row, column])
        residuals = figure.add_subplot(grid[2 * row + 1, column], sharex=data)
        # A negative time marks the point without a pulse, which has no place on the axis.
        order = np.argsort(panel.time_s)[np.sum(panel.time_s < 0) :]
        time_us = 1e6 * panel.time_s[order]
        value, stderr, fitted = panel.value[order], panel.stderr[order], panel.fitted[order]
        data.errorbar(time_us, value, stderr, fmt=".", color=BLUE, ms=4, lw=0.7, label="data")
        if panel.curve.size:
            data.plot(1e6 * panel.curve[0], panel.curve[1], color=ORANGE, lw=0.7, label="fit")
        else:
            data.plot(time_us, fitted, "_", color=ORANGE, ms=7, label="fit", zorder=3)
        data.set_title(panel.title, fontsize=9)
        data.tick_params(labelbottom=False)
        residuals.axhspan(-2, 2, color=GREY, alpha=0.15, lw=0)
        residuals.plot(time_us, (value - fitted) / stderr, ".", color=BLUE, ms=3)
        residuals.set_xlabel("Time (µs)", fontsize=9)
        if time_us.min() > 0 and time_us.max() > 30 * time_us.min():
            data.set_xscale("log")
    figure.legend(*data.get_legend_handles_labels(), loc="outside upper center", ncols=2)
    return figure


def history_figure(calibrations: Sequence[Calibration]) -> Figure:
    """The good calibrations against their UTC times."""
    figure = Picture(11, 5.5)
    for axes, (key, (label, scale)) in zip(
        figure.subplots(2, 3).flat, _HISTORY.items(), strict=True
    ):
        known = [c for c in calibrations if key in c.values and not c.problems]
        times = date2num([datetime.strptime(c.name[-19:], "%Y%m%dT%H%M%S%fZ") for c in known])
        values = scale * np.reshape([c.values[key] for c in known], (-1, 2))
        axes.errorbar(times, *values.T, fmt="o-", color=BLUE, ms=4, lw=1)
        axes.set_title(label, fontsize=10)
        axes.ticklabel_format(axis="y", useOffset=False)
        if known:
            axes.xaxis_date()
            axes.xaxis.set_major_formatter(ConciseDateFormatter(axes.xaxis.get_major_locator()))
    return figure
