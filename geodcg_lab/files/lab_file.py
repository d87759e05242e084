"""The lab file: TOML that describes the qubits, the drive and the AWG."""

import math
import re
from dataclasses import replace
from pathlib import Path
from typing import cast, get_args

from geodcg_lab.errors import InputError, suggest
from geodcg_lab.files.text import read_text
from geodcg_lab.files.toml_table import Table, lower_keys, parse_toml
from geodcg_lab.model.awg import awg_profile
from geodcg_lab.model.line import Line
from geodcg_lab.model.rack import Address, LabSettings, TrueChip, Wiring
from geodcg_lab.model.setup import Drive, DriveKind, IsingPair, Setup
from geodcg_lab.units import format_quantity

FORMAT_VERSION = 1
_MAX_BYTES = 1_000_000
_MAX_ENERGY_HZ = 1e9
_LABONE_PORT = 8004

SCHEMA = {
    "qubits": ("e1", "e2", "anharmonicity"),
    "drive": ("kind", "max_rabi", "full_scale_rabi", "bandwidth", "frequency"),
    "awg": ("model", "sample_rate", "address", "serial", "outputs", "invert_q", "range"),
    "simulator": (
        "e1", "e2", "full_scale_rabi", "t1", "t2_star", "readout_error", "seed",
        "outputs", "invert_q",
    ),
}  # fmt: skip


def read_lab_file(path: Path) -> LabSettings:
    return parse_lab(read_text(path, "lab file", _MAX_BYTES), str(path))


def parse_lab(text: str, source: str) -> LabSettings:
    """The settings in `text`; errors begin with `source`."""
    try:
        tables = _tables(text)
        setup = _setup(tables["qubits"], tables["drive"], tables["awg"])
        wiring = _wiring(tables["awg"], setup, Wiring((1, 2)[: setup.drive.quadratures]))
        wiring = replace(wiring, range_v=tables["awg"].quantity_or_none("range", "V", 1e-3, 10))
        true_chip = _true_chip(tables["simulator"], setup, wiring)
        return LabSettings(setup, wiring, _address(tables["awg"]), true_chip)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _tables(text: str) -> dict[str, Table]:
    document = lower_keys(parse_toml(text))
    version = document.pop("format_version", FORMAT_VERSION)
    if type(version) is not int or not 1 <= version <= FORMAT_VERSION:
        raise InputError(
            f"It has format_version {version!r}, and this release reads up to {FORMAT_VERSION}; "
            "upgrade geodcg-lab."
        )
    for name in document:
        if name not in SCHEMA:
            home = next((table for table, keys in SCHEMA.items() if name in keys), None)
            fix = f"It belongs under [{home}]." if home else suggest(name, SCHEMA)
            raise InputError(f"{name!r} is not a table of a lab file. {fix}")
    return {name: Table(name, document.get(name, {}), SCHEMA) for name in SCHEMA}


def _setup(qubits: Table, drive: Table, awg: Table) -> Setup:
    qubits.require(e1="2.5 MHz", e2="-2.5 MHz")
    drive.require(kind="iq", max_rabi="10 MHz", full_scale_rabi="20 MHz")
    awg.require(model="HDAWG8", sample_rate="2.4 GHz")
    profile = awg_profile(awg.text("model"))
    rate_hz = awg.quantity("sample_rate", "S/s", profile.min_rate_hz, profile.max_rate_hz)
    pair = IsingPair(
        _energy(qubits, "e1", rate_hz),
        _energy(qubits, "e2", rate_hz),
        qubits.quantity_or_none("anharmonicity", "Hz", -1e10, 1e10),
    )
    if pair.anharmonicity_hz is not None and abs(pair.anharmonicity_hz) < 1e6:
        raise InputError(f"{qubits.label('anharmonicity')} is below 1 MHz; check its unit.")
    bandwidth_hz = drive.quantity_or_none("bandwidth", "Hz", rate_hz / 1e4, 1e11)
    field = Drive(
        cast(DriveKind, drive.choice("kind", get_args(DriveKind))),
        drive.quantity("max_rabi", "Hz", 1e3, rate_hz),
        _full_scale(drive),
        Line(bandwidth_hz or math.inf),
        drive.quantity_or_none("frequency", "Hz", 1e6, 1e11),
    )
    setup = Setup(pair, field, profile, rate_hz)
    level_hz = field.rabi_hz_per_code * profile.code_step
    if field.max_rabi_hz < 10 * level_hz:
        raise InputError(
            f"{drive.label('max_rabi')} is under ten DAC levels of "
            f"{format_quantity(level_hz, 'Hz', 3)}; check its unit and that of full_scale_rabi."
        )
    return setup


def _energy(table: Table, key: str, rate_hz: float) -> float:
    # Beyond a quarter of the rate, the line at 2E would lie past the Nyquist frequency.
    limit_hz = min(_MAX_ENERGY_HZ, rate_hz / 4)
    return table.quantity(key, "Hz", -limit_hz, limit_hz)


def _full_scale(table: Table) -> float:
    return table.quantity("full_scale_rabi", "Hz", 1e3, 1e10)


def _wiring(table: Table, setup: Setup, default: Wiring) -> Wiring:
    outputs = default.outputs
    if "outputs" in table:
        outputs = table.integers("outputs", 1, setup.awg.outputs)
        if not len(outputs) == len(set(outputs)) == len(default.outputs):
            raise InputError(
                f"{table.label('outputs')} is {list(outputs)}, but this drive needs "
                f"{len(default.outputs)} distinct, such as {list(default.outputs)}."
            )
    return replace(default, outputs=outputs, invert_q=table.flag("invert_q", default.invert_q))


def _address(awg: Table) -> Address | None:
    if "address" not in awg:
        return None
    awg.require(serial="dev8123")
    address, serial = awg.text("address"), awg.text("serial").lower()
    match = re.fullmatch(r"([\w.-]+)(?::(\d{1,5}))?", address, re.ASCII)
    if match is None or not 0 < int(match[2] or 1) < 2**16:
        raise InputError(
            f"{awg.label('address')} is {address!r}; give the LabOne data server as "
            '"localhost" or "localhost:8004".'
        )
    if not re.fullmatch(r"dev\d+", serial, re.ASCII):
        raise InputError(f'{awg.label("serial")} is {serial!r}; write it like "dev8123".')
    return Address(match[1], int(match[2] or _LABONE_PORT), serial)


def _true_chip(table: Table, setup: Setup, wiring: Wiring) -> TrueChip:
    rate_hz, believed = setup.sample_rate_hz, setup.qubits
    qubits = replace(
        believed,
        e1_hz=_energy(table, "e1", rate_hz) if "e1" in table else believed.e1_hz,
        e2_hz=_energy(table, "e2", rate_hz) if "e2" in table else believed.e2_hz,
    )
    return TrueChip(
        qubits,
        _full_scale(table) if "full_scale_rabi" in table else setup.drive.full_scale_rabi_hz,
        _wiring(table, setup, wiring),
        t1_s=table.quantity_or_none("t1", "s", 1e-9, 1e4),
        t2_star_s=table.quantity_or_none("t2_star", "s", 1e-9, 1e4),
        readout_error=table.fraction("readout_error", 0.5, 0.0),
        seed=table.integer("seed", 0, 2**63 - 1, 0),
    )
