"""Gain, second order, both drives, the third level and weak coupling."""

import numpy as np
import pytest
import qutip

from geodcg_lab import DesignError, Lab, load_gate
from tests.labs import BASEBAND, SHARED, TRANSMON, WEAK_TRANSMON, make_lab, needs_shared
from tests.oracle import CELLS, I2, Judge, X, Y, Z, assert_sound, check_tool, infidelity, kron


def in_qutip(gate, error=0):
    """The evolution under both drives and a static `error` in rad/ns, on two or three levels."""
    judge = Judge(gate)
    levels = 2 if judge.anharmonicity is None else 3
    lower, same = qutip.destroy(levels), qutip.qeye(levels)
    ladders = qutip.tensor(lower, same), qutip.tensor(same, lower)
    z1, z2 = (1 - 2 * a.dag() * a for a in ladders)
    (e1, e2), per_hz = judge.energies, 2e-9 * np.pi
    drift = per_hz * ((e1 + e2) / 2 * z2 + (e1 - e2) / 2 * z1 * z2)
    drift += sum(per_hz * (judge.anharmonicity or 0) / 2 * a.dag() ** 2 * a**2 for a in ladders)
    terms = [drift + (error(z1, z2) if error else 0)]
    for a, omega in zip(ladders, (judge.control_omega, judge.omega), strict=True):
        terms += [[a.dag(), per_hz * omega], [a, per_hz * omega.conj()]]
    times = (np.arange(len(judge.omega)) + 0.5) * 1e9 / (judge.rate * CELLS)
    options = {"atol": 1e-11, "rtol": 1e-10, "nsteps": 10**7, "max_step": 0.5}
    whole = qutip.propagator(
        qutip.QobjEvo(terms, tlist=times), 1e9 * judge.duration, options=options
    )
    kept = [0, 1, levels, levels + 1]
    return whole.full()[np.ix_(kept, kept)], judge.target


def closure_in_qutip(gate, operator):
    ahead, behind = (
        in_qutip(gate, lambda z1, z2, s=s: s * operator(z1, z2))[0] for s in (1e-5, -1e-5)
    )
    return np.linalg.norm(ahead - behind) / 2 / (2e-5 * 1e9 * gate.duration_s)


def test_gain():
    gate = make_lab().design("cnot", robust="detuning,gain")
    assert_sound(gate)
    assert gate.duration_s <= 310e-9
    assert max(Judge(gate).infidelity(gain=gain) for gain in (0.02, -0.02)) < 2e-5


def test_second_order():
    gate = make_lab().design("cnot", robust="detuning,second-order")
    assert_sound(gate)
    assert gate.duration_s <= 370e-9
    judge = Judge(gate)
    low, high = (np.linalg.norm(judge.unitary(detuning=hz) - judge.unitary()) for hz in (1e5, 2e5))
    assert np.log2(high / low) == pytest.approx(3, abs=0.1)


@pytest.mark.parametrize(
    ("name", "duration_s"), [("cnot", 480e-9), ("iswap", 560e-9), ("swap", 640e-9)]
)
def test_both_drives_cancel_all_three_noises_for_any_gate(name, duration_s):
    lab = make_lab(control={"full_scale_rabi": "15 MHz", "bandwidth": "200 MHz"})
    gate = load_gate(lab.design(name, robust="control", duration_s=duration_s).save("gate.h5"))
    assert abs(infidelity(*in_qutip(gate))) < 1e-6
    for operator in (lambda z1, z2: z1, lambda z1, z2: z2, lambda z1, z2: z1 * z2):
        assert closure_in_qutip(gate, operator) < 1e-3
    assert lab.upload(gate).infidelity < 1e-8


def test_every_condition_at_once():
    gate = make_lab().design(
        "cz", robust="gain,second-order,control", duration_s=1.2e-6, polish=False
    )
    for key, size, order in (
        ("control_detuning_hz", 6e4, 6),
        ("zz_hz", 1.2e5, 6),
        ("control_gain", 0.01, 4),
    ):
        low, high = gate.infidelity_at(**{key: [size, 2 * size]})
        assert np.log2(high / low) == pytest.approx(order, abs=0.3)


