"""Data, fit and residuals."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from geodcg_lab.calibration.fits.results import Curve
from geodcg_lab.report.figures import GREY, Picture


def fit_figure(curves: Sequence[Curve], axes: Sequence[str]) -> Figure:
    figure = _maps(curves, axes) if len(axes) > 1 else _traces(curves, axes[0])
    for panel in figure.axes:
        if panel.get_xlabel().endswith("(s)"):
            panel.xaxis.set_major_formatter(EngFormatter())
    return figure


def _traces(curves: Sequence[Curve], label: str) -> Figure:
    figure = Picture(9, 5)
    above, below = figure.subplots(2, 1, sharex=True, height_ratios=(3, 1))
    for curve in curves:
        (line,) = above.plot(curve.model_x, curve.model, lw=1, label=curve.label or "fit")
        used, colour = curve.used, line.get_color()
        above.plot(curve.x[used], curve.signal[used], ".", color=colour)
        below.plot(curve.x[used], curve.residuals[used], ".", color=colour)
    left_out = np.hstack([np.stack([c.x, c.signal])[:, ~c.used] for c in curves])
    if left_out.size:
        low, high = above.get_ylim()
        shown = np.clip(left_out[1], 1.5 * low - 0.5 * high, 1.5 * high - 0.5 * low)
        above.plot(left_out[0], shown, "x", color=GREY, label="left out")
    below.axhline(0, color=GREY, lw=0.8)
    above.set(ylabel="Signal")
    below.set(xlabel=label, ylabel="Residual")
    figure.legend(loc="outside upper center", ncols=4, frameon=False, fontsize=8)
    return figure


def _maps(curves: Sequence[Curve], labels: Sequence[str]) -> Figure:
    figure = Picture(12, 3.6 * len(curves))
    grid = figure.subplots(len(curves), 3, sharex=True, sharey=True, squeeze=False)
    for row, curve in zip(grid, curves, strict=True):
        assert curve.second is not None
        xs, column = np.unique(curve.x[curve.used], return_inverse=True)
        ys, line = np.unique(curve.second[curve.used], return_inverse=True)
        shown = {"Data": curve.signal, "Fit": curve.model, "Residual": curve.residuals}
        for panel, (title, values) in zip(row, shown.items(), strict=True):
            colours = "RdBu" if title == "Residual" else "viridis"
            if len(xs) * len(ys) > 4 * len(column):  # the points fill no grid
                drawn = panel.scatter(xs[column], ys[line], c=values[curve.used], s=8, cmap=colours)
            else:
                image = np.full((len(ys), len(xs)), np.nan)
                image[line, column] = values[curve.used]
                drawn = panel.pcolormesh(xs, ys, image, cmap=colours, rasterized=True)
            figure.colorbar(drawn)
            panel.set(title=f"{title} {curve.label}", xlabel=labels[0])
        row[0].set_ylabel(labels[1])
    return figure
