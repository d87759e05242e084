"""Coverage of the calibration's intervals over seeded chips, half with Q wired the other way."""

import sys
import time
from types import SimpleNamespace

import numpy as np

from geodcg_lab.calibration.live.acquire import acquire
from geodcg_lab.calibration.live.analysis import analyse
from geodcg_lab.progress import silent
from tests.labs import make_lab, random_spin_chip

KEYS = ("e1_hz", "e2_hz", "full_scale_rabi_hz")
SHOTS = 100_000


def cramer_rao_hz():
    """For each E, if half of all shots went to its best delay and all else were known."""
    time_s = 5e-6 / np.sqrt(2)
    return 1 / (4 * np.pi * time_s * 0.94 * np.exp(-0.5) * np.sqrt(SHOTS / 2))


def main(chips=200):
    errors, stderrs, bad, wrong_q, began = [], [], 0, 0, time.perf_counter()
    unrecorded = SimpleNamespace(save=lambda *args, **notes: None)
    for seed in range(chips):
        table, truth = random_spin_chip(seed)
        lab = make_lab(simulator=table)
        with lab.connect() as rack:
            found = analyse(acquire(rack, lab.setup, unrecorded, SHOTS, silent), "", {})
        values, sigmas = np.array([found.values[key] for key in KEYS]).T
        errors.append(values - truth)
        stderrs.append(sigmas)
        bad += bool(found.problems)
        wrong_q += found.invert_q["target"] != table["invert_q"]
    pulls = np.abs(errors) / stderrs
    print(f"{chips} chips, {(time.perf_counter() - began) / chips:.1f} s each")
    print(f"{bad} bad fits, {wrong_q} wrong signs of Q")
    for key, pull, sigma, error in zip(
        KEYS, pulls.T, np.transpose(stderrs), np.transpose(errors), strict=True
    ):
        print(
            f"{key}: coverage {np.mean(pull < 1.96):.1%}, worst {pull.max():.1f} sigma, "
            "stderr median "
            f"{np.median(sigma):.0f} and largest {sigma.max():.0f} Hz, rms error "
            f"{np.std(error):.0f} Hz"
        )
    print(f"Cramer-Rao bound {cramer_rao_hz():.0f} Hz")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
