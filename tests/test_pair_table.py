"""Tables of pairs, as people save them."""

from pathlib import Path

import pytest

from geodcg_lab import InputError
from geodcg_lab.files.pair_table import read_pairs
from tests.labs import make_lab

CLEAN = "pair,e1 (MHz),e2 (MHz),duration (ns)\nQ1-Q2,2.5,-2.5,240\nQ2-Q3,2.71,-2.38,\n"


def read(text, encoding="utf-8"):
    Path("pairs.csv").write_bytes(text.encode(encoding))
    return read_pairs(Path("pairs.csv"), make_lab().setup)


def test_a_row_is_the_lab_file_with_its_own_numbers():
    (pair,) = read("name,e1,e2,max_rabi,bandwidth\na,2.71 MHz,-2380 kHz,9 MHz,80 MHz")
    qubits, drive = {"e1": "2.71 MHz", "e2": "-2.38 MHz"}, {"max_rabi": "9 MHz"}
    assert pair.setup == make_lab(qubits=qubits, drive=drive | {"bandwidth": "80 MHz"}).setup


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Chip 7, Zürich\r\n\r\nPAIR;E1 [MHz];E2 [MHz];Duration [µs]\r\nQ1-Q2;2,5;-2,5;0,24\r\n"
         "Q2-Q3;2,71;-2,38;\r\nTotal;5,21;-4,88;\r\n", "cp1252"),
        ("pair\te1\te2\tduration\n\tkHz\tkHz\tns\nQ1-Q2\t2500\t−2500\t240\n"
         "Q2-Q3\t2710\t−2380\tn/a\n", "utf-16"),
        ("# pair e1_hz e2_hz duration_ns\nQ1-Q2 2.5e6 -2.5e6 240\n"
         "Q2-Q3 2.71e6 -2.38e6 -\n", "ascii"),
    ],
)  # fmt: skip
def test_other_forms_read_like_the_clean_one(text, encoding):
    assert read(text, encoding) == read(CLEAN)


def test_a_note_of_two_lines_is_one_cell():
    with pytest.warns(UserWarning, match="'notes' is not used"):
        pairs = read('pair,notes,zz (MHz)\na,"drifts,\nsee log",10\nb,,8\n')
    assert [(p.name, p.setup.qubits.e1_hz) for p in pairs] == [("a", 2.5e6), ("b", 2e6)]


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ("z,2.5,,", "both e1 and e2"),
        ("z,about 2,1,", "write a number"),
        ("z,2,5,-2,5,10", "6 values for 4 columns"),
        ("z,2.5,-2.5,-10", "check the signs"),
        ("z,2500,-2.5,", "check its unit"),
    ],
)
def test_a_flawed_last_row_fails_alone(row, problem):
    good, bad = read(f"pair,e1 (MHz),e2 (MHz),zz (MHz)\na,2.5,-2.5,10\n{row}\n")
    assert good.setup
    assert not bad.setup
    assert problem in bad.problem
    assert "Line 3" in bad.problem


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pair,e1,e2\na,2.5,-2.5", "needs a unit"),
        ("a,2.5,-2.5", "no header"),
        ("pair,zz (MHz)\nQ1,10\nq1,9", "Lines 2 and 3"),
        ("zz (MHz),bandwith (MHz)\n10,80", "Is it bandwidth"),
        ("pair,zz (MHz)\n", "0 pairs"),
    ],
)
def test_a_flawed_table_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
