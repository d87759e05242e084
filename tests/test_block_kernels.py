import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from geodcg_lab.kernels import blocks
from geodcg_lab.model.blocks import ising_blocks
from geodcg_lab.model.quaternions import to_blocks
from tests.oracle import X, Y, Z, propagate

PAULIS = np.array([X, Y, Z])
seeds = st.integers(0, 10**6)
# Tiny, ordinary and large turns per step take different branches.
scales = st.sampled_from([1e-4, 0.1, 2.0])


def random_problem(seed, scale):
    rng = np.random.default_rng(seed)
    hamiltonian, noises = rng.normal(size=(3, 3, 3)), rng.normal(size=(3, 2, 3, 3))
    return hamiltonian, noises, scale * rng.uniform(0.2, 1, 6), rng.normal(size=(6, 2))


@given(seeds, scales)
def test_evolution_and_curve_agree_with_expm(seed, scale):
    hamiltonian, noises, durations, fields = random_problem(seed, scale)
    final, curves = blocks.evolve(hamiltonian, noises[:, 0].copy(), durations, fields)
    for block in range(3):
        steps, noise = (
            np.tensordot(terms[0] + fields @ terms[1:], PAULIS, 1)
            for terms in (hamiltonian[block], noises[block, 0])
        )
        unitary = propagate(steps, durations)
        ahead, behind = (propagate(steps + s * noise, durations) for s in (1e-6, -1e-6))
        end = 1j * unitary.conj().T @ (ahead - behind) / 2e-6
        assert_allclose(to_blocks(final[block]), unitary, atol=1e-12)
        assert_allclose(np.tensordot(curves[block, -1], PAULIS, 1), end, atol=1e-7)


def test_a_constant_resonant_drive_traces_a_circle():
    one = ising_blocks(0, 0, 1, 1)
    steps = np.full(40, np.pi / 40), np.ones((40, 1))
    _, (curve, _) = blocks.evolve(one.hamiltonian, one.noises[:, 0], *steps)
    times = np.linspace(0, np.pi, 41)
    circle = np.stack([0 * times, 1 - np.cos(2 * times), np.sin(2 * times)], axis=1) / 2
    assert_allclose(curve, circle, atol=1e-14)


@given(seeds, scales)
def test_the_jacobian_agrees_with_finite_differences(seed, scale):
    hamiltonian, noises, durations, fields = random_problem(seed, scale)
    rng = np.random.default_rng(seed + 1)
    targets, push = rng.normal(size=(3, 4)), rng.normal(size=fields.shape)

    def at(step):
        return blocks.linearize(
            hamiltonian, noises, 1, targets, 0.3 + step, durations, fields + step * push
        )

    _, by_field, by_frame = at(0.0)
    slope = (at(1e-6)[0] - at(-1e-6)[0]) / 2e-6
    assert_allclose(np.tensordot(push, by_field, 2) + by_frame, slope, atol=1e-7, rtol=1e-7)
