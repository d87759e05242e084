"""Benchmarking, sweeps and the trim, judged by what the simulated chip really is."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from geodcg_lab import FitError, InputError, Lab, load_gate
from geodcg_lab.calibration.database import load_runs
from geodcg_lab.calibration.verification import trim as trimming
from geodcg_lab.calibration.verification.rb import Benchmark
from geodcg_lab.instruments import Bench
from tests.labs import make_lab, store_gates, write_lab

DATABASE = Path("lab-records/measurements.db")
SLOW_LINE = {"bandwidth": "75 MHz", "full_scale_rabi": "20.4 MHz"}


@pytest.fixture(autouse=True)
def stored_gates(spin_gates):
    store_gates(spin_gates)


def run(geodcg, *arguments):
    code, out, err = geodcg(*arguments, "--json")
    assert code == 0, err
    return json.loads(out)


def test_rb_finds_the_error_of_relaxation(geodcg):
    found = run(geodcg, "rb", write_lab(simulator={"t1": "100 us"}), "--gate", "cnot")
    expected = 0.8 * found["duration_s"] / 100e-6
    assert abs(found["error_per_gate"] - expected) < 3 * found["error_per_gate_stderr"] <= 1.5e-3
    assert "simulator" in Path(found["report"]).read_text(encoding="utf-8")
    assert sum(r.name.startswith("Round") for r in load_runs(DATABASE, "rb")[1]) == 6


def test_rb_ranks_gates_as_the_budget_does():
    noise = {"control_t2_star": "2 us"}
    lab = Lab(write_lab(noise=noise, simulator=noise))
    plain, corrected = lab.design("cnot", robust="none"), lab.design("cnot")
    assert sum(plain.budget().values()) < sum(corrected.budget().values())
    low, high = (lab.rb(gate, sequences=64) for gate in (plain, corrected))
    stderr = np.hypot(low.error_per_gate_stderr, high.error_per_gate_stderr)
    assert high.error_per_gate - low.error_per_gate > 3 * stderr


def test_a_lab_s_own_digitizer_serves_as_the_readout():
    found = make_lab(readout={"model": "custom"}).play("h1 cnot", "x")
    assert found.measured == pytest.approx(found.ideal, abs=0.06)


def test_bootstrap_error_bars_match_the_scatter(cnot):
    rng, lengths = np.random.default_rng(0), (1, 10, 30, 60, 100)
    decays = 0.95 * np.array([0.99, 0.99 * 0.996])[:, None, None] ** np.array(lengths)[:, None]
    results = [
        Benchmark("", True, 10**5, cnot, lengths, decays + rng.normal(0, 0.04, (2, 5, 24)))
        for _ in range(250)
    ]
    pulls = [(r.error_per_gate - 0.75 * 0.004) / r.error_per_gate_stderr for r in results]
    assert abs(np.mean(pulls)) < 0.25
    assert 0.8 < np.std(pulls) < 1.25


def test_rb_refuses_what_it_cannot_measure():
    with pytest.raises(InputError, match="no Clifford"):
        make_lab().rb("rx(0.3)")
    with pytest.raises(FitError, match="calibrate"):
        make_lab(simulator={"e1": "4 MHz", "e2": "-0.5 MHz"}).rb("cnot")


def test_the_sweep_measures_slopes_4_and_2(geodcg):
    corrected, plain = run(geodcg, "sweep", write_lab(), "--gate", "cnot")["curves"]
    assert corrected["slope"] == pytest.approx(4, abs=0.3)
    assert plain["slope"] == pytest.approx(2, abs=0.2)
    for curve in (corrected, plain):
        misses = np.subtract(curve["measured"], curve["predicted"]) / curve["stderr"]
        assert abs(misses).max() < 4


def test_a_gain_sweep_shows_a_gate_corrected_for_gain():
    lab = make_lab()
    gate = lab.design("cnot", robust="detuning,gain", duration_s=300e-9)
    corrected, plain = lab.sweep(gate, error="gain", values=[-0.02, -0.03]).curves
    assert (corrected.measured < plain.measured / 10).all()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"error": "gian"}, "gain"),
        ({"values": [1e12]}, "within"),
        ({"values": [np.nan]}, "within"),
        ({"shots": 0}, "shots"),
    ],
)
def test_a_bad_sweep_is_refused_before_any_shot(options, message):
    with pytest.raises(InputError, match=message):
        make_lab().sweep("cnot", **options)
    assert not DATABASE.exists()


def test_the_trim_lowers_the_true_infidelity_tenfold(geodcg, spin_gates):
    lab = Lab(write_lab(simulator=SLOW_LINE))
    found = run(geodcg, "trim", "lab.toml", "--gate", "cnot", "-o", "trimmed.h5")
    trimmed = load_gate("trimmed.h5")
    before, after = (lab.upload(gate).infidelity for gate in (spin_gates["cnot"], trimmed))
    assert after < before / 10
    assert found["shots"] <= 200_000
    assert found["infidelity_before"] == pytest.approx(before, rel=0.2)
    assert trimmed.closure < 1e-3
    assert trimmed.origin.trim.gain == pytest.approx(0.02, abs=0.003)


def test_a_perfect_gate_is_left_alone(spin_gates):
    found = make_lab().trim(spin_gates["cnot"], shots=60_000)
    assert not found.kept
    assert found.gate is spin_gates["cnot"]


def test_a_trim_that_measures_worse_is_dropped(spin_gates, monkeypatch):
    aimed = trimming._aimed
    monkeypatch.setattr(
        trimming,
        "_aimed",
        lambda gate, errors, *rest: aimed(gate, replace(errors, value=-errors.value), *rest),
    )
    found = make_lab(simulator=SLOW_LINE).trim(spin_gates["cnot"], shots=60_000)
    assert not found.kept
    assert found.gate is spin_gates["cnot"]
    assert "Trim 1" in {r.name for r in load_runs(DATABASE, "trim")[1]}


def test_an_interrupted_run_keeps_its_data(geodcg, monkeypatch):
    measure, calls = Bench.measure, []

    def interrupted(*arguments, **options):
        calls.append(None)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return measure(*arguments, **options)

    monkeypatch.setattr(Bench, "measure", interrupted)
    assert geodcg("rb", write_lab(), "--gate", "cnot")[0] == 130
    runs = load_runs(DATABASE, "rb")[1]
    assert [len(r.columns["circuit"]) for r in runs] == [3, 4, 4]
    assert abs(runs[-1].columns["z2"]) == pytest.approx(1, abs=0.01)
