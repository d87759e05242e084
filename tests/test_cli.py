import json
import re
from pathlib import Path

import numpy as np
import pytest

from geodcg_lab import Lab, load_gate
from geodcg_lab.cli.parser import build_parser
from tests.labs import write_lab
from tests.oracle import assert_sound


def test_demo(geodcg):
    code, out, err = geodcg("demo", "--out", "a folder", "--json")
    assert (code, err) == (0, "")
    assert (
        json.loads(out)["infidelity"]
        < 1e-4
        < 1e-2
        < json.loads(out)["infidelity_without_calibration"]
    )
    assert {"lab.toml", "gate.h5", "report.html"} <= {p.name for p in Path("a folder").iterdir()}
    assert_sound(load_gate("a folder/gate.h5"))


def test_demo_keeps_a_users_lab_file(geodcg):
    before = write_lab().read_text()
    code, _, err = geodcg("demo", "--out", ".")
    assert (code, Path("lab.toml").read_text()) == (1, before)
    assert "another --out" in err


def test_init_design_upload_report(geodcg):
    Path("lab.toml").write_text(geodcg("init", "spin")[1], encoding="utf-16")  # as PowerShell does
    assert Lab("lab.toml").settings == Lab.preset("spin").settings
    design = ("design", "lab.toml", "--gate", "cnot", "--duration", "240ns", "-o", "g.h5", "--json")
    designed = json.loads(geodcg(*design)[1])
    assert designed["duration_s"] == pytest.approx(240e-9)
    assert designed["closure"] < 1e-3 < 1e3 * designed["solve_s"]
    uploaded = json.loads(geodcg("upload", "lab.toml", "g.h5", "--dry-run", "--json")[1])
    assert uploaded["infidelity"] == pytest.approx(designed["infidelity"], abs=1e-9)
    assert geodcg("report", "g.h5", "-o", "g.html")[0] == 0
    assert "Error curves" in Path("g.html").read_text(encoding="utf-8")


def test_a_target_from_a_matrix_file(geodcg):
    np.save("target.npy", np.diag([1, 1, 1, 1j]))
    geodcg("design", write_lab(), "--gate", "target.npy", "--duration", "300ns", "-o", "g.h5")
    assert np.allclose(load_gate("g.h5").target.matrix, np.diag([1, 1, 1, 1j]))


def test_a_dry_run_can_be_made_to_fail(geodcg, cnot):
    lab = write_lab(simulator={"outputs": [2, 1]})
    code, _, err = geodcg("upload", lab, cnot.save("g.h5"), "--max-infidelity", "1e-5")
    assert code == 1
    assert "above 1e-05" in err


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("design lab.toml --gate swap -o g.h5", "qubit 1"),
        ("design lab.toml --gate cnot --duration 40ns -o g.h5", "speed limit"),
        ("design lab.toml --gate cnot --duration 240 -o g.h5", "no unit"),
        ("design lab.toml --gate cnot -o nowhere/g.h5", "does not exist"),
        ("design lab.toml --gate cnot -o lab.toml", "also an input"),
        ("design missing.toml --gate cnot -o g.h5", "does not exist"),
        ("design lab.toml", "required"),
        ("upload lab.toml lab.toml", "no gate file"),
        ("init spinn", "Did you mean spin"),
    ],
)
def test_a_failure_is_one_plain_message_and_no_file(geodcg, command, message):
    write_lab()
    code, out, err = geodcg(*command.split(), "--json")
    assert code != 0
    assert (out, len(err.splitlines())) == ("", 1)
    assert message in err
    assert [path.name for path in Path().iterdir()] == ["lab.toml"]


def test_every_command_s_help_has_an_example_that_parses(geodcg):
    commands = re.findall(r"^    (\w+) ", geodcg("--help")[1], re.M)
    assert {"demo", "batch", "rb", "paper"} <= set(commands)
    for command in commands:
        text = geodcg(command, "--help")[1]
        example = text.partition("Example:\n  geodcg ")[2]
        assert build_parser().parse_args(example.split()).command == command
        assert text.isascii()
