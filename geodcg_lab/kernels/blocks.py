"""Evolution, error curves and their derivatives for Hamiltonians made of 2×2 blocks.

An operator is given by its terms (1 + controls, 3): during step k it is
(terms[0] + Σ_c fields[k, c] terms[1 + c])·σ. That holds for noises too, so an error of gain is a
noise like any other. Everything is exact for such piecewise constant fields.
"""

import math

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.kernels import su2
from geodcg_lab.kernels.jit import helper, kernel


@helper
def _store(out: Floats, at: int, a: su2.Vector) -> None:
    out[at], out[at + 1], out[at + 2] = a


@helper
def _store_quaternion(out: Floats, at: int, q: su2.Quaternion) -> None:
    out[at], out[at + 1], out[at + 2], out[at + 3] = q


@kernel
def evolve(
    hamiltonian: Floats, noise: Floats, durations: Floats, fields: Floats
) -> tuple[Floats, Floats]:
    """Each block's final quaternion (blocks, 4) and error curve (blocks, steps + 1, 3)."""
    final = np.empty((len(hamiltonian), 4))
    curves = np.empty((len(hamiltonian), len(durations) + 1, 3))
    for b in range(len(hamiltonian)):
        q, point = (1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        _store(curves[b, 0], 0, point)
        for k in range(len(durations)):
            w = su2.scaled(2 * durations[k], su2.combined(hamiltonian[b], fields[k]))
            f = su2.step_series(su2.dot(w, w))
            tangent = su2.heisenberg(q, su2.mean(w, f, su2.combined(noise[b], fields[k])))
            point = su2.plus(point, durations[k], tangent)
            _store(curves[b, k + 1], 0, point)
            q = su2.product(su2.turn(w, f), q)
        _store_quaternion(final[b], 0, q)
    return final, curves


@kernel
def linearize(
    hamiltonian: Floats,
    noises: Floats,
    areas: int,
    targets: Floats,
    frame_angle: float,
    durations: Floats,
    fields: Floats,
) -> tuple[Floats, Floats, Floats]:
    """Values (rows,), with their derivatives by field (steps, controls, rows) and by frame angle.

    Each block has the rows of the quaternion target† Rz(frame_angle) R(T), then of G(T) for each
    noise, then of the second-order error Σ G × ΔG for the first `areas` noises. With c = ∫ R† C R
    over a step, δR(T) = −i R(T) c, and the rest of the curve turns rigidly:
    δG(T) = i [c, G(T) − G(step's end)], plus the step's own change of shape.
    """
    steps, n_controls = fields.shape
    n_noises = noises.shape[1]
    per_block = 4 + 3 * (n_noises + areas)
    values = np.empty(len(hamiltonian) * per_block)
    by_field = np.empty((steps, n_controls, len(values)))
    by_frame = np.empty(len(values))
    # For each noise, G and its area before each step.
    path = np.empty((n_noises, steps + 1, 6))
    for row in range(len(values)):
        by_frame[row] = 0.0
    frame = (math.cos(frame_angle / 2), 0.0, 0.0, math.sin(frame_angle / 2))

    for b in range(len(hamiltonian)):
        gate_row = b * per_block
        q = (1.0, 0.0, 0.0, 0.0)
        for n in range(n_noises):
            for axis in range(6):
                path[n, 0, axis] = 0.0
        for k in range(steps):
            tau = durations[k]
            w = su2.scaled(2 * tau, su2.combined(hamiltonian[b], fields[k]))
            f = su2.step_series(su2.dot(w, w))
            # Kicks and changes of shape are parked in their rows until R(T) and G(T) are known.
            for c in range(n_controls):
                push = su2.scaled(tau, su2.vector(hamiltonian[b, 1 + c]))
                _store(by_field[k, c], gate_row, su2.heisenberg(q, su2.mean(w, f, push)))
            for n in range(n_noises):
                noise = su2.scaled(tau, su2.combined(noises[b, n], fields[k]))
                point, stride = su2.vector(path[n, k]), su2.heisenberg(q, su2.mean(w, f, noise))
                _store(path[n, k + 1], 0, su2.plus(point, 1.0, stride))
                if n < areas:
                    area = su2.plus(su2.vector(path[n, k, 3:]), 1.0, su2.cross(point, stride))
                    _store(path[n, k + 1], 3, area)
                for c in range(n_controls):
                    push = su2.scaled(2 * tau, su2.vector(hamiltonian[b, 1 + c]))
                    bend = su2.mean_change(w, f, noise, push)
                    direct = su2.vector(noises[b, n, 1 + c])
                    if su2.dot(direct, direct):
                        bend = su2.plus(bend, tau, su2.mean(w, f, direct))
                    _store(by_field[k, c], gate_row + 4 + 3 * n, su2.heisenberg(q, bend))
            q = su2.product(su2.turn(w, f), q)

        inverse_target = (targets[b, 0], -targets[b, 1], -targets[b, 2], -targets[b, 3])
        left = su2.product(inverse_target, frame)
        error = su2.product(left, q)
        _store_quaternion(values, gate_row, error)
        half_z = (0.0, 0.0, 0.0, 0.5)
        _store_quaternion(by_frame, gate_row, su2.product(su2.product(left, half_z), q))
        for n in range(n_noises):
            _store(values, gate_row + 4 + 3 * n, su2.vector(path[n, steps]))
            if n < areas:
                _store(values, gate_row + 4 + 3 * (n_noises + n), su2.vector(path[n, steps, 3:]))
        for k in range(steps):
            for c in range(n_controls):
                out = by_field[k, c]
                kick = su2.vector(out[gate_row:])
                pure = (0.0, kick[0], kick[1], kick[2])
                _store_quaternion(out, gate_row, su2.product(error, pure))
                spin = su2.scaled(-2.0, kick)
                for n in range(n_noises):
                    row = gate_row + 4 + 3 * n
                    bend, here = su2.vector(out[row:]), su2.vector(path[n, k + 1])
                    rest = su2.plus(su2.vector(path[n, steps]), -1.0, here)
                    swing = su2.cross(spin, rest)
                    _store(out, row, su2.plus(bend, 1.0, swing))
                    if n < areas:
                        later = su2.plus(
                            su2.vector(path[n, steps, 3:]), -1.0, su2.vector(path[n, k + 1, 3:])
                        )
                        later = su2.plus(later, -1.0, su2.cross(here, rest))
                        change = su2.cross(su2.plus(su2.vector(path[n, k]), -1.0, rest), bend)
                        change = su2.plus(change, 1.0, su2.cross(spin, later))
                        change = su2.plus(change, 1.0, su2.cross(here, swing))
                        _store(out, row + 3 * n_noises, change)
    return values, by_field, by_frame
