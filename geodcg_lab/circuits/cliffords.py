"""The 11,520 two-qubit Cliffords, each as its cheapest circuit.

The search for those circuits visits the whole group, so a library would spare no code; and Stim,
the only light one, has no wheel for Linux on ARM.
"""

import heapq
import math
from collections.abc import Iterable
from functools import cache

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.circuits.circuit import Circuit, Step, circuit_unitary
from geodcg_lab.model.paulis import PAULI_PAIRS
from geodcg_lab.model.targets import as_target

# Where conjugation takes each of the 16 Pauli products, and then each of their negatives.
Clifford = bytes

IDENTITY: Clifford = bytes(range(32))
# The fewest CNOTs come first, then the fewest pulses, then the fewest frame changes.
_COSTS = {Step("cnot"): 10_000} | {
    step: cost
    for suffix in ("", "1")
    for step, cost in (
        (Step(f"sx{suffix}"), 100),
        (Step(f"x{suffix}"), 100),
        *((Step(f"rz{suffix}", quarters * math.pi / 2), 1) for quarters in (1, 2, -1)),
    )
}


def as_clifford(unitary: Complexes) -> Clifford | None:
    """None if the unitary is no Clifford."""
    paulis = np.array(list(PAULI_PAIRS.values()))
    overlaps = np.einsum("aij,bji->ab", unitary @ paulis @ unitary.conj().T, paulis).real / 4
    if abs(overlaps).max(axis=1).min() < 1 - 1e-8:
        return None
    images = np.hstack([overlaps, -overlaps]).argmax(axis=1)
    return bytes([*images.tolist(), *(images ^ 16).tolist()])


def product(cliffords: Iterable[Clifford]) -> Clifford:
    """The first acts first."""
    total = IDENTITY
    for clifford in cliffords:
        total = total.translate(clifford.ljust(256))
    return total


def inverse(clifford: Clifford) -> Clifford:
    return bytes.maketrans(clifford, IDENTITY)[:32]


@cache
def clifford_circuits() -> dict[Clifford, Circuit]:
    """The whole group, by Dijkstra's method, always in the same order."""
    pulses = {name: as_target(name).matrix for name, _ in _COSTS if not name.startswith("rz")}
    moves = {step: as_clifford(circuit_unitary([step], pulses)) or IDENTITY for step in _COSTS}
    circuits: dict[Clifford, Circuit] = {}
    queue: list[tuple[int, Clifford, Circuit]] = [(0, IDENTITY, ())]
    while queue:
        cost, clifford, circuit = heapq.heappop(queue)
        if clifford not in circuits:
            circuits[clifford] = circuit
            for step, move in moves.items():
                if (following := product([clifford, move])) not in circuits:
                    heapq.heappush(queue, (cost + _COSTS[step], following, (*circuit, step)))
    return circuits
