"""Evolution, error curves and their derivatives for Hamiltonians made of 2×2 blocks.

Block b has H = (drift[b] + Σ_c fields[k, c] controls[b, c])·σ during step k, and feels the
noise operators noises[b, n]·σ. Everything is exact for such piecewise constant fields.
"""

import math

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.kernels import su2
from geodcg_lab.kernels.jit import helper, kernel


@helper
def _step_turn(drift: su2.Vector, controls: Floats, field: Floats, duration: float) -> su2.Vector:
    for c in range(len(field)):
        drift = su2.plus(drift, field[c], su2.vector(controls[c]))
    return su2.scaled(2 * duration, drift)


@helper
def _store(out: Floats, at: int, a: su2.Vector) -> None:
    out[at], out[at + 1], out[at + 2] = a


@helper
def _store_quaternion(out: Floats, at: int, q: su2.Quaternion) -> None:
    out[at], out[at + 1], out[at + 2], out[at + 3] = q


@kernel
def evolve(
    drift: Floats, controls: Floats, noise: Floats, durations: Floats, fields: Floats
) -> tuple[Floats, Floats]:
    """Each block's final quaternion (blocks, 4) and error curve (blocks, steps + 1, 3)."""
    final = np.empty((len(drift), 4))
    curves = np.empty((len(drift), len(durations) + 1, 3))
    for b in range(len(drift)):
        q, point = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        _store(curves[b, 0], 0, point)
        for k in range(len(durations)):
            w = _step_turn(su2.vector(drift[b]), controls[b], fields[k], durations[k])
            f = su2.step_series(su2.dot(w, w))
            tangent = su2.heisenberg(q, su2.mean(w, f, su2.vector(noise[b])))
            point = su2.plus(point, durations[k], tangent)
            _store(curves[b, k + 1], 0, point)
            q = su2.product(su2.turn(w, f), q)
        _store_quaternion(final[b], 0, q)
    return final, curves


@kernel
def linearize(
    drift: Floats,
    controls: Floats,
    noises: Floats,
    targets: Floats,
    frame_angle: float,
    durations: Floats,
    fields: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Values (rows,), with their derivatives by field (steps, controls, rows) and by frame angle.

    Each block has the rows of the quaternion target† Rz(frame_angle) R(T), then of G(T) for each
    noise. With c = ∫ R† C R over a step, δR(T) = −i R(T) c, and the rest of the curve turns
    rigidly: δG(T) = i [c, G(T) − G(step's end)], plus the step's own change of shape.
    """
    steps, n_controls = fields.shape
    n_noises = noises.shape[1]
    per_block = 4 + 3 * n_noises
    values = np.empty(len(drift) * per_block)
    by_field = np.empty((steps, n_controls, len(values)))
    by_frame = np.empty(len(values))
    for row in range(len(values)):
        values[row] = by_frame[row] = 0.0
    frame = (math.cos(frame_angle / 2), 0.0, 0.0, math.sin(frame_angle / 2))

    for b in range(len(drift)):
        gate_row = b * per_block
        q = (1.0, 0.0, 0.0, 0.0)
        for k in range(steps):
            tau = durations[k]
            w = _step_turn(su2.vector(drift[b]), controls[b], fields[k], tau)
            f = su2.step_series(su2.dot(w, w))
            for n in range(n_noises):
                row = gate_row + 4 + 3 * n
                tangent = su2.heisenberg(q, su2.mean(w, f, su2.vector(noises[b, n])))
                _store(values, row, su2.plus(su2.vector(values[row:]), tau, tangent))
            for c in range(n_controls):
                push = su2.scaled(tau, su2.vector(controls[b, c]))
                kick = su2.heisenberg(q, su2.mean(w, f, push))
                out = by_field[k, c]
                _store(out, gate_row, kick)  # parked here until R(T) and G(T) are known
                for n in range(n_noises):
                    row = gate_row + 4 + 3 * n
                    bend = su2.heisenberg(q, su2.mean_change(w, f, su2.vector(noises[b, n]), push))
                    past = su2.cross(kick, su2.vector(values[row:]))
                    _store(out, row, su2.plus(past, tau, bend))
            q = su2.product(su2.turn(w, f), q)

        inverse_target = (targets[b, 0], -targets[b, 1], -targets[b, 2], -targets[b, 3])
        left = su2.product(inverse_target, frame)
        error = su2.product(left, q)
        _store_quaternion(values, gate_row, error)
        half_z = (0.0, 0.0, 0.0, 0.5)
        _store_quaternion(by_frame, gate_row, su2.product(su2.product(left, half_z), q))
        for k in range(steps):
            for c in range(n_controls):
                out = by_field[k, c]
                kick = su2.vector(out[gate_row:])
                pure = (0.0, kick[0], kick[1], kick[2])
                _store_quaternion(out, gate_row, su2.product(error, pure))
                for n in range(n_noises):
                    row = gate_row + 4 + 3 * n
                    whole = su2.cross(kick, su2.vector(values[row:]))
                    _store(out, row, su2.scaled(2.0, su2.plus(su2.vector(out[row:]), -1.0, whole)))
    return values, by_field, by_frame
