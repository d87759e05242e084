"""H0(t) = drift + Σ field × control, and the fields that drive it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.errors import InputError
from geodcg_lab.geometry.operators import (
    Operator,
    as_operators,
    magnitude,
    traceless,
)
from geodcg_lab.model.steps import halves


class Hamiltonian:
    """A drift (or None) and controls, with ħ = 1. `terms` is (1 + controls, d, d).

    Pauli strings count qubits from 1; `qubits` is needed only if the last is never mentioned.
    """

    def __init__(
        self,
        drift: Operator | None,
        controls: Sequence[Operator] = (),
        *,
        qubits: int | None = None,
    ) -> None:
        if isinstance(controls, str) or len(getattr(controls, "shape", ())) == 2:
            controls = [controls]
        named = {} if drift is None else {"The drift": drift}
        named |= {f"Control {number}": control for number, control in enumerate(controls, 1)}
        if not named:
            raise InputError("The Hamiltonian is empty; give a drift or a control.")
        if qubits is not None and not 1 <= qubits <= 8:
            raise InputError(f"qubits is {qubits}; give 1 to 8.")
        terms = as_operators(named, qubits and 2**qubits)
        self.terms: Complexes = np.array([0 * terms[0], *terms] if drift is None else terms)

    @classmethod
    def ising(cls, e1: float, e2: float) -> Self:
        """The paper's pair: Ω X2 + (E1 + E2)/2 Z2 + (E1 − E2)/2 Z1 Z2."""
        return cls(np.diag([e1, -e1, e2, -e2]), ["X2"])

    @property
    def dimension(self) -> int:
        return self.terms.shape[-1]

    def unit_noise(self, noise: Operator, name: str = "The noise") -> Complexes:
        """Q = δH/|δH|, without the part of δH that is a global phase."""
        (given,) = as_operators({name: noise}, self.dimension)
        matrix = traceless(given)
        if magnitude(matrix) <= 1e-12 * magnitude(given):
            raise InputError(f"{name} is a multiple of the identity, which causes no error.")
        return matrix / magnitude(matrix)

    def check_fields(self, count: int) -> None:
        if count != len(self.terms) - 1:
            raise InputError(
                f"There are {count} fields for {len(self.terms) - 1} controls; give one for each."
            )


@dataclass(frozen=True, eq=False)
class Pulse:
    """Real `fields` (steps, controls), each held for its entry of `durations`."""

    durations: Floats
    fields: Floats

    def __post_init__(self) -> None:
        durations = real_array(self.durations, "The durations")
        fields = real_array(self.fields, "The fields")
        if durations.ndim != 1 or not len(durations) or durations.min() < 0 or not durations.any():
            raise InputError("The durations must be a list of times, none of them negative.")
        if fields.ndim not in (1, 2) or len(fields) != len(durations):
            raise InputError(
                f"The fields have shape {fields.shape}; give a row for each of the "
                f"{len(durations)} durations."
            )
        object.__setattr__(self, "durations", durations)
        object.__setattr__(self, "fields", fields[:, None] if fields.ndim == 1 else fields)

    @staticmethod
    def sample(
        fields: Sequence[Callable[[Any], Any]], duration: float, steps: int = 2000
    ) -> "Pulse":
        """Smooth functions of time as steps. Every second step ends exact to fourth order."""
        pairs = max(1, steps // 2)
        times = (np.arange(pairs)[:, None] + 0.5 + np.array([-1, 1]) / 12**0.5) * (duration / pairs)
        values = [np.broadcast_to(field(times), times.shape) for field in fields]
        # `halves` expects values at ±1/4 of a pair, and these stand at the Gauss nodes.
        spread = 0.5 + np.array([[1, -1], [-1, 1]]) * (3**0.5 / 4)
        held = halves(real_array(values, "The fields") @ spread).reshape(len(fields), -1).T
        return Pulse(np.full(2 * pairs, duration / (2 * pairs)), held)

    @property
    def duration(self) -> float:
        return float(self.durations.sum())

    @property
    def times(self) -> Floats:
        """When each step begins, and when the last one ends."""
        return np.append(0, np.cumsum(self.durations))

    def means(self, edges: Floats) -> Complexes:
        """The mean of Ωx + iΩy, or of one real field, between each two of the times `edges`."""
        if self.fields.shape[1] not in (1, 2):
            raise InputError("A drive plays one real field, or two for X and Y.")
        omega = self.fields @ np.array([1, 1j])[: self.fields.shape[1]]
        area = np.interp(edges, self.times, np.append(0, np.cumsum(omega * self.durations)))
        return np.asarray(np.diff(area) / np.diff(edges), complex)


def real_array(values: Any, name: str) -> Floats:
    try:
        array = np.asarray(values)
        if array.dtype.kind in "iuf" and np.isfinite(array).all():
            return np.array(array, float, order="C")
    except ValueError:  # rows of unequal length
        pass
    raise InputError(f"{name} must be an array of finite real numbers.")
