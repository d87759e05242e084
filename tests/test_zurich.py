import json
import re

import numpy as np
import pytest
from laboneq.core.types.enums.wave_type import WaveType
from laboneq.simulator import seqc_parser
from qcodes.parameters import Parameter
from qcodes.station import Station
from zhinst.qcodes import ZISession

from geodcg_lab import InputError, InstrumentError
from geodcg_lab.instruments import ZurichHdawg
from geodcg_lab.instruments.zurich.connection import open_device
from geodcg_lab.instruments.zurich.core import Core
from geodcg_lab.instruments.zurich.seqc import Source
from geodcg_lab.model.rack import Connections, Wiring
from geodcg_lab.sim import VirtualRack
from tests.labs import SHARED, make_lab, needs_shared
from tests.racks import WRITES, Tap, as_hardware, gate_for, lab_with


def bare_device(lab):
    virtual = VirtualRack(lab.settings)
    return open_device(virtual.awg_address, virtual.server)


def test_settings_are_validated_parameters_in_the_snapshot():
    with make_lab().connect() as rack:
        rack.awg.range_1(0.9)
        with pytest.raises(ValueError, match="invalid"):
            rack.awg.sample_rate(5e9)
        snapshot = rack.station.snapshot(update=True)["instruments"][rack.awg.name]["parameters"]
    assert (snapshot["sample_rate"]["value"], snapshot["sample_rate"]["unit"]) == (2.4e9, "Hz")
    assert snapshot["range_1"]["value"] == 1.0  # the instrument rounds up


@pytest.mark.parametrize("named", [False, True])
def test_a_labs_own_station_is_used_as_it_is(named):
    gate, plain = gate_for("HDAWG8", "x"), lab_with("HDAWG8")
    virtual = VirtualRack(plain.settings)
    session = ZISession("simulator", connection=virtual.server, new_session=True)
    device = session.connect_device("dev0000")
    station = Station(
        device, Parameter("sensor", get_cmd=virtual.sensor), default=False, update_snapshot=False
    )
    lab = lab_with(
        "HDAWG8",
        {"name": device.name} if named else {},
        readout={"model": "custom", "name": "sensor"},
    )
    try:
        result = lab.upload(gate, station=station, configure=True)
        assert (result.simulated, result.played, result.infidelity) == (False, False, None)
        assert (device.awgs[0].ready(), device.sigouts[0].on()) == (1, 0)
        with lab.connect(station=station, configure=True, outputs_on=True) as rack:
            idle, flipped = rack.measure([lab.schedule(), lab.schedule().play_gate(gate)], 200)
            assert device.name in rack.snapshot()["lab_station"]["instruments"]
        assert abs(idle[:, 0].mean() - flipped[:, 0].mean()) > 5 * idle[:, 0].std()
        assert list(station.components) == [device.name, "sensor"]
    finally:
        device.close()
        session.close()


def test_grouped_mode_and_an_unlocked_clock_are_refused(cnot):
    lab = make_lab()
    with as_hardware(lab, configure=True) as (rack, virtual, tap):
        virtual.server.set("/dev0000/system/awg/channelgrouping", 1)
        with pytest.raises(InstrumentError, match="grouping is 1"):
            rack.awg.upload(lab.schedule().play_gate(cnot))
        virtual.server.devices["dev0000"].nodes["system/clocks/referenceclock/status"].value = 1
        tap.calls.clear()
        with pytest.raises(InstrumentError, match="not locked"):
            rack.awg.upload(lab.schedule().play_gate(cnot), configure=True)
        assert tap.writes == []


@pytest.mark.parametrize(
    ("outputs", "message"), [((5, 6), "no output 5"), ((2, 3), "one sequencer")]
)
def test_impossible_outputs_are_refused(outputs, message):
    device = bare_device(make_lab(awg={"model": "HDAWG4"}))
    with pytest.raises(InputError, match=message):
        ZurichHdawg("awg", device, Connections({"target": Wiring(outputs)}))


def test_a_compiler_warning_is_an_error():
    core = Core(bare_device(make_lab()).awgs[0], "core")
    with pytest.raises(InstrumentError, match="compiler warns"):
        core.compile(Source("playZero(40);", (), []), samplerate=2.4e9)


def test_the_simulator_refuses_what_it_cannot_interpret():
    with pytest.raises(RuntimeError, match="cannot interpret"):
        bare_device(make_lab()).awgs[0].load_sequencer_program("playWave(ones(64));")


def test_a_missing_trigger_times_out_by_name(cnot):
    lab = make_lab(control={"outputs": [3, 4]})
    with as_hardware(lab, configure=True) as (rack, virtual, _):
        rack.awg.upload(lab.schedule().play("control", cnot.waveform))
        virtual.server.set("/dev0000/awgs/0/auxtriggers/0/channel", 3)
        rack.awg.timeout(0.02)
        with pytest.raises(InstrumentError, match=f"{rack.awg.name} timed out.*trigger"):
            rack.awg.play()
        assert virtual.server.getInt("/dev0000/awgs/0/enable") == 0


def test_a_shared_synthesizer_is_kept_if_it_serves_and_never_moved_under_a_live_output():
    lab = lab_with("SHFSG8")
    schedule = lab.schedule().play_gate(gate_for("SHFSG8", "cnot"))
    with as_hardware(lab) as (rack, virtual, _):
        virtual.server.set("/dev0000/sgchannels/1/output/on", 1)
        with pytest.raises(InstrumentError, match="output 2 shares it and is on"):
            rack.awg.upload(schedule, configure=True)
        virtual.server.set("/dev0000/synthesizers/0/centerfreq", 5.4e9)
        rack.awg.upload(schedule, configure=True)
        assert (rack.awg.centre_frequency_1(), rack.awg.oscillator_frequency_1()) == (5.4e9, -350e6)


