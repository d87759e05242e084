"""The lab file's [awg] and [readout] tables, and the wiring keys of [control]."""

import re
from dataclasses import replace
from typing import Any

from geodcg_lab.errors import InputError
from geodcg_lab.files.lab.drives import compression
from geodcg_lab.files.lab.table import Table
from geodcg_lab.model.awg import AwgProfile
from geodcg_lab.model.rack import Address, Connections, ReadoutSettings, Wiring
from geodcg_lab.model.setup import CONTROL, TARGET, Setup

_MIXER_KEYS = ("intermediate_frequency", "modulation", "mixer_gain", "mixer_phase")
WIRING_KEYS = ("outputs", "invert_q", "range", "offsets", "delay", "centre_frequency", *_MIXER_KEYS)
AWG_KEYS = ("address", "serial", "name", "trigger", "trigger_input", "local_oscillator")
READOUT_KEYS = (
    "model", "address", "serial", "name", "channel", "frequency", "control_frequency",
    "demodulators", "amplitude", "duration", "delay", "reset_time", "trigger_input",
)  # fmt: skip
READOUT_MODELS = ("shfqa2", "shfqa4", "shfqc", "uhfqa", "mfli", "uhfli", "custom")
_LABONE_PORT = 8004


def connections(tables: dict[str, Table], setup: Setup) -> Connections:
    awg, width = tables["awg"], setup.drive.quadratures
    width = 1 if setup.awg.family == "SHFSG" else width
    if width > setup.awg.outputs:
        raise InputError(f'The {setup.awg.model} has one output; set kind to "real".')
    target = wiring(awg, tables["drive"], setup, Wiring((1, 2)[:width]))
    channels = {TARGET: target}
    # Unless it is named, the control takes the next outputs that share no core or synthesizer.
    stride = 2 if setup.awg.family in ("HDAWG", "SHFSG") and setup.awg.outputs > 2 else width
    spans = (range(n, n + stride) for n in range(1, setup.awg.outputs - stride + 2, stride))
    free = next((span for span in spans if set(span).isdisjoint(target.outputs)), None)
    if free or "outputs" in tables["control"]:
        default = Wiring(
            tuple(free or target.outputs)[:width],
            output_range=target.output_range,
            frequency_hz=target.frequency_hz,
            digital=target.digital,
        )
        channels[CONTROL] = wiring(tables["control"], tables["control"], setup, default)
        if not set(target.outputs).isdisjoint(channels[CONTROL].outputs):
            raise InputError("[control] outputs overlap the target's; give each its own.")
        if "outputs" in tables["control"] and setup.awg.family == "SHFSG":
            tables["control"].require(frequency="4.9 GHz")
    return Connections(
        channels,
        "trigger" in awg and awg.choice("trigger", ("none", "external")) == "external",
        awg.integer("trigger_input", 1, 8, 1),
        awg.text_or_none("local_oscillator"),
    )


def wiring(table: Table, drive: Table, setup: Setup, default: Wiring) -> Wiring:
    """`default`, changed by the wiring keys of `table` and the carrier's keys of `drive`."""
    awg, nyquist_hz = setup.awg, setup.sample_rate_hz / 2
    is_rf, width = awg.family == "SHFSG", len(default.outputs)
    unused = (
        ("offsets", *_MIXER_KEYS) if is_rf else ("centre_frequency", *(_MIXER_KEYS * (width == 1)))
    )
    for key in unused:
        if key in table:
            raise InputError(
                f"{table.label(key)} has no meaning for this AWG and drive; remove it."
            )
    changes: dict[str, Any] = {
        "invert_q": table.flag("invert_q", default.invert_q),
        "compression": compression(drive, default.compression),
        "mixer_gain": table.fraction("mixer_gain", 0.5, 2, default.mixer_gain),
        "mixer_phase_rad": table.angle("mixer_phase", 0.8, default.mixer_phase_rad),
        "delay_s": table.quantity_or_none("delay", "s", 0, 1e-4),
        "frequency_hz": drive.quantity_or_none("frequency", "Hz", 1e6, 1e11),
        "centre_hz": table.quantity_or_none("centre_frequency", "Hz", 1e9, 8.5e9),
        "intermediate_hz": table.quantity_or_none(
            "intermediate_frequency", "Hz", -nyquist_hz, nyquist_hz
        ),
        "output_range": table.quantity_or_none(
            "range", *(("dBm", -30, 10) if is_rf else ("V", 1e-3, 10))
        ),
    }
    if "outputs" in table:
        changes["outputs"] = table.integers("outputs", 1, awg.outputs)
    if "offsets" in table:
        changes["offsets_v"] = table.quantities("offsets", "V", -2.25, 2.25)
    if "modulation" in table:
        changes["digital"] = table.choice("modulation", ("digital", "software")) == "digital"
    found = replace(default, **{key: value for key, value in changes.items() if value is not None})
    if not len(found.outputs) == len(set(found.outputs)) == width:
        raise InputError(
            f"{table.label('outputs')} is {list(found.outputs)}, but this drive needs "
            f"{width} distinct, such as {list(default.outputs)}."
        )
    if found.offsets_v is not None and len(found.offsets_v) != width:
        raise InputError(f"{table.label('offsets')} needs one voltage for each output.")
    if is_rf and found.frequency_hz is None:
        drive.require(frequency="5 GHz")
    return found


