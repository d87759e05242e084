"""The paper's A_n recursion, which is exact for one qubit but not in general."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.errors import InputError
from geodcg_lab.geometry import taylor
from geodcg_lab.geometry.frenet import frenet
from geodcg_lab.geometry.hamiltonian import Hamiltonian
from geodcg_lab.geometry.operators import Operator, magnitude


class PaperRecursion(NamedTuple):
    """κ_1, κ_2, ... and A_1, A_2, ..., where e_n = R† A_n Q R. Both end where a κ vanishes."""

    curvatures: Floats
    operators: Complexes


def paper_recursion(
    hamiltonian: Hamiltonian,
    noise: Operator,
    fields: Sequence[taylor.Field],
    time: float = 0.0,
    *,
    count: int | None = None,
    check: bool = True,
) -> PaperRecursion:
    """κ_n A_{n+1} = i{H0, A_n} for odd n and dA_n/dt for even n, in the frame where {H0, Q} = 0.

    It gives the first `count` curvatures, or all. Where they are not the curve's, it refuses;
    `check=False` shows them all the same.
    """
    unit = hamiltonian.unit_noise(noise)
    if not np.allclose(unit @ unit, np.eye(len(unit)), atol=1e-9):
        raise InputError("The A_n recursion needs Q^2 = 1, as for a Pauli string; use frenet.")
    true = np.abs(frenet(hamiltonian, noise, fields, time).curvatures)[:count]
    series = [taylor.series_of(f, np.array([float(time)]), len(true)) for f in (1, *fields)]
    energy = _anticommuting(np.tensordot(np.hstack(series), hamiltonian.terms, 1), unit)
    tolerance = 1e-7 * (magnitude(energy[0]) + np.nansum(true))

    operator = np.zeros_like(energy)
    operator[0] = np.eye(len(unit))
    curvatures, operators = [], [operator[0]]
    for n, expected in enumerate(true, 1):
        if n % 2:
            step = 1j * (_product(energy, operator) + _product(operator, energy))
        else:
            step = taylor.derivative(operator)
        curvatures.append(magnitude(step[0]))
        if check and not abs(curvatures[-1] - expected) <= tolerance:
            raise InputError(
                f"The A_n recursion does not hold here: it gives kappa_{n} = "
                f"{round(curvatures[-1], 9):.6g}, and the curve has {expected:.6g}. Use frenet, "
                f"whose recursion always holds, or count={n - 1}."
            )
        if curvatures[-1] <= tolerance:
            break
        square = taylor.times(step.conj(), step).real.sum(axis=(1, 2), keepdims=True) / len(unit)
        operator = taylor.times(step, taylor.power(square, -0.5))
        operators.append(operator[0])
    return PaperRecursion(np.array(curvatures), np.array(operators))


def _anticommuting(energy: Complexes, unit: Complexes) -> Complexes:
    """The series of H0 in the frame that turns with its part that commutes with Q."""
    commuting = (energy + unit @ energy @ unit) / 2
    turn: list[Any] = [np.eye(len(unit), dtype=complex)]
    for n in range(1, len(energy)):
        turn.append(-1j * sum(commuting[k] @ turn[n - 1 - k] for k in range(n)) / n)
    frame = np.array(turn)
    return _product(frame.conj().swapaxes(1, 2), _product(energy - commuting, frame))


def _product(a: Complexes, b: Complexes) -> Complexes:
    return taylor.times(a, b, np.matmul)
