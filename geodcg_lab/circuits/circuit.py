"""Circuits, as pulses of a gate set, virtual Z rotations and waits."""

import cmath
import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.errors import InputError, suggest
from geodcg_lab.model.paulis import virtual_z
from geodcg_lab.model.targets import as_target, gate_words
from geodcg_lab.units import parse_quantity

PULSES = ("sx", "x", "sx1", "x1", "cnot", "cz", "idle")
MAX_GATES = 1_000_000
_ONE_QUBIT = ("x", "y", "z", "sx", "h", "s", "t", "rx", "ry", "rz")
_SAME_ANGLE_RAD = 1e-7


class Step(NamedTuple):
    """A pulse by name; "rz" or "rz1" with its angle in radians; or "wait" with its seconds."""

    name: str
    value: float = 0.0


Circuit = tuple[Step, ...]


def parse_circuit(words: str | Iterable[str]) -> Circuit:
    """From names such as "sx", "rz1(pi/2)" or "wait(1 us)", in a list or in one string."""
    if isinstance(words, str):
        words = gate_words(words)
    steps: list[Step] = []
    for position, word in enumerate(words, 1):
        if position > MAX_GATES:
            raise InputError(f"A sequence has at most {MAX_GATES} gates; split it.")
        try:
            steps += _steps(str(word).strip().lower())
        except InputError as error:
            raise InputError(f"Gate {position} of the sequence: {error}") from None
    return tuple(steps)


def rotation_steps(matrix: Complexes, suffix: str = "") -> Circuit:
    """Any 2×2 unitary with the fewest pulses. The suffix "1" means qubit 1."""
    upper, lower = matrix[:, 0] / cmath.sqrt(np.linalg.det(matrix))
    tilt = 2 * math.atan2(abs(lower), abs(upper))
    # The matrix is Rz(last) Ry(tilt) Rz(first).
    last = cmath.phase(lower) - cmath.phase(upper)
    first = -cmath.phase(lower) - cmath.phase(upper)
    rz, sx = f"rz{suffix}", Step(f"sx{suffix}")
    if tilt < _SAME_ANGLE_RAD:
        return (Step(rz, first + last),)
    for pulse, angle in ((sx, math.pi / 2), (Step(f"x{suffix}"), math.pi)):
        if abs(tilt - angle) < _SAME_ANGLE_RAD:
            return Step(rz, first - math.pi / 2), pulse, Step(rz, last + math.pi / 2)
    return Step(rz, first), sx, Step(rz, tilt + math.pi), sx, Step(rz, last + math.pi)


def circuit_unitary(circuit: Iterable[Step], pulses: Mapping[str, Complexes]) -> Complexes:
    """The product, given each pulse's matrices (..., 4, 4). Waits count as the identity."""
    total = np.eye(4, dtype=complex)
    for name, value in circuit:
        if name in ("rz", "rz1"):
            total = _frame_change(name, value) @ total
        elif name != "wait":
            total = pulses[name] @ total
    return total


@lru_cache(maxsize=256)
def _frame_change(name: str, angle_rad: float) -> Complexes:
    return virtual_z((angle_rad, 0) if name == "rz1" else (0, angle_rad))


@lru_cache(maxsize=4096)
def _steps(word: str) -> Circuit:
    word = {"cx": "cnot", "id": "idle", "identity": "idle"}.get(word, word)
    if word in PULSES:
        return (Step(word),)
    match = re.fullmatch(r"([a-z]+)(1?)\s*(\(.*\)|:.*|)", word)
    stem, suffix, argument = match.groups() if match else ("", "", "")
    if stem == "wait":
        duration_s = parse_quantity(argument.strip("():"), "s", "The wait")
        if duration_s < 0:
            raise InputError("A wait cannot be negative.")
        return (Step("wait", duration_s),)
    if stem not in _ONE_QUBIT:
        known = dict.fromkeys([*PULSES, *_ONE_QUBIT, "wait"])
        raise InputError(f"{word[:40]!r} is not in the gate set. {suggest(stem, known)}")
    return rotation_steps(as_target(stem + argument).matrix[:2, :2], suffix)
