"""A gate's error against a detuning or a gain that is applied on purpose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.calibration.verification.prediction import Departure, played_unitary
from geodcg_lab.calibration.verification.result import Result
from geodcg_lab.calibration.verification.runner import SIGNS, TESTED, Runner
from geodcg_lab.circuits.circuit import Circuit, Step, circuit_unitary, rotation_steps
from geodcg_lab.compiler.waveform import quantize
from geodcg_lab.errors import InputError, check_count, suggest
from geodcg_lab.gate import Gate
from geodcg_lab.model.paulis import rotation
from geodcg_lab.model.quaternions import diagonal_blocks
from geodcg_lab.report.figures import BLUE, ORANGE, Picture
from geodcg_lab.units import as_numbers, format_quantity

ERRORS = ("detuning", "gain")
_MAX_POINTS, _MAX_GAIN = 200, 0.5
_CYCLES = np.geomspace(0.03, 0.14, 6)  # of the detuning, in the longest gate
_GAINS = -np.geomspace(0.005, 0.08, 8)  # a weaker drive stays within max_rabi
_AMPLIFIED = 0.2  # repeats² × error: large, and still far from turning back
_LEAST_CYCLES = 1e-4  # no repetition brings out less
_ABOVE_FLOOR = 3  # standard errors
# From 0 to the three axes of qubit 2's Bloch sphere.
_STARTS = [np.eye(2, dtype=complex), rotation("X", np.pi / 2), rotation("Y", np.pi / 2)]


@dataclass(frozen=True, eq=False)
class Curve:
    """One gate's error per repetition at each value, and the model's for the same circuits."""

    gate: Gate
    values: Floats
    repeats: Floats
    measured: Floats
    stderr: Floats
    predicted: Floats

    @property
    def label(self) -> str:
        kind = "corrected" if self.gate.origin.robust else "plain"
        return f"{kind}, {format_quantity(self.gate.duration_s, 's', 4)}"

    @property
    def above_floor(self) -> Any:
        return self.measured > _ABOVE_FLOOR * self.stderr

    def slope(self, errors: Floats) -> tuple[float, float] | None:
        """Of `errors` on log scales, over the points above the floor; with its standard error."""
        kept = self.above_floor & (errors > 0)
        if len(np.unique(abs(self.values[kept]))) < 3:
            return None
        # The floor of 10% keeps the largest values, where higher orders begin, from ruling.
        weights = 1 / np.hypot(self.stderr[kept] / self.measured[kept], 0.1)
        x, y = np.log(abs(self.values[kept])), np.log(errors[kept])
        fit, covariance = np.polyfit(x, y, 1, w=weights, cov="unscaled")
        return float(fit[0]), math.sqrt(covariance[0, 0])

    def summary(self) -> dict[str, Any]:
        slope, stderr = self.slope(self.measured) or (None, None)
        columns = ("values", "repeats", "measured", "stderr", "predicted")
        return {
            "robust": list(self.gate.origin.robust),
            "duration_s": self.gate.duration_s,
            "slope": slope,
            "slope_stderr": stderr,
            "predicted_slope": (self.slope(self.predicted) or (None,))[0],
        } | {key: getattr(self, key).tolist() for key in columns}


@dataclass(frozen=True, eq=False, repr=False)
class Sweep(Result):
    """Values are the carrier's shift in Hz, or the relative change of the gate's amplitude."""

    error: str
    curves: tuple[Curve, ...]

    title = "Robustness sweep"
    caption = (
        "The error is the part of the infidelity that repetition amplifies, beyond that with no "
        "error applied. Filled marks are positive values, open ones negative; a triangle is an "
        "upper limit, set by the shots. Lines are the model's result for the same circuits."
    )

    def summary(self) -> dict[str, Any]:
        curves = [curve.summary() for curve in self.curves]
        gate = self.curves[0].gate.name
        return super().summary() | {"gate": gate, "error": self.error, "curves": curves}

    def rows(self) -> list[tuple[str, str]]:
        rows = [*super().rows(), ("Gate", self.curves[0].gate.name), ("Swept", self.error)]
        for curve in self.curves:
            found = curve.summary()
            text = "below the shot-noise floor; add shots, or sweep further"
            if found["slope"] is not None:
                text = f"{found['slope']:.2f} +- {found['slope_stderr']:.2f}"
            if found["predicted_slope"] is not None:
                text += f"; predicted {found['predicted_slope']:.2f}"
            rows.append((f"Slope: {curve.label}", text))
        return rows

    def plot(self) -> Figure:
        figure = Picture(8, 5)
        axes = figure.add_subplot(xscale="log", yscale="log")
        scale = 1e-3 if self.error == "detuning" else 100
        for curve in self.curves:
            colour = BLUE if curve.gate.origin.robust else ORANGE
            axes.plot([], [], "o-", c=colour, label=curve.label)
            for sign, face, line in ((1, colour, "-"), (-1, "white", "--")):
                side = sign * curve.values > 0
                x, seen = scale * abs(curve.values), side & curve.above_floor
                order = np.flatnonzero(side & (curve.predicted > 0))
                order = order[np.argsort(x[order])]
                axes.plot(x[order], curve.predicted[order], line, c=colour, lw=1)
                marks: dict[str, Any] = {"c": colour, "mfc": face, "ms": 5}
                axes.errorbar(x[seen], curve.measured[seen], curve.stderr[seen], fmt="o", **marks)
                axes.plot(x[side & ~seen], _ABOVE_FLOOR * curve.stderr[side & ~seen], "v", **marks)
        axes.set_xlabel(
            "Carrier's shift (kHz)" if self.error == "detuning" else "Gain's change (%)"
        )
        axes.set_ylabel("Error per gate")
        axes.legend()
        return figure


def sweep_values(
    gates: Sequence[Gate], error: str, values: ArrayLike | None, shots: int, max_repeats: int
) -> Floats:
    """The values to measure. Anything that would stop the sweep midway is refused here."""
    if error not in ERRORS:
        raise InputError(f"A sweep cannot vary {error!r}. {suggest(error, ERRORS)}")
    if not gates[0].target.is_block_diagonal:
        raise InputError(
            f"A sweep watches qubit 2, and {gates[0].name} moves qubit 1; use geodcg rb for it."
        )
    check_count("shots", shots, 10, 1_000_000)
    check_count("max_repeats", max_repeats, 1, 1000)
    if values is None:
        detunings_hz = _CYCLES / max(gate.duration_s for gate in gates)
        return np.append(-detunings_hz[::-1], detunings_hz) if error == "detuning" else _GAINS
    chosen = np.unique(as_numbers(values, "values"))
    chosen = chosen[chosen != 0]
    least, limit, words = 0.0, _MAX_GAIN, f"{_MAX_GAIN:.0%}; write 2% or 0.02"
    if error == "detuning":
        least, limit = _LEAST_CYCLES / gates[0].duration_s, gates[0].setup.peak_rabi_hz
        words = f"{limit:g} Hz, and some above {least:.2g} Hz; check their unit"
    if not (0 < len(chosen) <= _MAX_POINTS and least < abs(chosen).max() <= limit):
        raise InputError(f"Give 1 to {_MAX_POINTS} values other than 0, each within +-{words}.")
    for gate in gates if error == "gain" else ():
        _amplified(gate, chosen.max())
    return chosen


def sweep(
    runner: Runner, gates: Sequence[Gate], error: str, values: Floats, shots: int, max_repeats: int
) -> Sweep:
    curves = tuple(_Probe(runner, gate, error, shots).curve(values, max_repeats) for gate in gates)
    return Sweep(*runner.identity, runner.shots, error, curves)


class _Probe:
    """With qubit 1 in 0 and in 1, qubit 2 goes from three axes through the gates and back to 0."""

    def __init__(self, runner: Runner, gate: Gate, error: str, shots: int) -> None:
        self._runner, self._gate, self._error, self._shots = runner, gate, error, shots

    def curve(self, values: Floats, max_repeats: int) -> Curve:
        gate, kind = self._gate, "corrected" if self._gate.origin.robust else "plain"
        unshifted, baselines, points = self._model(0.0), {}, []
        for number, value in enumerate(values, 1):
            self._runner.progress(f"The {kind} gate, point {number} of {len(values)}.")
            model = self._model(value)
            infidelity = 1 - abs(np.vdot(unshifted[TESTED], model[TESTED])) ** 2 / 16
            wanted = min(math.sqrt(_AMPLIFIED / max(infidelity, 1e-12)), max_repeats)
            repeats = 1 << int(math.log2(max(wanted, 1)))
            circuits = self._circuits(repeats)
            if repeats not in baselines:
                baselines[repeats] = self._measured(circuits, repeats, 0.0)
            (z, stderr), (z0, stderr0) = (
                self._measured(circuits, repeats, value),
                baselines[repeats],
            )
            ideal, ideal0 = (
                np.array([abs(circuit_unitary(c, m)[:, 0]) ** 2 @ SIGNS[0] for c in circuits])
                for m in (model, unshifted)
            )
            measured, spread = _error(z / z0, np.hypot(stderr, stderr0 * z / z0) / abs(z0))
            predicted, _ = _error(ideal / ideal0, 0 * ideal)
            points.append([repeats, *np.divide([measured, spread, predicted], repeats**2)])
        return Curve(gate, values, *np.transpose(points))

    def _circuits(self, repeats: int) -> list[Circuit]:
        blocks = np.linalg.matrix_power(diagonal_blocks(self._gate.target.matrix), repeats)
        return [
            (
                *[Step("x1")] * state,
                *rotation_steps(start),
                *[Step(TESTED)] * repeats,
                *rotation_steps((blocks[state] @ start).conj().T),
            )
            for state, start in product((0, 1), _STARTS)
        ]

    def _played(self, value: float) -> tuple[dict[str, Gate], float]:
        """The gates, and the carrier's shift. A gain changes the tested gate alone."""
        helpers = {name: self._runner.gates[name] for name in ("sx", "x", "x1")}
        if self._error == "gain" and value:
            return helpers | {TESTED: _amplified(self._gate, value)}, 0.0
        return helpers | {TESTED: self._gate}, float(value)

    def _model(self, value: float) -> dict[str, Complexes]:
        gates, shift_hz = self._played(value)
        model = {n: played_unitary(g, g.setup, Departure(), shift_hz) for n, g in gates.items()}
        for name, gate in self._played(0.0)[0].items():
            if gate.is_trimmed:  # it misses its target in the model, so as to hit it on the chip
                model[name] = (
                    gate.target.matrix
                    @ played_unitary(gate, gate.setup, Departure()).conj().T
                    @ model[name]
                )
        return model

    def _measured(
        self, circuits: list[Circuit], repeats: int, value: float
    ) -> tuple[Floats, Floats]:
        gates, shift_hz = self._played(value)
        found = self._runner.measure(
            f"{self._gate.name} against {self._error}",
            circuits,
            self._shots,
            {"repeats": repeats, "detuning_hz" if self._error == "detuning" else "gain": value},
            gates=self._runner.gates.including(TESTED, gates[TESTED]),
            detuning_hz=shift_hz,
            robust=self._gate.origin.robust,
        )
        return found.value[:, 0], found.stderr[:, 0]


def _error(returns: Floats, stderr: Floats) -> tuple[float, float]:
    """The blocks' mean θ², and its standard error, from Z after each of the six circuits.

    A turn by 2θ about any axis lowers the three values of Z by 4 sin²θ in all.
    """
    sine2 = (3 - returns.reshape(2, 3).sum(axis=1)) / 4
    angle = np.arcsin(np.sqrt(np.clip(sine2, 0, 0.98)))
    spread = np.linalg.norm(stderr.reshape(2, 3), axis=1) / 4 / np.sinc(2 * angle / np.pi)
    return float(np.where(sine2 > 0, angle**2, sine2).mean()), float(np.linalg.norm(spread) / 2)


def _amplified(gate: Gate, gain: float) -> Gate:
    rate_hz, step = gate.setup.sample_rate_hz, gate.setup.awg.code_step
    target, control = (
        waveform and quantize((1 + gain) * waveform.envelope, rate_hz, step)
        for waveform in (gate.waveform, gate.control_waveform)
    )
    return replace(
        gate,
        waveform=target or gate.waveform,
        control_waveform=control,
        given_virtual_z_rad=gate.virtual_z_rad,
    )
