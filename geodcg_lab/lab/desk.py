"""The half of `Lab` that needs no instrument."""

# Without this, help() spells out ArrayLike in a thousand letters.
from __future__ import annotations

from collections.abc import Iterable
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self

from numpy.typing import ArrayLike

from geodcg_lab.choice import Budget, best_gate, with_counterpart
from geodcg_lab.circuits.gate_set import GateSet
from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.compiler.user_pulse import UserPulse, compile_pulse, in_hertz
from geodcg_lab.design import design_gate, reclose_gate
from geodcg_lab.errors import InputError
from geodcg_lab.files.gate_file import GateOrFile, as_gate
from geodcg_lab.files.lab.reader import parse_lab, read_lab_file
from geodcg_lab.files.presets import preset_text
from geodcg_lab.files.records import records_folder
from geodcg_lab.gate import Gate
from geodcg_lab.geometry.hamiltonian import Pulse
from geodcg_lab.lab.gate_store import stored_gate_set
from geodcg_lab.model.rack import LabSettings
from geodcg_lab.model.robustness import is_auto
from geodcg_lab.model.setup import CONTROL, Setup
from geodcg_lab.model.targets import as_target
from geodcg_lab.progress import progress_if
from geodcg_lab.tables import Tabular

if TYPE_CHECKING:
    from geodcg_lab.batch.result import Batch
    from geodcg_lab.batch.workers import Workers


