import re

import numpy as np
import pytest
import qutip
from scipy.linalg import block_diag, expm
from scipy.stats import unitary_group

from geodcg_lab import DesignError, InputError, Lab
from tests.labs import BASEBAND, SHARED, SPIN, make_lab, needs_shared
from tests.oracle import I2, Judge, X, Y, Z, assert_sound, check_tool, infidelity, kron


@pytest.mark.parametrize(("name", "longest"), [("cnot", 480), ("cz", 496), ("x", 576)])
def test_the_shortest_spin_gates_are_sound(name, longest):
    gate = make_lab().design(name)
    assert_sound(gate)
    assert len(gate.waveform) <= longest


@pytest.mark.parametrize("name", ["z1", "cnot"])
def test_a_real_drive_gives_sound_gates(name):
    gate = make_lab(BASEBAND).design(name)
    assert_sound(gate)
    assert not gate.waveform.codes[:, 1].any()
    assert gate.virtual_z_rad[1] == 0
    assert name != "z1" or gate.virtual_z_rad == (0, 0)


@needs_shared
@pytest.mark.parametrize(
    ("lab", "name"),
    [("spin", "cnot"), ("spin", "cz"), ("spin", "x"), ("baseband", "z1"), ("baseband", "cnot")],
)
def test_the_reference_judge_finds_the_reference_gates_sound(lab, name):
    gate = Lab(SHARED / f"labs/{lab}.toml").design(name)
    found = check_tool(gate)
    assert found["infidelity"] <= 1e-6
    assert max(found["closure"], found["edge_over_peak"]) <= 1e-3
    assert found["peak_rabi_hz"] <= 1.001 * gate.setup.drive.max_rabi_hz
    assert (lab, name) != ("spin", "cnot") or found["infidelity_zz_3.5pct"] < 1e-5


@pytest.mark.parametrize("seed", range(8))
def test_random_labs_give_sound_gates(seed):
    rng = np.random.default_rng(seed)
    zz, centre = rng.choice([-1, 1]) * rng.uniform(4, 20), rng.uniform(-4, 4)
    rabi = rng.uniform(8, 30)
    lab = make_lab(
        qubits={"e1": f"{centre + zz / 4} MHz", "e2": f"{centre - zz / 4} MHz"},
        drive={
            "max_rabi": f"{rabi} MHz",
            "full_scale_rabi": f"{rabi * rng.uniform(0.9, 4)} MHz",
            "bandwidth": f"{rng.choice([20, 60, 400])} MHz",
        },
        awg={"sample_rate": f"{rng.choice([0.6, 1, 2, 2.4])} GHz"},
    )
    assert_sound(lab.design(str(rng.choice(["cnot", "cz", "sx", "h"])), seed=seed))


RANDOM_BLOCKS = block_diag(*unitary_group.rvs(2, size=2, random_state=1))


@pytest.mark.parametrize(
    ("gate", "matrix"),
    [
        ("identity", np.eye(4)),
        ("H", kron(I2, (X + Z) / np.sqrt(2))),
        ("ry(-3pi/4)", kron(I2, expm(3j * np.pi / 8 * Y))),
        ("rz(0.3)", kron(I2, expm(-0.15j * Z))),
        ("cphase:90deg", np.diag([1, 1, 1, 1j])),
        (RANDOM_BLOCKS, RANDOM_BLOCKS),
        (qutip.sigmay(), kron(I2, Y)),
    ],
)
def test_targets_by_name_angle_and_matrix(gate, matrix):
    designed = make_lab().design(gate, duration_s=400e-9)
    assert infidelity(matrix, designed.target.matrix) < 1e-12
    assert_sound(designed)


def test_the_reported_figures_are_those_of_the_codes(cnot):
    judge = Judge(cnot)
    errors = {"detuning": 4e5, "zz": -7e5, "gain": 0.01}
    reported = cnot.infidelity_at(detuning_hz=4e5, zz_hz=-7e5, gain=0.01)
    assert reported == pytest.approx(judge.infidelity(**errors), rel=1e-4)
    assert cnot.closure == pytest.approx(judge.closure(), abs=1e-6)


def test_qutip_finds_the_same_gate(cnot):
    times = cnot.field.times_s * 1e9
    omega = 2e-9 * np.pi * cnot.field.omega_hz
    drift, x2, y2 = (qutip.Qobj(m) for m in (5e-3 * np.pi * kron(Z, Z), kron(I2, X), kron(I2, Y)))
    hamiltonian = qutip.QobjEvo(
        [drift, [x2, omega.real.copy()], [y2, omega.imag.copy()]], tlist=times
    )
    options = {"atol": 1e-11, "rtol": 1e-10, "nsteps": 10**6, "max_step": 0.5}
    unitary = qutip.propagator(hamiltonian, 240.0, options=options).full()
    assert abs(infidelity(Judge(cnot).target, unitary)) < 1e-7


def test_correction_raises_the_order_of_the_error(cnot):
    plain = make_lab().design("cnot", robust="none")
    assert_sound(plain)
    assert len(plain.waveform) <= 192
    for gate, order in ((plain, 2), (cnot, 4)):
        low, high = (gate.infidelity_at(detuning_hz=hz) for hz in (1e5, 2e5))
        assert np.log2(high / low) == pytest.approx(order, abs=0.15)


def test_the_seed_decides_the_pulse(cnot):
    same, other = (make_lab().design("cnot", duration_s=240e-9, seed=seed) for seed in (0, 1))
    assert same.waveform.sha256 == cnot.waveform.sha256 != other.waveform.sha256


def test_the_search_shows_progress(capsys):
    make_lab().design("cnot", robust="none")
    assert "samples" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("duration_s", "reason"), [(40e-9, "speed limit"), (160e-9, "No cnot pulse of 160 ns")]
)
def test_too_short_a_gate_is_refused_with_a_length_that_works(duration_s, reason):
    with pytest.raises(DesignError, match=reason) as refusal:
        make_lab().design("cnot", duration_s=duration_s)
    samples = int(re.search(r"\((\d+) samples\) works", str(refusal.value))[1])
    assert_sound(make_lab().design("cnot", duration_s=samples / 2.4e9))


@pytest.mark.parametrize(
    ("base", "qubits", "gate", "reason"),
    [
        (SPIN, {}, "swap", "changes the state of qubit 1"),
        (SPIN, {}, np.diag([1, 1, 1j, 1j]), "frame change"),
        (SPIN, {"e2": "2.5 MHz"}, "cz", "not coupled"),
        (BASEBAND, {"e2": "-5 MHz"}, "cnot", "E1 = -E2"),
        (BASEBAND, {"e1": "0 Hz"}, "h", "about X alone"),
    ],
)
def test_unreachable_targets_are_refused(base, qubits, gate, reason):
    with pytest.raises(DesignError, match=reason):
        make_lab(base, qubits=qubits).design(gate)


@pytest.mark.parametrize(
    ("gate", "options", "message"),
    [
        ("cnto", {}, "Did you mean cnot"),
        ("rx", {}, "needs an angle"),
        ("rx(__import__('os'))", {}, "write an angle"),
        (np.ones((4, 4)), {}, "not unitary"),
        (np.eye(3), {}, "4x4"),
        ("x", {"duration_s": 250e-9}, r"592 samples\) or .*608 samples"),
        ("x", {"duration_s": 240}, "check its unit"),
        ("x", {"robust": "detunning"}, "Did you mean detuning"),
        ("x", {"seed": -1}, "whole number"),
    ],
)
def test_bad_requests_name_their_fix(gate, options, message):
    with pytest.raises(InputError, match=message):
        make_lab().design(gate, **options)
