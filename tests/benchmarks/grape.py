"""The 240 ns corrected CNOT, beside GRAPE on a three-detuning ensemble."""

import numpy as np
from scipy.linalg import block_diag
from threadpoolctl import threadpool_limits

from geodcg_lab import Lab
from tests.benchmarks.measure import peak_megabytes, timed


def grape(seed):
    """GRAPE's infidelity and closure, with 96 slots. Time is in µs."""
    import qutip
    from qutip_qtrl.pulseoptim import optimize_pulse_unitary

    from tests.oracle import I2, X, Y, infidelity, ising, kron, propagate

    np.random.seed(seed)  # noqa: NPY002 (GRAPE draws from the global generator)
    drifts = [2 * np.pi * ising(0, 2.5 + d, -2.5 + d)[0] for d in (-0.1, 0, 0.1)]
    target = block_diag(I2, -1j * X)
    controls = [qutip.Qobj(2 * np.pi * kron(np.eye(6), axis)) for axis in (X, Y)]
    result = optimize_pulse_unitary(
        qutip.Qobj(block_diag(*drifts)), controls, qutip.qeye(12),
        qutip.Qobj(kron(np.eye(3), target)), 96, 0.24, amp_lbound=-5, amp_ubound=5,
        fid_err_targ=1e-6, max_iter=1000, init_pulse_type="RND", pulse_scaling=3,
    )  # fmt: skip

    def unitary(shift):
        steps = ising(result.final_amps @ [1, 1j], 2.5 + shift, -2.5 + shift)
        return propagate(steps, 2 * np.pi * 0.24 / 96)

    closure = np.linalg.norm(unitary(1e-4) - unitary(-1e-4)) / (4e-4 * 2 * np.pi * 0.24)
    return infidelity(target, unitary(0)), closure


def main():
    lab = Lab.preset("spin")
    lab.design("cnot", duration_s=240e-9)
    with threadpool_limits(1):
        ours, gates = timed(lambda seed: lab.design("cnot", duration_s=240e-9, seed=seed), 21)
        memory = peak_megabytes()
        theirs, qualities = timed(grape, 3)
    print(f"ours  {ours * 1e3:.1f} ms, worst closure {max(g.closure for g in gates):.1e}")
    print(f"GRAPE {theirs:.2f} s, best closure {min(c for _, c in qualities):.1e}")
    print(f"ratio {theirs / ours:.0f}; our peak memory {memory:.0f} MB")


if __name__ == "__main__":
    main()
