"""Closed forms for the Ising pair with a real field Ω and Z2 noise."""

import math

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import InputError
from geodcg_lab.geometry.curve import Curve, error_curve
from geodcg_lab.geometry.error_space import error_space
from geodcg_lab.geometry.hamiltonian import Hamiltonian, Pulse, real_array


def ising_curvatures(e1: float, e2: float, omega: ArrayLike, slope: ArrayLike = 0.0) -> Floats:
    """κ1 to κ5, shape (..., 5), for the field Ω and its `slope` dΩ/dt. κ5 is signed.

    At a zero of Ω they are the limits from either side. For E1 = ±E2 the curve has three
    dimensions, so κ3 = 0 and the rest are NaN; for E1 = E2 = 0 it has two, and κ2 = 0.
    """
    omega, slope = np.broadcast_arrays(real_array(omega, "omega"), real_array(slope, "The slope"))
    total, product = e1**2 + e2**2, e1 * e2
    curvatures = np.full((*omega.shape, 5), np.nan)
    curvatures[..., 0], curvatures[..., 1] = 2 * abs(omega), math.sqrt(2 * total)
    if total:
        curvatures[..., 2] = abs(e1**2 - e2**2) * math.sqrt(2 / total)
    if abs(e1) != abs(e2):
        spread = omega**2 * total + 2 * product**2
        curvatures[..., 3] = 2 * np.sqrt(spread / total)
        curvatures[..., 4] = product and product * math.sqrt(2 * total) * slope / spread
    return curvatures


def ising_step_rotation(e1: float, e2: float, before: float, after: float) -> float:
    """The angle by which e5 turns toward e6 where Ω steps: the integral of κ5 across the step.

    It is 0 if E1 E2 = 0, and NaN if E1 = ±E2, where those vectors do not exist.
    """
    if abs(e1) == abs(e2):
        return math.nan
    rate = e1 * e2 and math.hypot(e1, e2) / (math.sqrt(2) * e1 * e2)
    return math.atan(rate * after) - math.atan(rate * before)


def ising_curve(e1: float, e2: float, pulse: Pulse) -> Curve:
    """The error curve along X2, Y2, Z2, Z1X2, Z1Y2 and Z1Z2, even where it needs fewer axes."""
    space = error_space(Hamiltonian.ising(1, 2), "Z2")
    return error_curve(Hamiltonian.ising(e1, e2), "Z2", pulse, space=space)


def split_ising_curve(curve: Curve) -> tuple[Curve, Curve]:
    """The 3D curves of both blocks. They share the curvature 2|Ω|; their torsions are −2E."""
    if curve.axes != ("X2", "Y2", "Z2", "Z1X2", "Z1Y2", "Z1Z2"):
        raise InputError(f"The curve's axes are {curve.axes}; make it with ising_curve.")
    common, conditional = curve.points[:, :3], curve.points[:, 3:]
    return (
        Curve(curve.times, common + conditional, ("X", "Y", "Z")),
        Curve(curve.times, common - conditional, ("X", "Y", "Z")),
    )


def ising_3d_limit(e1: float, e2: float, pulse: Pulse) -> tuple[Curve, Floats]:
    """One qubit's curve at the mean E, and at each time the most that the 6D curve strays from it.

    That bound, |E1 − E2| t²/2, is small beside the length if |E1 − E2| T ≪ 1.
    """
    mean = (e1 + e2) / 2
    curve, _ = split_ising_curve(ising_curve(mean, mean, pulse))
    return curve, abs(e1 - e2) * curve.times**2 / 2
