"""The readout contract, and the noisy qubits behind it."""

import numpy as np
import pytest
import qutip

from geodcg_lab import InputError, InstrumentError
from geodcg_lab.instruments.zurich.connection import open_device
from tests.oracle import CELLS, I2, Judge, X, Y, Z, kron
from tests.racks import as_hardware, excited, gate_for, is_running, lab_with

RACKS = [
    ("HDAWG8", {"model": "UHFQA", "frequency": "90 MHz", "control_frequency": "-162 MHz"}),
    ("HDAWG8", {"model": "MFLI", "demodulators": [2, 1], "duration": "5 us", "trigger_input": 2}),
    (
        "SHFSG8",
        {"model": "SHFQA4", "frequency": "7 GHz", "control_frequency": "7.2 GHz", "channel": 3},
    ),
    ("SHFQC", {"model": "SHFQC", "frequency": "6.5 GHz", "control_frequency": "6.42 GHz"}),
    ("AWG5208", {"model": "UHFLI", "demodulators": [1, 5]}),
    ("AWG5014", {"model": "custom"}),
]


@pytest.mark.parametrize(("model", "readout"), RACKS)
@pytest.mark.parametrize("trigger", ["none", "external"])
def test_a_truth_table_with_readout_errors(model, readout, trigger):
    lab = lab_with(model, {"trigger": trigger}, readout=readout, simulator={"readout_error": "5%"})
    x, cnot, new = gate_for(model, "x"), gate_for(model, "cnot"), lab.schedule
    flipped = new().play("control", x.waveform)
    sweep = [
        new(),
        flipped.copy().play_gate(cnot),
        flipped,
        new().play_gate(x),
        new().play_gate(cnot),
    ]
    with lab.connect() as rack:
        signals = rack.measure(sweep, 1000)
        assert not is_running(rack.simulator)
    assert signals.shape == (5, 1000, 2)
    found = excited(signals, signals[0].mean(0), signals[1].mean(0)).mean(1)
    wanted = 0.05 + 0.9 * np.array([[0, 0], [1, 1], [0, 1], [1, 0], [0, 0]])
    assert abs(found - wanted).max() < 0.025


@pytest.mark.parametrize(("model", "readout"), RACKS[:4])
def test_a_marker_on_the_wrong_input_times_out_by_name(model, readout):
    lab = lab_with(model, readout=readout)
    with as_hardware(lab, configure=True, outputs_on=True) as (first, virtual, _):
        other = lab_with(
            model, readout=readout | {"trigger_input": 3 - readout.get("trigger_input", 1)}
        )
        analyzer = open_device(virtual.readout_address, virtual.server)
        with other.connect(
            device=first._device, readout=analyzer, configure=True, outputs_on=True
        ) as rack:
            rack.readout.timeout(0.02)
            with pytest.raises(
                InstrumentError, match=f"{rack.readout.name} timed out.*trigger_input"
            ):
                rack.measure([lab.schedule()], 10)


def test_hardware_is_not_measured_with_outputs_off_or_a_guessed_readout():
    lab = lab_with("HDAWG8")
    with (
        as_hardware(lab, configure=True) as (rack, _, _),
        pytest.raises(InputError, match=r"no \[readout\]"),
    ):
        rack.measure([lab.schedule()], 10)
    with as_hardware(lab, configure=True, readout=lambda: 0.3) as (rack, _, _):
        with pytest.raises(InstrumentError, match="--outputs-on"):
            rack.measure([lab.schedule()], 10)
        rack.awg.outputs_on(True)
        assert rack.measure([lab.schedule()] * 2, 10).tolist() == [[[0.3]], [[0.3]]]


def test_a_sweep_loops_on_the_instrument_and_is_split_only_if_it_must_be():
    lab = lab_with("SHFSG8")
    pulses = [lab.compile(np.full(16_000, 1e4 * (n + 1))).waveform for n in range(10)]
    with lab.connect() as rack:
        receipts = []
        rack.awg.on_upload = receipts.append
        assert rack.measure([lab.schedule().wait(n * 40e-9) for n in range(50)], 20).shape == (
            50,
            20,
            2,
        )
        assert [receipt.repeats for receipt in receipts] == [20]
        assert rack.measure([lab.schedule().play("target", p) for p in pulses], 5).shape == (
            10,
            5,
            2,
        )
        assert len(receipts) == 3


