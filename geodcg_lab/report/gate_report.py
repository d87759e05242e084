"""The report of one gate."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from geodcg_lab.choice import Budget, with_counterpart
from geodcg_lab.files.atomic import check_writable
from geodcg_lab.gate import Gate
from geodcg_lab.report import figures, noise_figures
from geodcg_lab.report.page import write_page
from geodcg_lab.units import format_quantity


def write_report(gate: Gate, path: Path) -> Path:
    check_writable(path)
    rivals = with_counterpart(gate)
    names = ("this gate", f"the shortest {'plain' if gate.origin.robust else 'corrected'} gate")
    gates = {
        f"{n}, {format_quantity(g.duration_s, 's', 4)}": g
        for n, g in zip(names, rivals, strict=False)
    }
    curves = gate.evolution.curves
    palette = colormaps[figures.TIME_COLOURS](np.linspace(0, 1, 32))
    return write_page(
        path,
        "gate.html",
        gate=gate,
        settings=[
            *gate.setup.rows(),
            ("Seed", "none" if gate.origin.seed is None else gate.origin.seed),
            ("SHA-256 of the codes", gate.waveform.sha256),
        ],
        pulse=figures.pulse_figure(gate),
        spectrum=figures.spectrum_figure(gate),
        noise=noise_figures.static_figure(gates),
        noise_map=noise_figures.map_figure(gates),
        filter=noise_figures.filter_figure(gates),
        budget=Budget(rivals).table() if gate.setup.noise else None,
        remark="" if len(rivals) > 1 else "No other gate exists to compare with.",
        curves=curves[:, figures.thinned(curves.shape[1], 600)].round(5).tolist(),
        palette=[to_hex(colour) for colour in palette],
    )
