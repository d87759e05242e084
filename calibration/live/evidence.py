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
        own = [scan for scan in self.scans if scan.qubit == qubit]
        return States.found_in(_required(own, qubit))

    def fringes(self, qubit: str, *, shifted: bool = False) -> Fringes:
        scans = _required(self.select("ramsey", qubit, shifted=shifted), qubit)
        return fit_fringes(scans, self.states(qubit), self.beliefs.reach_hz)

    def oscillations(self, qubit: str) -> list[Oscillation]:
        """One for each amplitude and state of the control, those of 0 first."""
        scans, states = _required(self.select("rabi", qubit), qubit), self.states(qubit)
        found: dict[tuple[bool, float], Oscillation] = {}
        for flipped, amplitude in sorted({(scan.flipped, scan.amplitude) for scan in scans}):
            alike = [s for s in scans if (s.flipped, s.amplitude) == (flipped, amplitude)]
            longest_s = max(scan.time_s.max() for scan in alike)
            fastest_hz = 3 * amplitude * self.beliefs.full_scale_rabi_hz[qubit]
            band_hz = (0.3 / longest_s, float(np.hypot(fastest_hz, self.beliefs.reach_hz)))
            idle = found.get((False, amplitude)) if flipped else None
            other_hz = idle.frequency_hz if idle else None
            found[flipped, amplitude] = fit_oscillation(alike, states, band_hz, other_hz)
        return list(found.values())


def _required(scans: Sequence[Scan], qubit: str) -> Sequence[Scan]:
    if not scans:
        raise FitError(f"The calibration stopped before the {qubit} was measured; run it again.")
    return scans
