"""Many noise samples or frequencies at once, for a 2×2 block with H = x X + y Y + z Z.

`turns` (steps, 2) are τx and τy of equal steps τ. The inner loops run over samples or frequencies,
without branches or calls, so that they compile to vector instructions.
"""

import math

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.kernels import su2
from geodcg_lab.kernels.jit import kernel

MAX_HALF_TURN = 0.2  # τ|h|, up to which these series in its square are exact to rounding
_TERMS = 6
_COSINE = tuple((-1) ** n / math.factorial(2 * n) for n in range(_TERMS))
_SINC = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(_TERMS))
_CHUNK = 256  # samples that stay in the fastest cache


@kernel
def sampled_quaternions(turns: Floats, z_turns: Floats, gains: Floats) -> Floats:
    """The final quaternion (4, samples) for each sample's τz and factor on x and y."""
    out = np.empty((4, len(gains)))
    w, x, y, z = np.empty(_CHUNK), np.empty(_CHUNK), np.empty(_CHUNK), np.empty(_CHUNK)
    for begin in range(0, len(gains), _CHUNK):
        gain, along = gains[begin : begin + _CHUNK], z_turns[begin : begin + _CHUNK]
        for s in range(len(gain)):
            w[s], x[s], y[s], z[s] = 1.0, 0.0, 0.0, 0.0
        for k in range(len(turns)):
            first, second = turns[k, 0], turns[k, 1]
            for s in range(len(gain)):
                a, b, c = gain[s] * first, gain[s] * second, along[s]
                square = a * a + b * b + c * c
                cosine, sinc = _COSINE[-1], _SINC[-1]
                for n in range(_TERMS - 2, -1, -1):
                    cosine, sinc = _COSINE[n] + square * cosine, _SINC[n] + square * sinc
                a, b, c = sinc * a, sinc * b, sinc * c
                w[s], x[s], y[s], z[s] = (
                    cosine * w[s] - a * x[s] - b * y[s] - c * z[s],
                    cosine * x[s] + a * w[s] + b * z[s] - c * y[s],
                    cosine * y[s] - a * z[s] + b * w[s] + c * x[s],
                    cosine * z[s] + a * y[s] - b * x[s] + c * w[s],
                )
        for s in range(len(gain)):
            out[0, begin + s], out[1, begin + s] = w[s], x[s]
            out[2, begin + s], out[3, begin + s] = y[s], z[s]
    return out


@kernel
def curve_spectrum(turns: Floats, z_turn: float, angles: Floats) -> Floats:
    """|∫ exp(iωt) R† Z R dt|²/τ² for each of the `angles` ωτ, exactly.

    Within a step the tangent is a steady part and two parts that turn at ±ν, and each integrates to
    a sinc about the step's middle.
    """
    count = len(angles)
    total, table = np.zeros((6, count)), np.empty((5, count))
    for f in range(count):
        table[0, f], table[1, f] = math.cos(angles[f] / 2), math.sin(angles[f] / 2)
        table[2, f] = table[1, f] / (angles[f] / 2) if angles[f] else 1.0
        table[3, f], table[4, f] = 1.0, 0.0
    q = (1.0, 0.0, 0.0, 0.0)
    for k in range(len(turns)):
        turn = (turns[k, 0], turns[k, 1], z_turn)
        half = math.sqrt(su2.dot(turn, turn))
        to_middle = su2.turn(turn, su2.step_series(half * half))
        q = su2.product(to_middle, q)
        axis = su2.scaled(1 / half, turn) if half else (0.0, 0.0, 1.0)
        steady = su2.scaled(axis[2], axis)
        across = su2.plus((0.0, 0.0, 1.0), -1.0, steady)
        ahead = su2.heisenberg(q, su2.cross(across, axis))
        steady, across = su2.heisenberg(q, steady), su2.heisenberg(q, across)
        cosine, sine = math.cos(half), math.sin(half)
        for f in range(count):
            c, s = table[0, f], table[1, f]
            above, below = angles[f] / 2 + half, angles[f] / 2 - half
            upper = (s * cosine + c * sine) / above if abs(above) > 1e-5 else 1.0
            lower = (s * cosine - c * sine) / below if abs(below) > 1e-5 else 1.0
            even, odd = (upper + lower) / 2, (lower - upper) / 2
            real, imaginary = table[3, f], table[4, f]
            for i in range(3):
                part, quarter = table[2, f] * steady[i] + even * across[i], odd * ahead[i]
                total[i, f] += real * part - imaginary * quarter
                total[3 + i, f] += imaginary * part + real * quarter
            c, s = c * c - s * s, 2 * c * s
            table[3, f], table[4, f] = real * c - imaginary * s, imaginary * c + real * s
        q = su2.product(to_middle, q)
    power = np.zeros(count)
    for f in range(count):
        for i in range(6):
            power[f] += total[i, f] ** 2
    return power
