import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from geodcg_lab import InputError
from geodcg_lab.compiler.track import lay_out
from geodcg_lab.compiler.waveform import quantize
from geodcg_lab.model.line import Line
from tests.labs import BASEBAND, make_lab
from tests.oracle import Judge


def hann(time_s):
    return 2.5e6 * np.sin(np.pi * time_s / 200e-9) ** 2


@given(st.integers(0, 10**6), st.sampled_from([1, 4]))
def test_rounding_keeps_each_sample_and_the_area(seed, step):
    envelope = np.random.default_rng(seed).uniform(-0.99, 0.99, (200, 2)) @ [1, 1j]
    waveform = quantize(envelope, 1e9, step)
    error = (waveform.envelope - envelope).view(float).reshape(-1, 2) * 32767 / step
    assert not (waveform.codes % step).any()
    assert np.abs(error).max() <= 1
    assert np.abs(error.cumsum(axis=0)).max() <= 0.5 + 1e-6


def test_the_line_is_3_db_down_at_its_bandwidth():
    tone = np.exp(2j * np.pi * 0.01 * np.arange(2000))
    assert abs(Line(1e7).respond(tone, 1e9, 4)[4000]) == pytest.approx(0.5**0.5, rel=1e-3)


def test_a_function_and_its_samples_give_the_same_gate():
    lab = make_lab()
    vectorised = lab.compile(hann, duration_s=200e-9)
    scalar = lab.compile(lambda t: 2.5e6 * math.sin(math.pi * t / 200e-9) ** 2, duration_s=200e-9)
    sampled = lab.compile(hann((np.arange(4800) + 0.5) / 24e9), duration_s=200e-9)
    for other in (scalar, sampled):
        assert_allclose(other.waveform.codes, vectorised.waveform.codes, atol=1)
    assert vectorised.waveform.codes.max() == pytest.approx(32767 / 4, abs=1)


def test_each_stage_reports_its_cost():
    gate = make_lab(drive={"bandwidth": "10 MHz"}).compile(hann, duration_s=200e-9)
    cost = {stage.name: stage.infidelity for stage in gate.origin.stages}
    assert cost["As given"] < 1e-14
    assert cost["After sampling"] < 1e-9
    assert cost["After the line"] > 1e-4
    assert cost["After rounding to 16 bits"] == pytest.approx(Judge(gate).infidelity(), rel=1e-4)


def test_padding_is_refused_or_else_reported_and_simulated():
    lab, idle = make_lab(), np.zeros(100)
    with pytest.raises(InputError, match=r"96 samples.*112 samples.*pad=True"):
        lab.compile(idle)
    gate = lab.compile(idle, pad=True)
    conditional_phase = 2 * np.pi * 10e6 * 12 / 2.4e9
    assert "12 samples of padding" in repr(gate)
    assert gate.infidelity == pytest.approx(np.sin(conditional_phase / 4) ** 2)
    assert lab.upload(gate).infidelity == pytest.approx(gate.infidelity)


def test_a_duration_just_below_a_whole_count_is_that_count():
    lab = make_lab(BASEBAND, awg={"sample_rate": "1 GHz"})
    assert len(lab.compile(hann, duration_s=60e-9).waveform) == 60


@pytest.mark.parametrize(
    ("pulse", "message"),
    [
        (np.full(64, 1.0001e7), "1.0001 of the DAC's full scale"),
        (np.full(64, 1.2e7), "1.2 of the DAC's full scale"),
        (np.full(64, np.nan), "finite"),
        (np.ones(64, int), "integers"),
        (np.ones((64, 2)), "one real or complex"),
        (hann, "needs duration_s"),
    ],
)
def test_pulses_that_would_wrap_or_mislead_are_refused(pulse, message):
    with pytest.raises(InputError, match=message):
        make_lab(drive={"max_rabi": "40 MHz"}).compile(pulse)


def test_clipping_is_asked_for_and_reported():
    gate = make_lab().compile(lambda t: 3 * hann(t), duration_s=200e-9, clip=True)
    cost = {stage.name: stage.infidelity for stage in gate.origin.stages}
    assert cost["After the amplitude limit"] > 1e-2 > cost["After sampling"]
    assert gate.field.peak_rabi_hz <= 1.001e7


def test_a_schedule_times_its_channels_and_turns_later_pulses(cnot):
    lab, wave = make_lab(), cnot.waveform
    schedule = lab.schedule().play("target", wave).play("control", wave, start_s=20e-9)
    schedule.wait(20e-9).shift_frame("target", np.pi / 2).play("target", wave).acquire(1e-6)
    starts = [(event.channel, event.start) for event in schedule.events]
    assert starts == [
        ("target", 0),
        ("control", 48),
        ("target", 672),
        ("target", 672),
        ("readout", 1248),
    ]
    track = lay_out([schedule], "target", lab.setup.awg)
    assert [(piece.samples, piece.marker) for piece in track.pieces] == [
        (576, False), (96, False), (576, False), (2400, True),
    ]  # fmt: skip
    assert len(track.envelopes) == 1
    assert_allclose(track.modulated(0, lab.setup.awg).envelopes[1], -1j * wave.envelope, atol=1e-15)


def test_a_schedule_refuses_what_would_shift_in_time(cnot):
    lab = make_lab()
    with pytest.raises(InputError, match="not whole"):
        lab.schedule().wait(1e-9)
    with pytest.raises(InputError, match="in use"):
        lab.schedule().play_gate(cnot).play("target", cnot.waveform, start_s=0)
    with pytest.raises(InputError, match="would lengthen it to 32"):
        lay_out([lab.schedule().wait(10e-9).play_gate(cnot)], "target", lab.setup.awg)
