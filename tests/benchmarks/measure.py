"""What the benchmarks share: the clock, the table, and the 96-slot problem."""

import statistics
import time

import numpy as np

from tests.labs import make_lab
from tests.oracle import ising, propagate

DURATION_S, SLOTS, ENERGY_HZ = 240e-9, 96, 2.5e6
SLOT_S = DURATION_S / SLOTS


def timed(work, repeats=5):
    """The median seconds of `work(i)` for i = 0 .. repeats − 1, and its results."""
    seconds, results = [], []
    for index in range(repeats):
        began = time.perf_counter()
        results.append(work(index))
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), results


def warm(work, repeats=21):
    """As `timed`, after a call that loads or compiles whatever is needed."""
    work(0)
    return timed(work, repeats)


def show(name, seconds, quality, ours=None):
    """One row. With our time, it also says how many times longer this one took."""
    taken = f"{seconds:.2f} s" if seconds >= 1 else f"{1e3 * seconds:.2f} ms"
    ratio = f"x{seconds / ours:.1f}" if ours else ""
    print(f"  {name:<44}{taken:>11}{ratio:>11}  {quality}", flush=True)


def slotted_lab():
    """The spin pair behind an ideal line, with one sample in each slot."""
    return make_lab(drive={"bandwidth": None}, awg={"model": "AWG5208", "sample_rate": "400 MHz"})


def slotted_unitary(omega_hz, shift_hz=0.0):
    energies_hz = ENERGY_HZ + shift_hz, -ENERGY_HZ + shift_hz
    return propagate(ising(omega_hz, *energies_hz), 2 * np.pi * SLOT_S)


def closure(hamiltonians, noise, step):
    """|G(T)|/T, from the exponential of a block matrix, which has no finite-difference error."""
    size, zero = hamiltonians.shape[-1], np.zeros_like(hamiltonians)
    total = propagate(np.block([[hamiltonians, zero + noise], [zero, hamiltonians]]), step)
    return np.linalg.norm(total[:size, size:]) / (np.sqrt(size) * step * len(hamiltonians))
