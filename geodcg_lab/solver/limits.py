"""What no pulse can do: targets out of one drive's reach, and the speed limit."""

import math
from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import DesignError
from geodcg_lab.model.quaternions import diagonal_blocks
from geodcg_lab.model.targets import EXACT, Target
from geodcg_lab.solver.problem import Request

_CHANGE_THE_DRIVE = 'Move the drive frequency, which sets E1 + E2, or use kind = "iq".'


@dataclass(frozen=True)
class SpeedLimit:
    """A duration that no pulse can beat, and the physics behind it."""

    duration_s: float
    reason: str


def check_reachable(target: Target, e1: float, e2: float, *, real: bool) -> None:
    """Raise `DesignError` if a symmetry forbids the target at every duration."""
    blocks = diagonal_blocks(target.matrix)
    if not target.is_block_diagonal:
        raise DesignError(
            f"The gate {target.name} changes the state of qubit 1, which a drive on qubit 2 cannot "
            "do. Drive both qubits with robust control, or choose a block-diagonal target such as "
            "cnot or cz."
        )
    if target.keeps_frames and abs((blocks[1, 0, 0] / blocks[0, 0, 0]).imag) > EXACT:
        raise DesignError(
            f"The gate {target.name} turns qubit 1 about Z, and a drive on qubit 2 can do that "
            "only by pi (z1). Use a frame change of qubit 1, which takes no time."
        )
    first, second = target.quaternions
    if e1 == e2 and _angle_between(target, first, second) > EXACT:
        raise DesignError(
            f"The gate {target.name} depends on the state of qubit 1, but E1 = E2 means that the "
            "qubits are not coupled. Set e1 and e2 from a measurement, or ask for a one-qubit gate."
        )
    if not real:
        return
    for name, energy, block in (("E1", e1, first), ("E2", e2, second)):
        if energy == 0 and abs(block[2:]).max() > EXACT:
            raise DesignError(
                f"With {name} = 0 a real drive turns that block about X alone, which cannot give "
                f"{target.name}. {_CHANGE_THE_DRIVE}"
            )
    mirrored = first * np.array([1, 1, -1, -1])
    if e1 == -e2 and _angle_between(target, mirrored, second) > EXACT:
        raise DesignError(
            "With E1 = -E2 and a real drive, one block always does X U X when the other does U, "
            f"which cannot give {target.name}. {_CHANGE_THE_DRIVE}"
        )


def check_request(request: Request) -> None:
    qubits, target = request.setup.qubits, request.target
    if "control" not in request.robust:
        check_reachable(target, qubits.e1_hz, qubits.e2_hz, real=request.setup.drive.kind != "iq")
        return
    factors = np.linalg.svd(target.matrix.reshape(2, 2, 2, 2).swapaxes(1, 2).reshape(4, 4))[1]
    if not qubits.zz_hz and factors[1] > EXACT:
        raise DesignError(f"The gate {target.name} needs a coupling, but E1 = E2; measure them.")


def speed_limit(request: Request) -> SpeedLimit:
    """The strictest of three lower bounds. None is tight: real gates take longer."""
    setup, target = request.setup, request.target
    drive_rate = 2 * math.pi * setup.peak_rabi_hz
    if not target.is_block_diagonal:
        return SpeedLimit(
            math.pi / drive_rate, "max_rabi cannot bend the error curves into loops sooner"
        )
    first, second = target.quaternions
    # The angle by which each block tilts the Z axis; only the drive can do that.
    tilts = 2 * np.arcsin(np.minimum(1, np.linalg.norm(target.quaternions[:, 1:3], axis=1)))
    limits = [SpeedLimit(tilts.max() / drive_rate, "max_rabi cannot turn qubit 2 that far sooner")]
    if setup.qubits.zz_hz:
        limits.append(
            SpeedLimit(
                _angle_between(target, first, second) / (2 * math.pi * abs(setup.qubits.zz_hz)),
                "the ZZ coupling cannot build the conditional rotation sooner",
            )
        )
    if "detuning" in request.robust:
        # Fenchel's theorem: a closed curve turns by at least 2π, its corner included.
        limits.append(
            SpeedLimit(
                (2 * math.pi - tilts.min()) / drive_rate,
                "max_rabi cannot bend the error curve into a loop sooner",
            )
        )
    return max(limits, key=lambda limit: limit.duration_s)


def _angle_between(target: Target, first: Floats, second: Floats) -> float:
    """The rotation that takes one block to the other, using their relative sign if it is free."""
    if first @ second < 0 and not target.keeps_frames:
        second = -second
    return 4 * math.atan2(math.dist(first, second), math.dist(first, -second))
