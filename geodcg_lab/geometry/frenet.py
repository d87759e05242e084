"""The Frenet-Serret frame and the curvatures, from H0 and its time derivatives alone."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import InputError
from geodcg_lab.geometry import taylor
from geodcg_lab.geometry.error_space import ErrorSpace, error_space
from geodcg_lab.geometry.hamiltonian import Hamiltonian, real_array
from geodcg_lab.geometry.operators import Operator

_MAX_AXES = 63
_VANISHING = 1e-10  # of the Hamiltonian's fastest rate
_TRUSTED = 1e-7


@dataclass(frozen=True, eq=False)
class Frenet:
    """`curvatures` (..., d − 1) and `frame` (..., d, d), whose row n is R e_n R† in `space`.

    At time 0, where R = 1, the rows are the frame itself. The frame is right-handed, so the last
    curvature has a sign, like a torsion. Past a curvature that vanishes, or that rounding errors
    would spoil, the remaining curvatures and rows are NaN.
    """

    curvatures: Floats
    frame: Floats
    space: ErrorSpace

    def continuous(self) -> "Frenet":
        """The same along close times, but curvatures change sign where the frame would flip."""
        overlaps = np.sum(self.frame[1:] * self.frame[:-1], axis=-1)
        flips = np.vstack([np.ones(len(self.space)), np.where(overlaps < 0, -1, 1)])
        signs = np.cumprod(flips, axis=0)
        curvatures = self.curvatures * signs[:, 1:] * signs[:, :-1]
        return Frenet(curvatures, self.frame * signs[..., None], self.space)


def frenet(
    hamiltonian: Hamiltonian,
    noise: Operator,
    fields: Sequence[taylor.Field],
    times: ArrayLike = 0.0,
) -> Frenet:
    """The frame and all d − 1 curvatures, by κ_n e_{n+1} = (C + ∂t) e_n + κ_{n−1} e_{n−1}.

    C is i[H0, ·]. There is one field for each control: a number, the list [Ω, dΩ/dt, ...] at
    time 0, a polynomial, a spline, or a function written with NumPy.
    """
    hamiltonian.check_fields(len(fields))
    space, at = error_space(hamiltonian, noise), real_array(times, "The times")
    size = len(space)
    if size > _MAX_AXES:
        raise InputError(f"The error space has {size} axes; curvatures take at most {_MAX_AXES}.")
    constant = taylor.series_of(1, at.ravel(), size)
    weights = np.stack([constant, *(taylor.series_of(f, at.ravel(), size) for f in fields)], -1)
    brackets = np.array(
        [space.project(1j * (term @ space.axes - space.axes @ term)) for term in hamiltonian.terms]
    )
    tangent = constant[..., None] * space.project(hamiltonian.unit_noise(noise))
    with np.errstate(all="ignore"):
        curvatures, frame = _recursion(weights, brackets, tangent)
        # High derivatives amplify rounding. A second pass, nudged by as much, shows where.
        nudge = 1 + 4e-16 * np.random.default_rng(0).normal(size=weights.shape)
        again, _ = _recursion(weights * nudge, brackets, tangent)
    scale = np.abs(weights[0]) @ np.abs(brackets).max(axis=(1, 2))
    spoilt = (
        np.cumsum(abs(again - curvatures) > _TRUSTED * (abs(curvatures) + scale[:, None]), 1) > 0
    )
    curvatures[spoilt], frame[:, 1:][spoilt] = np.nan, np.nan
    return Frenet(
        curvatures.reshape(*at.shape, size - 1), frame.reshape(*at.shape, size, size), space
    )


def _recursion(weights: Floats, brackets: Floats, tangent: Floats) -> tuple[Floats, Floats]:
    """Series are (powers, times, ...); each derivative shortens them by one."""
    _, count, size = tangent.shape
    floor = _VANISHING * (np.abs(weights[0]) @ np.abs(brackets).max(axis=(1, 2)))
    vectors, curvatures = [tangent], np.full((count, size - 1), np.nan)
    frame = np.full((count, size, size), np.nan)
    frame[:, 0] = tangent[0]
    for n in range(size - 1):
        turned = np.einsum("ptj,cjk->ptck", vectors[-1], brackets, optimize=True)
        step = taylor.times(weights[..., None], turned[:-1]).sum(axis=2) + taylor.derivative(
            vectors[-1]
        )
        # Only e_{n−1} should be in there; removing every earlier vector keeps rounding in check.
        earlier = np.stack([vector[: len(step)] for vector in vectors], axis=2)
        for _ in range(2):
            along = taylor.times(earlier, step[:, :, None]).sum(axis=-1, keepdims=True)
            step = step - taylor.times(along, earlier).sum(axis=2)
        if n == size - 2:
            frame[:, -1] = _completion(frame[:, :-1])
            curvatures[:, n] = np.sum(step[0] * frame[:, -1], axis=-1)
            break
        square = taylor.times(step, step).sum(axis=-1, keepdims=True)
        vanishes = np.sqrt(square[0, :, 0]) <= floor
        curvatures[:, n] = np.where(vanishes, 0, np.sqrt(square[0, :, 0]))
        square[:, vanishes] = np.nan
        vectors.append(taylor.times(step, taylor.power(square, -0.5)))
        frame[:, n + 1] = vectors[-1][0]
    return curvatures, frame


def _completion(rows: Floats) -> Floats:
    """The unit vector that makes d − 1 orthonormal rows a right-handed frame."""
    known = np.nan_to_num(rows, posinf=0, neginf=0)
    last = np.linalg.svd(known)[2][:, -1]
    handedness = np.sign(np.linalg.det(np.concatenate([known, last[:, None]], axis=1)))
    return np.where(np.isfinite(rows).all(axis=(1, 2)), handedness, np.nan)[:, None] * last
