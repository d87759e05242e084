"""Evolution, error curves and their derivatives for one block of any size.

The method is that of `kernels.blocks`, with each step's integrals taken exactly in the eigenbasis
of its Hamiltonian, which the caller supplies as `levels` (steps, d) and `bases` (steps, d, d).
A Hermitian matrix M is returned packed as the real matrix Re M + Im M, which keeps its norm.
"""

import cmath
import math

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.kernels.jit import helper, kernel

_SMALL_TURN = 1e-3


@helper
def _multiply(a: Complexes, b: Complexes, out: Complexes) -> None:
    for i in range(len(out)):
        for j in range(len(out)):
            total = 0j
            for m in range(len(out)):
                total += a[i, m] * b[m, j]
            out[i, j] = total


@helper
def _conjugate(a: Complexes, w: Complexes, work: Complexes, out: Complexes) -> None:
    """out = w† a w for Hermitian a; out may be a."""
    _multiply(a, w, work)
    for i in range(len(out)):
        for j in range(i + 1):
            total = 0j
            for m in range(len(out)):
                total += w[m, i].conjugate() * work[m, j]
            out[i, j], out[j, i] = total, total.conjugate()


@helper
def _add_bracket(a: Complexes, b: Complexes, sign: float, out: Complexes) -> None:
    """out += sign × i [a, b] for Hermitian a and b."""
    for i in range(len(out)):
        for j in range(i + 1):
            total = 0j
            for m in range(len(out)):
                total += a[i, m] * b[m, j] - b[i, m] * a[m, j]
            total *= 1j * sign
            out[i, j] += total
            if j < i:
                out[j, i] += total.conjugate()


@helper
def _mix(a: Complexes, s: float, b: Complexes, out: Complexes) -> None:
    """out = a + s b."""
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] = a[i, j] + s * b[i, j]


@helper
def _weigh(a: Complexes, weights: Complexes, out: Complexes) -> None:
    for i in range(len(out)):
        for j in range(len(out)):
            out[i, j] = a[i, j] * weights[i, j]


@helper
def _pack(a: Complexes, size: int, out: Floats, at: int) -> None:
    for i in range(size):
        for j in range(size):
            out[at + i * size + j] = a[i, j].real + a[i, j].imag


@helper
def _integrals(levels: Floats, tau: float, out: Complexes) -> None:
    """out[i, j] = ∫ exp(i (level i − level j) s) ds over the step."""
    for i in range(len(out)):
        for j in range(i + 1):
            half = (levels[i] - levels[j]) * tau / 2
            sine = math.sin(half)
            value = complex(math.cos(half), sine) * (tau * sine / half if half else tau)
            out[i, j], out[j, i] = value, value.conjugate()


@helper
def _nested_integrals(levels: Floats, tau: float, single: Complexes, out: Complexes) -> None:
    """out[i, j, m] = ∫ ds exp(i b s) ∫ ds' exp(i a s') over s' < s, with a = i − m, b = m − j."""
    for i in range(len(out)):
        for j in range(len(out)):
            for m in range(len(out)):
                a, b = (levels[i] - levels[m]) * tau, (levels[m] - levels[j]) * tau
                if abs(a) > _SMALL_TURN:
                    out[i, j, m] = (single[i, j] - single[m, j]) * (-1j * (tau / a))
                elif abs(b) > _SMALL_TURN:
                    other = (single[i, j] - single[i, m]) * (-1j * (tau / b))
                    out[i, j, m] = single[i, m] * single[m, j] - other
                else:
                    series = complex(0.5 - a * a / 24 - b * (a + b) / 8, a / 6 + b / 3)
                    out[i, j, m] = tau * tau * series


@kernel
def evolve(
    levels: Floats, bases: Complexes, noises: Complexes, durations: Floats, fields: Floats
) -> tuple[Complexes, Complexes, Complexes, Complexes]:
    """R(T), G (steps + 1, noises, d, d), and each step's R and noises in its eigenbasis."""
    steps, d = levels.shape
    total, zero = np.zeros((d, d), np.complex128), np.zeros((d, d), np.complex128)
    single, work, stride = np.empty_like(total), np.empty_like(total), np.empty_like(total)
    path = np.zeros((steps + 1, len(noises), d, d), np.complex128)
    frames = np.empty((steps, d, d), np.complex128)
    felt = np.empty((steps, len(noises), d, d), np.complex128)
    for i in range(d):
        total[i, i] = 1
    for k in range(steps):
        for i in range(d):
            for j in range(d):
                work[i, j] = bases[k, j, i].conjugate()
        _multiply(work, total, frames[k])
        _integrals(levels[k], durations[k], single)
        for n in range(len(noises)):
            noise = felt[k, n]
            _mix(zero, 1.0, noises[n, 0], noise)
            for c in range(fields.shape[1]):
                _mix(noise, fields[k, c], noises[n, 1 + c], noise)
            _conjugate(noise, bases[k], work, noise)
            _weigh(noise, single, stride)
            _conjugate(stride, frames[k], work, stride)
            _mix(path[k, n], 1.0, stride, path[k + 1, n])
        for i in range(d):
            phase = cmath.exp(-1j * levels[k, i] * durations[k])
            for j in range(d):
                work[i, j] = phase * frames[k, i, j]
        _multiply(bases[k], work, total)
    return total, path, frames, felt