class Desk(Tabular):
    """Designs, compiles and judges gates for a lab file."""

    def __init__(self, source: str | PathLike[str] | LabSettings) -> None:
        self.settings = source if isinstance(source, LabSettings) else read_lab_file(Path(source))
        self._stand_in = Path("lab.toml")  # places the records of a lab without a file

    @property
    def setup(self) -> Setup:
        return self.settings.setup

    @classmethod
    def preset(cls, name: str) -> Self:
        """A simulated lab, as `geodcg init NAME` prints it."""
        lab = cls(parse_lab(preset_text(name), f"preset {name}"))
        lab._stand_in = Path(f"preset-{name.lower()}.toml")
        return lab

    def design(
        self,
        gate: str | ArrayLike,
        *,
        duration_s: float | None = None,
        robust: str | Iterable[str] = "detuning",
        seed: int = 0,
        family: str = "spline",
        symmetry: int = 1,
        polish: bool = True,
        progress: bool = True,
    ) -> Gate:
        """A sound gate, or a `DesignError` that says what would work.

        `gate` is a name ("cnot"), a name with an angle ("rx(pi/2)"), a 4×4 unitary, or a 2×2 one
        for qubit 2. Without `duration_s`, the shortest is sought. `robust` is "none", a list of
        "detuning", "gain", "second-order" and "control", or "auto" for whatever has the least error
        under the lab's noise. `polish` spends spare freedom on the next order and on
        smoothness. The same seed gives the same pulse.

        `family` may also be the paper's "square" or "lorentzian", with an n-fold `symmetry`.
        """
        if is_auto(robust):
            real = self.settings.address or self.settings.name
            wired = CONTROL in self.settings.connections.channels and not (
                real and CONTROL in self.settings.assumed
            )
            return self._stamped(
                best_gate(
                    self.setup,
                    as_target(gate),
                    duration_s=duration_s,
                    seed=seed,
                    can_drive_control=wired,
                    progress=progress_if(progress),
                )
            )
        designed = design_gate(
            self.setup,
            gate,
            duration_s=duration_s,
            robust=robust,
            seed=seed,
            family=family,
            symmetry=symmetry,
            polish=polish,
            progress=progress_if(progress),
        )
        return self._stamped(designed)

    def reclose(self, gate: GateOrFile, *, robust: str | Iterable[str] | None = None) -> Gate:
        """The sound gate nearest to this one, for this lab's numbers and behind its line.

        It starts from the gate's own pulse, and is longer only if it must be. It cancels the noises
        that the gate did (detuning, for a pulse of your own) unless `robust` names others.
        """
        return self._stamped(reclose_gate(self.setup, as_gate(gate), robust=robust))

    def judge(self, gate: GateOrFile) -> Gate:
        """The same codes and frame changes, with their figures for this lab's numbers."""
        gate = as_gate(gate)
        if gate.setup.sample_rate_hz != self.setup.sample_rate_hz:
            raise InputError("The gate has another sample rate than the lab; design it anew.")
        return replace(
            gate, setup=gate.setup_in(self.setup), given_virtual_z_rad=gate.virtual_z_rad
        )

    def budget(self, gate: GateOrFile) -> Budget:
        """The gate's error by source under this lab's noise, beside its rival's."""
        gate = self.judge(gate)
        gate.budget()  # a lab without [noise] is refused before any design
        return Budget(with_counterpart(gate))

    def compile(
        self,
        omega_hz: UserPulse | Pulse,
        *,
        duration_s: float | None = None,
        gate: str | ArrayLike | None = None,
        time_unit_s: float = 1.0,
        pad: bool = False,
        clip: bool = False,
    ) -> Gate:
        """Your own pulse as a gate, with the infidelity and closure after each compiler stage.

        `omega_hz` is Ω (half the Rabi frequency) as a function of time in seconds, or as held
        samples: at the AWG's rate, or spread evenly over `duration_s`. It is judged against `gate`,
        or else against what it does as given. A length off the grid is refused unless `pad`, and
        too large an amplitude unless `clip`. A `theory.Pulse` has ħ = 1, and counts time in
        `time_unit_s`.
        """
        if isinstance(omega_hz, Pulse):
            omega_hz, duration_s = in_hertz(omega_hz, time_unit_s)
        return compile_pulse(
            self.setup, omega_hz, duration_s=duration_s, gate=gate, pad=pad, clip=clip
        )

    def schedule(self) -> Schedule:
        """An empty schedule at this lab's sample rate."""
        return Schedule(self.setup.sample_rate_hz)

    @property
    def records(self) -> Path:
        """The folder of the upload log and the measurements: beside the lab file, if it may be."""
        return records_folder(self.settings.path or self._stand_in)

    def gate_set(
        self,
        folder: str | PathLike[str] | None = None,
        *,
        robust: str | Iterable[str] | None = None,
        duration_s: float | None = None,
        progress: bool = True,
    ) -> GateSet:
        """√X and X on either qubit, CNOT, CZ and a corrected idle, kept as files in `folder`.

        That is `records`/gates unless given. Missing gates are designed, as are those of another
        `robust` or `duration_s` than you ask for. Those made for other numbers than the lab's are
        closed again. Replaced files are kept.
        """
        return stored_gate_set(
            self.setup,
            Path(folder or self.records / "gates"),
            robust=robust,
            duration_s=duration_s,
            stamp=self._stamped,
            progress=progress_if(progress),
        )

    def batch(
        self,
        table: str | PathLike[str],
        folder: str | PathLike[str] = "gates",
        *,
        gates: str | Iterable[str] = "cnot",
        robust: str | Iterable[str] = "detuning",
        duration_s: float | None = None,
        seed: int = 0,
        workers: Workers = None,
        progress: bool = True,
    ) -> Batch:
        """Design `gates` for each pair of a CSV table, as `folder`/PAIR/GATE.h5.

        What a row leaves out comes from this lab and these arguments. `workers` is a count of
        processes (by default every core), a Dask scheduler's address, or any executor. Gates that
        are there already are kept. A failure is listed in the result's `failed`, and not raised.
        """
        from geodcg_lab.batch.run import design_batch

        return design_batch(
            self.settings, Path(table), Path(folder), gates=gates, robust=robust,
            duration_s=duration_s, seed=seed, workers=workers,
            progress=progress_if(progress),
        )  # fmt: skip

    def _stamped(self, gate: Gate) -> Gate:
        name = self.settings.calibration
        return gate.with_origin(calibration=name) if name else gate

    def rows(self) -> list[tuple[str, str]]:
        where = self.settings.name or self.settings.address or "simulator"
        return [*self.setup.rows(), ("Connection", str(where))]
