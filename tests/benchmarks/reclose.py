"""Closing the 240 ns CNOT again after qubit 2 has drifted by 50 kHz, beside a fresh design."""

import numpy as np

from tests.benchmarks.measure import DURATION_S, show, warm
from tests.labs import make_lab

SEEDS = 41


def quality(gates):
    next_order = np.median([gate.infidelity_at(detuning_hz=300e3) for gate in gates])
    worst = max(gate.closure for gate in gates)
    return f"worst closure {worst:.1e}, median infidelity at 300 kHz {next_order:.1e}"


def main():
    before, after = make_lab(), make_lab(qubits={"e1": "2.525 MHz", "e2": "-2.475 MHz"})
    old = [before.design("cnot", duration_s=DURATION_S, seed=seed) for seed in range(SEEDS)]
    ours, gates = warm(lambda seed: after.reclose(old[seed]), SEEDS)
    show("Lab.reclose", ours, quality(gates))
    for name, polish in (("Lab.design", True), ("Lab.design, polish=False", False)):
        seconds, gates = warm(
            lambda seed, p=polish: after.design("cnot", duration_s=DURATION_S, seed=seed, polish=p),
            SEEDS,
        )
        show(name, seconds, quality(gates), ours)


if __name__ == "__main__":
    main()
