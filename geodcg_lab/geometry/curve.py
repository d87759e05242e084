"""The evolution under a pulse, and its error curve."""

from dataclasses import dataclass

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.geometry.error_space import ErrorSpace, error_space
from geodcg_lab.geometry.hamiltonian import Hamiltonian, Pulse
from geodcg_lab.geometry.operators import Operator, as_matrices, as_operators, magnitude
from geodcg_lab.kernels import dense

_ENTRIES_AT_ONCE = 2**20


@dataclass(frozen=True, eq=False)
class Curve:
    """`points` (times, d) of a curve with unit speed, along the named `axes`."""

    times: Floats
    points: Floats
    axes: tuple[str, ...]

    @property
    def closure(self) -> float:
        """|G(T)|/T: 0 for a corrected gate."""
        return float(np.linalg.norm(self.points[-1] - self.points[0]) / np.ptp(self.times))


def error_curve(
    hamiltonian: Hamiltonian, noise: Operator, pulse: Pulse, *, space: ErrorSpace | None = None
) -> Curve:
    """G(t) = ∫ R† Q R for Q = δH/|δH|, at the start and after each step, exactly."""
    space = space or error_space(hamiltonian, noise)
    unit = hamiltonian.unit_noise(noise)
    hamiltonian.check_fields(pulse.fields.shape[1])
    _, path = evolve(hamiltonian.terms, unit[None], pulse)
    return Curve(pulse.times, space.project(path[:, 0]), space.names)


def propagator(
    hamiltonian: Hamiltonian, pulse: Pulse, *, error: Operator | None = None
) -> Complexes:
    """R(T); or U(T), if the static `error` δH is added."""
    hamiltonian.check_fields(pulse.fields.shape[1])
    terms = hamiltonian.terms.copy()
    if error is not None:
        terms[0] += as_operators({"The error": error}, hamiltonian.dimension)[0]
    return evolve(terms, terms[:0], pulse)[0]


def distance(first: Operator, second: Operator) -> float:
    """The paper's |U − R|, in the norm of `inner`, once the global phase is taken out."""
    a, b = as_matrices({"The first unitary": first, "The second unitary": second})
    return magnitude(a - b * np.exp(1j * np.angle(np.vdot(b, a))))


def evolve(terms: Complexes, noises: Complexes, pulse: Pulse) -> tuple[Complexes, Complexes]:
    """R(T), and G (steps + 1, noises, n, n) for constant noises."""
    size = terms.shape[-1]
    noise_terms = np.zeros((len(noises), *terms.shape), complex)
    noise_terms[:, 0] = noises
    total, paths = np.eye(size, dtype=complex), [np.zeros((1, *noises.shape), complex)]
    stride = max(1, _ENTRIES_AT_ONCE // size**2)
    for begin in range(0, len(pulse.durations), stride):
        durations, fields = (
            part[begin : begin + stride] for part in (pulse.durations, pulse.fields)
        )
        unitary, path, _, _ = dense.evolve(
            *dense.eigensystems(terms, fields), noise_terms, durations, fields
        )
        paths.append(paths[-1][-1] + total.conj().T @ path[1:] @ total if begin else path[1:])
        total = unitary @ total
    return total, np.concatenate(paths)
