import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy.linalg import expm

from geodcg_lab import DesignError, InputError, theory
from geodcg_lab.model.blocks import Blocks
from geodcg_lab.solver.conditions import PeriodConditions
from geodcg_lab.solver.families import LorentzianFamily, SplineFamily, SquareFamily
from geodcg_lab.solver.matrix_conditions import MatrixConditions
from geodcg_lab.solver.splines import spline_basis
from geodcg_lab.theory import Hamiltonian
from tests.oracle import I2, X, Z, infidelity, kron, propagate
from tests.test_geometry import hermitian

SPECTATORS = Hamiltonian("0.5 Z1Z2 + 0.8 Z2Z3 + 0.1 Z1", ["X2", "Y2"])
CHAIN = Hamiltonian(
    "X1X2 + Y1Y2 + Z1Z2 + 0.9 X2X3 + 0.8 Y2Y3 + Z2Z3 + 0.3 Z1", ["X1", "Y1", "X2", "X3", "Y3"]
)


def assert_corrected(hamiltonian, design, target, noises):
    pulse = design.pulse
    steps = hamiltonian.terms[0] + np.tensordot(pulse.fields, hamiltonian.terms[1:], 1)
    assert abs(infidelity(target, propagate(steps, pulse.durations))) < 1e-12
    for noise in noises:
        ahead, behind = (propagate(steps + s * noise, pulse.durations) for s in (1e-6, -1e-6))
        assert abs(ahead - behind).max() / 2e-6 / pulse.duration < 1e-7
    assert max(design.infidelity, *design.closures) < 1e-9


def assert_jacobian(family, conditions, start, rng):
    split, push = len(start) - conditions.angles, rng.normal(size=len(start))

    def at(step):
        x = start + step * push
        return conditions.linearize(family.steps(x[:split]), x[split:])

    assert_allclose(push @ at(0)[1], (at(1e-6)[0] - at(-1e-6)[0]) / 2e-6, atol=2e-7, rtol=1e-6)


@given(st.integers(0, 10**6), st.sampled_from([(2, 2), (3, 2), (4, 4)]), st.sampled_from([1e-3, 1]))
def test_the_jacobian_of_any_model(seed, sizes, scale):
    rng, (size, kept) = np.random.default_rng(seed), sizes
    terms = np.array([hermitian(rng, size) for _ in range(18)]).reshape(2, 3, 3, size, size)
    terms[:, 0, 1:, -1, -1] = -np.trace(terms[:, 0, 1:, :-1, :-1], axis1=2, axis2=3)
    blocks = Blocks(scale * terms[:, 0], terms[:, 1:].copy(), areas=1)
    conditions = MatrixConditions(blocks, terms[:, 0, 0, :, :kept], rng.normal(size=(2, 2, size)))
    family = SplineFamily(spline_basis(12, 5, 0), np.full(12, 0.3), (5, 2, 1))
    assert conditions.kernel == ("block" if size == 2 else "dense")
    assert_jacobian(family, conditions, rng.normal(size=12), rng)


@pytest.mark.parametrize("period", [None, 3.0])
@pytest.mark.parametrize(
    "make", [lambda p: SquareFamily(4, p), lambda p: LorentzianFamily(3, 30, p)]
)
def test_the_jacobian_of_the_papers_families(make, period):
    rng, family = np.random.default_rng(0), make(period)
    blocks = Blocks(rng.normal(size=(2, 3, 3)), rng.normal(size=(2, 1, 3, 3)))
    assert_jacobian(family, PeriodConditions(blocks, 3, (1, 2)), family.random_start(rng, 2), rng)


def test_a_target_between_two_spectators_uses_the_block_kernel():
    noises = [kron(I2, Z, I2), kron(Z, Z, I2), kron(I2, Z, Z)]
    design = theory.design_pulse(
        SPECTATORS, "X2", noises, duration=16, max_field=2, virtual_z=["Z1"]
    )
    assert design.kernel == "block"
    assert abs(design.pulse.fields).max() <= 2
    target = kron(expm(0.5j * design.virtual_z_rad[0] * Z), X, I2)
    assert_corrected(SPECTATORS, design, target, noises)


def test_a_dense_model_of_three_qubits_with_two_noises():
    toffoli, noises = np.eye(8)[[0, 1, 2, 3, 4, 5, 7, 6]], [kron(I2, Z, I2), kron(Z, I2, I2)]
    design = theory.design_pulse(CHAIN, toffoli, noises, duration=24, max_field=3)
    assert design.kernel == "dense"
    assert_corrected(CHAIN, design, toffoli, noises)


@pytest.mark.parametrize(
    ("target", "noise", "duration", "error", "message"),
    [
        ("X2", "Z2 + Z1", 16, DesignError, "Part of noise 1 commutes"),
        ("X1", "Z2", 16, DesignError, "joins levels"),
        ("X2", "Z2", 0.5, DesignError, "converged"),
        ("X2 + Y2", "Z2", 16, InputError, "not unitary"),
        ("X2", np.eye(4), 16, InputError, "Noise 1 is 4x4"),
        ("X2", "Z2", 1e6, InputError, "at most 2000"),
    ],
)
def test_refusals(target, noise, duration, error, message):
    with pytest.raises(error, match=message):
        theory.design_pulse(SPECTATORS, target, [noise], duration=duration, max_field=2)
