"""A gate's coherent errors, from sequences that repeat it ever more often.

A gate does target × exp(−i Σ ε_P P), over the Pauli products P; its infidelity is |ε|². The gates
that prepare and read the states err too, and no measurement tells all their errors from the tested
gate's. So every gate's ε is what one shared `Departure` causes, plus a small free part.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import logm
from scipy.optimize import least_squares

from geodcg_lab.arrays import Complexes, Floats, Indices
from geodcg_lab.calibration.verification.prediction import Departure, played_unitary
from geodcg_lab.calibration.verification.runner import SIGNS, Expectations, Runner
from geodcg_lab.circuits.circuit import Circuit, Step, circuit_unitary
from geodcg_lab.gate import Gate
from geodcg_lab.model.paulis import PAULI_PAIRS
from geodcg_lab.model.setup import CONTROL, TARGET

AXES = list(PAULI_PAIRS)[1:]
DEPTHS, CIRCUITS_PER_DEPTH = (1, 2, 4, 8, 16), 48
_PAULIS = np.array([PAULI_PAIRS[axis] for axis in AXES])
_HELPERS = ("sx", "sx1", "x1")
_FREE_RAD = 0.005  # the prior's width for what no departure explains
_GAIN, _CYCLES, _READOUT = 0.05, 0.005, 0.03  # likewise; cycles of a detuning in the gate
_FADED = 0.6
# Prior widths of a departure come first, then each observable's offset, scale and two decay rates.
_PHYSICAL, _NUISANCE = slice(0, 7), slice(7, 19)


class _Probe(NamedTuple):
    before: Circuit
    germ: Circuit
    depth: int
    after: Circuit

    @property
    def circuit(self) -> Circuit:
        return self.before + self.germ * self.depth + self.after


@dataclass(frozen=True, eq=False)
class Errors:
    """ε along the `AXES`, and its response (axes, parameters) to unit noise of the fit."""

    value: Floats
    spread: Floats

    @property
    def infidelity(self) -> float:
        return float(self.value @ self.value)

    @property
    def infidelity_stderr(self) -> float:
        return math.hypot(np.linalg.norm(2 * self.value @ self.spread), np.sum(self.spread**2))


def error_of(gate: Gate, unitary: Complexes) -> Floats:
    """ε of this unitary, as that gate."""
    error = gate.target.matrix.conj().T @ unitary
    generator = 1j * logm(error * np.exp(-1j * np.angle(np.trace(error))))
    return np.einsum("aij,ji->a", _PAULIS, generator).real / 4


def error_unitary(errors: Floats) -> Complexes:
    """exp(−i Σ ε_P P) for each ε (..., axes)."""
    values, vectors = np.linalg.eigh(np.tensordot(errors, _PAULIS, 1))
    return (vectors * np.exp(-1j * values)[..., None, :]) @ vectors.conj().swapaxes(-1, -2)


def steered_axes(gate: Gate) -> Indices:
    """Which errors the gate's own drives and frames can change."""
    idle = [place for place, c in enumerate((CONTROL, TARGET)) if c not in gate.waveforms]
    return np.flatnonzero([all(axis[place] in "IZ" for place in idle) for axis in AXES])


