"""Closed-loop trim: measure a gate's coherent errors, and aim the pulse that far the other way."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from geodcg_lab.calibration.verification.amplification import (
    AXES,
    CIRCUITS_PER_DEPTH,
    DEPTHS,
    Amplification,
    Errors,
    error_of,
    error_unitary,
    steered_axes,
)
from geodcg_lab.calibration.verification.prediction import Departure, played_unitary
from geodcg_lab.calibration.verification.result import Result
from geodcg_lab.calibration.verification.runner import Runner
from geodcg_lab.design import reclose_gate
from geodcg_lab.errors import DesignError, check_count
from geodcg_lab.gate import Gate, Trim
from geodcg_lab.model.robustness import zz_phase_as_noise
from geodcg_lab.model.setup import CONTROL, TARGET, Setup
from geodcg_lab.report.figures import BLUE, GREY, ORANGE, Picture

_MEASUREMENTS = 3  # the gate as it came, and at most two trims
_RESERVED = 10_000  # shots, for the readout's states
_SIGNIFICANT = 3.0  # standard errors
_POOR_FIT = 4.0


@dataclass(frozen=True, eq=False, repr=False)
class Trimmed(Result):
    """`gate` is the best that was measured: the given one, unless a trim was `kept`."""

    gate: Gate
    kept: bool
    before: Errors
    after: Errors
    warnings: tuple[str, ...]

    title = "Closed-loop trim"
    caption = (
        "The gate does its target times exp(-i sum of error x Pauli product); qubit 1's letter is "
        "first. Error bars include what the other gates' errors leave open."
    )

    def summary(self) -> dict[str, Any]:
        return super().summary() | {
            "gate": self.gate.name,
            "kept": self.kept,
            "duration_s": self.gate.duration_s,
            "closure": self.gate.closure,
            "infidelity_before": self.before.infidelity,
            "infidelity_before_stderr": self.before.infidelity_stderr,
            "infidelity_after": self.after.infidelity,
            "infidelity_after_stderr": self.after.infidelity_stderr,
            "warnings": list(self.warnings),
        }

    def rows(self) -> list[tuple[str, str]]:
        before, after = (
            f"{errors.infidelity:.1e} +- {errors.infidelity_stderr:.0e}"
            for errors in (self.before, self.after)
        )
        return [
            *super().rows(),
            ("Gate", self.gate.name),
            ("Coherent infidelity, measured", before),
            ("After the trim", after if self.kept else "no trim was measurably better"),
            ("Closure", f"{self.gate.closure:.2e}"),
            *(("Warning", warning) for warning in self.warnings),
        ]

    def plot(self) -> Figure:
        figure, shown = Picture(8, 4), steered_axes(self.gate)
        axes, at = figure.add_subplot(), np.arange(len(shown))
        series = [("as given", self.before, ORANGE), ("trimmed", self.after, BLUE)]
        for n, (label, errors, colour) in enumerate(series[: 1 + self.kept]):
            value, stderr = 1e3 * errors.value, 1e3 * np.linalg.norm(errors.spread, axis=1)
            axes.bar(
                at + 0.4 * n - 0.2, value[shown], 0.4, yerr=stderr[shown], fc=colour, label=label
            )
        axes.axhline(0, c=GREY, lw=0.8)
        axes.set_xticks(at, [AXES[n] for n in shown])
        axes.set_ylabel("Coherent error (mrad)")
        axes.legend()
        return figure


def check_trim(shots: int) -> None:
    check_count("shots", shots, 30_000, 10**8)


def trim(runner: Runner, gate: Gate, shots: int) -> Trimmed:
    """Takes at most `shots` in all."""
    each = (shots - _RESERVED) // (_MEASUREMENTS * len(DEPTHS) * CIRCUITS_PER_DEPTH)
    fit, setup = Amplification(runner, gate.duration_s, each), runner.gates.setup
    runner.progress(f"Measuring the errors of {gate.name}.")
    first = best = "As given"
    fit.measure(best, gate)
    warnings = []
    for number in range(1, _MEASUREMENTS):
        errors = fit.errors(best)
        if errors.infidelity < _SIGNIFICANT * errors.infidelity_stderr:
            break
        try:
            trial = _aimed(gate, errors, fit.departure, setup, runner.identity)
        except DesignError:
            warnings.append("The pulse has no room for the trim; design a longer gate.")
            break
        name = f"Trim {number}"
        runner.progress(f"The infidelity is {errors.infidelity:.1e}; measuring a trimmed pulse.")
        fit.measure(name, trial)
        if not _is_better(fit.errors(name), fit.errors(best)):
            break
        best, gate = name, trial
    if fit.misfit > _POOR_FIT:
        warnings.append(
            f"Coherent errors describe the data poorly (chi² is {fit.misfit:.1f} a point). "
            "Calibrate first, and check the result with geodcg rb."
        )
    before, after = fit.errors(first), fit.errors(best)
    return Trimmed(
        *runner.identity, runner.shots, gate, best != first, before, after, tuple(warnings)
    )


def _is_better(new: Errors, old: Errors) -> bool:
    stderr = 2 * np.linalg.norm(old.value @ old.spread - new.value @ new.spread)
    return bool(old.infidelity - new.infidelity > _SIGNIFICANT * stderr)


def _aimed(
    gate: Gate, errors: Errors, found: Departure, setup: Setup, measurement: tuple[str, bool]
) -> Gate:
    """The gains enter the model, so the curve closes for the real field; the rest is offset."""
    gains = (
        found.gain * (TARGET in gate.waveforms),
        found.control_gain * (CONTROL in gate.waveforms),
    )
    explained = error_of(gate, played_unitary(gate, setup, Departure(*gains)))
    axes = steered_axes(gate)
    if (
        len(gate.waveforms) == 1
        and zz_phase_as_noise(setup, gate.target, gate.duration_s) is not None
    ):
        axes = axes[["I" in AXES[n] for n in axes]]  # so short a gate cannot act conditionally
    offset = np.zeros(len(AXES))
    offset[axes] = (explained - errors.value)[axes]
    aim = replace(gate.target, matrix=gate.target.matrix @ error_unitary(offset))
    start = replace(gate, target=aim, given_virtual_z_rad=gate.virtual_z_rad)
    closed = reclose_gate(setup.with_gains(*gains), start, robust=gate.origin.robust or "none")
    origin = replace(
        closed.origin, calibration=gate.origin.calibration, trim=Trim(*measurement, *gains)
    )
    return replace(
        closed, target=gate.target, origin=origin, given_virtual_z_rad=closed.virtual_z_rad
    )
