"""Each format is read back by a parser that is not ours, where there is one."""

import re
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from xml.etree import ElementTree
from zipfile import ZipFile

import numpy as np
import openpulse
import pytest
from elftools.elf.elffile import ELFFile
from numpy.testing import assert_allclose, assert_array_equal
from openpulse.printer import dumps
from qcodes.instrument_drivers.tektronix.AWGFileParser import parse_awg_file
from zhinst.core import compile_seqc

from geodcg_lab import InputError, export_gate
from geodcg_lab.model.targets import Target
from tests.labs import BASEBAND, make_lab
from tests.racks import gate_for


def test_csv_and_npz(cnot, geodcg):
    assert geodcg("export", cnot.save("gate.h5"), "-o", "gate.CSV")[0] == 0
    table = np.genfromtxt("gate.CSV", delimiter=",", names=True)
    assert_array_equal([table["i_code"], table["q_code"]], cnot.waveform.codes.T)
    assert_allclose(table["omega_y_hz"], table["q_code"] * 1e7 / 32767)
    with np.load(export_gate(cnot, "gate.npz"), allow_pickle=False) as arrays:
        assert_array_equal(arrays["codes"], cnot.waveform.codes)
        assert (arrays["sample_rate_hz"], tuple(arrays["virtual_z_rad"])) == (
            2.4e9,
            cnot.virtual_z_rad,
        )


def test_the_vendors_compiler_recovers_the_codes_from_seqc(cnot):
    elf, info = compile_seqc(export_gate(cnot, "gate.seqc").read_text(), "HDAWG8", samplerate=2.4e9)
    assert info["messages"] == ""
    (data,) = (s.data() for s in ELFFile(BytesIO(elf)).iter_sections() if s.name.startswith(".wf"))
    assert_array_equal(np.frombuffer(data, "<i2").reshape(-1, 2), cnot.waveform.codes)


def test_openpulse_parses_the_samples(cnot):
    program = openpulse.parse(export_gate(cnot, "gate.qasm").read_text())
    (samples,) = (
        s.init_expression for s in program.statements[1].body if "samples" in repr(s)[:600]
    )
    values = [complex(dumps(value).replace("im", "j").replace(" ", "")) for value in samples.values]
    assert_array_equal(values, cnot.waveform.envelope)


def test_qcodes_parses_the_awg_file():
    gate = gate_for("AWG5014", "cnot")
    (waves, *_, channels), settings = parse_awg_file(str(export_gate(gate, "gate.awg")))
    assert (channels, settings["SAMPLING_RATE"]) == ([1, 2], 1.2e9)
    assert_allclose(waves[0][0] + 1j * waves[1][0], gate.waveform.envelope, atol=4e-4)


def test_a_seqx_file_pads_only_after_the_gate(cnot):
    with ZipFile(export_gate(cnot, "gate.seqx")) as archive:
        steps = ElementTree.fromstring(archive.read("Sequences/gate.sml"))
        names = [node.text for node in steps.iter() if node.tag.endswith("AssetName")]
        files = [archive.read(f"Waveforms/{name}.wfmx") for name in names]
    i, q = (np.frombuffer(f, "<f4", 2400, int(re.search(rb'offset="(\d+)"', f)[1])) for f in files)
    assert_allclose(i + 1j * q, np.pad(cnot.waveform.envelope, (0, 2400 - 576)), atol=1e-7)


@pytest.mark.parametrize("suffix", ["csv", "seqc", "qasm"])
def test_a_gates_name_never_enters_code(cnot, suffix):
    named = replace(cnot, target=Target("=evil();\nplayZero(64);", cnot.target.matrix))
    assert "evil" not in export_gate(named, f"gate.{suffix}").read_text()


@pytest.mark.parametrize(
    ("name", "message"), [("g.seqc", "would pad"), ("g.awg", "1.2 GS/s"), ("g.txt", "must end in")]
)
def test_a_format_that_would_change_the_gate_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        export_gate(make_lab(BASEBAND).design("cnot", duration_s=300e-9), name)
    assert list(Path().iterdir()) == []
