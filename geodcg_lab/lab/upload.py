"""Putting a gate on the AWG: whether it fits the lab, and what came of it."""

import cmath
import math
from dataclasses import asdict, astuple, dataclass, replace
from typing import Any

from geodcg_lab.errors import InputError
from geodcg_lab.gate import PEAK_ALLOWANCE, Gate
from geodcg_lab.model.setup import Setup
from geodcg_lab.tables import Tabular
from geodcg_lab.units import format_quantity


@dataclass(frozen=True, repr=False)
class UploadResult(Tabular):
    """An upload that was read back and found right.

    In the simulator, `infidelity` is that of what was played on the true chip, without random
    noise. On hardware it is None: nothing was measured.
    """

    gate: str
    instrument: str
    simulated: bool
    samples: int
    waveform_sha256: str
    outputs_on: bool
    played: bool
    infidelity: float | None
    predicted_infidelity: float
    warnings: tuple[str, ...]

    def summary(self) -> dict[str, Any]:
        """Every field, ready for JSON."""
        return asdict(self)

    def rows(self) -> list[tuple[str, str]]:
        rows = [
            ("Uploaded", f"{self.gate}, {self.samples} samples, read back and equal"),
            ("Instrument", self.instrument + (" (simulated)" if self.simulated else "")),
            ("Outputs", "on" if self.outputs_on else "off"),
            ("Sequencer", "played once" if self.played else "loaded, not started"),
            ("Predicted infidelity", f"{self.predicted_infidelity:.2e}"),
        ]
        if self.infidelity is not None:
            rows.append(("Infidelity as played", f"{self.infidelity:.2e}"))
        return rows + [("Warning", warning) for warning in self.warnings]


def check_fits(gate: Gate, lab: Setup) -> None:
    """Refuse a gate that was designed for other numbers than the lab's."""
    made = gate.setup
    quantities = [
        ("e1", made.qubits.e1_hz, lab.qubits.e1_hz),
        ("e2", made.qubits.e2_hz, lab.qubits.e2_hz),
        ("sample_rate", made.sample_rate_hz, lab.sample_rate_hz),
        ("full_scale_rabi", made.drive.full_scale_rabi_hz, lab.drive.full_scale_rabi_hz),
        ("bandwidth", made.drive.line.bandwidth_hz, lab.drive.line.bandwidth_hz),
    ]
    differences = [
        f"{key} = {format_quantity(old, 'Hz', 10)} where the lab has "
        f"{format_quantity(new, 'Hz', 10)}"
        for key, old, new in quantities
        if not math.isclose(old, new, rel_tol=1e-9, abs_tol=1e-3)
    ]
    for what, old, new in (
        ("line", replace(made.drive.line, bandwidth_hz=1), replace(lab.drive.line, bandwidth_hz=1)),
        ("voltage curve", made.drive.transfer, lab.drive.transfer),
    ):
        if not _alike(astuple(old) if old else (), astuple(new) if new else ()):
            differences.append(f"another {what}")
    if gate.field.peak_rabi_hz > PEAK_ALLOWANCE * lab.drive.max_rabi_hz:
        differences.append(
            f"a peak of {format_quantity(gate.field.peak_rabi_hz, 'Hz')} where max_rabi is "
            f"{format_quantity(lab.drive.max_rabi_hz, 'Hz')}"
        )
    if (gate.waveform.codes % lab.awg.code_step).any():
        differences.append(f"more than the {lab.awg.dac_bits} bits of the {lab.awg.model}")
    if differences:
        raise InputError(
            f"The gate was designed for {', and for '.join(differences)}. "
            "Design it again with this lab file."
        )


def _alike(old: Any, new: Any) -> bool:
    """Equal nested tuples, but for the last digits, which differ between machines."""
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(_alike, old, new))
    numbers = all(isinstance(value, float | int | complex) for value in (old, new))
    return bool(old == new or (numbers and cmath.isclose(old, new, rel_tol=1e-7, abs_tol=1e-14)))


def warnings_for(gate: Gate, played_infidelity: float | None) -> tuple[str, ...]:
    warnings = [f"The gate is not sound: {flaw}." for flaw in gate.flaws]
    if played_infidelity is not None and played_infidelity > 2 * gate.infidelity + 1e-5:
        warnings.append(
            "The simulated chip does not do what the lab file predicts; "
            "compare [simulator] with the other tables."
        )
    return tuple(warnings)
