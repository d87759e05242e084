"""What every AWG driver must do, each on its vendor's library."""

import json
from itertools import count

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import expm

from geodcg_lab import InputError, InstrumentError, Lab
from geodcg_lab.analysis.fidelity import framed_infidelity
from geodcg_lab.compiler.waveform import Waveform
from tests.labs import write_lab
from tests.oracle import I2, Judge, X, Z, infidelity, kron
from tests.racks import (
    MODELS,
    RATES,
    READS,
    TWO_CHANNELS,
    as_hardware,
    gate_for,
    is_running,
    lab_with,
    played,
    state,
)  # fmt: skip

every_model = pytest.mark.parametrize("model", MODELS)


def error_of(gate, unitary):
    return framed_infidelity(gate.target, gate.virtual_z_rad, unitary)


@every_model
def test_a_dry_run_agrees_with_the_prediction(model):
    gate = gate_for(model, "cnot")
    assert lab_with(model).upload(gate).infidelity == pytest.approx(gate.infidelity, abs=1e-6)
    detuned = lab_with(model, simulator={"e1": "2.35 MHz", "e2": "-2.65 MHz"}).upload(gate)
    assert detuned.infidelity == pytest.approx(Judge(gate).infidelity(detuning=3e5), abs=1e-5)
    assert lab_with(model, simulator={"invert_q": True}).upload(gate).infidelity > 0.01
    assert lab_with(model, {"invert_q": True}).upload(gate).infidelity < 1e-6


@every_model
def test_frames_and_waits_hold_across_gates(model):
    lab, h, cnot = lab_with(model), gate_for(model, "h"), gate_for(model, "cnot")
    schedule = lab.schedule().play_gate(h).wait(40e-9).play_gate(cnot).play_gate(h).play_gate(h)
    with lab.connect() as rack:
        unitary = played(rack, schedule)
    frames = kron(*(expm(-0.5j * schedule.frame_rad(c) * Z) for c in ("control", "target")))
    ideal = cnot.target.matrix @ expm(-2j * np.pi * 2.5e6 * 40e-9 * kron(Z, Z)) @ h.target.matrix
    assert infidelity(ideal, frames @ unitary) < 1e-5


@pytest.mark.parametrize("model", TWO_CHANNELS)
def test_both_channels_arrive_together_despite_their_delays(model):
    delay = "16 ns" if model.startswith("SHF") else "12.5 ns"
    lab = lab_with(model, control={"delay": delay}, qubits={"e1": "0 Hz", "e2": "0 Hz"})
    pulse = lab.compile(
        lambda t: 2.5e6 * np.sin(np.pi * t / 200e-9) ** 2, duration_s=200e-9
    ).waveform
    with lab.connect() as rack:
        unitary = played(
            rack, lab.schedule().play("control", pulse).play("target", pulse, start_s=0)
        )
    assert infidelity(kron(X, X), unitary) < 1e-6


@pytest.mark.parametrize("model", ["HDAWG8", "AWG5208", "AWG5014"])
@pytest.mark.parametrize("modulation", ["digital", "software"])
def test_an_imperfect_mixer_and_compression_are_corrected(model, modulation):
    flaws = {
        "mixer_gain": 0.93,
        "mixer_phase": "4 deg",
        "offsets": ["12 mV", "-8 mV"],
        "invert_q": True,
    }
    carrier = {"intermediate_frequency": "-30 MHz", "modulation": modulation}
    gate = gate_for(model, "cnot")
    assert lab_with(model, carrier | flaws, {"compression": "8%"}).upload(gate).infidelity < 1e-6
    for key, value in (flaws | {"compression": "8%"}).items():
        assert lab_with(model, carrier, simulator={key: value}).upload(gate).infidelity > 1e-5


@every_model
def test_a_detuned_carrier_is_a_shift_of_both_energies(model):
    lab, gate = lab_with(model), gate_for(model, "cnot")
    with lab.connect() as rack:
        receipt = rack.awg.upload(lab.schedule().play_gate(gate), detuning_hz=1e6)
        rack.awg.play()
        unitary = rack.simulator.played_unitary(receipt.start, receipt.samples)
    in_carriers_frame = kron(I2, expm(-1j * np.pi * 1e6 * 320e-9 * Z)) @ unitary
    assert infidelity(Judge(gate).unitary(detuning=-1e6), in_carriers_frame) < 1e-5


