from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from geodcg_lab import InputError, Lab
from geodcg_lab.files.presets import preset_names
from geodcg_lab.units import format_quantity, parse_quantity
from tests.labs import SHARED, lab_text, make_lab, needs_shared


@pytest.mark.parametrize("text", ["2.5MHz", "2500 kHz", "2,5 mhz", "+2.5e6\u00a0Hz", ".0025 GHz"])
def test_spellings_of_a_frequency(text):
    assert make_lab(qubits={"e1": text}).settings == make_lab().settings


@pytest.mark.parametrize("text", ["5 µs", "5 μs", "5us", "5000 ns"])
def test_spellings_of_a_time(text):
    assert make_lab(simulator={"t1": text}).settings.true_chip.noise.control.t1_s == 5e-6


@given(st.floats(-1e11, 1e11), st.sampled_from(["Hz", "s", "V"]))
def test_what_is_printed_reads_back(value, unit):
    text = format_quantity(value, unit, 15)
    assert parse_quantity(text, unit, "it") == pytest.approx(value, rel=1e-13, abs=1e-300)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_as_editors_save_them(encoding, line_end):
    text = lab_text(simulator={"t1": "5 µs"}).replace("[qubits]\ne1", "[Qubits]\nE1")
    Path("lab.toml").write_bytes(text.replace("\n", line_end).encode(encoding))
    assert Lab("lab.toml").settings == make_lab(simulator={"t1": "5 us"}).settings


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"drive": {"bandwith": "1 GHz"}}, "no key 'bandwith'. Did you mean bandwidth"),
        ({"awg": {"max_rabi": "1 MHz"}}, r"belongs under \[drive\]"),
        ({"qbits": {}}, "Did you mean qubits"),
        ({"qubits": {"e1": None}}, "e1 is missing"),
        ({"qubits": {"e1": 2.5}}, 'no unit; write it as "2.5 MHz"'),
        ({"qubits": {"e1": "2.5 ns"}}, "unit must be one of Hz"),
        ({"qubits": {"e1": "2.5 mHz"}}, "unit must be one of Hz"),
        ({"qubits": {"e1": "2,500 kHz"}}, "may mean 2500 or 2.500"),
        ({"qubits": {"e1": "2.5 GHz"}}, "check its unit"),
        ({"drive": {"bandwidth": "100 Hz"}}, "check its unit"),
        ({"awg": {"sample_rate": "24 GHz"}}, "between 100 MHz and 2.4 GHz"),
        ({"awg": {"model": "HDAWG9"}}, "Did you mean HDAWG"),
        ({"awg": {"model": "HDAWG4", "outputs": [5, 6]}}, "from 1 to 4"),
        ({"awg": {"address": "localhost"}}, "serial is missing"),
        ({"awg": {"model": "AWG5208", "address": "localhost"}}, "VISA address"),
        ({"awg": {"model": "SHFSG4", "sample_rate": "2 GHz"}}, "frequency is missing"),
        ({"awg": {"centre_frequency": "5 GHz"}}, "no meaning for this AWG"),
        ({"awg": {"mixer_phase": 3}}, "degrees"),
        ({"control": {"outputs": [2, 1]}}, "overlap"),
        ({"drive": {"tails": ["2%", "30 ns"]}}, "list of pairs"),
        ({"drive": {"step_response": "absent.csv"}}, "does not exist"),
        ({"voltage": {"max": "1 V"}}, "baseband"),
        ({"readout": {"model": "SHFQA4"}}, "frequency is missing"),
        ({"simulator": {"t1": "1 us", "t2_star": "5 us"}}, "t2 <= 2 t1"),
    ],
)
def test_mistakes_are_named_with_their_fix(changes, message):
    with pytest.raises(InputError, match=f"lab.toml: .*{message}"):
        make_lab(**changes)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"[qubits]\ne1 = 2.5 MHz\n", "straight quotes"),
        (b"format_version = 99\n", "upgrade"),
        (b"\x89HDF\r\n\x1a\n\0\0\0" + bytes(range(256)), "not text"),
        (b"#" * 2_000_000, "larger than"),
    ],
    ids=["unquoted", "newer", "binary", "huge"],
)
def test_other_files_are_refused(content, message):
    Path("lab.toml").write_bytes(content)
    with pytest.raises(InputError, match=message):
        Lab("lab.toml")


@pytest.mark.parametrize("name", preset_names())
def test_presets_are_simulated_labs(name):
    assert Lab.preset(name).settings.address is None


@needs_shared
@pytest.mark.parametrize(
    ("name", "zz_hz"),
    [("spin", 1e7), ("baseband", -1e7), ("transmon", -5e6), ("transmon-weak", -3e5)],
)
def test_the_reference_labs_open(name, zz_hz):
    assert Lab(SHARED / f"labs/{name}.toml").setup.qubits.zz_hz == zz_hz
