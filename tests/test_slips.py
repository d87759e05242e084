"""The slips of a first day: each gets a plain answer, and none loses a file."""

import sys
from pathlib import Path
from subprocess import PIPE, Popen

import h5py
import pytest

from geodcg_lab import InputError, Lab, export_gate, load_gate
from geodcg_lab.gate import Trim
from tests.labs import make_lab, write_lab


@pytest.mark.parametrize(
    ("slip", "message"),
    [
        (lambda lab, gate: lab.upload("cnot"), "Lab.design"),
        (lambda lab, gate: lab.schedule().play_gate("cnot"), "no gate"),
        (lambda lab, gate: lab.play(gate), "lists names"),
        (lambda lab, gate: lab.play([gate, gate]), "lists names"),
        (lambda lab, gate: lab.update("x"), "calibrate"),
        (lambda lab, gate: lab.design("x", duration_s="240 ns"), "240e-9"),
        (lambda lab, gate: lab.design("x", robust=False), '"none"'),
        (lambda lab, gate: lab.design("rx(90)"), "90deg or 90rad"),
        (lambda lab, gate: lab.schedule().wait("100 ns"), "in SI"),
        (lambda lab, gate: gate.infidelity_at(detuning_hz="200 kHz"), "in SI"),
        (lambda lab, gate: gate.filter_function("1 MHz"), "in SI"),
    ],
)
def test_a_wrong_argument_is_named(slip, message, cnot):
    with pytest.raises(InputError, match=message):
        slip(make_lab(), cnot)


def test_a_file_s_path_serves_for_a_gate(cnot):
    path = cnot.save("cnot.h5")
    assert make_lab().judge("cnot.h5").infidelity == pytest.approx(cnot.infidelity)
    assert export_gate(path, "a.csv").read_bytes() == export_gate(cnot, "b.csv").read_bytes()


def test_a_preset_keeps_out_of_a_lab_file_s_records():
    assert Lab.preset("spin").records.resolve() != Lab(write_lab()).records.resolve()


def test_no_file_of_another_kind_is_replaced(cnot):
    with h5py.File("data.h5", "w") as file:
        file["shots"] = [1, 2]
    for write, path in (
        (cnot.save, Path("data.h5")),
        (cnot.save, write_lab()),
        (cnot.report, write_lab()),
    ):
        before = path.read_bytes()
        with pytest.raises(InputError, match="exists and is no"):
            write(path)
        assert path.read_bytes() == before


def test_designing_over_a_trimmed_gate_keeps_it(cnot, geodcg):
    cnot.with_origin(trim=Trim("trim-1", True, 0.0, 0.0)).save("g.h5")
    assert geodcg("design", write_lab(), "--gate", "x", "--duration", "300ns", "-o", "g.h5")[0] == 0
    (kept,) = Path("lab-records").glob("g-until-*.h5")
    assert load_gate(kept).origin.trim.name == "trim-1"


def test_a_gate_set_is_a_mapping(spin_gates):
    assert ("cnot" in spin_gates, "cx" in spin_gates, len(spin_gates)) == (True, False, 7)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("desing lab.toml", "Did you mean design?"),
        ("design lab.toml --gate x -o g.h5 --duration 240 ns", "240ns"),
        ("batch pairs.csv lab.toml", "order of the files"),
        ("drift lab.toml cnot.h5", "cnot.h5: The gate has another sample rate"),
    ],
)
def test_a_wrong_command_is_answered(line, message, geodcg, cnot):
    write_lab(awg={"sample_rate": "2 GHz"})
    cnot.save("cnot.h5")
    code, _, err = geodcg(*line.split())
    assert code
    assert message in err


def test_a_file_that_another_program_is_writing_is_not_taken_for_damaged(cnot):
    code = "import h5py; f = h5py.File('data.h5', 'w'); f['a'] = 1; print(flush=True); input()"
    with Popen([sys.executable, "-c", code], stdin=PIPE, stdout=PIPE) as writer:
        writer.stdout.readline()
        with pytest.raises(InputError, match="close any program"):
            cnot.save("data.h5")
        writer.communicate(b"\n")
    with h5py.File("data.h5") as file:
        assert list(file) == ["a"]
