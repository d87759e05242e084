"""The geometric formalism on your own Hamiltonian, with ħ = 1. See docs/geometry.md."""

from geodcg_lab.geometry.curve import Curve, distance, error_curve, propagator
from geodcg_lab.geometry.error_space import error_space
from geodcg_lab.geometry.frenet import frenet
from geodcg_lab.geometry.hamiltonian import Hamiltonian, Pulse
from geodcg_lab.geometry.inverse import ising_pulse_from_curve, qubit_pulse_from_curve
from geodcg_lab.geometry.ising import (
    ising_3d_limit,
    ising_curvatures,
    ising_curve,
    ising_step_rotation,
    split_ising_curve,
)
from geodcg_lab.geometry.operators import inner
from geodcg_lab.geometry.paper_recursion import paper_recursion
from geodcg_lab.geometry.reconstruct import curve_from_curvatures
from geodcg_lab.solver.general import design_pulse
from geodcg_lab.solver.paper_pulses import lorentzian_pulse, square_pulse

__all__ = [
    "Curve",
    "Hamiltonian",
    "Pulse",
    "curve_from_curvatures",
    "design_pulse",
    "distance",
    "error_curve",
    "error_space",
    "frenet",
    "inner",
    "ising_3d_limit",
    "ising_curvatures",
    "ising_curve",
    "ising_pulse_from_curve",
    "ising_step_rotation",
    "lorentzian_pulse",
    "paper_recursion",
    "propagator",
    "qubit_pulse_from_curve",
    "split_ising_curve",
    "square_pulse",
]