def chances(lab, sweep):
    """The exact chances [control, target] behind the shots."""
    with lab.connect() as rack:
        rack.measure(sweep, 1)
        return np.diff(rack.simulator._shots._thresholds, prepend=0, append=1).reshape(-1, 2, 2)


@pytest.mark.parametrize(
    ("times", "contrast"),
    [
        ({"t2_star": "3 us"}, lambda t: np.exp(-((t / 3e-6) ** 2))),
        ({"t2": "3 us", "t2_star": "3 us"}, lambda t: np.exp(-t / 3e-6)),
    ],
)
def test_ramsey_fringes_decay_as_stated(times, contrast):
    lab = lab_with(
        "HDAWG8", qubits={"e1": "0 Hz", "e2": "0 Hz"}, simulator=times,
        drive={"max_rabi": "1 GHz", "full_scale_rabi": "1 GHz", "bandwidth": None},
    )  # fmt: skip
    half = lab.compile(np.eye(32)[16] * 3e8).waveform
    waits = np.array([0.4, 1, 2, 4, 8, 20]) * 1e-6
    found = chances(
        lab, [lab.schedule().play("target", half).wait(t).play("target", half) for t in waits]
    )
    assert abs(found[:, 0, 1] - (1 + contrast(waits + 32 / 2.4e9)) / 2).max() < 3e-4


def test_decay_during_gates_and_waits_agrees_with_qutip():
    lab = lab_with("HDAWG8", simulator={"t1": "2 us", "t2": "3 us"})
    gate = gate_for("HDAWG8", "x")
    (found,) = chances(
        lab, [lab.schedule().play("control", gate.waveform).wait(4e-7).play_gate(gate)]
    )

    omega = 2e-9 * np.pi * Judge(gate).omega
    times, lower = (np.arange(len(omega)) + 0.5) / (2.4 * CELLS), (X + 1j * Y) / 2
    drift = qutip.Qobj(5e-3 * np.pi * kron(Z, Z))
    jumps = [lower / 2000**0.5, Z * ((1 / 3000 - 1 / 4000) / 2) ** 0.5]
    jumps = [qutip.Qobj(m) for jump in jumps for m in (kron(jump, I2), kron(I2, jump))]

    def driven(on):
        parts = [[qutip.Qobj(on(X)), omega.real.copy()], [qutip.Qobj(on(Y)), omega.imag.copy()]]
        return qutip.QobjEvo([drift, *parts], tlist=times)

    state = qutip.fock_dm(4, 0)
    for energy, span in (
        (driven(lambda m: kron(m, I2)), 320),
        (drift, 400),
        (driven(lambda m: kron(I2, m)), 320),
    ):
        state = qutip.mesolve(energy, state, [0, span], jumps, options={"max_step": 1}).final_state
    assert abs(found.ravel() - state.diag()).max() < 1e-4


def test_quasi_static_noise_during_a_gate_agrees_with_quadrature():
    lab, gate = lab_with("HDAWG8", simulator={"t2_star": "0.6 us"}), gate_for("HDAWG8", "x")
    judge, (nodes, weights) = Judge(gate), np.polynomial.hermite_e.hermegauss(9)
    flips = [
        abs(judge.unitary(detuning=x * 2**0.5 / 0.6e-6 / (2 * np.pi))[1, 0]) ** 2 for x in nodes
    ]
    (found,) = chances(lab, [lab.schedule().play_gate(gate)])
    assert 1 - found[0, 1] == pytest.approx(1 - weights @ flips / weights.sum(), rel=0.02)


def test_a_lost_connection_names_the_readout():
    def lost(name, answer):
        raise RuntimeError("the connection is gone")

    with as_hardware(lab_with("SHFQC", readout=RACKS[3][1])) as (rack, _, tap):
        readout, tap.hook = rack.readout, lost
        for step in (readout.check, readout.mismatches, readout.configure):
            with pytest.raises(InstrumentError, match="readout"):
                step()
