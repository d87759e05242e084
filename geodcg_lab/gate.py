"""A compiled gate: its DAC codes, and every figure that follows from them."""

# Without this, help() spells out ArrayLike in a thousand letters.
from __future__ import annotations

import math
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.analysis.budget import error_budget
from geodcg_lab.analysis.evolution import Evolution, Field, evolution, fields_at_qubits
from geodcg_lab.analysis.fidelity import best_virtual_z, infidelity
from geodcg_lab.analysis.response import filter_function, static_infidelities
from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.compiler.waveform import Waveform
from geodcg_lab.errors import InputError
from geodcg_lab.model.pair import GAIN_OF
from geodcg_lab.model.paulis import virtual_z
from geodcg_lab.model.robustness import zz_phase_as_noise
from geodcg_lab.model.setup import CONTROL, TARGET, Setup
from geodcg_lab.model.targets import Target
from geodcg_lab.tables import Tabular
from geodcg_lab.units import as_numbers, format_quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Limits of the infidelity and the closure: in general, with a third level, and with ZZ as noise.
_SOUND, _SOUND_LEAKY, _SOUND_WEAK = (1e-6, 1e-3), (1e-5, 5e-3), (1e-5, 3e-2)
SOUND_EDGE = 1e-3
PEAK_ALLOWANCE = 1.001


@dataclass(frozen=True)
class Stage:
    """The figures of a user's pulse after one stage of the compiler."""

    name: str
    infidelity: float
    closure: float


@dataclass(frozen=True)
class Trim:
    """The experiment that trimmed a gate, and by what part it found each drive stronger."""

    name: str
    simulated: bool
    gain: float
    control_gain: float


