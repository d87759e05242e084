import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from geodcg_lab import DesignError, InputError, theory
from tests.labs import BASEBAND, make_lab
from tests.oracle import I2, Z, assert_sound, ising, kron, propagate

FAMILIES = [theory.square_pulse, theory.lorentzian_pulse]


def unitary(durations, omega, noise=0):
    return propagate(ising(omega, 0.5 + noise, 1 + noise), durations)


def distance(first, second):
    overlap = np.trace(second.conj().T @ first)
    return np.linalg.norm(first - second * overlap / abs(overlap), 2)


def assert_closed(pulse):
    ahead, behind = (unitary(pulse.durations, pulse.fields, s) for s in (1e-6, -1e-6))
    assert abs(ahead - behind).max() / 2e-6 / pulse.duration < 1e-6
    assert abs(pulse.fields).max() <= 3 + 1e-12


@pytest.mark.parametrize(
    ("family", "gate", "n", "k"),
    [
        (theory.square_pulse, "identity", 2, 1),
        (theory.square_pulse, "identity", 4, 3),
        (theory.square_pulse, "z1", 5, (1, 2)),
        (theory.square_pulse, "z1", 7, 3),
        (theory.lorentzian_pulse, "z1", 5, 2),
    ],
)
def test_symmetric_pulses(family, gate, n, k):
    pulse = family(0.5, 1, gate, max_omega=3, symmetry=n, k=k)
    assert_closed(pulse)
    target = kron(Z if gate == "z1" else I2, I2)
    assert distance(unitary(pulse.durations, pulse.fields), target) < 1e-9
    period = unitary(*(np.split(part, n)[0] for part in (pulse.durations, pulse.fields)))
    assert np.trace(period[:2, :2]).real / 2 == pytest.approx(np.cos(np.pi * np.ravel(k)[0] / n))


@pytest.mark.parametrize("family", FAMILIES)
def test_without_symmetry_other_gates_follow(family):
    pulse = family(0.5, 1, "cnot", max_omega=3, duration=18)
    assert_closed(pulse)
    assert pulse.duration == pytest.approx(18)
    found = unitary(pulse.durations, pulse.fields)
    assert_allclose(found / found[[0, 0, 2, 2], [0, 0, 3, 3]], np.eye(4)[[0, 1, 3, 2]], atol=1e-9)
    if callable(pulse):
        assert_allclose(pulse(pulse.times[1:] - pulse.durations / 2), pulse.fields[:, 0], atol=1e-9)


@pytest.mark.parametrize(
    ("gate", "options", "error", "message"),
    [
        ("cnot", {"symmetry": 3}, DesignError, "Use symmetry 1"),
        ("z1", {"symmetry": 4}, DesignError, "even symmetry"),
        ("z1", {"symmetry": 9, "k": 3}, InputError, "coprime"),
        ("z1", {"segments": 10**6}, InputError, "segments"),
    ],
)
def test_refusals(gate, options, error, message):
    with pytest.raises(error, match=message):
        theory.square_pulse(0.5, 1, gate, max_omega=3, **options)


def test_a_square_pulse_is_compiled_and_then_closed_again_on_request():
    lab = make_lab(BASEBAND, awg={"model": "HDAWG4", "sample_rate": "2.4 GHz"})
    pulse = theory.square_pulse(0.5, 1, max_omega=2.5, symmetry=3)
    compiled = lab.compile(pulse, gate="z1", time_unit_s=0.5 / (2 * np.pi * 5e6), pad=True)
    assert compiled.origin.stages[0].infidelity < 1e-8 < 1e-5 < compiled.infidelity
    closed = lab.reclose(compiled)
    assert_sound(closed)
    assert lab.upload(closed).infidelity < 1e-8
    jumps = [abs(np.diff(gate.omega_hz)).max() for gate in (compiled, closed)]
    assert jumps[1] == pytest.approx(jumps[0], rel=0.1)


@pytest.mark.parametrize(
    ("gate", "options"),
    [
        ("z1", {"family": "square", "symmetry": 3}),
        ("z1", {"family": "lorentzian", "symmetry": 3}),
        ("cnot", {"family": "square", "duration_s": 300e-9}),
    ],
)
def test_a_lab_designs_with_the_papers_families(gate, options):
    designed = make_lab(BASEBAND).design(gate, **options)
    assert_sound(designed)
    assert designed.duration_s == pytest.approx(options.get("duration_s", designed.duration_s))


def test_the_paper_command(geodcg):
    code, out, _ = geodcg("paper", "--out", "paper", "--json")
    assert code == 0
    assert len(list(Path("paper").glob("*.png"))) == 5
    for name in ("square", "smooth"):
        table = np.genfromtxt(f"paper/{name}.csv", delimiter=",", names=True)
        ideal, low, high = (
            distance(unitary(table["duration"], table["omega"], noise), kron(Z, I2))
            for noise in (0, 1e-3, 1e-2)
        )
        assert ideal < 1e-6
        assert np.log10(high / low) == pytest.approx(2, abs=0.1)
        assert json.loads(out)[name]["duration"] == pytest.approx(table["duration"].sum())