def awg_address(table: Table, awg: AwgProfile) -> Address | str | None:
    if awg.family in ("HDAWG", "SHFSG"):
        return _labone_address(table, None)
    address = table.text_or_none("address")
    if address is not None and "::" not in address:
        raise InputError(
            f"{table.label('address')} is {address!r}; give a VISA address like "
            '"TCPIP::awg::INSTR".'
        )
    return address


def readout(table: Table, awg: AwgProfile, awg_at: Address | str | None) -> ReadoutSettings:
    if not table:
        return _usual_readout(awg)
    table.require(model="SHFQA4")
    model = table.choice("model", READOUT_MODELS).upper()
    server = awg_at if isinstance(awg_at, Address) else None
    shares_awg = model == awg.model and "serial" not in table
    settings = ReadoutSettings(
        model,
        server if shares_awg else _labone_address(table, server),
        table.text_or_none("name"),
        table.integer("channel", 1, 4, 1),
        amplitude=table.fraction("amplitude", 1e-4, 0.5, 0.2),
        duration_s=table.quantity_or_none("duration", "s", 5e-8, 2.048e-6 if "Q" in model else 1)
        or 1e-6,
        delay_s=table.quantity_or_none("delay", "s", 0, 1e-4) or 0.0,
        reset_s=table.quantity_or_none("reset_time", "s", 1e-6, 0.5) or 100e-6,
        trigger_input=table.integer("trigger_input", 1, 2, 1),
    )
    if "Q" in model:
        table.require(frequency="100 MHz" if model == "UHFQA" else "7.1 GHz")
        low, high = (-6e8, 6e8) if model == "UHFQA" else (5e8, 8.5e9)
        keys = [key for key in ("frequency", "control_frequency") if key in table]
        return replace(
            settings, tones_hz=tuple(table.quantity(key, "Hz", low, high) for key in keys)
        )
    demodulators = table.integers("demodulators", 1, 8) if "demodulators" in table else (1,)
    if len(demodulators) not in (1, 2):
        raise InputError(f"{table.label('demodulators')} takes the target's, then the control's.")
    return replace(settings, demodulators=demodulators)


def _usual_readout(awg: AwgProfile) -> ReadoutSettings:
    """What the simulator puts beside this AWG."""
    if awg.family == "HDAWG":
        return ReadoutSettings("UHFQA", tones_hz=(90e6, 162e6))
    if awg.family == "SHFSG":
        return ReadoutSettings(
            "SHFQC" if awg.model == "SHFQC" else "SHFQA4", tones_hz=(7.05e9, 7.15e9)
        )
    return ReadoutSettings("UHFLI", demodulators=(1, 2))


def _labone_address(table: Table, server: Address | None) -> Address | None:
    """The table's own data server, or else `server` if the table names a device on it."""
    if "address" in table:
        table.require(serial="dev8123")
        address = table.text("address")
        match = re.fullmatch(r"([\w.-]+)(?::(\d{1,5}))?", address, re.ASCII)
        if match is None or not 0 < int(match[2] or 1) < 2**16:
            raise InputError(
                f"{table.label('address')} is {address!r}; give the LabOne data server as "
                '"localhost" or "localhost:8004".'
            )
        server = Address(match[1], int(match[2] or _LABONE_PORT), "")
    if server is None or "serial" not in table:
        return None
    serial = table.text("serial").lower()
    if not re.fullmatch(r"dev\d+", serial, re.ASCII):
        raise InputError(f'{table.label("serial")} is {serial!r}; write it like "dev8123".')
    return replace(server, serial=serial)
