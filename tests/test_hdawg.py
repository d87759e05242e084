import json

import pytest
from zhinst.qcodes import ZISession

from geodcg_lab import InputError, InstrumentError
from geodcg_lab.instruments import ZurichHdawg
from geodcg_lab.instruments.zurich.connection import open_device
from geodcg_lab.instruments.zurich.core import Core
from geodcg_lab.instruments.zurich.seqc import Source
from geodcg_lab.model.rack import Wiring
from geodcg_lab.sim import VirtualRack
from tests.labs import make_lab


def opened(lab):
    rack = VirtualRack(lab.settings)
    return rack, open_device(rack.address, rack.server)


def state(rack):
    return {path: repr(node.value) for path, node in rack.server.devices["dev0000"].nodes.items()}


def test_settings_are_validated_parameters_in_the_snapshot():
    with make_lab().connect() as rack:
        rack.awg.range_i(0.9)
        with pytest.raises(ValueError, match="invalid"):
            rack.awg.sample_rate(5e9)
        snapshot = rack.station.snapshot(update=True)["instruments"][rack.awg.name]["parameters"]
    assert (snapshot["sample_rate"]["value"], snapshot["sample_rate"]["unit"]) == (2.4e9, "Hz")
    assert snapshot["range_i"]["value"] == 1.0  # the instrument rounds up


def test_a_device_from_zhinst_qcodes_is_used_and_left_open_with_outputs_off(cnot):
    lab = make_lab()
    session = ZISession("simulator", connection=VirtualRack(lab.settings).server, new_session=True)
    device = session.connect_device("dev0000")
    try:
        result = lab.upload(cnot, device=device)
        assert (result.simulated, result.played, result.infidelity) == (False, False, None)
        assert (device.awgs[0].ready(), device.sigouts[0].on()) == (1, 0)
    finally:
        device.close()
        session.close()


@pytest.mark.parametrize(
    ("node", "value", "message"),
    [
        ("system/awg/channelgrouping", 1, "grouping"),
        ("system/clocks/sampleclock/freq", 2e9, "sample rate"),
        ("sigouts/1/range", 2.0, "range of output 2"),
    ],
)
def test_wrong_settings_are_refused_before_any_write(cnot, node, value, message):
    lab = make_lab(awg={"range": "1 V"})
    rack, device = opened(lab)
    rack.server.set(f"/dev0000/{node}", value)
    before = state(rack)
    with pytest.raises(InstrumentError, match=f"{message}.*Nothing was written"):
        lab.upload(cnot, device=device)
    assert state(rack) == before
    assert not lab.upload(cnot, device=device, configure=True).outputs_on


def test_outputs_3_and_4_touch_only_core_1(cnot):
    lab = make_lab(awg={"model": "HDAWG4", "outputs": [3, 4]})
    rack, device = opened(lab)
    before = state(rack)
    lab.upload(cnot, device=device)
    changed = {path for path, _ in state(rack).items() - before.items()}
    assert {path[:7] for path in changed} == {"awgs/1/"}
    assert json.loads(device.awgs[1].commandtable.data())["table"][0]["waveform"] == {"index": 0}


@pytest.mark.parametrize(
    ("outputs", "message"), [((5, 6), "no output 5"), ((2, 3), "one sequencer")]
)
def test_impossible_outputs_are_refused(outputs, message):
    _, device = opened(make_lab(awg={"model": "HDAWG4"}))
    with pytest.raises(InputError, match=message):
        ZurichHdawg("awg", device, Wiring(outputs))


def test_a_compiler_warning_is_an_error():
    _, device = opened(make_lab())
    with pytest.raises(InstrumentError, match="compiler warns"):
        Core(device.awgs[0], "core").compile(Source("playZero(40);", (), []), samplerate=2.4e9)


def test_a_wrong_read_back_leaves_nothing_armed(cnot, monkeypatch):
    lab = make_lab()
    rack, device = opened(lab)
    monkeypatch.setattr("geodcg_lab.sim.zurich.sequencer._wave_words", lambda _, words: words ^ 1)
    with pytest.raises(InstrumentError, match="waveform 0 read back"):
        lab.upload(cnot, device=device)
    assert rack.server.getInt("/dev0000/awgs/0/ready") == 0


def test_the_simulator_refuses_what_it_cannot_interpret():
    _, device = opened(make_lab())
    with pytest.raises(RuntimeError, match="cannot interpret"):
        device.awgs[0].load_sequencer_program("playWave(ones(64));")
