"""Gate sets: what is stored, and what their sequences do once uploaded."""

import json
from pathlib import Path

import numpy as np
import pytest

from geodcg_lab import DesignError, InputError, Lab
from geodcg_lab.instruments.zurich.connection import open_device
from geodcg_lab.sim import VirtualRack
from tests.labs import BASEBAND, TRANSMON, make_lab, store_gates, write_lab
from tests.oracle import I2, Z, assert_sound, infidelity, kron
from tests.racks import Tap, lab_with, played
from tests.test_circuits import PULSES, turn

WORDS = PULSES | {"rz(0.7)": kron(I2, turn(Z, 0.7)), "rz1(-1.1)": kron(turn(Z, -1.1), I2)}


def error_as_played(lab, gates, words):
    ideal = np.eye(4)
    for word in words:
        ideal = WORDS.get(word, np.eye(4)) @ ideal
    schedule = gates.schedule(words)
    frames = kron(*(turn(Z, schedule.frame_rad(channel)) for channel in ("control", "target")))
    with lab.connect() as rack:
        return infidelity(ideal, frames @ played(rack, schedule))


def random_words(seed):
    return list(np.random.default_rng(seed).choice(list(WORDS), 50))


@pytest.mark.parametrize("seed", range(3))
def test_fifty_gates_on_spins(spin_gates, seed):
    assert error_as_played(make_lab(), spin_gates, random_words(seed)) < 1e-6


def test_fifty_gates_on_transmons():
    lab = make_lab(TRANSMON)
    gates = lab.gate_set("gates", progress=False)
    assert max(error_as_played(lab, gates, random_words(seed)) for seed in range(3)) < 1e-5


def test_fifty_gates_on_a_tektronix():
    lab = lab_with("AWG5208")
    gates = lab.gate_set("gates", duration_s=280e-9, progress=False)
    assert error_as_played(lab, gates, random_words(0)) < 1e-6


def test_z_rotations_converge_with_a_third_level():
    assert_sound(make_lab(TRANSMON).design("identity", progress=False))


def test_a_wait_is_filled_exactly_with_corrected_idles(spin_gates):
    words = ["sx1", "sx", "wait(1.02 us)", "sx"]
    pulses = sum(spin_gates[name].duration_s for name in ("sx1", "sx", "sx"))
    assert spin_gates.schedule(words).duration_s == pytest.approx(pulses + 1.02e-6)
    assert error_as_played(make_lab(), spin_gates, words) < 1e-6


def test_a_wait_too_short_for_an_idle_is_refused(spin_gates):
    with pytest.raises(InputError, match=r"coupling would act.*Use"):
        spin_gates.schedule("x wait(20 ns) x")


def test_stored_gates_are_reused_and_follow_a_drift(spin_gates):
    folder = store_gates(spin_gates)
    before = {path: path.read_bytes() for path in folder.iterdir()}
    Lab(write_lab()).gate_set()
    assert {path: path.read_bytes() for path in folder.iterdir()} == before

    drifted = Lab(write_lab(qubits={"e1": "2.52 MHz"}))
    assert error_as_played(drifted, drifted.gate_set(), random_words(1)) < 1e-6
    kept = {path.read_bytes() for path in (folder / "earlier").iterdir()}
    assert kept == set(before.values())


def test_a_file_of_another_gate_is_refused(spin_gates):
    spin_gates["cz"].save(store_gates(spin_gates) / "cnot.h5")
    with pytest.raises(InputError, match="holds cz, not cnot"):
        Lab(write_lab()).gate_set()


def test_a_baseband_lab_has_no_gate_set():
    with pytest.raises(DesignError, match="iq"):
        make_lab(BASEBAND).gate_set("gates")


def test_a_bell_state_from_qasm_through_a_poor_readout(spin_gates, geodcg):
    store_gates(spin_gates)
    Path("bell.qasm").write_text("qubit[2] q; h q[0]; cx q[0], q[1];")
    lab = write_lab(simulator={"readout_error": "5%"})
    code, out, _ = geodcg("play", lab, "bell.qasm", "--shots", 4000, "--json")
    (found,) = json.loads(out)["sequences"]
    assert code == 0
    assert list(found["measured"].values()) == pytest.approx([0.5, 0, 0, 0.5], abs=0.04)
    assert found["infidelity"] < 1e-7


def test_sequences_share_one_upload(spin_gates):
    lab = make_lab()
    with lab.connect() as rack:
        receipt = rack.awg.upload([spin_gates.schedule(random_words(n)) for n in range(5)])
    pulses = {w.sha256 for gate in spin_gates.values() for w in gate.waveforms.values()}
    assert set(receipt.waveform_sha256) == pulses


@pytest.mark.parametrize(
    ("words", "message"),
    [(["x", "toffoli"], "not in the gate set"), (["x", "sx", "cz"] * 12_000, "split")],
)
def test_a_refused_sequence_writes_nothing(spin_gates, words, message):
    lab = make_lab()
    virtual = VirtualRack(lab.settings)
    tap = Tap(virtual.server)
    device, readout = (open_device(a, tap) for a in (virtual.awg_address, virtual.readout_address))
    hardware = {"device": device, "readout": readout, "configure": True, "outputs_on": True}
    lab = make_lab(control={"outputs": [3, 4]})
    with pytest.raises(InputError, match=message):
        lab.play(["x"], words, gates=spin_gates, **hardware)
    assert tap.writes == []
    lab.play(["x"], gates=spin_gates, **hardware)
    assert tap.writes
