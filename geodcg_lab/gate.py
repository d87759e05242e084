"""A compiled gate: its DAC codes, and every figure that follows from them."""

from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from geodcg_lab.analysis.evolution import Evolution, Field, evolution, field_at_qubit
from geodcg_lab.analysis.fidelity import best_virtual_z, framed_infidelity
from geodcg_lab.arrays import Complexes
from geodcg_lab.compiler.waveform import Waveform
from geodcg_lab.model.setup import TARGET, Setup
from geodcg_lab.model.targets import Target
from geodcg_lab.tables import Tabular
from geodcg_lab.units import format_quantity

if TYPE_CHECKING:
    from matplotlib.figure import Figure

SOUND_INFIDELITY = 1e-6
SOUND_CLOSURE = 1e-3
SOUND_EDGE = 1e-3
PEAK_ALLOWANCE = 1.001


@dataclass(frozen=True)
class Stage:
    """The figures of a user's pulse after one stage of the compiler."""

    name: str
    infidelity: float
    closure: float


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


@dataclass(frozen=True, eq=False, repr=False)
class Gate(Tabular):
    """A waveform that does `target` on `setup`, up to the virtual Z rotations (a, b).

    Every figure is computed from the waveform's codes, never taken from the solver.
    """

    setup: Setup
    target: Target
    waveform: Waveform
    origin: Origin
    given_virtual_z_rad: tuple[float, float] | None = None

    @property
    def name(self) -> str:
        return self.target.name

    @property
    def waveforms(self) -> dict[str, Waveform]:
        """The waveform of each channel that the gate drives."""
        return {TARGET: self.waveform}

    @property
    def duration_s(self) -> float:
        return len(self.waveform) / self.setup.sample_rate_hz

    @property
    def omega_hz(self) -> Complexes:
        """Ω during each sample, before the line."""
        return self.setup.drive.omega_hz(self.waveform.envelope)

    @cached_property
    def field(self) -> Field:
        """Ω as the qubit sees it."""
        return field_at_qubit(self.setup, self.waveform.envelope)

    @cached_property
    def evolution(self) -> Evolution:
        """The noiseless unitary and the error curves."""
        return evolution(self.setup.qubits, self.field)

    @cached_property
    def virtual_z_rad(self) -> tuple[float, float]:
        """(a, b) such that target ∝ (Rz(a) ⊗ Rz(b)) U."""
        return self.given_virtual_z_rad or best_virtual_z(
            self.target, self.setup.drive, self.evolution.unitary
        )

    @property
    def infidelity(self) -> float:
        """1 − |Tr(target† U)|²/16, without noise."""
        return framed_infidelity(self.target, self.virtual_z_rad, self.evolution.unitary)

    @property
    def closure(self) -> float:
        """|G(T)|/T for Z2 noise: 0 for a corrected gate, 1 for an idle qubit."""
        return self.evolution.closure

    def infidelity_at(self, *, detuning_hz: float = 0, zz_hz: float = 0, gain: float = 0) -> float:
        """The infidelity when qubit 2's frequency, ZZ and the relative gain are off by so much."""
        noisy = evolution(
            self.setup.qubits, self.field, detuning_hz=detuning_hz, zz_hz=zz_hz, gain=gain
        )
        return framed_infidelity(self.target, self.virtual_z_rad, noisy.unitary)

    @property
    def flaws(self) -> list[str]:
        """Why the gate is not sound; empty if it is."""
        checks = [
            ("the infidelity", self.infidelity, SOUND_INFIDELITY),
            ("the field at the gate's ends over its peak", self.field.edge, SOUND_EDGE),
            (
                "the peak over max_rabi",
                self.field.peak_rabi_hz / self.setup.drive.max_rabi_hz,
                PEAK_ALLOWANCE,
            ),
        ]
        if "detuning" in self.origin.robust:
            checks.append(("the closure", self.closure, SOUND_CLOSURE))
        return [
            f"{name} is {value:.4g}, above {limit:g}"
            for name, value, limit in checks
            if not value <= limit
        ]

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
            "edge_over_peak": self.field.edge,
            "virtual_z_rad": list(self.virtual_z_rad),
            "seed": self.origin.seed,
            "solve_s": self.origin.solve_s,
            "calibration": self.origin.calibration,
            "family": self.origin.family,
            "iterations": self.origin.iterations,
        }

    def rows(self) -> list[tuple[str, str]]:
        a, b = self.virtual_z_rad
        return [
            ("Gate", self.name),
            ("Corrected for", ", ".join(self.origin.robust) or "nothing"),
            ("Duration", self.setup.describe_length(len(self.waveform))),
            ("Infidelity", f"{self.infidelity:.2e}"),
            ("Closure", f"{self.closure:.2e}"),
            ("Peak Rabi frequency", format_quantity(self.field.peak_rabi_hz, "Hz", 4)),
            ("Virtual Z", f"{a:+.5f} rad on qubit 1, {b:+.5f} rad on qubit 2"),
            *([("Calibration", self.origin.calibration)] if self.origin.calibration else []),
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

    def plot(self) -> "Figure":
        """The pulse and both error curves."""
        from geodcg_lab.report.figures import overview

        return overview(self)

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report, one HTML file that needs no network."""
        from geodcg_lab.report.gate_report import write_report

        return write_report(self, Path(path))
