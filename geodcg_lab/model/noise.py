"""Coherence times as rates."""

import math


def dephasing(
    t1_s: float | None, t2_s: float | None, t2_star_s: float | None
) -> tuple[float, float]:
    """The spread of the quasi-static detuning in rad/s, and the rate of white dephasing in 1/s.

    T2 is the exponential decay that an echo leaves, 2 T1 at best. The Gaussian decay is what then
    brings a Ramsey fringe to 1/e at T2*.
    """
    relaxation = 1 / (2 * t1_s) if t1_s else 0.0
    exponential = 1 / t2_s if t2_s else relaxation
    spread = math.sqrt(2 * max(0, 1 - t2_star_s * exponential)) / t2_star_s if t2_star_s else 0.0
    return spread, exponential - relaxation
