"""Fits of arrays, against the values that made them."""

import json

import numpy as np
import pytest

from geodcg_lab.calibration.fits import (
    fit_chevron,
    fit_conditional_chevron,
    fit_conditional_ramsey,
    fit_rabi,
    fit_rabi_amplitude,
    fit_ramsey,
)
from geodcg_lab.errors import FitError, InputError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
DELAYS = np.arange(4, 1000, 8) * 1e-9


def fringe(t=DELAYS, frequency=8e6, *, t2=300e-9, power=1, phase=0.0, noise=0.03, seed=0):
    wave = np.exp(-((t / t2) ** power)) * np.cos(2 * np.pi * frequency * t + phase)
    return 0.5 + 0.5 * wave + noise * np.random.default_rng(seed).normal(size=wave.shape)


def assert_frequency(fit, expected_hz=8e6, worst_stderr_hz=60e3):
    assert abs(fit.frequency_hz - expected_hz) < 4 * fit.frequency_stderr_hz < 4 * worst_stderr_hz


def said(fit):
    return " ".join(fit.warnings)


def test_errors_are_honest_over_100_seeds_and_phases():
    fits = [fit_ramsey(DELAYS, fringe(phase=0.37 * seed, seed=seed)) for seed in range(100)]
    pulls = np.array([(fit.frequency_hz - 8e6) / fit.frequency_stderr_hz for fit in fits])
    assert abs(pulls).max() < 4
    assert 0.8 < pulls.std() < 1.2
    assert not any(fit.doubts for fit in fits)


@pytest.mark.parametrize("factor", [-1, 1j, 1e-6, 1e9 * np.exp(2j)])
def test_polarity_angle_and_scale_do_not_matter(factor):
    plain = fit_ramsey(DELAYS, fringe())
    changed = fit_ramsey(DELAYS, factor * (fringe() + 3 - 2j))
    assert changed.frequency_hz == pytest.approx(plain.frequency_hz, rel=1e-6)


def test_delays_rounded_to_a_grid_are_fitted_as_played():
    played = np.round(np.arange(100) * 1.5) / 150e6
    fit = fit_ramsey(played, fringe(played, 30e6, noise=0), detuning_hz=29e6)
    assert fit.frequency_hz == pytest.approx(30e6, rel=1e-6)
    assert fit.offset_hz == pytest.approx(-1e6, rel=1e-4)
    assert not fit.warnings


@pytest.mark.parametrize(
    "delays",
    [
        np.random.default_rng(1).uniform(0, 1e-6, 80),
        np.geomspace(4e-9, 1e-6, 80),
        np.tile(DELAYS[::3], 3),
        DELAYS[::-1],
    ],
    ids=["random", "logarithmic", "repeated", "reversed"],
)
def test_any_sampling(delays):
    assert_frequency(fit_ramsey(delays, fringe(delays)))


def test_single_shots():
    delays = np.repeat(DELAYS, 200)
    shots = np.random.default_rng(0).random(len(delays)) < fringe(delays, noise=0)
    assert_frequency(fit_ramsey(delays, shots))


@pytest.mark.parametrize(("power", "name"), [(1, "exponential"), (2, "Gaussian")])
def test_shape_and_time_of_the_decay(power, name):
    fit = fit_ramsey(DELAYS, fringe(power=power))
    assert fit.decay == name
    assert abs(fit.t2_star_s - 300e-9) < 4 * fit.t2_star_stderr_s < 60e-9


def test_a_decay_between_the_two_shapes_is_no_beating():
    fit = fit_ramsey(DELAYS, fringe(power=1.5, noise=1e-3))
    assert_frequency(fit)
    assert (fit.decay, fit.second_frequency_hz) == ("stretched", None)


def test_missing_wild_and_calibration_points_are_left_out_and_counted():
    signal = fringe()
    signal[[5, 6]], signal[[0, 30, 70]], signal[-4:] = np.nan, (-1, 1e4, 1.5), (0, 0, 1, 1)
    fit = fit_ramsey(DELAYS, signal)
    assert_frequency(fit)
    for words in ("leave out 2 of 125", "outliers: 3 of", "calibration points: 4"):
        assert words in said(fit)


