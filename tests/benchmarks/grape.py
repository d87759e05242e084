"""The corrected CNOT on 96 slots, beside qutip-qtrl's GRAPE on three detunings.

GRAPE gets the best of a scan over the ensemble's width and the kind of start. It has no virtual Z,
so it is given those of one of our solutions. Its limit holds for I and Q apart, which allows it a
peak 1.4 times ours.
"""

import numpy as np
import qutip
from qutip_qtrl.pulseoptim import optimize_pulse_unitary
from scipy.linalg import block_diag
from scipy.optimize import minimize

from geodcg_lab.model.paulis import virtual_z
from geodcg_lab.model.targets import as_target
from geodcg_lab.progress import silent
from geodcg_lab.solver.problem import Request
from geodcg_lab.solver.search import Search
from tests.benchmarks.measure import (
    DURATION_S,
    ENERGY_HZ,
    SLOT_S,
    SLOTS,
    closure,
    show,
    slotted_lab,
    slotted_unitary,
    timed,
    warm,
)
from tests.oracle import I2, X, Y, Z, infidelity, ising, kron

WIDTH_HZ = 250e3
CNOT = as_target("cnot")


def solved(setup, seed):
    request = Request(setup, CNOT, ("detuning",))
    search = Search(request, seed=seed, find_flaw=lambda _: None, progress=silent)
    solution = search.at_length(SLOTS, polish=False)
    return setup.drive.omega_hz(solution.problem.envelopes(solution.parameters)["target"])


def grape(goal, seed):
    """Frequencies are in MHz inside, for which its tolerances are made."""
    np.random.seed(seed)  # noqa: NPY002 (GRAPE draws from the global generator)
    drifts = [ising(0, ENERGY_HZ + d, -ENERGY_HZ + d)[0] for d in (-WIDTH_HZ, 0, WIDTH_HZ)]
    controls = [qutip.Qobj(2 * np.pi * kron(np.eye(6), axis)) for axis in (X, Y)]
    result = optimize_pulse_unitary(
        qutip.Qobj(2e-6 * np.pi * block_diag(*drifts)), controls, qutip.qeye(12),
        qutip.Qobj(kron(np.eye(3), goal)), SLOTS, 1e6 * DURATION_S, amp_lbound=-5, amp_ubound=5,
        fid_err_targ=1e-8, max_iter=1000, init_pulse_type="RNDFOURIER", pulse_scaling=3,
    )  # fmt: skip
    return 1e6 * result.final_amps @ [1, 1j]


def quality(pulses, pick):
    """Both sides are judged by `expm`, each pulse with its best virtual Z rotations."""
    errors, closures = [], []
    for omega_hz in pulses:
        unitary = slotted_unitary(omega_hz)
        phases = np.angle(np.diag(unitary @ CNOT.matrix.conj().T))
        best = minimize(
            lambda angles, u=unitary: infidelity(CNOT.matrix, virtual_z(angles) @ u),
            phases[0] - phases[[2, 1]],
        )
        errors.append(max(best.fun, 0))
        hamiltonians = ising(omega_hz, ENERGY_HZ, -ENERGY_HZ)
        closures.append(closure(hamiltonians, kron(I2, Z), 2 * np.pi * SLOT_S))
    which = "worst" if pick is max else "best"
    return f"{which} of {len(pulses)}: closure {pick(closures):.1e}, infidelity {pick(errors):.1e}"


def main():
    lab = slotted_lab()

    def designed(seed):
        return lab.design("cnot", duration_s=DURATION_S, seed=seed, polish=False)

    ours, pulses = warm(lambda seed: solved(lab.setup, seed), 101)
    show("our solver", ours, quality(pulses, max))
    seconds, gates = warm(designed, 101)
    show(
        "Lab.design: also DAC codes, and their judging",
        seconds,
        quality([g.omega_hz for g in gates], max),
        ours,
    )
    theirs, pulses = timed(lambda seed: grape(gates[0].goal, seed), 9)
    show("GRAPE", theirs, quality(pulses, min), ours)


if __name__ == "__main__":
    main()
