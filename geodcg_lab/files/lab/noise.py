"""The lab file's [noise] table, and the coherence times of [simulator]."""

import math
from dataclasses import replace
from pathlib import Path

from geodcg_lab.errors import InputError
from geodcg_lab.files.lab.table import Table
from geodcg_lab.files.line_files import read_curve
from geodcg_lab.model.noise import Noise, QubitNoise

_TIMES = ("t1", "t2", "t2_star")
TIME_KEYS = (*_TIMES, *(f"control_{key}" for key in _TIMES))
KEYS = (
    *TIME_KEYS, "one_over_f", "control_one_over_f", "spectrum", "control_spectrum", "low_cutoff",
    "zz_spread", "gain_spread",
)  # fmt: skip


def read_noise(table: Table, zz_hz: float, folder: Path) -> Noise:
    """The control is like the target, except where a key of its own says otherwise."""
    target = _qubit(table, "", QubitNoise(), folder)
    if table.is_text("zz_spread") and table.text("zz_spread").endswith("%"):
        zz_spread_hz = table.fraction("zz_spread", 0, 1, 0) * abs(zz_hz)
    else:
        zz_spread_hz = table.quantity_or_none("zz_spread", "Hz", 0, 1e8) or 0.0
    return Noise(
        target,
        _qubit(table, "control_", target, folder),
        zz_spread_hz,
        table.fraction("gain_spread", 0, 0.3, 0),
    )


def _qubit(table: Table, stem: str, default: QubitNoise, folder: Path) -> QubitNoise:
    values = {f"{key}_s": table.quantity_or_none(stem + key, "s", 1e-9, 1e4) for key in _TIMES}
    values["one_over_f_hz"] = table.quantity_or_none(f"{stem}one_over_f", "Hz", 0, 1e8)
    values["low_cutoff_hz"] = table.quantity_or_none("low_cutoff", "Hz", 1e-6, 1e6)
    qubit = replace(default, **{key: value for key, value in values.items() if value is not None})  # type: ignore[arg-type]
    longest_s = 2 * (values["t1_s"] or math.inf)
    if (values["t2_s"] or 0) > longest_s or (values["t2_star_s"] or 0) > (
        values["t2_s"] or longest_s
    ):
        raise InputError(
            f"{table.label(stem + 't2_star')} <= t2 <= 2 t1 must hold; check their units."
        )
    if f"{stem}spectrum" not in table:
        return qubit
    path = table.path(f"{stem}spectrum", folder)
    frequencies_hz, densities = read_curve(path, "noise spectrum", ("Hz", "Hz^2/Hz"))
    used = (frequencies_hz > 0) & (densities > 0)
    if used.sum() < 2 or densities.min() < 0:
        raise InputError(f"{path} needs two or more positive frequencies with positive densities.")
    return replace(
        qubit,
        spectrum=tuple(zip(frequencies_hz[used].tolist(), densities[used].tolist(), strict=True)),
    )