@every_model
def test_hardware_is_refused_as_found_and_then_changed_only_on_request(model):
    lab = lab_with(model, {"range": "-10 dBm" if model.startswith("SHF") else "0.4 V"})
    schedule = lab.schedule().play_gate(gate_for(model, "cnot"))
    with as_hardware(lab) as (rack, virtual, tap):
        tap.calls.clear()
        with pytest.raises(InstrumentError, match=r"(range|amplitude).*Nothing was written"):
            rack.awg.upload(schedule)
        assert tap.writes == []
        rack.awg.upload(schedule, configure=True)
        assert not any(rack.awg.output_states())
        assert not is_running(virtual)
        rack.awg.outputs_on(True)
        assert error_of(gate_for(model, "cnot"), played(rack, schedule, virtual)) < 1e-6


@every_model
def test_bad_schedules_are_refused_before_any_write(model):
    lab, rng = lab_with(model), np.random.default_rng(0)
    rate_hz = lab.setup.sample_rate_hz
    corner = Waveform(np.full((64, 2), 32764, np.int16), rate_hz)
    short = Waveform(4 * rng.integers(-999, 999, (32, 2), np.int16), rate_hz)
    huge = lab.schedule()
    for _ in range(17_000 if model.startswith("SHF") else 9000):
        huge.play("target", short).wait(8e-6)
    refused = {
        "wrap around": lab.schedule().shift_frame("target", np.pi / 4).play("target", corner),
        "No output is wired to the control": lab.schedule().play("control", short),
        "Nothing was written; split": huge,
        "empty": lab.schedule(),
    }
    with as_hardware(lab, configure=True) as (rack, _, tap):
        tap.calls.clear()
        for message, schedule in refused.items():
            with pytest.raises(InputError, match=message):
                rack.awg.upload(schedule)
        assert tap.writes == []


@every_model
def test_the_instrument_holds_the_last_upload_even_after_a_reset(model):
    lab, first, second = lab_with(model), gate_for(model, "h"), gate_for(model, "cnot")
    with as_hardware(lab, configure=True, outputs_on=True) as (rack, virtual, _):
        played(rack, lab.schedule().play_gate(first), virtual)
        assert error_of(second, played(rack, lab.schedule().play_gate(second), virtual)) < 1e-6
        if virtual.resource:
            virtual.resource.reset()
        else:
            virtual.server.devices["dev0000"] = type(virtual)(lab.settings).server.devices[
                "dev0000"
            ]
            virtual.server.devices["dev0000"]._emit = virtual._receive
        rack.awg.upload(lab.schedule().play_gate(second), configure=True)
        rack.awg.outputs_on(True)
        virtual.played = None
        assert error_of(second, played(rack, lab.schedule().play_gate(second), virtual)) < 1e-6


def corrupted(answer):
    if isinstance(answer, dict):
        return {key: corrupted(value) for key, value in answer.items()}
    if isinstance(answer, list):
        return [corrupted(value) for value in answer]
    if isinstance(answer, str):
        return answer[:-2] + "7"
    return answer + 1


@pytest.mark.parametrize("model", ["HDAWG8", "SHFSG8", "AWG5208", "AWG5014"])
@pytest.mark.parametrize("fault", ["time-out", "dropped", "corrupted", "lost write", "Ctrl-C"])
def test_a_fault_at_any_call_leaves_no_wrong_waveform_armed(model, fault):
    lab, old, new = lab_with(model), gate_for(model, "h"), gate_for(model, "cnot")
    schedule, failures = lab.schedule().play_gate(new), []
    with as_hardware(lab, configure=True, outputs_on=True) as (rack, virtual, tap):
        rack.awg.timeout(0.01)
        for position in count():
            rack.awg.outputs_on(True)
            rack.awg.upload(lab.schedule().play_gate(old).play_gate(old), detuning_hz=1e6)
            tap.calls.clear()

            def hook(name, answer, position=position):
                late = len(tap.calls) - 1 - position
                if late < 0 or (late > 0 and fault != "dropped"):
                    return answer()
                if fault == "corrupted":
                    return corrupted(answer()) if name in READS else answer()
                if fault == "lost write":
                    return answer() if name in READS else 0
                raise {"time-out": TimeoutError, "dropped": ConnectionError}.get(
                    fault, KeyboardInterrupt
                )

            tap.hook = hook
            try:
                receipt = rack.awg.upload(schedule)
            except (InstrumentError, KeyboardInterrupt) as error:
                receipt = None
                failures.append(str(error))
            reached, wrote, tap.hook = len(tap.calls) > position, bool(tap.writes), None
            assert not is_running(virtual)
            if receipt is None and wrote:
                with pytest.raises(InstrumentError, match="no verified program"):
                    rack.awg.play()
            receipt = receipt or rack.awg.upload(schedule)
            rack.awg.outputs_on(True)
            rack.awg.play()
            assert error_of(new, virtual.played_unitary(receipt.start, receipt.samples)) < 1e-6
            if not reached:
                break
        assert fault == "Ctrl-C" or all(rack.awg.name in message for message in failures)
    assert len(failures) >= (3 if fault == "lost write" else 10)


