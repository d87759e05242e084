"""Closed forms for one constant step of a 2×2 block, on tuples so that nothing is allocated.

H = h·σ held for τ turns the Bloch sphere by the vector w = 2τh. Quaternions follow
`model.quaternions`.
"""

import math

from geodcg_lab.arrays import Floats
from geodcg_lab.kernels.jit import helper

Vector = tuple[float, float, float]
Quaternion = tuple[float, float, float, float]
Series = tuple[float, float, float, float, float]

_SERIES_LIMIT = 1.0  # of θ²; beyond it the closed forms lose no digits that matter


@helper
def vector(row: Floats) -> Vector:
    return row[0], row[1], row[2]


@helper
def scaled(s: float, a: Vector) -> Vector:
    return s * a[0], s * a[1], s * a[2]


@helper
def plus(a: Vector, s: float, b: Vector) -> Vector:
    """a + s b."""
    return a[0] + s * b[0], a[1] + s * b[1], a[2] + s * b[2]


@helper
def combined(terms: Floats, field: Floats) -> Vector:
    """terms[0] + Σ_c field[c] terms[1 + c]."""
    total = vector(terms[0])
    for c in range(len(field)):
        total = plus(total, field[c], vector(terms[1 + c]))
    return total


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def product(p: Quaternion, q: Quaternion) -> Quaternion:
    return (
        p[0] * q[0] - p[1] * q[1] - p[2] * q[2] - p[3] * q[3],
        p[0] * q[1] + p[1] * q[0] + p[2] * q[3] - p[3] * q[2],
        p[0] * q[2] - p[1] * q[3] + p[2] * q[0] + p[3] * q[1],
        p[0] * q[3] + p[1] * q[2] - p[2] * q[1] + p[3] * q[0],
    )


@helper
def heisenberg(q: Quaternion, a: Vector) -> Vector:
    """The vector of R† (a·σ) R."""
    axis = (q[1], q[2], q[3])
    once = cross(axis, a)
    return plus(plus(a, -2 * q[0], once), 2.0, cross(axis, once))


@helper
def step_series(x: float) -> Series:
    """f_k = Σ_j (−x)^j / (2j + k)! for k = 1..5 and x = θ²; f_1 = sin θ / θ, and so on."""
    if x < _SERIES_LIMIT:
        f4 = f5 = 1.0
        for j in range(7, 0, -1):
            f4 = 1 - x * f4 * (1 / ((2 * j + 3) * (2 * j + 4)))
            f5 = 1 - x * f5 * (1 / ((2 * j + 4) * (2 * j + 5)))
        f4, f5 = f4 * (1 / 24), f5 * (1 / 120)
        f3 = 1 / 6 - x * f5
        return 1 - x * f3, 0.5 - x * f4, f3, f4, f5
    angle = math.sqrt(x)
    f1, f2 = math.sin(angle) / angle, (1 - math.cos(angle)) / x
    f3 = (1 - f1) / x
    return f1, f2, f3, (0.5 - f2) / x, (1 / 6 - f3) / x


@helper
def turn(w: Vector, f: Series) -> Quaternion:
    """The step's evolution."""
    x = dot(w, w)
    if x < _SERIES_LIMIT:
        cosine, sine = math.sqrt(1 - x * f[1] / 2), math.sqrt(f[1] / 2)
    else:
        angle = math.sqrt(x)
        cosine, sine = math.cos(angle / 2), math.sin(angle / 2) / angle
    return cosine, sine * w[0], sine * w[1], sine * w[2]


@helper
def mean(w: Vector, f: Series, a: Vector) -> Vector:
    """The mean of R† (a·σ) R over the step, with R counted from its start."""
    return plus(plus(scaled(f[0], a), -f[1], cross(w, a)), f[2] * dot(w, a), w)


@helper
def mean_change(w: Vector, f: Series, a: Vector, dw: Vector) -> Vector:
    """The derivative of `mean` when w moves along dw."""
    dx, along = dot(w, dw), dot(w, a)
    change = plus(scaled(dx * (f[2] - f[1]), a), -dx * (2 * f[3] - f[2]), cross(w, a))
    change = plus(change, dx * (3 * f[4] - f[3]) * along + f[2] * dot(dw, a), w)
    return plus(plus(change, -f[1], cross(dw, a)), f[2] * along, dw)
