"""A filter function of 96 slots at 400 frequencies, beside the package filter_functions."""

import warnings

import filter_functions as ff
import numpy as np

from tests.benchmarks.measure import DURATION_S, ENERGY_HZ, SLOT_S, SLOTS, show, slotted_lab, warm
from tests.oracle import I2, X, Y, Z, kron

FREQUENCIES_HZ = np.geomspace(1e4, 2e8, 400)


def theirs(omega_hz, drifts, lift):
    """A new sequence for each drift, because a sequence keeps its results."""
    ones, turns, total = np.ones(SLOTS), 2 * np.pi * omega_hz, 0
    for drift in drifts:
        controls = [
            [lift(X), turns.real],
            [lift(Y), turns.imag],
            [drift, 2 * np.pi * ENERGY_HZ * ones],
        ]
        pulse = ff.PulseSequence(controls, [[lift(Z), ones]], SLOT_S * ones)
        total += pulse.get_filter_function(2 * np.pi * FREQUENCIES_HZ)[0, 0].real / 4
    return total


def main():
    warnings.filterwarnings("ignore", module="filter_functions")
    gate = slotted_lab().design("cnot", duration_s=DURATION_S)
    ours, (found, *_) = warm(lambda _: gate.filter_function(FREQUENCIES_HZ))
    show("Gate.filter_function", ours, f"peak {found.max():.4e} s^2")
    forms = {
        "as one 4x4 system": ([kron(Z, Z)], lambda axis: kron(I2, axis)),
        "as two 2x2 blocks": ([Z, -Z], np.asarray),
    }
    for name, form in forms.items():
        seconds, (values, *_) = warm(lambda _, form=form: theirs(gate.omega_hz, *form))
        difference = abs(values - found).max() / found.max()
        show(f"filter_functions, {name}", seconds, f"differs by {difference:.0e} of the peak", ours)


if __name__ == "__main__":
    main()