@dataclass(frozen=True)
class Origin:
    """How a gate was made. `robust` lists the noises that it was asked to cancel."""

    robust: tuple[str, ...] = ()
    seed: int | None = None
    solve_s: float | None = None
    stages: tuple[Stage, ...] = ()
    family: str | None = None
    iterations: int | None = None
    calibration: str | None = None
    trim: Trim | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Gate(Tabular):
    """A waveform that does `target` on `setup`, up to the virtual Z rotations (a, b).

    Every figure is computed from the waveform's codes, never taken from the solver.
    `waveform` is qubit 2's, and `control_waveform` qubit 1's if it is driven too.
    """

    setup: Setup
    target: Target
    waveform: Waveform
    origin: Origin
    given_virtual_z_rad: tuple[float, float] | None = None
    control_waveform: Waveform | None = None

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def is_trimmed(self) -> bool:
        """Then it misses its target in the model, by what the chip was measured to add."""
        return self.origin.trim is not None

    def setup_in(self, lab: Setup) -> Setup:
        """The lab's numbers, with a trim's gains unless the lab has changed its own since."""
        trim = self.origin.trim
        trimmed = lab.with_gains(trim.gain, trim.control_gain) if trim else lab
        scales = (
            (setup.drives[c].full_scale_rabi_hz for setup in (trimmed, self.setup))
            for c in self.waveforms
        )
        return trimmed if all(math.isclose(*pair) for pair in scales) else lab

    @cached_property
    def waveforms(self) -> dict[str, Waveform]:
        """The waveform of each channel that the gate drives."""
        if self.control_waveform is None:
            return {TARGET: self.waveform}
        driven = {TARGET: self.waveform} if self.waveform.codes.any() else {}
        return driven | {CONTROL: self.control_waveform}

    @property
    def duration_s(self) -> float:
        return len(self.waveform) / self.setup.sample_rate_hz

    @property
    def omega_hz(self) -> Complexes:
        """Qubit 2's Ω during each sample, before the line."""
        return self.setup.drive.omega_hz(self.waveform.envelope)

    @cached_property
    def fields(self) -> dict[str, Field]:
        """Ω as each driven qubit sees it."""
        return fields_at_qubits(self.setup, {c: w.envelope for c, w in self.waveforms.items()})

    @property
    def field(self) -> Field:
        """That of qubit 2, unless only qubit 1 is driven."""
        return next(iter(self.fields.values()))

    @property
    def edge(self) -> float:
        return max(field.edge for field in self.fields.values())

    @cached_property
    def evolution(self) -> Evolution:
        """The noiseless evolution, and the error curve for the driven qubit's detuning."""
        return evolution(self.setup.qubits, self.fields, "Z2" if TARGET in self.fields else "Z1")

    @cached_property
    def virtual_z_rad(self) -> tuple[float, float]:
        """(a, b) such that target ∝ (Rz(a) ⊗ Rz(b)) U."""
        return self.given_virtual_z_rad or best_virtual_z(
            self.target, self.setup.drive, self.evolution.unitary
        )

    @property
    def goal(self) -> Complexes:
        """What the pulse itself should do: the target without its virtual Z rotations."""
        return virtual_z(self.virtual_z_rad).conj() @ self.target.matrix

    @cached_property
    def infidelity(self) -> float:
        """1 − |Tr(target† U)|²/16, without noise. Leakage counts."""
        return infidelity(self.goal, self.evolution.unitary)

    @property
    def closure(self) -> float:
        """|G(T)|/T: 0 if corrected, 1 for an idle qubit. With both driven, the worst of three."""
        return max(curve.closure for curve in self._detuning_curves)

    @cached_property
    def gain_slope(self) -> float:
        """The first-order error in radians for each unit of a drive's gain."""
        return max(
            evolution(self.setup.qubits, self.fields, GAIN_OF[c]).closure for c in self.fields
        )

    @cached_property
    def _detuning_curves(self) -> list[Evolution]:
        others = ("Z1", "Z1Z2") if len(self.fields) == 2 else ()
        return [self.evolution, *(evolution(self.setup.qubits, self.fields, n) for n in others)]

    def infidelity_at(
        self,
        *,
        detuning_hz: ArrayLike = 0,
        zz_hz: ArrayLike = 0,
        gain: ArrayLike = 0,
        control_detuning_hz: ArrayLike = 0,
        control_gain: ArrayLike = 0,
    ) -> Any:
        """The infidelity when the frequencies, ZZ and the relative gains are off by so much.

        Arrays broadcast, and give an array.
        """
        given = detuning_hz, zz_hz, gain, control_detuning_hz, control_gain
        errors = np.stack(
            np.broadcast_arrays(*(as_numbers(error, "An error") for error in given)), -1
        )
        rows = errors.reshape(-1, errors.shape[-1])
        found = static_infidelities(self.setup.qubits, self.fields, self.goal, rows)
        return found.reshape(errors.shape[:-1])[()]

    def filter_function(self, frequencies_hz: ArrayLike, qubit: str = TARGET) -> Floats:
        """F in s², such that a one-sided spectrum S of that qubit's frequency costs π² ∫ S F df."""
        return filter_function(
            self.setup.qubits, self.fields, frequencies_hz, "Z2" if qubit == TARGET else "Z1"
        )

    def budget(self) -> dict[str, float]:
        """The infidelity by source, under the noise of the lab file that the gate was made for."""
        return dict(self._budget)

    @cached_property
    def _budget(self) -> dict[str, float]:
        if self.setup.noise is None:
            raise InputError(
                "An error budget needs the lab's noise; describe it in a [noise] table."
            )
        return error_budget(self.setup.qubits, self.fields, self.goal, self.setup.noise)

    @property
    def flaws(self) -> list[str]:
        """Why the gate is not sound; empty if it is."""
        setup, robust = self.setup, self.origin.robust
        most, widest = _SOUND if setup.qubits.anharmonicity_hz is None else _SOUND_LEAKY
        zz_rad = (
            zz_phase_as_noise(setup, self.target, self.duration_s)
            if len(self.fields) == 1
            else None
        )
        if zz_rad:
            most, widest = _SOUND_WEAK
            most += 0 if "detuning" in robust else zz_rad**2
        peak = max(f.peak_rabi_hz / setup.drives[c].max_rabi_hz for c, f in self.fields.items())
        checks = [
            ("the infidelity", self.infidelity, math.inf if self.is_trimmed else most),
            ("the field at the gate's ends over its peak", self.edge, SOUND_EDGE),
            ("the peak over max_rabi", peak, PEAK_ALLOWANCE),
        ]
        if "detuning" in robust:
            checks.append(("the closure", self.closure, widest))
        if "gain" in robust:
            length = math.pi * self.duration_s * max(f.peak_rabi_hz for f in self.fields.values())
            checks.append(("the closure for gain", self.gain_slope / (length or 1), widest))
        if "second-order" in robust:
            checks.append(("the curve's area", max(c.area for c in self._detuning_curves), widest))
        return [
            f"{name} is {value:.4g}, above {limit:g}"
            for name, value, limit in checks
            if not value <= limit
        ]

    def with_origin(self, **changes: Any) -> Gate:
        """A copy that keeps the figures already computed, none of which depends on the origin."""
        other = copy(self)
        object.__setattr__(other, "origin", replace(self.origin, **changes))
        return other

    def summary(self) -> dict[str, Any]:
        """The main figures, ready for JSON."""
        return {
            "gate": self.name,
            "robust": list(self.origin.robust),
            "duration_s": self.duration_s,
            "samples": len(self.waveform),
            "infidelity": self.infidelity,
            "closure": self.closure,
            "peak_rabi_hz": self.field.peak_rabi_hz,
            "edge_over_peak": self.edge,
            "leakage": self.evolution.leakage,
            "virtual_z_rad": list(self.virtual_z_rad),
            "seed": self.origin.seed,
            "solve_s": self.origin.solve_s,
            "calibration": self.origin.calibration,
            "trim": self.origin.trim and self.origin.trim.name,
            "family": self.origin.family,
            "iterations": self.origin.iterations,
        }

    def rows(self) -> list[tuple[str, str]]:
        (a, b), trim = self.virtual_z_rad, self.origin.trim
        return [
            ("Gate", self.name),
            ("Corrected for", ", ".join(self.origin.robust) or "nothing"),
            ("Duration", self.setup.describe_length(len(self.waveform))),
            ("Infidelity", f"{self.infidelity:.2e}"),
            ("Closure", f"{self.closure:.2e}"),
            *(
                [("Leakage", f"{self.evolution.leakage:.2e}")]
                if self.setup.qubits.anharmonicity_hz
                else []
            ),
            ("Peak Rabi frequency", format_quantity(self.field.peak_rabi_hz, "Hz", 4)),
            ("Virtual Z", f"{a:+.5f} rad on qubit 1, {b:+.5f} rad on qubit 2"),
            *([("Calibration", self.origin.calibration)] if self.origin.calibration else []),
            *(
                [("Trim", f"{trim.name}; the model's infidelity offsets the chip's")]
                if trim
                else []
            ),
            *(
                (stage.name, f"infidelity {stage.infidelity:.2e}, closure {stage.closure:.2e}")
                for stage in self.origin.stages
            ),
            *(("Not sound", flaw) for flaw in self.flaws),
        ]

    # The three methods below import late: those modules need Gate, and Matplotlib is slow to load.

    def save(self, path: str | PathLike[str]) -> Path:
        """Write the gate file, whole or not at all."""
        from geodcg_lab.files.gate_file import save_gate

        return save_gate(self, Path(path))

    def plot(self) -> Figure:
        """The pulse and both error curves."""
        from geodcg_lab.report.figures import overview

        return overview(self)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report, one HTML file that needs no network."""
        from geodcg_lab.report.gate_report import write_report

        return write_report(self, Path(path))
