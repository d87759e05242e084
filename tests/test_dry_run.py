import numpy as np
import pytest

from geodcg_lab.analysis.fidelity import framed_infidelity
from tests.labs import BASEBAND, make_lab, needs_shared
from tests.oracle import Judge, check_tool, infidelity, kron

DETUNED = {"e1": "2.35 MHz", "e2": "-2.65 MHz"}


@pytest.mark.parametrize(
    ("truth", "errors"),
    [({}, {}), (DETUNED, {"detuning": 3e5}), ({"full_scale_rabi": "20.4 MHz"}, {"gain": 0.02})],
)
def test_the_dry_run_agrees_with_an_independent_judge(cnot, truth, errors):
    played = make_lab(simulator=truth).upload(cnot).infidelity
    assert played == pytest.approx(Judge(cnot).infidelity(**errors), abs=1e-7)


@needs_shared
def test_the_dry_run_agrees_with_the_reference_judge(cnot):
    shifts = [{"e1": f"{2500 + s} kHz", "e2": f"{-2500 + s} kHz"} for s in (50, -50)]
    worst = max(make_lab(simulator=truth).upload(cnot).infidelity for truth in shifts)
    assert worst == pytest.approx(check_tool(cnot)["infidelity_detuning_100khz"], abs=1e-8)


@pytest.mark.parametrize("miswired", [{"outputs": [2, 1]}, {"invert_q": True}])
def test_wrong_wiring_fails_until_the_lab_file_knows(cnot, miswired):
    result = make_lab(simulator=miswired).upload(cnot)
    assert result.infidelity > 0.01
    assert "does not do what the lab file predicts" in result.warnings[0]
    assert make_lab(awg=miswired).upload(cnot).infidelity < 1e-9


def test_the_simulator_plays_the_bytes_that_it_holds(cnot):
    lab = make_lab()
    with lab.connect() as rack:
        receipt = rack.awg.upload(lab.schedule().play_gate(cnot))
        path = "/dev0000/awgs/0/waveform/waves/0"
        words = rack.simulator.server.get(path)[path][0]["vector"]
        words[300:400] = 0
        rack.simulator.server.set(path, words)
        rack.awg.play()
        played = rack.simulator.played_unitary(receipt.start, receipt.samples)
    assert framed_infidelity(cnot.target, cnot.virtual_z_rad, played) > 1e-3


def test_gates_follow_each_other_through_their_frames(cnot):
    lab = make_lab()
    hadamard = lab.design("h", duration_s=300e-9)
    schedule = lab.schedule().play_gate(hadamard).play_gate(cnot).play_gate(hadamard)
    with lab.connect() as rack:
        receipt = rack.awg.upload(schedule)
        rack.awg.play()
        played = rack.simulator.played_unitary(receipt.start, receipt.samples)
    a, b = (
        np.exp(-0.5j * schedule.frame_rad(c) * np.array([1, -1])) for c in ("control", "target")
    )
    assert infidelity(np.diag([1, 1, 1, -1]), kron(a, b)[:, None] * played) < 1e-7


def test_a_real_drive_plays_on_one_output():
    lab = make_lab(BASEBAND, awg={"model": "HDAWG4", "sample_rate": "2.4 GHz", "outputs": 4})
    assert lab.upload(lab.design("cnot", duration_s=300e-9)).infidelity < 1e-8


def test_a_dry_run_ignores_the_address(cnot):
    lab = make_lab(awg={"address": "localhost", "serial": "dev8123"})
    assert lab.upload(cnot, dry_run=True).simulated
