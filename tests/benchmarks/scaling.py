"""Time and memory at the usual size and at ten times that."""

import tracemalloc

import numpy as np

from geodcg_lab import Lab, theory
from tests.benchmarks.measure import timed
from tests.labs import make_lab
from tests.oracle import X, Y, Z, kron


def lab_gate(size):
    lab = Lab.preset("spin")
    return lambda seed: lab.design("cnot", duration_s=size * 240e-9, seed=seed, progress=False)


def polished_gate(size):
    lab = make_lab(awg={"model": "AWG70002A", "sample_rate": f"{2 * size} GHz"})
    return lambda seed: lab.design("cnot", duration_s=240e-9, seed=seed, progress=False)


def curve(size):
    pulse = theory.Pulse.sample([np.sin], 10, 5000 * size)
    return lambda _: theory.ising_curve(0.5, 1, pulse)


def general(blocks, steps):
    # Blocks that repeat four energies keep the problem equally hard at every size.
    ones = np.eye(blocks)
    drift = kron(np.diag(np.resize([1.3, 0.3, -0.3, -1.3], blocks)), Z)
    hamiltonian = theory.Hamiltonian(drift, [kron(ones, X), kron(ones, Y)])
    return lambda seed: theory.design_pulse(
        hamiltonian, kron(ones, X), [kron(ones, Z)],
        duration=16, max_field=2, steps=steps, splines=64, seed=seed,
    )  # fmt: skip


CASES = {
    "Lab.design, 480 samples, by the rate": polished_gate,
    "Lab.design, 576 samples, by the duration": lab_gate,
    "error_curve, 5000 steps": curve,
    "design_pulse, 1000 steps": lambda size: general(4, 1000 * size),
    "design_pulse, 4 blocks": lambda size: general(4 * size, 1000),
}


def cost(work):
    work(0)
    seconds, _ = timed(work, 7)
    tracemalloc.start()
    work(0)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return np.array([seconds, peak])


def main():
    for name, case in CASES.items():
        usual, large = cost(case(1)), cost(case(10))
        print(
            f"{name}: {1e3 * usual[0]:.1f} ms, {usual[1] / 1e6:.1f} MB; at ten times the size, "
            "time x{:.1f}, memory x{:.1f}".format(*large / usual)
        )


if __name__ == "__main__":
    main()
