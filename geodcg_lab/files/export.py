"""A gate for other racks and programs. I and Q are the gate's own, before any wiring."""

import struct
from collections.abc import Callable, Iterable
from io import BytesIO
from typing import Any

import numpy as np

from geodcg_lab.errors import InputError
from geodcg_lab.gate import Gate
from geodcg_lab.model.awg import FULL_SCALE_CODE, PROFILES
from geodcg_lab.model.setup import CONTROL, TARGET

_QUBIT = {CONTROL: 0, TARGET: 1}


def as_csv(gate: Gate) -> bytes:
    """Only numbers, so that no spreadsheet can take a name for a formula."""
    columns: dict[str, Any] = {"time_s": np.arange(len(gate.waveform)) / gate.setup.sample_rate_hz}
    for channel, waveform in gate.waveforms.items():
        stem = "" if channel == TARGET else f"{channel}_"
        omega_hz = gate.setup.drives[channel].omega_hz(waveform.envelope)
        columns |= {f"{stem}i_code": waveform.codes[:, 0], f"{stem}q_code": waveform.codes[:, 1]}
        columns |= {f"{stem}omega_x_hz": omega_hz.real, f"{stem}omega_y_hz": omega_hz.imag}
    rows = zip(*(column.tolist() for column in columns.values()), strict=True)
    return _text([",".join(columns), *(",".join(map(repr, row)) for row in rows)])


def as_npz(gate: Gate) -> bytes:
    setup, buffer = gate.setup, BytesIO()
    arrays = {
        "sample_rate_hz": setup.sample_rate_hz,
        "e1_hz": setup.qubits.e1_hz,
        "e2_hz": setup.qubits.e2_hz,
        "target": gate.target.matrix,
        "virtual_z_rad": gate.virtual_z_rad,
    }
    for channel, waveform in gate.waveforms.items():
        stem, drive = "" if channel == TARGET else f"{channel}_", setup.drives[channel]
        arrays[f"{stem}codes"], arrays[f"{stem}rabi_hz_per_code"] = (
            waveform.codes,
            drive.rabi_hz_per_code,
        )
        arrays[f"{stem}omega_hz"] = drive.omega_hz(waveform.envelope)
    np.savez(buffer, **arrays)  # type: ignore[arg-type]
    return buffer.getvalue()


