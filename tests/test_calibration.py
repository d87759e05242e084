import json
from pathlib import Path

import h5py
import numpy as np
import pytest
from qcodes.dataset import connect, experiments

from geodcg_lab import FitError, InputError, Lab, load_gate
from geodcg_lab.calibration.live.record import load_calibration
from geodcg_lab.instruments import Bench
from tests.labs import (
    BASEBAND,
    SPIN,
    TRANSMON,
    WEAK_TRANSMON,
    make_lab,
    random_spin_chip,
    write_lab,
)
from tests.oracle import Judge, assert_sound
from tests.racks import as_hardware


@pytest.fixture
def no_report(monkeypatch):
    """Drawing takes longer than measuring."""
    monkeypatch.setattr("geodcg_lab.lab.calibrating.write_report", lambda *_: None)


def assert_near(found, **truths):
    assert found.problems == ()
    for key, truth in truths.items():
        value, stderr = found.values[key]
        assert abs(value - truth) < 4 * stderr, key


@pytest.mark.parametrize("seed", range(4))
def test_chips_far_from_their_lab_file(seed, no_report):
    table, (e1, e2, scale) = random_spin_chip(seed)
    lab = Lab(write_lab(simulator=table))
    before = lab.upload(lab.design("cnot", duration_s=280e-9)).infidelity
    found = lab.calibrate()
    assert_near(
        found, e1_hz=e1, e2_hz=e2, zz_hz=2 * (e1 - e2), full_scale_rabi_hz=scale, t2_star_s=5e-6
    )
    assert max(found.values[key].stderr for key in ("e1_hz", "e2_hz")) <= 1e3
    assert found.shots <= 100_000
    assert found.gaussian_share > 0.6
    lab.update(found)
    assert lab.upload(lab.design("cnot")).infidelity < 1e-4 < 1e-2 < before


def test_compression_a_decaying_control_and_an_exponential_fringe(no_report):
    truth = {"e1": "3.4 MHz", "e2": "-3.4 MHz", "compression": "12%", "t1": "8 us", "t2": "6 us"}
    control = {"control_full_scale_rabi": "16 MHz", "control_invert_q": True}
    lab = Lab(write_lab(drive={"compression": "4%"}, simulator=truth | control))
    found = lab.calibrate()
    assert_near(
        found, e1_hz=3.4e6, e2_hz=-3.4e6, full_scale_rabi_hz=2e7, compression=0.12,
        control_full_scale_rabi_hz=16e6, t1_s=8e-6, t2_star_s=6e-6,
    )  # fmt: skip
    assert found.gaussian_share < 0.4
    assert found.invert_q == {"target": False, "control": True}
    lab.update(found)
    assert lab.upload(lab.design("cnot")).infidelity < 1e-4


@pytest.mark.parametrize(
    ("base", "e1", "e2", "inverted"),
    # The weak pair lies 200 kHz above the drive, then below it, then has Q wired the other way.
    [
        (TRANSMON, -1.6e6, 1.1e6, True),
        (WEAK_TRANSMON, -175e3, -25e3, False),
        (WEAK_TRANSMON, 25e3, 175e3, True),
    ],
)
def test_transmons_through_the_shf_instruments(base, e1, e2, inverted, no_report):
    noise = {"t1": "30 us", "t2_star": "15 us", "readout_error": "2%", "invert_q": inverted}
    truth = {"e1": f"{e1} Hz", "e2": f"{e2} Hz", "full_scale_rabi": "46 MHz"}
    found = make_lab(base, simulator=truth | noise).calibrate()
    assert_near(found, e1_hz=e1, e2_hz=e2, full_scale_rabi_hz=46e6, t1_s=30e-6)
    assert 2 * abs(found.values["e1_hz"].value - e1) < 5e3
    assert found.invert_q["target"] == inverted


def test_a_baseband_drive_says_which_signs_it_cannot_know(no_report):
    truth = {"e1": "5.4 MHz", "e2": "9.3 MHz", "full_scale_rabi": "90 MHz", "t2_star": "2 us"}
    found = make_lab(BASEBAND, simulator=truth).calibrate()
    assert_near(found, e1_hz=5.4e6, e2_hz=9.3e6, full_scale_rabi_hz=9e7, t2_star_s=2e-6)
    assert "cannot show the signs of E1 and E2" in found.warnings[0]
    assert found.invert_q == {}


def test_hardware_with_an_averaging_readout_of_the_target_and_no_oscillator(no_report):
    lab = make_lab(
        SPIN, control={"outputs": [3, 4]}, simulator={"e1": "2.7 MHz", "t2_star": "3 us"}
    )
    with as_hardware(lab) as (rack, virtual, _):
        found = lab.calibrate(
            device=rack._device,
            readout=lambda: virtual.sensor()[:, 0].mean(),
            configure=True,
            outputs_on=True,
        )
    assert_near(found, e1_hz=2.7e6, e2_hz=-2.5e6, full_scale_rabi_hz=2e7)
    assert not found.simulated
    assert "sign of Q was not tested" in found.warnings[0]
    assert "control cannot be read" in found.warnings[1]


