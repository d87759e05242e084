"""`geodcg fit` on text files: columns, units, messages and the lab file."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from geodcg_lab.files.lab.reader import read_lab_file
from tests.labs import ROOT, write_lab
from tests.test_fit_traces import DELAYS, DRIVES, DURATIONS, chevron, fringe

NS, P = 1e9 * DELAYS, fringe()
TWICE, STATES = np.tile(NS, 2), np.repeat([0, 1], 125)
LOW, HIGH = (fringe(frequency=20e6 + 2 * e, t2=1e-6, seed=n) for n, e in enumerate((2e6, -1e6)))
BOTH = np.r_[LOW, HIGH]


def write(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    Path("a.csv").write_text("\n".join([header, *rows]), encoding="utf-8")


@pytest.fixture
def fit(geodcg):
    def run(experiment, *options):
        code, out, err = geodcg("fit", experiment, "a.csv", "--json", *options)
        assert code == 0, err
        return json.loads(out)

    return run


SHOTS = np.where(np.arange(125) % 2, 400, 1000)
TABLES = {
    "micro": ("delay (µs),P1", [NS / 1e3, P], ""),
    "swapped": ("signal,Tau [ns]", [P, NS], ""),
    "indexed": (",wait_ns,y", [range(125), NS, P], ""),
    "iq": ("t/ns,I (mV),Q (V)", [NS, 1e3 * P, -P], ""),
    "lock-in": ("t (ns),X (V),Y (V)", [NS, 0.1 * P, P], ""),
    "complex": ("t (ns),s21", [NS, (1 + 2j) * P], ""),
    "polar": ("t (ns),mag (dB),phase (deg)", [NS, P, (170 + 20 * P + 180) % 360 - 180], ""),
    "counts": ("delay (ns),counts,shots", [NS, np.rint(P * SHOTS * 0.9), SHOTS], ""),
    "errors": ("delay (ns),p0,p1,p1_err", [NS, 1 - P, P, 0.03 + 0 * P], ""),
    "clock": ("elapsed (s),delay (ns),p", [NS**0.5, NS, P], ""),
    "played": ("delay asked (ns),delay played (ns),p", [NS * 1.1, NS, P], ""),
    "repeats": ("rep,delay (ns),y", [STATES, TWICE, np.tile(P, 2)], ""),
    "bare": ("", [NS, P], "--time-unit ns"),
    "chosen": ("a,b,c", [LOW, NS, P], "--time 2 --time-unit ns --signal c"),
    "qubit": ("t (ns),P q1,P q2", [NS, LOW, P], "--qubit q2"),
    "where": ("t (ns),gate,y", [TWICE, STATES, np.r_[LOW, P]], "--where gate=1"),
}


@pytest.mark.parametrize(("header", "columns", "options"), TABLES.values(), ids=TABLES)
def test_columns_are_understood(fit, header, columns, options):
    write(header, *columns)
    assert fit("ramsey", *options.split())["frequency_hz"] == pytest.approx(8e6, abs=80e3)


@pytest.mark.parametrize(
    ("header", "columns", "arguments", "message"),
    [
        ("delay,p", [NS, P], "ramsey", "--time-unit"),
        ("delay (a.u.),p", [NS, P], "ramsey", "--time-unit"),
        ("x,y", [NS, P], "rabi", "--amplitude x"),
        ("t (ns),mag,phase", [NS, P, P], "ramsey", "--phase-unit"),
        ("t (ns),detuning,p", [TWICE, 5 + STATES, BOTH], "ramsey", "--frequency-unit"),
        ("t (ns),left,right", [NS, P, LOW], "ramsey", "--signal"),
        ("t (ns),gate,y", [TWICE, STATES, BOTH], "ramsey", "--where gate=0"),
        ("t (ns),control,p", [TWICE, STATES, BOTH], "ramsey", "conditional-ramsey"),
        ("t (ns),p0,p1", [NS, 1 - P, P], "conditional-ramsey", "--control"),
        ("t (ns),p", [NS, P], "chevron", "--frequency"),
        ("t (ns),prob", [NS, P], "ramsey --signal porb", "Did you mean prob?"),
        ("t (ns),p", [NS, [*P[:50], "oops", *P[51:]]], "ramsey", "Line 52"),
        ("t (ns),p", [NS, P], "ramsey --detuning 15", "no unit"),
        ("t (ns),p", [NS, P], "rabi --detuning 15MHz", "only for ramsey"),
        ("t (ns),p", [NS, P], "ramsey --run 2", "no QCoDeS database"),
        ("t (ns),p", [NS, fringe(t2=1e-12)], "ramsey", "noise"),
    ],
)
def test_errors_name_the_fix(geodcg, header, columns, arguments, message):
    write(header, *columns)
    experiment, *options = arguments.split()
    code, out, err = geodcg("fit", experiment, "a.csv", *options)
    assert (code, out, err.count("\n")) == (1, "", 1)
    assert message in err


def test_rabi_tells_time_from_amplitude(fit):
    write("duration (ns),amplitude", NS, P)
    assert fit("rabi")["frequency_hz"] == pytest.approx(8e6, abs=80e3)
    write("amplitude,signal", NS / 1e3, fringe(t2=1))
    assert fit("rabi")["pi_amplitude"] == pytest.approx(1 / 16, rel=0.005)


def test_chevron(fit):
    grid = np.broadcast_arrays(1e9 * DURATIONS, DRIVES / 1e6, chevron(2e6))
    write("length (ns),detuning (MHz),p", *map(np.ravel, grid))
    assert fit("chevron")["resonance_hz"] == pytest.approx(2e6, abs=40e3)


@pytest.mark.parametrize(
    ("header", "columns", "options"),
    [
        ("delay (ns),control,p", [TWICE, STATES, BOTH], []),
        ("spectator,delay (ns),p", [np.repeat(["g", "e"], 125), TWICE, BOTH], []),
        ("delay (ns),P control 1,P control 0", [NS, HIGH, LOW], []),
        ("delay (ns),I_off,Q_off,I_on,Q_on", [NS, LOW, -LOW, HIGH, -HIGH], []),
        ("delay (ns),a,b", [NS, LOW, HIGH], ["--signal", "a,b"]),
    ],
)
def test_conditional_fit_updates_the_lab_file(fit, header, columns, options):
    write(header, *columns)
    lab = write_lab()
    lab.write_text(before := "# cooldown 7\n" + lab.read_text())
    fields = fit("conditional-ramsey", "--detuning", "20MHz", "--update", lab, *options)
    qubits = read_lab_file(lab).setup.qubits
    assert (qubits.e1_hz, qubits.e2_hz) == pytest.approx((fields["e1_hz"], fields["e2_hz"]))
    assert (qubits.e1_hz, qubits.e2_hz, fields["zz_hz"]) == pytest.approx(
        (2e6, -1e6, 6e6), abs=30e3
    )
    assert lab.read_text().startswith("# cooldown 7")
    assert Path(fields["backup"]).read_text() == before


@pytest.mark.parametrize(
    ("high", "options", "reason"),
    [
        (HIGH, [], "Sign unknown"),
        (HIGH, ["--detuning", "145MHz"], "alias"),
        (HIGH + fringe(frequency=15e6, t2=1e-6), ["--detuning", "20MHz"], "Beating"),
    ],
)
def test_a_doubtful_fit_updates_nothing(geodcg, high, options, reason):
    write("delay (ns),control,p", TWICE, STATES, np.r_[LOW, high])
    before = write_lab().read_text()
    code, _, err = geodcg("fit", "conditional-ramsey", "a.csv", "--update", "lab.toml", *options)
    assert code == 1
    assert reason in err
    assert Path("lab.toml").read_text() == before


def test_table_and_plot(geodcg):
    write("delay (ns),p", NS, fringe(noise=1e-3))
    code, out, _ = geodcg("fit", "ramsey", "a.csv", "--detuning=-9MHz", "--plot", "a.png")
    label, value = out.splitlines()[1].split("  ")
    assert (code, label) == (0, "Qubit - drive")
    assert value.endswith("Hz")
    assert Path("a.png").read_bytes().startswith(b"\x89PNG")


def test_fitting_imports_nothing_slow():
    write("delay (ns),p", NS, P)
    script = (
        "import sys; from geodcg_lab.cli.main import main; code = main(['fit', 'ramsey', 'a.csv']);"
        "sys.exit(code or sorted({'numba', 'qcodes', 'matplotlib'} & set(sys.modules)) or 0)"
    )
    environment = os.environ | {"PYTHONPATH": str(ROOT)}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.returncode == 0, done.stderr
