"""The report of one gate."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import to_hex

from geodcg_lab.design import design_gate
from geodcg_lab.errors import DesignError
from geodcg_lab.files.atomic import check_writable
from geodcg_lab.gate import Gate
from geodcg_lab.report import figures
from geodcg_lab.report.page import write_page
from geodcg_lab.units import format_quantity


def write_report(gate: Gate, path: Path) -> Path:
    check_writable(path)
    gates, remark = _with_counterpart(gate)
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
        noise=figures.noise_figure(gates),
        remark=remark,
        curves=curves[:, figures.thinned(curves.shape[1], 600)].round(5).tolist(),
        palette=[to_hex(colour) for colour in palette],
    )


def _with_counterpart(gate: Gate) -> tuple[dict[str, Gate], str]:
    """The gate, and the shortest plain one if it is corrected, or the other way round."""
    other, robust = ("plain", "none") if gate.origin.robust else ("corrected", "detuning")
    gates = {"this gate": gate}
    try:
        gates[f"the shortest {other} gate"] = design_gate(gate.setup, gate.target, robust=robust)
        remark = ""
    except DesignError as error:
        remark = f"There is no {other} gate to compare with. {error}"
    lengths = {name: format_quantity(g.duration_s, "s", 4) for name, g in gates.items()}
    return {f"{name}, {lengths[name]}": g for name, g in gates.items()}, remark