@pytest.mark.parametrize("model", ["HDAWG8", "SHFSG8", "AWG5208"])
def test_other_channels_are_untouched(model):
    lab = lab_with(model, {"outputs": 4 if model == "SHFSG8" else [3, 4]})
    ours = {
        "HDAWG8": ("awgs/1/", "sigouts/2/", "sigouts/3/", "oscs/1/", "triggers/out/2/"),
        "SHFSG8": ("sgchannels/3/", "synthesizers/1/"),
        "AWG5208": ("SOUR3", "SOUR4", "OUTP3", "OUTP4", "geodcg_", "CLOC:SRAT"),
    }[model]
    with as_hardware(lab) as (rack, virtual, _):
        if virtual.resource:
            virtual.resource.waves["the_labs_own"] = (np.zeros(2400), np.zeros(2400))
        before = state(virtual)
        rack.awg.upload(lab.schedule().play_gate(gate_for(model, "cnot")), configure=True)
        rack.awg.outputs_on(True)
        changed = {key for key, _ in state(virtual).items() ^ before.items()}
    assert changed
    assert [key for key in changed if not key.startswith(ours)] == []


@every_model
def test_an_external_trigger_starts_the_program(model):
    lab = lab_with(model, {"trigger": "external", "trigger_input": 2})
    assert lab.upload(gate_for(model, "cnot")).infidelity < 1e-6


@every_model
def test_check_and_the_upload_log(model, geodcg):
    path = write_lab(
        awg={"model": model, "sample_rate": RATES[model]}, drive={"frequency": "5.05 GHz"}
    )
    code, out, _ = geodcg("check", path, "--json")
    assert (code, json.loads(out)["passed"]) == (0, True)
    lab, gate = Lab(path), gate_for(model, "cnot")
    lab.upload(gate)
    entry = json.loads((lab.records / "uploads.jsonl").read_text().splitlines()[-1])
    assert entry["waveform_sha256"] == [gate.waveform.sha256]
    (parameters,) = (
        instrument["parameters"] for instrument in entry["snapshot"]["instruments"].values()
    )
    assert parameters["IDN"]["value"]["model"] == model
    assert parameters["range_1"]["unit"] in ("V", "Vpp", "dBm")


@every_model
def test_check_finds_wrong_settings_and_never_uploads_to_a_live_output(model):
    lab = lab_with(model, {"range": "-10 dBm" if model.startswith("SHF") else "0.4 V"})
    with as_hardware(lab) as (rack, _, tap):
        tap.calls.clear()
        assert "--configure" in lab.check(device=rack._device).failures[0]
        assert tap.writes == []
        assert lab.check(device=rack._device, configure=True).failures == []
        assert not any(rack.awg.output_states())
        rack.awg.outputs_on(True)
        tap.calls.clear()
        assert "An output is on" in lab.check(device=rack._device).failures[0]
        assert tap.writes == []


@pytest.mark.parametrize(
    ("model", "range_v", "offset_v", "peak"),
    [
        ("AWG5208", 1, 0, 0.4),
        ("HDAWG8", 1, 0, 0.2),
        ("AWG5014", 1, 0.05, 0.3),
        ("HDAWG8", 0.9, 0.05, 0.15),
    ],
)
def test_volts_become_samples_for_the_range_that_was_really_taken(model, range_v, offset_v, peak):
    with lab_with(model).connect() as rack:
        rack.awg.range_1(range_v)
        rack.awg.offset_1(offset_v)
        assert_allclose(rack.awg.waveform_from_volts(np.full(32, 0.2)).envelope, peak, atol=2e-4)
        with pytest.raises(InputError, match="wrap"):
            rack.awg.waveform_from_volts([1.2])


@pytest.mark.parametrize("model", ["HDAWG8", "AWG5208"])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_carrier_is_continuous_between_pulses(model, sign):
    lab = lab_with(model, {"intermediate_frequency": f"{10 * sign} MHz", "modulation": "software"})
    pulse = Waveform(np.tile(np.array([8000, 0], np.int16), (48, 1)), 2.4e9)
    with lab.connect() as rack:
        played(rack, lab.schedule().play("target", pulse).play("target", pulse, start_s=40e-9))
        emission = rack.simulator.played
        envelope = rack.simulator._cables(emission)[1].rendered(0, 144)
    volts = np.zeros(2400, complex)
    for source in emission.sources:
        for start, samples, _ in source.bursts:
            volts[start : start + len(samples)] += samples * {1: 1, 2: 1j}.get(source.outputs[0], 0)
    assert np.degrees(np.angle(volts[96] / volts[0])) == pytest.approx(-144 * sign, abs=0.02)
    assert_allclose(envelope[96:], envelope[:48], atol=1e-4)
