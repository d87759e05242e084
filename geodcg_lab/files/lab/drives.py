"""The lab file's [drive], [voltage] and [control] tables."""

import math
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

import numpy as np

from geodcg_lab.errors import InputError
from geodcg_lab.files import line_files
from geodcg_lab.files.lab.table import Table
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.model.line import Line
from geodcg_lab.model.setup import Drive, DriveKind
from geodcg_lab.model.transfer import Transfer
from geodcg_lab.units import format_quantity, parse_fraction, parse_quantity

_LINE_KEYS = ("bandwidth", "rise_time", "tails", "bias_tee", "step_response", "touchstone")
KEYS = ("max_rabi", "full_scale_rabi", "frequency", "compression", *_LINE_KEYS)
VOLTAGE_KEYS = ("min", "max", "rabi_at_rest", "e_fold", "table")


def target_drive(tables: dict[str, Table], awg: AwgProfile, rate_hz: float, folder: Path) -> Drive:
    table, voltage = tables["drive"], tables["voltage"]
    table.require(kind="iq", max_rabi="10 MHz")
    kind = cast(DriveKind, table.choice("kind", get_args(DriveKind)))
    max_rabi_hz = table.quantity("max_rabi", "Hz", 1e3, rate_hz)
    if kind == "iq" and voltage:
        raise InputError('[voltage] describes a baseband drive; set kind to "real" or "unipolar".')
    if kind != "iq" and awg.family == "SHFSG":
        raise InputError(f'The {awg.model} has no baseband path here; set kind to "iq".')
    transfer = None
    if voltage or kind == "unipolar":
        transfer = _transfer(tables, kind, awg, folder)
    scale_hz = max(map(abs, transfer.range_hz)) if transfer else full_scale(table)
    drive = Drive(kind, max_rabi_hz, scale_hz, _line(table, kind, rate_hz, folder), transfer)
    level_hz = drive.rabi_hz_per_code * awg.code_step
    if max_rabi_hz < 10 * level_hz and not voltage:
        raise InputError(
            f"{table.label('max_rabi')} is under ten DAC levels of "
            f"{format_quantity(level_hz, 'Hz', 3)}; check its unit and that of full_scale_rabi."
        )
    return _within_compression(table, drive)


def control_drive(table: Table, target: Drive, rate_hz: float, folder: Path) -> Drive:
    """Like the target's, except where the table says otherwise."""
    drive = rescaled(table, target, rate_hz)
    if any(key in table for key in _LINE_KEYS):
        drive = replace(drive, line=_line(table, drive.kind, rate_hz, folder))
    return _within_compression(table, drive)


def rescaled(table: Table, drive: Drive, rate_hz: float) -> Drive:
    """With the table's full_scale_rabi and max_rabi, where it has them."""
    if "full_scale_rabi" in table:
        drive = drive.scaled_to(full_scale(table))
    if "max_rabi" in table:
        drive = replace(drive, max_rabi_hz=table.quantity("max_rabi", "Hz", 1e3, rate_hz))
    return drive


def full_scale(table: Table, key: str = "full_scale_rabi") -> float:
    table.require(**{key: "20 MHz"})
    return table.quantity(key, "Hz", 1e3, 1e10)


def bandwidth(table: Table, rate_hz: float) -> float:
    return table.quantity_or_none("bandwidth", "Hz", rate_hz / 1e4, 1e11) or math.inf


def compression(table: Table, default: float = 0.0) -> float:
    # From a third on, the field would fall as the amplitude rises.
    return table.fraction("compression", -0.3, 0.3, default)


def _within_compression(table: Table, drive: Drive) -> Drive:
    if not compression(table):
        return drive
    if drive.transfer:
        raise InputError(f"{table.label('compression')} belongs in the [voltage] table's curve.")
    reach_hz = 0.999 * drive.full_scale_rabi_hz * (1 - compression(table))
    return replace(drive, max_rabi_hz=min(drive.max_rabi_hz, reach_hz))