class Amplification:
    """One fit of all that has been measured so far. Parameters count widths of their priors."""

    def __init__(self, runner: Runner, duration_s: float, shots: int) -> None:
        self._runner, self._shots, self._rng = runner, shots, np.random.default_rng(0)
        setup = self._setup = runner.gates.setup
        blurs = [max(d.line.sigma_s, 1 / setup.sample_rate_hz) ** 2 for d in setup.drives.values()]
        self._widths = np.array([_GAIN, _GAIN, *blurs, *[_CYCLES / duration_s] * 3])
        self._unit_s = 2 * DEPTHS[-1] * duration_s
        self._x = np.zeros(_NUISANCE.stop)
        self._gates: dict[str, Gate] = {}
        self._free: dict[str, slice] = {}
        self._linear: dict[str, tuple[Floats, Floats]] = {}
        self._probes: list[_Probe] = []
        self._data: list[Expectations] = []
        self._root = np.eye(len(self._x))
        self.misfit = 1.0
        for name in _HELPERS:
            self._add(name, runner.gates[name])

    @property
    def departure(self) -> Departure:
        return Departure(*(self._widths * self._x[_PHYSICAL]).tolist())

    def measure(self, name: str, gate: Gate) -> None:
        """Each depth is fitted before the next, so that no turn is lost."""
        self._add(name, gate)
        gates = self._runner.gates.including(name, gate)
        for depth in DEPTHS:
            self._runner.progress(f"{name}: sequences of depth {depth}.")
            probes = [self._probe(name, depth, n) for n in range(CIRCUITS_PER_DEPTH)]
            circuits = [probe.circuit for probe in probes]
            self._data.append(
                self._runner.measure(
                    name, circuits, self._shots, {"depth": depth}, gates=gates, probes=probes
                )
            )
            self._probes += probes
            self._fit()
            rate = self._x[_NUISANCE][6] / self._unit_s
            if math.exp(-2 * rate * depth * gate.duration_s) < _FADED:
                break

    def errors(self, name: str) -> Errors:
        start, slopes = self._linear[name]
        slopes = self._padded(slopes)
        return Errors(start + slopes @ self._x, slopes @ self._root)

    def _add(self, name: str, gate: Gate) -> None:
        self._gates[name] = gate
        self._free[name] = slice(len(self._x), len(self._x) + len(steered_axes(gate)))
        self._x = np.append(self._x, np.zeros(len(steered_axes(gate))))

    def _padded(self, slopes: Floats) -> Floats:
        return np.pad(slopes, ((0, 0), (0, len(self._x) - slopes.shape[1])))

    def _probe(self, name: str, depth: int, number: int) -> _Probe:
        """Frame changes are free of error, so most germs need no other gate."""
        rng = self._rng

        def turns() -> Circuit:
            return tuple(Step(rz, rng.integers(4).item() * math.pi / 2) for rz in ("rz", "rz1"))

        def tilts(control: list[str | None]) -> Circuit:
            names = control[rng.integers(len(control))], ["sx", "sx", None][rng.integers(3)]
            return tuple(Step(name) for name in names if name)

        helper = ["sx", None, None, "sx", None, "sx1"][number % 6]
        germ = (Step(name), *turns(), *((Step(helper), *turns()) if helper else ()))
        if number % 3 == 2 or CONTROL in self._gates[name].waveforms:
            return _Probe(tilts(["sx1"]) + turns(), germ, depth, turns() + tilts(["sx1", None]))
        return _Probe(tilts([None, "x1"]) + turns(), germ, depth, turns() + tilts([None]))

    def _linearize(self) -> None:
        """ε = start + slopes @ x for each gate, exactly so at the present gains."""
        here = np.append(self._x[:2], np.zeros(len(self._widths) - 2))
        for name, gate in self._gates.items():
            points = (here + 0.05 * np.eye(len(here) + 1)[:, 1:]) * self._widths
            centre, *moved = (
                error_of(gate, played_unitary(gate, self._setup, Departure(*point)))
                for point in points
            )
            slopes = self._padded((np.transpose(moved) - centre[:, None]) / 0.05)
            slopes[:, self._free[name]] = _FREE_RAD * np.eye(len(AXES))[:, steered_axes(gate)]
            self._linear[name] = centre - slopes[:, _PHYSICAL] @ here, slopes

    def _expected(self, xs: Floats) -> Floats:
        """(rows of `xs`, probes, observables)."""
        pulses = {
            name: gate.target.matrix @ error_unitary(start + xs @ slopes.T)
            for name, gate in self._gates.items()
            for start, slopes in [self._linear[name]]
        }
        offsets, scales, *rates = xs[:, _NUISANCE].reshape(len(xs), 4, 3).swapaxes(0, 1)
        found = []
        for before, germ, depth, after in self._probes:
            total = np.linalg.matrix_power(circuit_unitary(germ, pulses), depth)
            total = circuit_unitary(after, pulses) @ total @ circuit_unitary(before, pulses)
            time_s = depth * sum(self._gates[n].duration_s for n, _ in germ if n in pulses)
            # Qubit 1 dephases only while it is in a superposition.
            decay = np.exp(-rates[Step("sx1") in before + germ] * time_s / self._unit_s)
            z = abs(total[..., 0]) ** 2 @ SIGNS.T
            found.append(_READOUT * offsets + (1 + _READOUT * scales) * decay * z)
        return np.stack(found, axis=1)

    def _fit(self) -> None:
        self._linearize()
        value, stderr = (np.concatenate(part) for part in zip(*self._data, strict=True))
        # Weights that followed each point's own luck would bias the fit.
        stderr = np.maximum(stderr, 0.6 * np.quantile(stderr, 0.9))

        def residuals(xs: Floats) -> Floats:
            misses = (self._expected(xs)[..., : value.shape[1]] - value) / stderr
            return np.hstack([misses.reshape(len(xs), -1), xs])

        def jacobian(x: Floats) -> Floats:
            centre, *moved = residuals(x + 1e-5 * np.eye(len(x) + 1)[:, 1:])
            return np.transpose(moved - centre) / 1e-5

        fit = least_squares(
            lambda x: residuals(x[None])[0], self._x, jacobian, ftol=1e-4, max_nfev=25
        )
        self._x, self.misfit = fit.x, float(np.mean(fit.fun[: value.size] ** 2))
        fit.jac[: value.size] /= math.sqrt(max(1, self.misfit))
        self._root = np.linalg.cholesky(np.linalg.inv(fit.jac.T @ fit.jac))