def test_the_command_keeps_data_record_report_comments_and_history(geodcg):
    text = (
        "# Cooldown 7\r\n" + write_lab(simulator={"e1": "2.75 MHz", "e2": "-2.5 MHz"}).read_text()
    )
    text = (
        text.replace('e1 = "2.5 MHz"', 'E1 = "2.5 MHz"  # by hand')
        .replace("\n", "\r\n")
        .replace("\r\r", "\r")
    )
    Path("lab.toml").write_bytes(text.encode("utf-8-sig"))
    stale = Lab("lab.toml").design("cnot", duration_s=240e-9).save("cnot.h5")
    code, out, _ = geodcg("calibrate", "lab.toml", "--update", "--json")
    fields, lab = json.loads(out), Lab("lab.toml")
    assert code == 0
    assert abs(fields["e1_hz"] - 2.75e6) < 4 * fields["e1_stderr_hz"]
    assert {"zz_stderr_hz", "full_scale_rabi_stderr_hz", "shots"} <= set(fields)
    assert lab.setup.qubits.e1_hz == pytest.approx(fields["e1_hz"], abs=0.1)
    assert b"  # by hand\r\n" in Path("lab.toml").read_bytes()
    assert Path(fields["earlier_lab_file"]).read_bytes() == text.encode("utf-8-sig")

    with h5py.File(fields["record"]) as file:
        assert file["covariance"][0, 0] == pytest.approx(fields["e1_stderr_hz"] ** 2)
    record = load_calibration(fields["record"])
    assert json.loads(json.dumps(record.summary())).items() <= fields.items()
    assert "range_1" in json.dumps(record.snapshot)
    assert "Data, fits and residuals" in Path(fields["report"]).read_text(encoding="utf-8")
    connection = connect(lab.records / "measurements.db")
    (experiment,) = experiments(connection)
    assert experiment.data_set(1).to_pandas_dataframe().shape == (37, 5)
    connection.close()

    (drifted,) = json.loads(geodcg("drift", "lab.toml", "*.h5", "--json")[1])["gates"]
    assert drifted["calibration"] is None
    assert drifted["infidelity"] > 1e-5
    geodcg("drift", "lab.toml", stale, "--reclose")
    assert load_gate(stale).origin.calibration == record.name
    assert lab.upload(load_gate(stale)).infidelity < 1e-4
    assert record.name in geodcg("history", "lab.toml", "-o", "history.html")[1]
    with pytest.raises(InputError, match="dry run"):
        Lab(write_lab(awg={"address": "localhost", "serial": "dev1"})).update(record)


def test_an_interrupted_calibration_loses_nothing(monkeypatch, geodcg, no_report):
    lab, measure, calls = Lab(write_lab(simulator=random_spin_chip(1)[0])), Bench.measure, []

    def interrupted(*args, **options):
        calls.append(None)
        if len(calls) == 15:
            raise KeyboardInterrupt
        return measure(*args, **options)

    monkeypatch.setattr(Bench, "measure", interrupted)
    assert geodcg("calibrate", "lab.toml", "--update")[0] == 130
    assert Lab("lab.toml").settings == lab.settings
    partial = lab.refit()
    assert_near(partial, **dict(zip(("e1_hz", "e2_hz"), random_spin_chip(1)[1], strict=False)))
    whole = lab.calibrate()
    assert partial.shots < whole.shots / 2
    assert lab.refit(whole.name).values["zz_hz"] == pytest.approx(whole.values["zz_hz"], abs=0.01)


def test_a_qubit_that_jumps_is_a_bad_fit_and_updates_nothing(monkeypatch, geodcg, no_report):
    before, measure, calls = (
        write_lab(simulator={"t2_star": "5 us"}).read_bytes(),
        Bench.measure,
        [],
    )

    def jumping(rack, *args, **options):
        calls.append(None)
        if len(calls) == 15:
            rack.simulator.oscillator(rack.simulator.oscillator() + 150e3)
        return measure(rack, *args, **options)

    monkeypatch.setattr(Bench, "measure", jumping)
    code, _, err = geodcg("calibrate", "lab.toml", "--update", "--json")
    assert (code, Path("lab.toml").read_bytes()) == (1, before)
    assert "do not follow the model" in err
    with pytest.raises(FitError, match="Nothing was updated"):
        Lab("lab.toml").update(Lab("lab.toml").history()[-1])


def test_a_dead_drive_is_named():
    with pytest.raises(FitError, match="does not respond to its drive"):
        make_lab(simulator={"full_scale_rabi": "1 kHz"}).calibrate()


@pytest.mark.parametrize("duration_s", [240e-9, None])
def test_a_drifted_gate_is_judged_and_closed_again_in_a_few_iterations(duration_s):
    gate = make_lab().design("cnot", duration_s=duration_s)
    lab = make_lab(
        qubits={"e1": "2.55 MHz", "e2": "-2.47 MHz"}, drive={"full_scale_rabi": "20.1 MHz"}
    )
    expected = Judge(gate).infidelity(detuning=-8e4, zz=4e4, gain=0.005)
    assert lab.judge(gate).infidelity == pytest.approx(expected, rel=1e-3)
    closed = lab.reclose(gate)
    assert_sound(closed)
    assert closed.origin.iterations <= (8 if duration_s else 40)
    assert len(closed.waveform) == len(gate.waveform)
    assert np.abs(closed.omega_hz - gate.omega_hz).max() < 0.2 * np.abs(gate.omega_hz).max()
