"""The scans so far, and the fits that they allow. Acquiring and the final fit both ask it."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from geodcg_lab.calibration.live.oscillations import Oscillation, fit_oscillation
from geodcg_lab.calibration.live.ramsey import Fringes, fit_fringes
from geodcg_lab.calibration.live.scan import Kind, Scan, States
from geodcg_lab.errors import FitError


@dataclass(frozen=True)
class Beliefs:
    """What the lab file said when the data were taken. Mappings are by qubit."""

    e1_hz: float
    e2_hz: float
    anharmonicity_hz: float | None
    has_phase: bool
    is_linear: bool
    full_scale_rabi_hz: dict[str, float]
    invert_q: dict[str, bool]
    reach_hz: float  # detunings are sought up to here
    reset_s: float


@dataclass
class Evidence:
    beliefs: Beliefs
    scans: list[Scan] = field(default_factory=list)

    def select(self, kind: Kind, qubit: str, *, shifted: bool = False) -> list[Scan]:
        return [
            s
            for s in self.scans
            if (s.kind, s.qubit, bool(s.carrier_shift_hz)) == (kind, qubit, shifted)
        ]

    def states(self, qubit: str) -> States:
        return States.found_in(
            self._needed([scan for scan in self.scans if scan.qubit == qubit], qubit)
        )

    def fringes(self, qubit: str, *, shifted: bool = False) -> Fringes:
        scans = self._needed(self.select("ramsey", qubit, shifted=shifted), qubit)
        return fit_fringes(scans, self.states(qubit), self.beliefs.reach_hz)

    def oscillations(self, qubit: str) -> list[Oscillation]:
        """One for each amplitude and state of the control, those of 0 first."""
        scans, states = self._needed(self.select("rabi", qubit), qubit), self.states(qubit)
        found: dict[tuple[bool, float], Oscillation] = {}
        for key in sorted({(scan.flipped, scan.amplitude) for scan in scans}):
            alike = [scan for scan in scans if (scan.flipped, scan.amplitude) == key]
            times_s = np.unique(np.concatenate([scan.time_s for scan in alike]))
            highest_hz = np.hypot(
                3 * key[1] * self.beliefs.full_scale_rabi_hz[qubit], self.beliefs.reach_hz
            )
            other = found.get((False, key[1])) if key[0] else None
            band_hz = (0.3 / times_s.max(), float(highest_hz))
            found[key] = fit_oscillation(
                alike, states, band_hz, other.frequency_hz if other else None
            )
        return list(found.values())

    def _needed(self, scans: Sequence[Scan], qubit: str) -> Sequence[Scan]:
        if not scans:
            raise FitError(
                f"The calibration stopped before the {qubit} was measured; run it again."
            )
        return scans
