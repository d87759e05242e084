import mpmath
import numpy as np
import pytest
import qutip
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.integrate import quad
from scipy.interpolate import CubicSpline

from geodcg_lab import InputError, theory
from geodcg_lab.geometry.taylor import series_of
from geodcg_lab.theory import Hamiltonian, Pulse
from tests.oracle import I2, X, Y, Z, kron, propagate

seeds = st.integers(0, 10**6)
PAIR = Hamiltonian.ising(1, 2)


def hermitian(rng, size):
    matrix = rng.normal(size=(size, size)) + 1j * rng.normal(size=(size, size))
    matrix = (matrix + matrix.conj().T) / (2 * size**0.5)
    return matrix - np.trace(matrix) / size * np.eye(size)


def gram_schmidt_curvatures(terms, noise, derivatives, count):
    """At 50 digits, from the Taylor series of R and so of the curve's tangent R† Q R."""
    with mpmath.workdps(50):
        drift, control, noise = (mpmath.matrix(m.tolist()) for m in (*terms, noise))
        energy = [control * mpmath.mpf(d) / mpmath.factorial(n) for n, d in enumerate(derivatives)]
        energy[0] += drift
        turn, zero = [mpmath.eye(len(terms[0]))], 0 * noise
        for n in range(1, count + 1):
            turn.append(
                -1j * sum((h * r for h, r in zip(energy, turn[::-1], strict=False)), zero) / n
            )
        found, heights = [], []
        for n in range(count + 1):
            vector = sum((turn[k].H * noise * turn[n - k] for k in range(n + 1)), zero)
            for unit in found:
                vector -= mpmath.fdot(vector, unit, conjugate=True) * unit
            found.append(vector / mpmath.mnorm(vector, "f"))
            heights.append(mpmath.mnorm(vector, "f") * mpmath.factorial(n))
        return [float(heights[n + 1] / heights[n]) for n in range(count)]


def test_operators_in_every_form():
    forms = ["X2 - 0.5 Z1X2", "ix-5e-1*ZX", kron(I2 - Z / 2, X), qutip.Qobj(kron(I2 - Z / 2, X))]
    for form in forms:
        assert_allclose(Hamiltonian(form).terms[0], forms[2])
    assert theory.inner("X2 + 2 Z1", forms[2]) == 1
    assert Hamiltonian(None, "X1", qubits=3).dimension == 8


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Hamiltonian("Z", [X, np.triu(X)]), "Control 2 is not Hermitian"),
        (lambda: Hamiltonian(Z, [np.eye(3)]), "Control 1 is 3x3"),
        (lambda: Hamiltonian("Z40"), "The drift has dimension .* at most 256"),
        (lambda: Hamiltonian("X1 times 2"), "The drift is .* write Pauli strings"),
        (lambda: theory.error_space(PAIR, "Z3"), "The noise acts on 3 qubits"),
        (lambda: theory.error_space(PAIR, "II"), "identity"),
        (lambda: theory.error_space(Hamiltonian("X6"), "Z6"), "dimension 64.* at most 32"),
        (lambda: theory.frenet(PAIR, "Z2", [1, 2]), "2 fields for 1 controls"),
        (lambda: theory.frenet(PAIR, "Z2", [np.floor]), "uses floor"),
        (lambda: Pulse([1, 1], [1j, 0]), "finite real"),
    ],
)
def test_bad_input_is_refused_by_name(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("hamiltonian", "noise", "names"),
    [
        (Hamiltonian(None, ["X"]), "Z", ("Y1", "Z1")),
        (Hamiltonian(None, ["X", "Y"]), "Z", ("X1", "Y1", "Z1")),
        (PAIR, "Z2", ("X2", "Y2", "Z2", "Z1X2", "Z1Y2", "Z1Z2")),
        (PAIR, "Z1", ("Z1",)),
        (Hamiltonian.ising(1, 0), "Z2", ("Y2", "Z2", "Z1Y2", "Z1Z2", "0.707 X2 + 0.707 Z1X2")),
        (
            Hamiltonian(np.diag([0, 1, 3])),
            np.eye(3)[[1, 0, 2]] - np.diag([0, 0, 1]),
            ("X(0,1)", "Y(0,1)"),
        ),
    ],
)
def test_error_spaces_have_named_axes(hamiltonian, noise, names):
    assert theory.error_space(hamiltonian, noise).names == names


