"""From curvatures to curves, and from curves to pulses."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import orthogonal_procrustes
from scipy.spatial.transform import Rotation
from scipy.stats import ortho_group

from geodcg_lab import DesignError, InputError, theory
from geodcg_lab.theory import Hamiltonian, Pulse

PAIR = Hamiltonian.ising(0.5, 1)


def wavy(t):
    return 0.4 + np.sin(t + 0.3) + 0.3 * np.cos(2.2 * t)


@pytest.mark.parametrize(
    ("hamiltonian", "noise", "fields"),
    [
        (PAIR, "Z2", [lambda t: 2 + wavy(t)]),
        (PAIR, "Z2", [wavy]),  # through zeros of the field
        (Hamiltonian("0.3 Z", ["X", "Y"]), "Z", [lambda t: 2 + wavy(t), np.sin]),
    ],
)
def test_curve_to_curvatures_to_curve(hamiltonian, noise, fields):
    curve = theory.error_curve(hamiltonian, noise, Pulse.sample(fields, 8, 2000))
    frames = theory.frenet(hamiltonian, noise, fields, curve.times[::2]).continuous()
    rebuilt = theory.curve_from_curvatures(curve.times[::2], frames.curvatures)
    assert abs(rebuilt.points @ frames.frame[0] - curve.points[::2]).max() < 1e-6 * 8


def test_a_chain_of_helices_needs_the_rotation_at_its_step():
    def curvatures(times):
        return theory.ising_curvatures(0.5, 1, np.where(times < 2, 0.6, 1.9))

    curve = theory.ising_curve(0.5, 1, Pulse(np.full(40, 0.1), np.repeat([0.6, 1.9], 20)))

    def miss(rotations):
        points = theory.curve_from_curvatures(curve.times, curvatures, rotations=rotations).points
        return abs(points @ orthogonal_procrustes(points, curve.points)[0] - curve.points).max()

    assert miss({2.0: theory.ising_step_rotation(0.5, 1, 0.6, 1.9)}) < 1e-10 < 1e-3 < miss({})


def test_a_circle_is_a_constant_pulse():
    angles = 2 * np.pi * np.linspace(0, 1, 200) ** 1.3
    pulse = theory.qubit_pulse_from_curve(2 * np.stack([np.cos(angles), np.sin(angles)], axis=1))
    assert pulse.duration == pytest.approx(4 * np.pi)
    assert_allclose(pulse.fields, 0.25, rtol=1e-5)


def test_a_figure_of_eight_cancels_two_orders():
    s = np.linspace(0, 2 * np.pi, 400)
    pulse = theory.qubit_pulse_from_curve(np.stack([np.sin(s), np.sin(2 * s) / 2], axis=1))
    qubit = Hamiltonian(None, ["X"])
    low, high = (
        theory.distance(
            theory.propagator(qubit, pulse, error=f"{x} Z"), theory.propagator(qubit, pulse)
        )
        for x in (0.02, 0.04)
    )
    assert np.log2(high / low) == pytest.approx(3, abs=0.05)


def test_a_space_curve_comes_back_without_a_mirror():
    qubit = Hamiltonian("0.4 Z", ["X", "Y"])
    given = theory.error_curve(qubit, "Z", Pulse.sample([wavy, np.sin], 6, 2000)).points[::2]
    pulse = theory.qubit_pulse_from_curve(given)
    traced = theory.error_curve(Hamiltonian(None, ["X", "Y"]), "Z", pulse).points[::8]
    assert abs(Rotation.align_vectors(given, traced)[0].apply(traced) - given).max() < 1e-6 * 6


def test_a_corner_is_refused():
    with pytest.raises(InputError, match="corner at point 10"):
        theory.qubit_pulse_from_curve([(x, abs(x)) for x in range(-10, 10)])


@pytest.mark.parametrize("energies", [(0.5, 1), (-1.2, 0.3), (1, 1), (0, 0), (0, 1)])
def test_a_turned_6d_curve_gives_its_pulse(energies):
    points = theory.ising_curve(*energies, Pulse.sample([wavy], 8, 1600)).points[::2]
    fit = theory.ising_pulse_from_curve(points @ ortho_group.rvs(6, random_state=0))
    assert_allclose([fit.e1, fit.e2], sorted(np.abs(energies)), atol=1e-4)
    assert_allclose(fit.pulse.fields[:, 0], wavy(fit.pulse.times[1:] - 5e-4), atol=1e-4)


def test_a_square_pulses_curve_gives_its_pulse():
    pulse = Pulse(np.full(3000, 0.002), np.repeat([1.0, -0.6, 2.0], 1000))
    fit = theory.ising_pulse_from_curve(theory.ising_curve(0.5, 1, pulse), tolerance=1e-3)
    assert_allclose(fit.pulse.fields[[1000, 4000, 7000], 0], [1, -0.6, 2], atol=1e-3)


@pytest.mark.parametrize(
    ("curvatures", "reason"),
    [
        (lambda t: [2, 2 + np.sin(t), 1, 3, 0], "fix kappa_2, but here it varies"),
        (lambda t: [2, 1, 2, 3, 0], "kappa_3 = 2 exceeds kappa_2 = 1"),
        (lambda t: [2, 2, 1, 1, 1], "kappa_4 and kappa_5"),
    ],
)
def test_other_6d_curves_get_their_reason(curvatures, reason):
    times = np.linspace(0, 8, 500)
    curve = theory.curve_from_curvatures(times, [curvatures(t) for t in times])
    with pytest.raises(DesignError, match=reason):
        theory.ising_pulse_from_curve(curve)