@pytest.mark.parametrize(
    "tables",
    [{"control": {"outputs": 2, "frequency": "7 GHz"}}, {"awg": {"centre_frequency": "5.1 GHz"}}],
)
def test_carriers_that_no_centre_serves_are_refused(tables):
    with pytest.raises(InputError, match="multiple of 200 MHz and within 500"):
        lab_with("SHFSG8", **tables).connect()


@pytest.mark.parametrize("model", ["HDAWG8", "SHFSG8"])
def test_labone_q_times_our_programs_as_our_simulator_does(model):
    lab, rng = lab_with(model, control={"delay": "40 ns"}), np.random.default_rng(0)
    gates, sweep = [gate_for(model, name) for name in ("h", "cnot")], []
    for _ in range(3):
        schedule = lab.schedule().play("control", gates[0].waveform)
        for choice in rng.integers(3, size=25):
            schedule.wait(40e-9 * int(rng.integers(1, 9))) if choice == 2 else schedule.play_gate(
                gates[choice]
            )
        for _ in range(7):
            schedule.play("target", gates[0].waveform)
        sweep.append(schedule.acquire(1e-6))
    with lab.connect() as rack:
        rack.awg.upload(sweep, repeats=3, gap_s=2e-6)
        rack.awg.play()
        cores = [core for core in rack.simulator.server.devices["dev0000"]._cores if core.program]
    assert len(cores) == 2
    for core in cores:
        ours, source = core.playback(), core["sequencer/program"]
        lengths = [int(n) for n in re.findall(r"_i = placeholder\((\d+)", source)]
        descriptor = seqc_parser.SeqCDescriptor(
            "core", "device", model[:5], 0, 0, 0, 16, lab.setup.sample_rate_hz, 0,
            source=source, channels=[0, 1],
            wave_index={n: {"wave_name": str(n), "type": WaveType.IQ} for n in range(len(lengths))},
            command_table=json.loads(core["commandtable/data"])["table"],
        )  # fmt: skip
        waves = {
            f"{n}_{part}.wave": np.zeros(size) for n, size in enumerate(lengths) for part in "iq"
        }
        events = seqc_parser.run_single_source(descriptor, waves, None).events
        theirs = [
            (e.start_samples, e.length_samples) for e in events if e.operation.name == "PLAY_WAVE"
        ]
        period = ours.end - ours.loop_start
        assert theirs == [
            (start + n * period, lengths[wave]) for n in range(3) for start, wave, _ in ours.events
        ]


@pytest.mark.parametrize("model", ["HDAWG8", "SHFSG8"])
def test_ten_thousand_gates_store_each_waveform_once(model):
    lab, gates = lab_with(model), [gate_for(model, name) for name in ("h", "cnot")]
    schedule = lab.schedule()
    for choice in np.random.default_rng(0).integers(2, size=10_000):
        schedule.play_gate(gates[choice])
    with lab.connect() as rack:
        rack.awg.upload(schedule)
        nodes = rack.simulator.server.devices["dev0000"].nodes
    assert sum("waveform/waves" in path for path in nodes) == 2


def described(model):
    nodes = json.loads((SHARED / f"data/zi-nodes/{model.rstrip('48').lower()}.json").read_text())
    return {path.split("/", 2)[2]: node for path, node in nodes.items()}


@needs_shared
@pytest.mark.parametrize(
    ("model", "readout"),
    [
        ("HDAWG8", {"model": "UHFQA", "frequency": "90 MHz", "control_frequency": "162 MHz"}),
        ("HDAWG8", {"model": "MFLI"}),
        ("HDAWG8", {"model": "UHFLI", "demodulators": [1, 2]}),
        ("SHFSG8", {"model": "SHFQA4", "frequency": "7 GHz", "channel": 2}),
        ("SHFQC", {"model": "SHFQC", "frequency": "7 GHz"}),
    ],
)
def test_every_node_that_is_touched_exists_with_that_access_and_type(model, readout, monkeypatch):
    taps = []
    monkeypatch.setattr(
        "geodcg_lab.lab.rack.open_device",
        lambda address, server: taps.append(Tap(server)) or open_device(address, taps[-1]),
    )
    offsets = (
        {"offsets": ["1 mV", "1 mV"], "range": "2 V"} if model == "HDAWG8" else {"range": "5 dBm"}
    )
    lab = lab_with(model, offsets, control={"delay": "40 ns"}, readout=readout)
    with lab.connect() as rack:
        rack.measure([lab.schedule().play("control", gate_for(model, "h").waveform)], 5)
        rack.snapshot()
        rack.awg.clear()
        devices = dict(rack.simulator.server.devices)
    documents = {serial: described(device.model) for serial, device in devices.items()}
    touched = {
        (path, name in WRITES)
        for tap in taps
        for name, (paths, *_) in tap.calls
        for path in (paths.split(",") if isinstance(paths, str) else [path for path, _ in paths])
        if not path.startswith("/zi/")
    }
    assert len(touched) > 60
    for path, written in touched:
        _, serial, relative = path.lower().split("/", 2)
        # Only a loaded core lists its waves, and the lock-ins list one demodulator for all.
        if "waveform/waves" in relative:
            serial, relative = "waves", "sgchannels/0/awg/waveform/waves/0"
            documents[serial], devices[serial] = described("SHFSG"), devices["dev0000"]
        node = documents[serial][re.sub(r"^demods/\d", "demods/0", relative)]
        assert ("Write" if written else "Read") in node["Properties"], path
        if relative in devices[serial].nodes:
            assert node["Type"].split()[0] == devices[serial].nodes[relative].kind.split()[0], path
