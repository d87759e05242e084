"""The gate file: HDF5 that plain h5py reads. The layout is in docs/files.md."""

import json
import math
from dataclasses import asdict
from datetime import UTC, datetime
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import h5py
import numpy as np

from geodcg_lab import __version__
from geodcg_lab.compiler.waveform import Waveform
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import replacing
from geodcg_lab.files.hdf5 import array, number, reading
from geodcg_lab.gate import Gate, Origin, Stage
from geodcg_lab.model.awg import FULL_SCALE_CODE, PROFILES, UNKNOWN_AWG
from geodcg_lab.model.line import Line
from geodcg_lab.model.setup import MAX_GATE_SAMPLES, Drive, DriveKind, IsingPair, Setup
from geodcg_lab.model.targets import Target, nearest_unitary

FORMAT_VERSION = 1


def save_gate(gate: Gate, path: Path) -> Path:
    setup = gate.setup
    with replacing(path) as temporary, h5py.File(temporary, "w") as file:
        file.attrs.update(
            format_version=FORMAT_VERSION,
            gate=gate.name,
            e1_hz=setup.qubits.e1_hz,
            e2_hz=setup.qubits.e2_hz,
            infidelity=gate.infidelity,
            closure=gate.closure,
            created_utc=datetime.now(UTC).isoformat(timespec="seconds"),
            geodcg_version=__version__,
            origin=json.dumps(asdict(gate.origin)),
        )
        file["target"] = gate.target.matrix
        file["virtual_z_rad"] = gate.virtual_z_rad
        file["curves"] = gate.evolution.curves[:, :: gate.evolution.curves.shape[1] // 2000 + 1]
        waveform = file.create_group("waveform")
        waveform.create_dataset("codes", data=gate.waveform.codes, fletcher32=True)
        waveform.attrs.update(
            sample_rate_hz=setup.sample_rate_hz,
            rabi_hz_per_code=setup.drive.rabi_hz_per_code,
            line_bandwidth_hz=setup.drive.line.bandwidth_hz,
            max_rabi_hz=setup.drive.max_rabi_hz,
            drive_kind=setup.drive.kind,
            awg_model=setup.awg.model,
        )
    return path


def load_gate(path: str | PathLike[str]) -> Gate:
    """Read a gate file. Its figures are computed afresh from the codes."""
    with reading(Path(path), "gate file", "waveform/codes", FORMAT_VERSION) as file:
        gate = _gate(file)
        stored = file.attrs.get("infidelity")
        if stored is not None and not math.isclose(
            gate.infidelity, stored, rel_tol=1e-3, abs_tol=1e-7
        ):
            raise InputError(
                f"It was changed after it was saved: its infidelity was {stored:.2e}, and is now "
                f"{gate.infidelity:.2e}. Design the gate again."
            )
    return gate


def _gate(file: Any) -> Gate:
    attributes = file["waveform"].attrs
    rate_hz = number(attributes, "sample_rate_hz", 1, 1e12)
    waveform = Waveform(array(file, "waveform/codes", 2 * MAX_GATE_SAMPLES + 1000), rate_hz)
    per_code_hz = number(attributes, "rabi_hz_per_code", 1e-6, 1e7)
    full_scale_hz = float(f"{per_code_hz * FULL_SCALE_CODE:.14g}")
    # Files from other programs hold only the fixed fields; the rest is read off the codes.
    used_hz = max(float(np.abs(waveform.envelope).max()) * full_scale_hz, per_code_hz)
    if used_hz > 2 * rate_hz:
        raise InputError("Its Rabi frequency is far above its sample rate; check the units.")
    kind = attributes.get("drive_kind", "iq" if waveform.codes[:, 1].any() else "real")
    if kind not in get_args(DriveKind):
        raise InputError(f"Its drive_kind {kind!r} is not known; upgrade geodcg-lab.")
    drive = Drive(
        kind,
        number(attributes, "max_rabi_hz", 0, 1e12, default=used_hz) or used_hz,
        full_scale_hz,
        Line(number(attributes, "line_bandwidth_hz", rate_hz / 1e4, math.inf, default=math.inf)),
    )
    qubits = IsingPair(*(number(file.attrs, key, -rate_hz, rate_hz) for key in ("e1_hz", "e2_hz")))
    awg = PROFILES.get(attributes.get("awg_model"), UNKNOWN_AWG)

    matrix = np.asarray(array(file, "target", 16), complex).reshape(4, 4)
    nearest_unitary(matrix, "Its target")
    a, b = map(float, array(file, "virtual_z_rad", 2))
    if not math.isfinite(a + b):
        raise InputError("Its virtual_z_rad is not finite. Design the gate again.")
    target = Target(str(file.attrs.get("gate", "matrix")), matrix)
    origin = _origin(json.loads(file.attrs.get("origin", "{}")))
    return Gate(Setup(qubits, drive, awg, rate_hz), target, waveform, origin, (a, b))


def _origin(stored: dict[str, Any]) -> Origin:
    return Origin(
        robust=tuple(stored.get("robust", ())),
        seed=stored.get("seed"),
        solve_s=stored.get("solve_s"),
        family=stored.get("family"),
        iterations=stored.get("iterations"),
        stages=tuple(Stage(**stage) for stage in stored.get("stages", ())),
    )