@given(seeds, st.sampled_from([2, 3, 4, 8]))
def test_the_end_point_is_the_derivative_of_expm_products(seed, size):
    rng = np.random.default_rng(seed)
    drift, first, second, noise = (hermitian(rng, size) for _ in range(4))
    hamiltonian = Hamiltonian(drift, [first, second])
    pulse = Pulse(rng.uniform(0, 1, 7), rng.normal(size=(7, 2)))
    steps = drift + np.tensordot(pulse.fields, [first, second], 1)
    ahead, ideal, behind = (propagate(steps + s * noise, pulse.durations) for s in (1e-6, 0, -1e-6))
    end = 1j * ideal.conj().T @ (ahead - behind) / 2e-6 / theory.inner(noise, noise) ** 0.5
    axes = theory.error_space(hamiltonian, noise).axes
    curve = theory.error_curve(hamiltonian, noise, pulse)
    assert_allclose(np.tensordot(curve.points[-1], axes, 1), end, atol=1e-7)
    assert_allclose(theory.propagator(hamiltonian, pulse), ideal, atol=1e-12)


def test_a_long_curve_has_unit_speed_throughout():
    curve = theory.error_curve(PAIR, "3 Z2", Pulse.sample([np.sin], 7, 70_000))
    strides = np.diff(curve.points, axis=0) / np.diff(curve.times)[:, None]
    assert_allclose(np.linalg.norm(strides, axis=1), 1, atol=1e-7)
    assert abs(np.diff(strides, axis=0)).max() < 3e-4


def test_the_reference_curvatures():
    reference = [2.6, 3.16227766017, 1.8973665961, 3.62767142944, 0.269130013631]
    assert_allclose(theory.ising_curvatures(1, 2, 1.3, 0.7), reference, rtol=1e-11)
    assert_allclose(abs(theory.frenet(PAIR, "Z2", [[1.3, 0.7]]).curvatures), reference, rtol=1e-11)


@given(seeds)
def test_closed_forms_recursion_and_gram_schmidt_agree(seed):
    rng = np.random.default_rng(seed)
    (e1, e2), derivatives = rng.uniform(-2, 2, 2), rng.normal(size=6)
    pair = Hamiltonian.ising(e1, e2)
    exact = gram_schmidt_curvatures(pair.terms, kron(I2, Z), derivatives, 5)
    assert_allclose(abs(theory.ising_curvatures(e1, e2, *derivatives[:2])), exact, rtol=1e-9)
    assert_allclose(abs(theory.frenet(pair, "Z2", [derivatives]).curvatures), exact, rtol=1e-9)


@pytest.mark.parametrize("size", [3, 4])
def test_all_curvatures_of_a_dense_model(size):
    rng = np.random.default_rng(size)
    drift, control, noise = (hermitian(rng, size) for _ in range(3))
    hamiltonian, derivatives = Hamiltonian(drift, [control]), rng.normal(size=5)
    exact = gram_schmidt_curvatures(hamiltonian.terms, noise, derivatives, size**2 - 2)
    assert_allclose(
        abs(theory.frenet(hamiltonian, noise, [derivatives]).curvatures), exact, rtol=1e-9
    )


def test_functions_are_differentiated_exactly():
    def field(t, m):
        return (
            m.exp(-(t**2)) * m.sin(3 * t) / (2 + m.cos(t)) + m.sqrt(m.tanh(t) + m.log(2 + t)) - 2**t
        )

    exact = [float(c) for c in mpmath.taylor(lambda t: field(t, mpmath), 0.4, 6)]
    assert_allclose(series_of(lambda t: field(t, np), np.array([0.4]), 6)[:, 0], exact, rtol=1e-11)
    spline = CubicSpline(np.arange(5), np.arange(5) ** 3)
    assert_allclose(series_of(spline, np.array([2.0]), 4)[:, 0], [8, 12, 6, 1, 0], atol=1e-12)


