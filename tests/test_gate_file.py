from pathlib import Path

import h5py
import numpy as np
import pytest

from geodcg_lab import InputError, load_gate
from tests.labs import make_lab


def test_a_gate_comes_back_whole(cnot):
    loaded = load_gate(cnot.save("gate.h5"))
    assert loaded.summary() == cnot.summary()
    assert (loaded.setup, loaded.waveform.sha256) == (cnot.setup, cnot.waveform.sha256)


def test_a_file_with_only_the_fixed_fields_uploads(cnot):
    with h5py.File("bare.h5", "w") as file:
        file.attrs.update(format_version=1, e1_hz=2.5e6, e2_hz=-2.5e6)
        file.update(target=cnot.target.matrix, virtual_z_rad=cnot.virtual_z_rad)
        file["waveform/codes"] = cnot.waveform.codes
        file["waveform"].attrs.update(
            sample_rate_hz=2.4e9, rabi_hz_per_code=20e6 / 32767, line_bandwidth_hz=1e8
        )
    assert make_lab().upload(load_gate("bare.h5")).infidelity < 1e-9


@pytest.mark.parametrize("part", [0, 0.01, 0.5, 0.99])
def test_a_truncated_file_is_refused(cnot, part):
    data = cnot.save("gate.h5").read_bytes()
    Path("gate.h5").write_bytes(data[: int(part * len(data))])
    with pytest.raises(InputError, match=r"truncated|not HDF5"):
        load_gate("gate.h5")


def shift_codes(file):
    file["waveform/codes"][100:200] += 500


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda file: file.attrs.update(format_version=99), "newer.*upgrade"),
        (lambda file: file.pop("waveform"), "no gate file"),
        (lambda file: file.attrs.update(e1_hz=np.nan), "e1_hz"),
        (shift_codes, "changed after it was saved"),
    ],
)
def test_foreign_newer_and_altered_files_are_refused(cnot, change, message):
    with h5py.File(cnot.save("gate.h5"), "r+") as file:
        change(file)
    with pytest.raises(InputError, match=message):
        load_gate("gate.h5")


@pytest.mark.parametrize(
    ("table", "key", "value"),
    [
        ("qubits", "e1", "2.51 MHz"),
        ("qubits", "e2", "2.5 MHz"),
        ("awg", "sample_rate", "2 GHz"),
        ("drive", "full_scale_rabi", "21 MHz"),
        ("drive", "bandwidth", "90 MHz"),
        ("drive", "max_rabi", "5 MHz"),
    ],
)
def test_a_gate_for_another_lab_is_refused(cnot, table, key, value):
    with pytest.raises(InputError, match=f"{key}.*Design it again"):
        make_lab(**{table: {key: value}}).upload(cnot)


def test_a_failed_write_keeps_the_old_file(cnot, monkeypatch):
    Path("gate.h5").write_text("precious")

    def full_disk(*args, **kwargs):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(h5py.Group, "create_group", full_disk)
    with pytest.raises(InputError, match="No space left"):
        cnot.save("gate.h5")
    assert [(path.name, path.read_text()) for path in Path().iterdir()] == [("gate.h5", "precious")]