def test_a_drifting_baseline_is_no_slow_fringe():
    fit = fit_ramsey(DELAYS, fringe() + 1e6 * DELAYS)
    assert_frequency(fit)
    assert not fit.doubts


@pytest.mark.parametrize("seed", range(10))
def test_noise_alone_is_refused(seed):
    with pytest.raises(FitError, match="noise"):
        fit_ramsey(DELAYS, fringe(t2=1e-12, seed=seed))


def test_unusable_arrays_are_refused():
    with pytest.raises(FitError, match="constant"):
        fit_ramsey(DELAYS, np.ones(125))
    with pytest.raises(FitError, match="at least 8"):
        fit_ramsey(DELAYS[:5], fringe()[:5])
    with pytest.raises(InputError, match="shape"):
        fit_ramsey(DELAYS[1:], fringe())
    with pytest.raises(InputError, match="100,000"):
        fit_ramsey(np.arange(100_001), np.arange(100_001))


def test_two_close_frequencies_are_both_reported():
    fit = fit_ramsey(DELAYS, fringe(t2=1e-6) + 0.6 * fringe(frequency=10e6, t2=1e-6, noise=0))
    assert_frequency(fit)
    assert abs(fit.second_frequency_hz - 10e6) < 4 * fit.second_frequency_stderr_hz < 300e3
    assert "Beating" in said(fit)


@pytest.mark.parametrize("power", [1, 2])
def test_errors_of_a_single_beat_cover_either_shape_of_decay(power):
    second = fringe(frequency=9e6, t2=1e-6, power=power, noise=0)
    fit = fit_ramsey(DELAYS, fringe(t2=1e-6, power=power) + 0.6 * second)
    assert abs(fit.frequency_hz - 8e6) < min(4 * fit.frequency_stderr_hz, 240e3)
    assert abs(fit.second_frequency_hz - 9e6) < min(4 * fit.second_frequency_stderr_hz, 300e3)


def test_a_jump_in_frequency_is_doubted():
    assert fit_ramsey(
        DELAYS, np.where(DELAYS < 5e-7, fringe(t2=1), fringe(frequency=13e6, t2=1))
    ).doubts


def test_the_alias_is_named_and_the_qubit_is_not_moved_by_it():
    delays = np.arange(1, 30) * 50e-9
    fit = fit_ramsey(delays, fringe(delays, 14.94e6, t2=5e-6, noise=0), detuning_hz=15e6)
    assert fit.frequency_hz == pytest.approx(5.06e6)
    assert fit.offset_hz == pytest.approx(60e3, abs=10)
    assert "alias of 14.94 MHz" in fit.doubts[0]


def test_less_than_one_period_is_reported():
    fit = fit_ramsey(DELAYS, fringe(frequency=0.6e6, t2=2e-6))
    assert_frequency(fit, 0.6e6, 150e3)
    assert "Less than one period" in said(fit)


@pytest.mark.parametrize("offset_hz", [-200e3, 200e3])
@pytest.mark.parametrize("detuning_hz", [8e6, -8e6, [[-5e6], [8e6]]])
def test_a_detuning_gives_the_sign(offset_hz, detuning_hz):
    signal = fringe(frequency=np.array(detuning_hz) - offset_hz, t2=2e-6, noise=0.01)
    fit = fit_ramsey(DELAYS, signal, detuning_hz=detuning_hz)
    assert fit.offset_hz == pytest.approx(offset_hz, abs=5e3)


def test_a_small_detuning_gives_no_sign():
    fit = fit_ramsey(DELAYS, fringe(), detuning_hz=1e6)
    assert fit.offset_hz is None
    assert fit.offset_candidates_hz == pytest.approx((-7e6, 9e6), abs=100e3)


@pytest.mark.parametrize("e_hz", [-2e6, 2e6])
def test_two_quadratures_give_the_sign_of_the_hamiltonian(e_hz):
    up, down = np.exp(-2j * np.pi * e_hz * np.outer([1, -1], DELAYS))  # |+> under H/h = E Z
    bloch = up.conj() * down
    fit = fit_ramsey(DELAYS, [bloch.real, bloch.imag], quadrature=[[0], [1]])
    assert fit.offset_hz == pytest.approx(-2 * e_hz)


