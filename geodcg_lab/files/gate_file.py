"""The gate file: HDF5 that plain h5py reads. The layout is in docs/files.md."""

import json
import math
from dataclasses import asdict, replace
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
from geodcg_lab.gate import Gate, Origin, Stage, Trim
from geodcg_lab.model.awg import FULL_SCALE_CODE, PROFILES, UNKNOWN_AWG
from geodcg_lab.model.line import Line, MeasuredStep
from geodcg_lab.model.noise import Noise, QubitNoise
from geodcg_lab.model.setup import (
    CONTROL,
    MAX_GATE_SAMPLES,
    TARGET,
    Drive,
    DriveKind,
    IsingPair,
    Setup,
)
from geodcg_lab.model.targets import Target, nearest_unitary
from geodcg_lab.model.transfer import Transfer

FORMAT_VERSION = 1
_MAX_POINTS = 10**7

GateOrFile = Gate | str | PathLike[str]


def save_gate(gate: Gate, path: Path) -> Path:
    setup = gate.setup
    replaced_origin(path)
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
        if setup.qubits.anharmonicity_hz is not None:
            file.attrs["anharmonicity_hz"] = setup.qubits.anharmonicity_hz
        if setup.noise:
            file["noise"] = json.dumps(asdict(setup.noise))
        if gate.control_waveform:
            _write_drive(
                file.create_group("control_waveform"), gate.control_waveform, setup.drives[CONTROL]
            )
        file["target"] = gate.target.matrix
        file["virtual_z_rad"] = gate.virtual_z_rad
        file["curves"] = gate.evolution.curves[:, :: gate.evolution.curves.shape[1] // 2000 + 1]
        _write_drive(file.create_group("waveform"), gate.waveform, setup.drive)
        file["waveform"].attrs["awg_model"] = setup.awg.model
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


def as_gate(gate: GateOrFile) -> Gate:
    if isinstance(gate, Gate):
        return gate
    if not isinstance(gate, str | PathLike) or not Path(gate).suffix:
        raise InputError(f"{gate!r:.40} is no gate; give one from Lab.design, or a gate file.")
    return load_gate(gate)


def replaced_origin(path: Path) -> Origin | None:
    """That of the gate which saving here would replace. Any other file is refused."""
    if not path.is_file() or not path.stat().st_size:
        return None
    try:
        with h5py.File(path, "r") as file:
            if "waveform/codes" in file:
                return _origin(json.loads(file.attrs.get("origin", "{}")))
    except (PermissionError, BlockingIOError) as error:
        raise InputError(f"Cannot open {path}; close any program that is writing it.") from error
    except (OSError, ValueError, TypeError):
        if path.suffix.lower() == ".h5":  # damaged, so nothing is lost
            return None
    raise InputError(f"{path} exists and is no gate file; choose another name, or delete it.")


def _write_drive(group: Any, waveform: Waveform, drive: Drive) -> None:
    group.create_dataset("codes", data=waveform.codes, fletcher32=True)
    group.attrs.update(
        sample_rate_hz=waveform.sample_rate_hz,
        rabi_hz_per_code=drive.rabi_hz_per_code,
        max_rabi_hz=drive.max_rabi_hz,
        drive_kind=drive.kind,
    )
    line, transfer = drive.line, drive.transfer
    # A reader that knows only the Gaussian must not mistake another line for one.
    if line.is_gaussian and not transfer:
        group.attrs["line_bandwidth_hz"] = line.bandwidth_hz
        return
    group["line"] = [line.bandwidth_hz, line.rise_time_s, line.bias_tee_s]
    group["line_tails"] = np.reshape(line.tails, (-1, 2))
    if line.measured:
        group["line_step"] = np.array([line.measured.times_s, line.measured.values], complex).T
    if transfer:
        group["transfer"] = np.array([transfer.levels, transfer.rabis_hz]).T
        group["transfer"].attrs.update(low=transfer.low, high=transfer.high)


def _read_line(group: Any, rate_hz: float) -> Line:
    if "line" not in group:
        return Line(
            number(group.attrs, "line_bandwidth_hz", rate_hz / 1e4, math.inf, default=math.inf)
        )
    bandwidth_hz, rise_time_s, bias_tee_s = array(group, "line", 3).tolist()
    measured = None
    if "line_step" in group:
        times_s, values = array(group, "line_step", _MAX_POINTS).T
        measured = MeasuredStep(tuple(times_s.real.tolist()), tuple(values.tolist()))
    if not (
        bandwidth_hz >= rate_hz / 1e4 and (not measured or -measured.times_s[0] * rate_hz <= 1e4)
    ):
        raise InputError("Its line is far slower than its sample rate; design the gate again.")
    tails = tuple((size, time_s) for size, time_s in array(group, "line_tails", 200).tolist())
    return Line(bandwidth_hz, rise_time_s, tails, bias_tee_s, measured)


def _read_drive(group: Any) -> tuple[Waveform, Drive]:
    attributes = group.attrs
    rate_hz = number(attributes, "sample_rate_hz", 1, 1e12)
    waveform = Waveform(array(group, "codes", 2 * MAX_GATE_SAMPLES + 1000), rate_hz)
    per_code_hz = number(attributes, "rabi_hz_per_code", 1e-6, 1e7)
    full_scale_hz = float(f"{per_code_hz * FULL_SCALE_CODE:.14g}")
    # Files from other programs hold only the fixed fields; the rest is read off the codes.
    used_hz = max(float(np.abs(waveform.envelope).max()) * full_scale_hz, per_code_hz)
    if used_hz > 2 * rate_hz:
        raise InputError("Its Rabi frequency is far above its sample rate; check the units.")
    kind = attributes.get("drive_kind", "iq" if waveform.codes[:, 1].any() else "real")
    if kind not in get_args(DriveKind):
        raise InputError(f"Its drive_kind {kind!r} is not known; upgrade geodcg-lab.")
    transfer = None
    if "transfer" in group:
        levels, rabis_hz = array(group, "transfer", _MAX_POINTS).T.tolist()
        low, high = (number(group["transfer"].attrs, key, -1, 1) for key in ("low", "high"))
        transfer = Transfer(tuple(levels), tuple(rabis_hz), low, high)
    max_rabi_hz = number(attributes, "max_rabi_hz", 0, 1e12, default=used_hz) or used_hz
    return waveform, Drive(kind, max_rabi_hz, full_scale_hz, _read_line(group, rate_hz), transfer)


def _gate(file: Any) -> Gate:
    waveform, drive = _read_drive(file["waveform"])
    rate_hz, attributes = waveform.sample_rate_hz, file["waveform"].attrs
    qubits = IsingPair(*(number(file.attrs, key, -rate_hz, rate_hz) for key in ("e1_hz", "e2_hz")))
    if "anharmonicity_hz" in file.attrs:
        qubits = replace(
            qubits,
            anharmonicity_hz=number(file.attrs, "anharmonicity_hz", -50 * rate_hz, 50 * rate_hz),
        )
    control, control_drive = (
        _read_drive(file["control_waveform"]) if "control_waveform" in file else (None, None)
    )
    if control and (len(control), control.sample_rate_hz) != (len(waveform), rate_hz):
        raise InputError("Its two waveforms differ in length or rate. Design the gate again.")
    noise = _noise(json.loads(file["noise"][()])) if "noise" in file else None
    awg = PROFILES.get(attributes.get("awg_model"), UNKNOWN_AWG)

    matrix = np.asarray(array(file, "target", 16), complex).reshape(4, 4)
    nearest_unitary(matrix, "Its target")
    a, b = map(float, array(file, "virtual_z_rad", 2))
    if not math.isfinite(a + b):
        raise InputError("Its virtual_z_rad is not finite. Design the gate again.")
    target = Target(str(file.attrs.get("gate", "matrix")), matrix)
    origin = _origin(json.loads(file.attrs.get("origin", "{}")))
    setup = Setup(
        qubits, drive, awg, rate_hz, None if control_drive == drive else control_drive, noise
    )
    return Gate(setup, target, waveform, origin, (a, b), control)


def _noise(stored: dict[str, Any]) -> Noise:
    qubits: dict[str, Any] = {
        qubit: QubitNoise(
            **stored[qubit] | {"spectrum": tuple(map(tuple, stored[qubit]["spectrum"]))}
        )
        for qubit in (TARGET, CONTROL)
    }
    return Noise(**stored | qubits)


def _origin(stored: dict[str, Any]) -> Origin:
    return Origin(
        robust=tuple(stored.get("robust", ())),
        seed=stored.get("seed"),
        solve_s=stored.get("solve_s"),
        calibration=stored.get("calibration"),
        family=stored.get("family"),
        iterations=stored.get("iterations"),
        trim=Trim(**stored["trim"]) if stored.get("trim") else None,
        stages=tuple(Stage(**stage) for stage in stored.get("stages", ())),
    )