@kernel
def differentiate(
    levels: Floats,
    bases: Complexes,
    controls: Complexes,
    direct: Complexes,
    durations: Floats,
    evolved: tuple[Complexes, Complexes, Complexes, Complexes],
    areas: int,
    kept: int,
) -> tuple[Floats, Floats]:
    """Values (rows,) and their derivatives by field (steps, controls, rows), after `evolve`.

    The first d² rows have no values; their derivatives are c in δR(T) = −i R(T) c. Then follow
    G(T) for each noise and Σ i [G, ΔG] for the first `areas` noises, on the first `kept` levels.
    `direct` (noises, controls, d, d) is how each noise depends on each field.
    """
    _, path, frames, felt = evolved
    steps, n_noises, d, _ = felt.shape
    values = np.zeros(d * d + (n_noises + areas) * kept * kept)
    by_field = np.empty((steps, len(controls), len(values)))
    scratch = np.zeros((10, d, d), np.complex128)
    zero, single, work, control, kick = scratch[0], scratch[1], scratch[2], scratch[3], scratch[4]
    bend, rest, swing, later, change = scratch[5], scratch[6], scratch[7], scratch[8], scratch[9]
    nested = np.empty((d, d, d), np.complex128)
    area = np.zeros((steps + 1, areas, d, d), np.complex128)
    for n in range(n_noises):
        _pack(path[steps, n], kept, values, d * d + n * kept * kept)
    for n in range(areas):
        for k in range(steps):
            _mix(zero, 1.0, area[k, n], area[k + 1, n])
            _add_bracket(path[k, n], path[k + 1, n], 1.0, area[k + 1, n])
        _pack(area[steps, n], kept, values, d * d + (n_noises + n) * kept * kept)

    for k in range(steps):
        _integrals(levels[k], durations[k], single)
        if n_noises:
            _nested_integrals(levels[k], durations[k], single, nested)
        for c in range(len(controls)):
            _conjugate(controls[c], bases[k], work, control)
            _weigh(control, single, kick)
            _conjugate(kick, frames[k], work, kick)
            _pack(kick, d, by_field[k, c], 0)
            for n in range(n_noises):
                depends = False
                for i in range(d):
                    for j in range(d):
                        depends |= direct[n, c, i, j] != 0
                        total = 0j
                        for m in range(d):
                            total += control[i, m] * felt[k, n, m, j] * nested[i, j, m]
                        work[i, j] = 1j * total
                for i in range(d):
                    for j in range(d):
                        bend[i, j] = work[i, j] + work[j, i].conjugate()
                if depends:
                    _conjugate(direct[n, c], bases[k], work, change)
                    _weigh(change, single, change)
                    _mix(bend, 1.0, change, bend)
                _conjugate(bend, frames[k], work, bend)
                here = path[k + 1, n]
                _mix(path[steps, n], -1.0, here, rest)
                _mix(zero, 0.0, zero, swing)
                _add_bracket(kick, rest, 1.0, swing)
                _mix(bend, 1.0, swing, change)
                _pack(change, kept, by_field[k, c], d * d + n * kept * kept)
                if n < areas:
                    _mix(area[steps, n], -1.0, area[k + 1, n], later)
                    _add_bracket(here, rest, -1.0, later)
                    _mix(path[k, n], -1.0, rest, rest)
                    _mix(zero, 0.0, zero, change)
                    _add_bracket(rest, bend, 1.0, change)
                    _add_bracket(kick, later, 1.0, change)
                    _add_bracket(here, swing, 1.0, change)
                    _pack(change, kept, by_field[k, c], d * d + (n_noises + n) * kept * kept)
    return values, by_field


def eigensystems(hamiltonian: Complexes, fields: Floats) -> tuple[Floats, Complexes]:
    """`levels` and `bases` for terms (1 + controls, d, d). LAPACK does this best."""
    levels, bases = np.linalg.eigh(hamiltonian[0] + np.tensordot(fields, hamiltonian[1:], 1))
    return levels, np.ascontiguousarray(bases)


def unpacked(packed: Floats) -> Complexes:
    """Hermitian matrices (..., d, d) from their packed form."""
    return np.asarray((1 + 1j) / 2 * packed + (1 - 1j) / 2 * packed.swapaxes(-1, -2), complex)