def test_zz_of_unknown_sign_is_not_guessed():
    delays = np.arange(200) * 0.5e-6
    signal = fringe(delays, np.array([[-14e3], [291e3]]), t2=80e-6, noise=0.01)
    fit = fit_conditional_ramsey(delays, signal, [[0], [1]])
    assert "Sign unknown: ZZ is 277 or 305 kHz" in said(fit)
    assert not {"e1_hz", "e2_hz", "zz_hz"} & json.loads(json.dumps(fit.summary())).keys()


def test_conditional_fit_with_an_imperfect_control():
    low, high = (fringe(frequency=20e6 + 2 * e, t2=1e-6, seed=n) for n, e in enumerate((2e6, -1e6)))
    fit = fit_conditional_ramsey(
        DELAYS, [low, 0.8 * high + 0.2 * low], [[0], [1]], detuning_hz=20e6
    )
    assert (fit.e1_hz, fit.e2_hz) == pytest.approx((2e6, -1e6), abs=15e3)
    assert fit.zz_hz == pytest.approx(2 * (fit.e1_hz - fit.e2_hz))
    assert not fit.doubts


def test_rabi_against_time():
    fit = fit_rabi(DELAYS, 1 - fringe(t2=2e-6))
    assert_frequency(fit)
    assert not fit.warnings


@pytest.mark.parametrize(("largest", "bend"), [(1.0, 1e-6), (0.36, 1e-6), (1.2, 0.5)])
def test_rabi_against_amplitude(largest, bend):
    amplitudes = np.linspace(0, largest, 61)
    angle = np.pi * np.tanh(bend * amplitudes) / np.tanh(bend * 0.3)
    noise = 0.04 * np.random.default_rng(0).normal(size=61)
    fit = fit_rabi_amplitude(amplitudes, np.cos(angle) + noise)
    assert abs(fit.pi_amplitude - 0.3) < 4 * fit.pi_amplitude_stderr < 0.015
    assert (fit.compression > 0.05) == (bend > 0.1)


DURATIONS, DRIVES = np.linspace(20e-9, 600e-9, 41), np.linspace(-15e6, 15e6, 21)[:, None]


def chevron(resonance_hz, seed=0):
    rate = np.hypot(5e6, DRIVES - resonance_hz)
    flipped = (5e6 / rate * np.sin(np.pi * rate * (DURATIONS - 8e-9))) ** 2
    return flipped + 0.04 * np.random.default_rng(seed).normal(size=flipped.shape)


def test_chevron():
    signal = chevron(3.3e6)
    signal[4, 7] = 50
    fit = fit_chevron(DURATIONS, 5e9 + DRIVES, -1e-3j * signal)
    assert_frequency(fit, 5e6, 20e3)
    assert abs(fit.resonance_hz - 5.0033e9) < 4 * fit.resonance_stderr_hz < 60e3
    assert [axes.get_title().strip() for axes in fit.plot().axes[:3]] == ["Data", "Fit", "Residual"]


def test_chevron_against_a_bias():
    fit = fit_chevron(DURATIONS, 0.2 - 1e-9 * DRIVES, chevron(3e6), is_bias=True)
    assert_frequency(fit, 5e6, 20e3)
    assert fit.resonance_bias == pytest.approx(0.197, abs=1e-4)


def test_conditional_chevron_needs_the_drive_for_e1_and_e2():
    arrays = (DURATIONS, 5e9 + DRIVES, [chevron(-4e6), chevron(2e6, 1)], [[[0]], [[1]]])
    without = fit_conditional_chevron(*arrays)
    assert (without.e1_hz, without.zz_hz) == (None, pytest.approx(6e6, abs=50e3))
    fit = fit_conditional_chevron(*arrays, nominal_hz=5e9)
    assert (fit.e1_hz, fit.e2_hz) == pytest.approx((2e6, -1e6), abs=20e3)


def test_a_map_of_noise_is_refused():
    with pytest.raises(FitError, match="noise"):
        fit_chevron(DURATIONS, DRIVES, chevron(1e12))