def test_a_gate_on_the_control_uses_its_own_drive():
    lab = make_lab(qubits={"e1": "3 MHz", "e2": "-1.5 MHz"}, control={"full_scale_rabi": "15 MHz"})
    gate = load_gate(lab.design("sx1", duration_s=280e-9).save("gate.h5"))
    assert list(gate.waveforms) == ["control"]
    assert infidelity(gate.target.matrix, kron(I2 - 1j * X, I2) / 2**0.5) < 1e-12
    assert abs(infidelity(*in_qutip(gate))) < 1e-6
    assert closure_in_qutip(gate, lambda z1, z2: z1) < 1e-3
    assert make_lab(qubits={"e1": "3.05 MHz", "e2": "-1.5 MHz"}).reclose(gate).flaws == []
    with pytest.raises(DesignError, match="needs a phase"):
        make_lab(BASEBAND).design("x1")


def test_a_transmon_cnot_cancels_leakage_and_the_stark_shift():
    lab = make_lab(TRANSMON)
    gate = load_gate(lab.design("cnot", duration_s=400e-9).save("gate.h5"))
    assert_sound(gate)
    assert 1 - np.linalg.norm(Judge(gate).unitary()) ** 2 / 4 <= 1e-5
    assert lab.upload(gate).infidelity == pytest.approx(gate.infidelity, abs=1e-7)
    blind = make_lab(TRANSMON, qubits={"anharmonicity": None}).design("cnot", duration_s=400e-9)
    assert lab.upload(blind).infidelity > 1e-4


def test_two_driven_transmons():
    lab = make_lab(TRANSMON)
    gate = lab.design("x", robust="control", duration_s=600e-9, polish=False)
    assert abs(infidelity(*in_qutip(gate))) < 1e-5
    assert lab.upload(gate).infidelity < 1e-5


def test_weak_coupling_counts_as_noise():
    gate = make_lab(WEAK_TRANSMON).design("x")
    assert gate.duration_s <= 64e-9
    assert_sound(gate, closure=3e-2)


@needs_shared
@pytest.mark.parametrize(
    ("lab", "name", "options", "limits"),
    [
        ("spin", "cnot", {"robust": "detuning,gain"}, (1e-6, 1e-3)),
        ("transmon", "cnot", {"duration_s": 400e-9}, (1e-5, 5e-3)),
        ("transmon-weak", "x", {}, (1e-5, 3e-2)),
    ],
)
def test_the_reference_judge_agrees(lab, name, options, limits):
    found = check_tool(Lab(SHARED / f"labs/{lab}.toml").design(name, **options))
    assert found["infidelity"] <= limits[0]
    assert found["closure"] <= limits[1]
    assert found["leakage"] <= 1e-5
    assert found["edge_over_peak"] <= 1e-3
    assert "robust" not in options or found["infidelity_gain_2pct"] < 2e-5


def test_one_qubit_beats_the_published_pulse():
    lab = make_lab(qubits={"e1": "0 Hz", "e2": "0 Hz"}, drive={"bandwidth": "500 MHz"})
    gate = lab.design("x", robust="detuning,gain")
    assert_sound(gate)
    assert 2 * np.pi * gate.duration_s * gate.field.peak_rabi_hz <= 12.5
    assert Judge(gate).infidelity(gain=0.01) < 1e-6
    assert infidelity(gate.target.matrix, kron(I2, Y @ Z)) < 1e-12


def test_a_longer_duration_buys_a_better_and_narrower_gate():
    lab = make_lab()
    short, middle, long = (lab.design("cnot", duration_s=ns * 1e-9) for ns in (220, 320, 400))
    errors = [Judge(gate).infidelity(detuning=2e5) for gate in (short, middle, long)]
    assert errors[0] > 3 * max(errors[1:])

    def bandwidth(gate):
        return np.linalg.norm(np.diff(gate.omega_hz)) / np.linalg.norm(gate.omega_hz)

    assert bandwidth(long) < 0.7 * bandwidth(short)
    assert (
        errors[2]
        < Judge(lab.design("cnot", duration_s=400e-9, polish=False)).infidelity(detuning=2e5) / 3
    )
