"""The lab file's tables, put together."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from geodcg_lab.errors import InputError, suggest
from geodcg_lab.files.lab import drives, noise, rack
from geodcg_lab.files.lab.table import Table, lower_keys, parse_toml
from geodcg_lab.files.text import read_text
from geodcg_lab.model.awg import awg_profile
from geodcg_lab.model.line import Line
from geodcg_lab.model.rack import Connections, LabSettings, TrueChip
from geodcg_lab.model.setup import CONTROL, TARGET, IsingPair, Setup

FORMAT_VERSION = 1
MAX_BYTES = 1_000_000
_MAX_ENERGY_HZ = 1e9

SCHEMA = {
    "qubits": ("e1", "e2", "anharmonicity", "calibration"),
    "drive": ("kind", *drives.KEYS),
    "voltage": drives.VOLTAGE_KEYS,
    "awg": ("model", "sample_rate", *rack.AWG_KEYS, *rack.WIRING_KEYS),
    "control": (*drives.KEYS, *rack.WIRING_KEYS),
    "readout": rack.READOUT_KEYS,
    "noise": noise.KEYS,
    "simulator": (
        "e1", "e2", "full_scale_rabi", *noise.TIME_KEYS, "readout_error", "seed",
        "bandwidth", "compression", "outputs", "invert_q", "offsets", "delay", "mixer_gain",
        "mixer_phase", "control_full_scale_rabi", "control_invert_q",
    ),
}  # fmt: skip


def read_lab_file(path: Path) -> LabSettings:
    if path.suffix.lower() in (".csv", ".qasm"):
        raise InputError(f"{path} is no lab file; check the order of the files.")
    settings = parse_lab(read_text(path, "lab file", MAX_BYTES), str(path), path.parent)
    return replace(settings, path=path.absolute())


def parse_lab(text: str, source: str, folder: Path = Path()) -> LabSettings:
    """The settings in `text`. Errors begin with `source`; other files are sought in `folder`."""
    try:
        tables = _tables(text)
        setup = _setup(tables, folder)
        connections = rack.connections(tables, setup)
        address = rack.awg_address(tables["awg"], setup.awg)
        assumed = {"readout"} if not tables["readout"] else set()
        return LabSettings(
            setup,
            connections,
            address,
            tables["awg"].text_or_none("name"),
            rack.readout(tables["readout"], setup.awg, address),
            _true_chip(tables["simulator"], setup, connections),
            frozenset(assumed if "outputs" in tables["control"] else {*assumed, CONTROL}),
            tables["qubits"].text_or_none("calibration"),
        )
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def varied_setup(setup: Setup, values_hz: Mapping[str, float]) -> Setup:
    """With another e1 and e2, and perhaps anharmonicity, max_rabi, full_scale_rabi or bandwidth."""
    written = {key: f"{hz:.15g} Hz" for key, hz in values_hz.items()}
    own = Table("pair", written, {"pair": written})
    rate_hz, qubits = setup.sample_rate_hz, _pair(own, setup.sample_rate_hz)
    if "anharmonicity" not in own:
        qubits = replace(qubits, anharmonicity_hz=setup.qubits.anharmonicity_hz)
    drive = drives.rescaled(own, setup.drive, rate_hz)
    if "bandwidth" in own:
        line = replace(drive.line, bandwidth_hz=drives.bandwidth(own, rate_hz))
        drive = replace(drive, line=line)
    return replace(setup, qubits=qubits, drive=drive)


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


def _setup(tables: dict[str, Table], folder: Path) -> Setup:
    qubits, awg = tables["qubits"], tables["awg"]
    qubits.require(e1="2.5 MHz", e2="-2.5 MHz")
    awg.require(model="HDAWG8", sample_rate="2.4 GHz")
    profile = awg_profile(awg.text("model"))
    rate_hz = awg.quantity("sample_rate", "S/s", profile.min_rate_hz, profile.max_rate_hz)
    pair = _pair(qubits, rate_hz)
    drive = drives.target_drive(tables, profile, rate_hz, folder)
    described = noise.read_noise(tables["noise"], pair.zz_hz, folder) if tables["noise"] else None
    control = drives.control_drive(tables["control"], drive, rate_hz, folder)
    return Setup(pair, drive, profile, rate_hz, None if control == drive else control, described)


def _pair(qubits: Table, rate_hz: float) -> IsingPair:
    pair = IsingPair(
        _energy(qubits, "e1", rate_hz),
        _energy(qubits, "e2", rate_hz),
        qubits.quantity_or_none("anharmonicity", "Hz", -1e10, 1e10),
    )
    if pair.anharmonicity_hz is not None and abs(pair.anharmonicity_hz) < 1e6:
        raise InputError(f"{qubits.label('anharmonicity')} is below 1 MHz; check its unit.")
    return pair


def _energy(table: Table, key: str, rate_hz: float) -> float:
    # Beyond a quarter of the rate, the line at 2E would lie past the Nyquist frequency.
    limit_hz = min(_MAX_ENERGY_HZ, rate_hz / 4)
    return table.quantity(key, "Hz", -limit_hz, limit_hz)


def _true_chip(table: Table, setup: Setup, connections: Connections) -> TrueChip:
    rate_hz, believed = setup.sample_rate_hz, setup.qubits
    qubits = replace(
        believed,
        e1_hz=_energy(table, "e1", rate_hz) if "e1" in table else believed.e1_hz,
        e2_hz=_energy(table, "e2", rate_hz) if "e2" in table else believed.e2_hz,
    )
    true_drives, wirings = dict(setup.drives), dict(connections.channels)
    for channel, key in ((TARGET, "full_scale_rabi"), (CONTROL, "control_full_scale_rabi")):
        if key in table:
            true_drives[channel] = true_drives[channel].scaled_to(drives.full_scale(table, key))
    if "bandwidth" in table:
        line: Line = replace(setup.drive.line, bandwidth_hz=drives.bandwidth(table, rate_hz))
        true_drives[TARGET] = replace(true_drives[TARGET], line=line)
    wirings[TARGET] = rack.wiring(table, table, setup, wirings[TARGET])
    if CONTROL in wirings:
        inverted = table.flag("control_invert_q", wirings[CONTROL].invert_q)
        wirings[CONTROL] = replace(wirings[CONTROL], invert_q=inverted)
    return TrueChip(
        qubits, true_drives, wirings, noise.read_noise(table, 0, Path()),
        readout_error=table.fraction("readout_error", 0, 0.5, 0.0),
        seed=table.integer("seed", 0, 2**63 - 1, 0),
    )  # fmt: skip