def as_seqc(gate: Gate) -> bytes:
    """One file that holds its waves, for a core without modulation."""
    if len(gate.waveforms) > 1:
        raise InputError(
            "This gate drives both qubits, and SeqC is for one core; export .npz or .csv."
        )
    if not PROFILES["HDAWG8"].accepts(len(gate.waveform)):
        raise InputError(
            f"SeqC would pad the gate's {len(gate.waveform)} samples to a multiple of 16, which "
            "changes it. Design it for a Zurich AWG."
        )
    lines = [f"// {line}" for line in _notes(gate)]
    for name, codes in zip("iq", gate.waveform.codes.T, strict=True):
        # The compiler warns of a `vect` with over 100 values.
        parts = np.array_split(codes / FULL_SCALE_CODE, -(-len(codes) // 96))
        vectors = ["vect(" + ", ".join(f"{value:.7f}" for value in part) + ")" for part in parts]
        joined = vectors[0] if len(vectors) == 1 else "join(\n  " + ",\n  ".join(vectors) + ")"
        lines.append(f"wave gate_{name} = {joined};")
    return _text([*lines, "playWave(1, gate_i, 2, gate_q);"])


def as_openqasm(gate: Gate) -> bytes:
    """OpenQASM 3 with OpenPulse. Qubit $0 is the control, and $1 the target."""
    lines = [
        "OPENQASM 3.0;",
        'defcalgrammar "openpulse";',
        *(f"// {line}" for line in _notes(gate)),
        "cal {",
    ]
    for channel, qubit in _QUBIT.items():
        lines += [
            f"    port d{qubit};",
            f"    frame {channel}_frame = newframe(d{qubit}, 0.0, 0.0);",
        ]
    for channel, waveform in gate.waveforms.items():
        samples = ", ".join(f"{z.real!r} {z.imag:+}im" for z in waveform.envelope.tolist())
        lines.append(f"    waveform {channel}_samples = {{{samples}}};")
    lines += ["}", "defcal geodcg_gate $0, $1 {", "    barrier control_frame, target_frame;"]
    lines += [f"    play({channel}_frame, {channel}_samples);" for channel in gate.waveforms]
    lines.append("    barrier control_frame, target_frame;")
    lines += [
        f"    shift_phase({c}_frame, {-a!r});"
        for c, a in zip(_QUBIT, gate.virtual_z_rad, strict=True)
    ]
    return _text([*lines, "}", "geodcg_gate $0, $1;"])


def as_awg(gate: Gate) -> bytes:
    """An AWG5014 setup: one sequence element, with silence after the gate up to its minimum."""
    profile = PROFILES["AWG5014"]
    if gate.setup.sample_rate_hz > profile.max_rate_hz:
        raise InputError("An .awg file holds at most 1.2 GS/s; design the gate for the AWG5014.")
    records = [("MAGIC", struct.pack("<h", 5000)), ("VERSION", struct.pack("<h", 1))]
    records += [
        ("SAMPLING_RATE", struct.pack("<d", gate.setup.sample_rate_hz)),
        ("RUN_MODE", struct.pack("<h", 4)),
    ]
    channels = padded_channels(gate, profile.min_program)
    for number, levels in enumerate(channels, 1):
        words = np.rint(8191 + 8191 * levels).astype("<u2")
        fields = {
            "NAME": f"gate_ch{number}\0".encode(),
            "TYPE": struct.pack("<h", 1),
            "LENGTH": struct.pack("<l", len(words)),
            "TIMESTAMP": struct.pack("<8H", 2000, 1, 6, 1, 0, 0, 0, 0),
            "DATA": words.tobytes(),
        }
        # The first twenty waveforms are the instrument's own.
        records += [(f"WAVEFORM_{key}_{20 + number}", value) for key, value in fields.items()]
    records += [
        ("SEQUENCE_WAIT_1", struct.pack("<h", 0)),
        ("SEQUENCE_LOOP_1", struct.pack("<l", 1)),
    ]
    records += [
        ("SEQUENCE_JUMP_1", struct.pack("<h", 0)),
        ("SEQUENCE_GOTO_1", struct.pack("<h", 0)),
    ]
    records += [
        (f"SEQUENCE_WAVEFORM_NAME_CH_{n}_1", f"gate_ch{n}\0".encode())
        for n in range(1, len(channels) + 1)
    ]
    return b"".join(
        struct.pack("<II", len(name) + 1, len(data)) + name.encode() + b"\0" + data
        for name, data in records
    )


def padded_channels(gate: Gate, min_program: int) -> list[np.ndarray]:
    """Each output's levels, the target's first, followed by zeros up to a whole program."""
    padding = -len(gate.waveform) % 2 + max(
        0, min_program - len(gate.waveform) - len(gate.waveform) % 2
    )
    return [
        np.pad(codes / FULL_SCALE_CODE, (0, padding))
        for channel, waveform in gate.waveforms.items()
        for codes in waveform.codes.T[: gate.setup.drives[channel].quadratures]
    ]


def _notes(gate: Gate) -> list[str]:
    a, b = gate.virtual_z_rad
    return [
        f"sample_rate_hz = {gate.setup.sample_rate_hz!r}",
        f"full_scale_rabi_hz = {gate.setup.drive.full_scale_rabi_hz!r}",
        f"virtual_z_rad = {a!r}, {b!r}",
    ]


def _text(lines: Iterable[str]) -> bytes:
    return "".join(f"{line}\n" for line in lines).encode("ascii")


WRITERS: dict[str, Callable[[Gate], bytes]] = {
    ".csv": as_csv,
    ".npz": as_npz,
    ".seqc": as_seqc,
    ".qasm": as_openqasm,
    ".awg": as_awg,
}