def _line(table: Table, kind: DriveKind, rate_hz: float, folder: Path) -> Line:
    measured = None
    if "step_response" in table and "touchstone" in table:
        raise InputError(f"{table.label('step_response')} and touchstone say the same; keep one.")
    if "step_response" in table:
        measured = line_files.read_step_response(table.path("step_response", folder))
    if "touchstone" in table:
        carrier_hz = 0.0
        if kind == "iq":
            table.require(frequency="5 GHz")
            carrier_hz = table.quantity("frequency", "Hz", 1e6, 1e11)
        measured = line_files.read_touchstone(table.path("touchstone", folder), carrier_hz, rate_hz)
    if measured and -measured.times_s[0] * rate_hz > 1e4:
        raise InputError("The measured line rises over 10,000 samples or more; check its unit.")
    label = table.label("tails")
    tails = tuple(
        (parse_fraction(size, label), parse_quantity(time, "s", label))
        for size, time in table.pairs("tails", '[["2%", "30 ns"]]')
    )
    if not all(abs(size) < 1 and 0 < time < 10 for size, time in tails):
        raise InputError(f"{label} must have sizes below 100% and positive times.")
    return Line(
        bandwidth(table, rate_hz),
        table.quantity_or_none("rise_time", "s", 1e-12, 1e4 / rate_hz) or 0.0,
        tails,
        table.quantity_or_none("bias_tee", "s", 10 / rate_hz, 1e3) or math.inf,
        measured,
    )


def _transfer(tables: dict[str, Table], kind: DriveKind, awg: AwgProfile, folder: Path) -> Transfer:
    table, volts = tables["voltage"], 1.0
    if table:
        tables["awg"].require(range="1 V")
        volts = tables["awg"].quantity("range", "V", 1e-3, 10) * awg.peak_per_range
    if "table" in table:
        levels, rabis = _curve_points(table, folder)
    elif "e_fold" in table or "rabi_at_rest" in table:
        table.require(rabi_at_rest="10 kHz", e_fold="20 mV")
        e_fold = table.quantity("e_fold", "V", volts / 300, 100 * volts)
        levels = np.array([-volts, volts])
        rabis = table.quantity("rabi_at_rest", "Hz", 1e-3, 1e9) * np.exp(levels / e_fold)
    else:
        levels = np.array([-volts, volts])
        rabis = np.array([-1, 1]) * full_scale(tables["drive"])
    low = table.quantity("min", "V", -volts, 0) if "min" in table else max(-volts, levels[0])
    high = (
        table.quantity("max", "V", volts / 1e3, volts) if "max" in table else min(volts, levels[-1])
    )
    if not levels[0] <= low <= 0 < high <= levels[-1]:
        raise InputError("The [voltage] table must cover 0 V, min and max; extend it.")
    curve = Transfer(
        tuple((levels / volts).tolist()), tuple(rabis.tolist()), low / volts, high / volts
    )
    max_rabi_hz = tables["drive"].quantity("max_rabi", "Hz", 1e3, math.inf)
    if not (-max_rabi_hz if kind == "real" else 0) <= curve.range_hz[1] < max_rabi_hz:
        raise InputError("At 0 V the [voltage] curve lies outside what kind and max_rabi allow.")
    # A linear line may be predistorted past max_rabi; a steep curve should never be sent there.
    limits_hz = np.array([0 if kind == "unipolar" else -max_rabi_hz, max_rabi_hz])
    low, high = curve.level(limits_hz).tolist()
    return replace(curve, low=min(low, 0.0), high=high)


def _curve_points(table: Table, folder: Path) -> tuple[np.ndarray, np.ndarray]:
    label = table.label("table")
    if table.is_text("table"):
        levels, rabis = line_files.read_curve(
            table.path("table", folder), "voltage curve", ("V", "Hz")
        )
    else:
        pairs = table.pairs("table", '[["0 mV", "0 MHz"], ["100 mV", "30 MHz"]]')
        points = sorted(
            (parse_quantity(v, "V", label), parse_quantity(f, "Hz", label)) for v, f in pairs
        )
        levels, rabis = np.array(points).reshape(-1, 2).T
    if len(levels) < 2 or (np.diff(levels) <= 0).any() or (np.diff(rabis) <= 0).any():
        raise InputError(
            f"{label} must have two or more points, and rise with the voltage. Smooth it, or "
            "reverse the sign of the voltage."
        )
    return levels, rabis
