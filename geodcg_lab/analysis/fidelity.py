"""How near a unitary is to its target."""

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.model.paulis import virtual_z
from geodcg_lab.model.setup import Drive
from geodcg_lab.model.targets import Target

_ROUNDING = 1e-11  # a smaller loss of norm is no leakage


def infidelity(target: Complexes, unitary: Complexes) -> float:
    """1 − |Tr(target† U)|²/d², in a form that keeps its digits when it is tiny."""
    error = target.conj().T @ unitary
    traceless = error - np.trace(error) / len(error) * np.eye(len(error))
    leakage = 1 - np.linalg.norm(error) ** 2 / len(error)
    return float(np.linalg.norm(traceless) ** 2 / len(error) + leakage * (leakage > _ROUNDING))


def framed_infidelity(target: Target, angles_rad: tuple[float, float], unitary: Complexes) -> float:
    """The infidelity of the unitary followed by its virtual Z rotations."""
    return infidelity(target.matrix, virtual_z(angles_rad) @ unitary)


def best_virtual_z(target: Target, drive: Drive, unitary: Complexes) -> tuple[float, float]:
    """The angles (a, b) that bring (Rz(a) ⊗ Rz(b)) U nearest to the target, where allowed."""
    if target.keeps_frames:
        return 0.0, 0.0
    overlap = np.diag(unitary @ target.matrix.conj().T).reshape(2, 2)
    turns_b = target.uses_frame_of(drive)
    a, b = 0.0, float(np.angle(np.vdot(overlap[:, 1], overlap[:, 0]))) if turns_b else 0.0
    # Each angle has a closed form given the other; one round is exact for a perfect gate.
    for _ in range(8):
        before = b
        rows = overlap @ np.array([1, np.exp(1j * b)])
        a = float(np.angle(np.vdot(rows[1], rows[0])))
        if turns_b:
            columns = np.array([1, np.exp(1j * a)]) @ overlap
            b = float(np.angle(np.vdot(columns[1], columns[0])))
        if abs(b - before) < 1e-12:
            break
    return a, b
