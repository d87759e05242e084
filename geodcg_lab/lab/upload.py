"""Putting a gate on the AWG: whether it fits the lab, and what came of it."""

import cmath
import math
from dataclasses import asdict, astuple, dataclass
from typing import Any

from geodcg_lab.errors import InputError
from geodcg_lab.gate import PEAK_ALLOWANCE, Gate
from geodcg_lab.model.setup import CONTROL, Setup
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
            (
                "Sequencer",
                "played once" + ", as the simulator always does" * self.simulated
                if self.played
                else "loaded, not started",
            ),
            ("Predicted infidelity", f"{self.predicted_infidelity:.2e}"),
        ]
        if self.infidelity is not None:
            rows.append(("Infidelity as played", f"{self.infidelity:.2e}"))
        return rows + [("Warning", warning) for warning in self.warnings]


def check_fits(gate: Gate, lab: Setup) -> None:
    """Refuse a gate that was designed for other numbers than the lab's."""
    made, lab, differences = gate.setup, gate.setup_in(lab), []
    quantities = [
        ("e1", made.qubits.e1_hz, lab.qubits.e1_hz),
        ("e2", made.qubits.e2_hz, lab.qubits.e2_hz),
        ("sample_rate", made.sample_rate_hz, lab.sample_rate_hz),
    ]
    if made.qubits.anharmonicity_hz is not None:
        quantities.append(
            ("anharmonicity", made.qubits.anharmonicity_hz, lab.qubits.anharmonicity_hz or math.inf)
        )
    for channel, waveform in gate.waveforms.items():
        old, new, whose = (
            made.drives[channel],
            lab.drives[channel],
            "[control] " * (channel == CONTROL),
        )
        quantities.append(
            (f"{whose}full_scale_rabi", old.full_scale_rabi_hz, new.full_scale_rabi_hz)
        )
        quantities.append((f"{whose}bandwidth", old.line.bandwidth_hz, new.line.bandwidth_hz))
        if not _alike(astuple(old.line)[1:], astuple(new.line)[1:]):
            differences.append("another line")
        if not _alike(*(astuple(drive.transfer) if drive.transfer else () for drive in (old, new))):
            differences.append("another voltage curve")
        if gate.fields[channel].peak_rabi_hz > PEAK_ALLOWANCE * new.max_rabi_hz:
            differences.append(
                f"a peak of {format_quantity(gate.fields[channel].peak_rabi_hz, 'Hz')} where "
                f"{whose}max_rabi is {format_quantity(new.max_rabi_hz, 'Hz')}"
            )
        if (waveform.codes % lab.awg.code_step).any():
            differences.append(f"more than the {lab.awg.dac_bits} bits of the {lab.awg.model}")
    differences += [
        f"{key} = {format_quantity(was, 'Hz', 10)} where the lab has "
        f"{format_quantity(now, 'Hz', 10) if math.isfinite(now) else 'none'}"
        for key, was, now in quantities
        if not math.isclose(was, now, rel_tol=1e-9, abs_tol=1e-3)
    ]
    if differences:
        more = f", and differs in {len(differences) - 3} more" * (len(differences) > 3)
        drifted = math.isclose(made.sample_rate_hz, lab.sample_rate_hz)
        raise InputError(
            f"The gate was designed for {', and for '.join(differences[:3])}{more}. Design it "
            "again, or use the lab file that it was made for."
            + " After a drift, geodcg drift --reclose closes it again."
            * drifted
        )


def _alike(old: Any, new: Any) -> bool:
    """Equal nested tuples, but for the last digits, which differ between machines."""
    if isinstance(old, tuple) and isinstance(new, tuple):
        return len(old) == len(new) and all(map(_alike, old, new))
    numbers = all(isinstance(value, float | int | complex) for value in (old, new))
    return bool(old == new or (numbers and cmath.isclose(old, new, rel_tol=1e-7, abs_tol=1e-14)))


def warnings_for(gate: Gate, played_infidelity: float | None) -> tuple[str, ...]:
    warnings = [f"The gate is not sound: {flaw}." for flaw in gate.flaws]
    if played_infidelity is None and gate.origin.trim and gate.origin.trim.simulated:
        warnings.append("The gate was trimmed for the simulator; trim it on this chip.")
    if played_infidelity is not None and played_infidelity > 2 * gate.infidelity + 1e-5:
        warnings.append(
            "The simulated chip does not do what the lab file predicts; "
            "compare [simulator] with the other tables."
        )
    return tuple(warnings)
