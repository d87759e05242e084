"""A gate's error over 10,000 samples of detuning and gain, beside QuTiP and batched NumPy."""

import numpy as np
import qutip
from scipy.linalg import block_diag

from tests.benchmarks.measure import DURATION_S, ENERGY_HZ, SLOT_S, SLOTS, show, slotted_lab, warm
from tests.oracle import I2, X, Y, Z, infidelity, kron

SAMPLES, QUTIP_SAMPLES = 10_000, 100


def with_numpy(gate, detunings_hz, gains):
    """Closed forms for both blocks of all samples at once: far faster than batched `expm`."""
    z = 2 * np.pi * SLOT_S * (np.array([[ENERGY_HZ], [-ENERGY_HZ]]) - detunings_hz / 2)
    z_squared, factor, factor_squared = z**2, 1 + gains, (1 + gains) ** 2
    a, b = np.ones(z.shape, complex), np.zeros(z.shape, complex)
    for turn in 2 * np.pi * SLOT_S * gate.omega_hz:
        angle = np.sqrt(z_squared + abs(turn) ** 2 * factor_squared)
        sinc = np.sin(angle) / angle
        p, q = np.cos(angle) - 1j * (sinc * z), -1j * turn * (sinc * factor)
        a, b = p * a - q.conj() * b, q * a + p.conj() * b
    blocks = np.array([gate.goal[:2, :2], gate.goal[2:, 2:]])
    overlap = np.einsum("bij,ijbs->s", blocks.conj(), [[a, -b.conj()], [b, a.conj()]])
    return 1 - abs(overlap) ** 2 / 16


def with_qutip(gate, detunings_hz, gains, piecewise):
    """Time counts slots. QuTiP either integrates, or exponentiates slot by slot."""
    edges, turns = np.arange(SLOTS + 1.0), 2 * np.pi * SLOT_S * np.append(gate.omega_hz, 0)
    terms = [
        [qutip.Qobj(kron(I2, X)), turns.real.copy()],
        [qutip.Qobj(kron(I2, Y)), turns.imag.copy()],
    ]
    drive = qutip.QobjEvo(terms, tlist=edges, order=0).to("dense")
    how = {"piecewise_t": list(edges[1:-1])} if piecewise else {"options": {"nsteps": 10**5}}
    errors = []
    for detuning_hz, gain in zip(detunings_hz, gains, strict=True):
        drift = block_diag(*((e - detuning_hz / 2) * Z for e in (ENERGY_HZ, -ENERGY_HZ)))
        hamiltonian = qutip.Qobj(2 * np.pi * SLOT_S * drift) + (1 + gain) * drive
        errors.append(infidelity(gate.goal, qutip.propagator(hamiltonian, edges[-1], **how).full()))
    return np.array(errors)


def main():
    gate, rng = slotted_lab().design("cnot", duration_s=DURATION_S), np.random.default_rng(0)
    noise = rng.normal(0, 200e3, SAMPLES), rng.normal(0, 0.01, SAMPLES)
    ours, (found, *_) = warm(lambda _: gate.infidelity_at(detuning_hz=noise[0], gain=noise[1]))
    show("Gate.infidelity_at", ours, f"mean infidelity {found.mean():.4e}")

    def compare(name, seconds, errors):
        difference = abs(errors - found[: len(errors)]).max()
        show(name, seconds * SAMPLES / len(errors), f"differs by {difference:.0e} at most", ours)

    seconds, (errors, *_) = warm(lambda _: with_numpy(gate, *noise), 7)
    compare("batched NumPy", seconds, errors)
    few = [values[:QUTIP_SAMPLES] for values in noise]
    for how in ("integrating", "piecewise"):
        seconds, (errors, *_) = warm(lambda _, h=how: with_qutip(gate, *few, h == "piecewise"), 3)
        compare(f"QuTiP {how}, {QUTIP_SAMPLES} timed, scaled up", seconds, errors)


if __name__ == "__main__":
    main()