@given(seeds)
def test_the_papers_recursion_is_exact_for_one_qubit(seed):
    rng = np.random.default_rng(seed)
    qubit, fields = Hamiltonian(rng.normal() * Z, [X, Y]), rng.normal(size=(2, 3))
    found = theory.paper_recursion(qubit, "Z", fields, check=False)
    general = theory.frenet(qubit, "Z", fields)
    assert_allclose(found.curvatures, abs(general.curvatures), rtol=1e-9)
    assert_allclose(
        abs(general.space.project(found.operators @ Z) @ general.frame.T), np.eye(3), atol=1e-9
    )


@pytest.mark.parametrize(
    ("hamiltonian", "fields", "n", "true"),
    [
        (Hamiltonian("X2 + 0.5 Z1X2"), [], 2, [2.236067977, 1.788854382, 1.341640786]),
        (PAIR, [[1.3, 0.7]], 3, [2.6, 3.16227766017, 1.8973665961]),
    ],
)
def test_both_counterexamples_to_the_papers_recursion(hamiltonian, fields, n, true):
    assert_allclose(abs(theory.frenet(hamiltonian, "Z2", fields).curvatures[:3]), true, rtol=1e-9)
    unchecked = theory.paper_recursion(hamiltonian, "Z2", fields, check=False).curvatures
    assert_allclose(unchecked, [*true[: n - 1], 0], atol=1e-8)
    with pytest.raises(InputError, match=f"kappa_{n} = 0, and the curve has {true[n - 1]:.6g}"):
        theory.paper_recursion(hamiltonian, "Z2", fields)
    assert len(theory.paper_recursion(hamiltonian, "Z2", fields, count=n - 1).curvatures) == n - 1


@pytest.mark.parametrize(
    ("e1", "e2", "omega", "closed", "general"),
    [
        (1, 2, 0, [0, 10**0.5, 3.6**0.5, 6.4**0.5, 0], [0, *[np.nan] * 4]),
        (1, 1, 1, [2, 2, 0, np.nan, np.nan], [2, 2]),
        (1, -1, 1, [2, 2, 0, np.nan, np.nan], [2, 2]),
        (0, 0, 1, [2, 0, np.nan, np.nan, np.nan], [2]),
        (0, 1, 1, [2, 2**0.5, 2**0.5, 2, 0], [2, 2**0.5, 2**0.5, 2]),
    ],
)
def test_degenerate_cases(e1, e2, omega, closed, general):
    assert_allclose(theory.ising_curvatures(e1, e2, omega), closed)
    assert_allclose(
        abs(theory.frenet(Hamiltonian.ising(e1, e2), "Z2", [omega]).curvatures), general
    )


def test_the_rotation_at_a_step_is_the_integral_of_the_last_curvature():
    integral, _ = quad(lambda omega: theory.ising_curvatures(-1, 2, omega, 1)[4], -0.4, 1.7)
    assert theory.ising_step_rotation(-1, 2, -0.4, 1.7) == pytest.approx(integral)
    assert theory.ising_step_rotation(0, 2, 1, 2) == 0


def test_the_curve_splits_into_two_of_constant_torsion():
    pulse = Pulse.sample([lambda t: 1 + np.sin(t) / 2], 5)
    for curve, energy in zip(
        theory.split_ising_curve(theory.ising_curve(0.5, -1, pulse)), (0.5, -1), strict=True
    ):
        spline = CubicSpline(curve.times[::2], curve.points[::2])
        times = (curve.times[100:-100:100] + curve.times[102:-98:100]) / 2
        binormal = np.cross(spline(times, 1), spline(times, 2))
        curvature = np.linalg.norm(binormal, axis=1)
        assert_allclose(curvature, 2 + np.sin(times), rtol=1e-4)
        assert_allclose(
            np.sum(binormal * spline(times, 3), 1) / curvature**2, -2 * energy, rtol=1e-3
        )


def test_nearly_equal_energies_give_a_nearly_3d_curve():
    pulse = Pulse.sample([np.cos], 5)
    flat, bound = theory.ising_3d_limit(1, 1.002, pulse)
    stray = theory.ising_curve(1, 1.002, pulse).points - np.pad(flat.points, ((0, 0), (0, 3)))
    assert (np.linalg.norm(stray, axis=1) <= bound + 1e-15).all()
    assert 0.05 * bound[-1] < np.linalg.norm(stray, axis=1).max() < 0.005 * pulse.duration
