import json
from pathlib import Path

import filter_functions as ff
import numpy as np
import pytest
import qutip
from numpy.testing import assert_allclose

from geodcg_lab import InputError, load_gate
from geodcg_lab.analysis.evolution import steps_of
from tests.labs import TRANSMON, make_lab, write_lab
from tests.oracle import I2, Judge, X, Y, Z, infidelity, ising, kron, propagate

QUIET_CONTROL = {"control_t2_star": "100 s"}


@pytest.fixture(scope="module")
def plain():
    return make_lab().design("cnot", robust="none")


def coarse(gate, slots=96):
    """The judge's field as means over equal slots."""
    judge = Judge(gate)
    return judge.omega.reshape(slots, -1).mean(axis=1), 2 * np.pi * judge.duration / slots


def mean_infidelity(gate, shifts_hz=0, zz_hz=0, gain=0, control_hz=0):
    """By direct evolution; each error is (samples, slots), or (samples, 1) if it is static."""
    omega, step = coarse(gate)
    ideal = propagate(ising(omega, 2.5e6, -2.5e6), step)
    shifts_hz, zz_hz, gain, control_hz = (
        a[..., None, None] for a in np.broadcast_arrays(shifts_hz, zz_hz, gain, control_hz)
    )
    energies = ising(omega, 0, 0) * (1 + gain) + (2.5e6 + zz_hz / 4) * kron(Z, Z)
    values, vectors = np.linalg.eigh(
        energies - shifts_hz / 2 * kron(I2, Z) - control_hz / 2 * kron(Z, I2)
    )
    steps = (vectors * np.exp(-1j * step * values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)
    total = np.eye(4)
    for slot in range(len(omega)):
        total = steps[:, slot] @ total
    return np.mean([infidelity(ideal, unitary) for unitary in total])


def test_filter_functions_agree_with_the_package_of_that_name(cnot):
    omega, frequencies_hz = (
        2 * np.pi * steps_of(cnot.setup.qubits, cnot.fields),
        np.geomspace(1e4, 3e8, 25),
    )
    ones = np.ones(len(omega))
    pulse = ff.PulseSequence(
        [
            [kron(I2, X), omega[:, 0]],
            [kron(I2, Y), omega[:, 1]],
            [kron(Z, Z), 2 * np.pi * 2.5e6 * ones],
        ],
        [[kron(Z, I2), ones, "a"], [kron(I2, Z), ones, "b"]],
        ones * cnot.duration_s / len(omega),
    )
    theirs = pulse.get_filter_function(2 * np.pi * frequencies_hz).real / 4
    assert_allclose(cnot.filter_function(frequencies_hz), theirs[1, 1], rtol=1e-6)
    assert_allclose(
        cnot.filter_function(frequencies_hz, "control"), theirs[0, 0], rtol=1e-6, atol=1e-30
    )


def test_the_filter_function_at_zero_is_the_closure(plain):
    transmon = make_lab(TRANSMON).design("cz", robust="none", duration_s=160e-9)
    for gate in (plain, transmon):
        assert gate.filter_function(0) ** 0.5 / gate.duration_s == pytest.approx(
            Judge(gate).closure(), rel=1e-4
        )


def test_many_static_errors_at_once(cnot):
    detunings_hz, gains = np.array([-3e5, 4e6, 2e9]), np.array([[0.0], [-0.3]])
    found = cnot.infidelity_at(detuning_hz=detunings_hz[:2], gain=gains, zz_hz=1e5)
    wanted = [
        [Judge(cnot).infidelity(detuning=d, gain=g, zz=1e5) for d in detunings_hz[:2]]
        for (g,) in gains
    ]
    assert_allclose(found, wanted, rtol=1e-3)
    assert 0 <= cnot.infidelity_at(detuning_hz=detunings_hz[2]) <= 1


@pytest.mark.parametrize("control", [{}, QUIET_CONTROL])
def test_static_noise_agrees_with_direct_simulation(cnot, plain, control):
    lab = make_lab(noise={"t2_star": "1.5 us", "zz_spread": "3%", "gain_spread": "0.1%", **control})
    rng, spread_hz = np.random.default_rng(0), 2**0.5 / (2 * np.pi * 1.5e-6)
    draws = rng.normal(size=(4, 3000, 1))
    draws *= np.reshape([spread_hz, 3e5, 1e-3, 0 if control else spread_hz], (4, 1, 1)) / draws.std(
        1, keepdims=True
    )
    for gate in (cnot, plain):
        assert sum(lab.judge(gate).budget().values()) == pytest.approx(
            mean_infidelity(gate, *draws), rel=0.1
        )


def test_one_over_f_noise_agrees_with_direct_simulation_and_with_its_table(cnot, plain):
    Path("psd.csv").write_text("f (Hz),S (Hz^2/Hz)\n100,4e6\n1e9,0.4\n")
    formula = make_lab(
        noise={"one_over_f": "20 kHz", "low_cutoff": "100 Hz", "control_one_over_f": "0 Hz"}
    )
    table = make_lab(noise={"spectrum": "psd.csv"})
    edges, rng = np.geomspace(100, 1e8, 241), np.random.default_rng(1)
    tones_hz, sizes_hz = np.sqrt(edges[1:] * edges[:-1]), 2e4 * np.sqrt(np.diff(np.log(edges)))
    for gate in (cnot, plain):
        phases = 2j * np.pi * np.outer(tones_hz, (np.arange(96) + 0.5) * gate.duration_s / 96)
        traces = ((rng.normal(size=(1500, 240, 2)) @ [1, 1j] * sizes_hz) @ np.exp(phases)).real
        shares = formula.judge(gate).budget()
        assert sum(shares.values()) == pytest.approx(mean_infidelity(gate, traces), rel=0.1)
        name = "Noise spectrum of the target"
        assert table.judge(gate).budget()[name] == pytest.approx(shares[name], rel=0.01)


def test_decay_agrees_with_qutip(cnot):
    omega, step = coarse(cnot, 48)
    lower, dephasing = (X + 1j * Y) / 2, (1 / 3e-6 - 1 / 8e-6) / 2
    jumps = [lower / 4e-6**0.5, Z * dephasing**0.5]
    jumps = [qutip.Qobj(m / (2 * np.pi) ** 0.5) for j in jumps for m in (kron(j, I2), kron(I2, j))]
    noisy = ideal = qutip.to_super(qutip.qeye(4))
    for energy in map(qutip.Qobj, ising(omega, 2.5e6, -2.5e6)):
        noisy = (step * qutip.liouvillian(energy, jumps)).expm() @ noisy
        ideal = (step * qutip.liouvillian(energy)).expm() @ ideal
    shares = make_lab(noise={"t1": "4 us", "t2": "3 us"}).judge(cnot).budget()
    assert sum(shares.values()) == pytest.approx(1 - (ideal.dag() @ noisy).tr().real / 16, rel=0.05)
    assert shares["Relaxation (T1)"] == pytest.approx(240e-9 / 4e-6, rel=0.05)


def test_auto_chooses_the_plain_gate_if_t1_is_the_limit(geodcg):
    lab = write_lab(noise={"t1": "20 us", "t2_star": "25 us", "gain_spread": "0.1%"})
    code, out, _ = geodcg("design", lab, "--gate", "cnot", "--robust", "auto", "-o", "g.h5")
    assert (code, load_gate("g.h5").origin.robust) == (0, ())
    assert "plain gate is the best" in out
    this, rival = json.loads(geodcg("budget", lab, "g.h5", "--json")[1])["gates"]
    assert this["total"] < rival["total"]
    assert "Relaxation (T1)" in load_gate("g.h5").report("g.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("noise", "needed"),
    [
        ({"t2_star": "3 us", "zz_spread": "3%", "t1": "10 ms", **QUIET_CONTROL}, "detuning"),
        ({"t2_star": "5 us"}, "control"),
    ],
)
def test_auto_chooses_a_corrected_gate_if_slow_noise_is_the_limit(noise, needed, plain):
    # Hardware without a named control channel is never offered gates that need one.
    wiring = {"address": "localhost", "serial": "dev1"} if needed == "detuning" else {}
    lab = make_lab(noise=noise, awg=wiring)
    gate = lab.design("cnot", robust="auto")
    assert needed in gate.origin.robust
    assert sum(gate.budget().values()) < sum(lab.judge(plain).budget().values()) / 10


def test_a_budget_needs_noise(cnot):
    for attempt in (lambda lab: lab.budget(cnot), lambda lab: lab.design("x", robust="auto")):
        with pytest.raises(InputError, match=r"\[noise\]"):
            attempt(make_lab())
