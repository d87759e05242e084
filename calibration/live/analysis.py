"""From all the scans to one result. It needs no instrument, so stored scans can be fitted anew."""

from typing import Any

import numpy as np
from scipy.stats import chi2 as chi2_distribution

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.live.evidence import Evidence
from geodcg_lab.calibration.live.oscillations import DriveFit, fit_drive, fit_relaxation
from geodcg_lab.calibration.live.ramsey import coherence_time
from geodcg_lab.calibration.live.record import Calibration, Estimate
from geodcg_lab.calibration.live.separable import Panel, Solution
from geodcg_lab.errors import FitError
from geodcg_lab.model.setup import CONTROL, TARGET
from geodcg_lab.units import format_quantity

_IMPLAUSIBLE = 1e-5  # the chance of so bad a χ² from a right model
_TOLERATED_CHI2 = 1.5  # per degree of freedom: with many shots, no model of hardware is exact
_NEVER_FLIPPED = "The calibration stopped before the control was flipped; run it again."


def analyse(evidence: Evidence, name: str, snapshot: dict[str, Any]) -> Calibration:
    return _Analysis(evidence).result(name, snapshot)


class _Analysis:
    def __init__(self, evidence: Evidence) -> None:
        self._evidence, self._beliefs = evidence, evidence.beliefs
        self._values: dict[str, Estimate] = {}
        self._invert_q: dict[str, bool] = {}
        self._panels: list[Panel] = []
        self._warnings: list[str] = []
        self._problems: list[str] = []
        self._chi2, self._freedom = 0.0, 0
        self._gaussian_share: float | None = None

    def result(self, name: str, snapshot: dict[str, Any]) -> Calibration:
        drive = self._with_phase() if self._beliefs.has_phase else self._without_phase()
        # Detunings are 2 E.
        to_energies = np.diag([0.5, 0.5, 1, 1])
        values = to_energies @ drive.values
        covariance = to_energies @ drive.covariance @ to_energies
        rows = {"e1_hz": [1, 0, 0, 0], "e2_hz": [0, 1, 0, 0], "zz_hz": [2, -2, 0, 0]}
        rows |= {"full_scale_rabi_hz": [0, 0, 1, 0], "compression": [0, 0, 0, 1]}
        main = {
            key: Estimate(float(values @ row), float(np.sqrt(row @ covariance @ row)))
            for key, row in rows.items()
        }
        self._control(float(values[0] - values[1]))
        self._relaxation()
        qubits = dict.fromkeys(scan.qubit for scan in self._evidence.scans)
        states = {qubit: self._evidence.states(qubit) for qubit in qubits}
        return Calibration(
            name=name,
            values=main | self._values,
            covariance=covariance,
            invert_q=self._invert_q,
            readout={
                q: [s.ground.real, s.ground.imag, s.excited.real, s.excited.imag]
                for q, s in states.items()
            },
            is_linear=self._beliefs.is_linear,
            gaussian_share=self._gaussian_share,
            shots=sum(scan.shots * len(scan.mean) for scan in self._evidence.scans),
            chi2=self._chi2,
            freedom=self._freedom,
            warnings=tuple(self._warnings),
            problems=tuple(dict.fromkeys(self._problems)),
            panels=tuple(self._panels),
            snapshot=snapshot,
        )

    def _with_phase(self) -> DriveFit:
        fringes = self._evidence.fringes(TARGET)
        if fringes.count < 2:
            raise FitError(_NEVER_FLIPPED)
        self._judge("The Ramsey fringes", fringes.solution, fringes.ambiguous, *fringes.panels)
        sign = self._sign_of_q(fringes.detunings_hz[0])
        self._coherence(fringes.solution, 2, fringes.panels[0])
        pulses = max(pulses for flipped, pulses in fringes.groups if flipped)
        idle, flipped = (abs(fringes.tone(state, pulses, np.zeros(1))) for state in (False, True))
        if flipped < 0.3 * idle:
            self._problems.append(
                "The control was hardly flipped; check its drive and its frequency."
            )
        return self._drive(
            TARGET, sign * fringes.detunings_hz, fringes.solution.covariance[:2, :2], sign
        )

    def _sign_of_q(self, detuning_hz: float) -> int:
        """+1 if a higher carrier shows as a higher detuning, as it must."""
        scans = self._evidence.select("ramsey", TARGET, shifted=True)
        if not scans:
            self._warnings.append(
                "The sign of Q was not tested, so E1 and E2 may both be reversed. Name the "
                "local_oscillator in the lab file, and pass its Station."
            )
            return 1
        shifted = self._evidence.fringes(TARGET, shifted=True)
        ratio = (shifted.detunings_hz[0] - detuning_hz) / scans[0].carrier_shift_hz
        if not 0.6 < abs(ratio) < 1.4:
            self._problems.append(
                f"The fringe moved by {ratio:.2f} times the carrier's shift; check "
                "local_oscillator."
            )
        self._invert_q[TARGET] = self._beliefs.invert_q[TARGET] != bool(ratio < 0)
        return 1 if ratio > 0 else -1

    def _without_phase(self) -> DriveFit:
        found = self._evidence.oscillations(TARGET)
        lowest = [
            min((o for o in found if o.flipped == state), key=lambda o: o.amplitude, default=None)
            for state in (False, True)
        ]
        if lowest[0] is None or lowest[1] is None:
            raise FitError(_NEVER_FLIPPED)
        signs = np.where(np.array([self._beliefs.e1_hz, self._beliefs.e2_hz]) < 0, -1, 1)
        drive = self._drive(TARGET, signs * [lowest[0].frequency_hz, lowest[1].frequency_hz], None)
        first, second = abs(drive.values[:2])
        self._warnings.append(
            "A drive without a phase cannot show the signs of E1 and E2, so those of the lab file "
            f"are kept. |ZZ| is {format_quantity(abs(first - second), 'Hz', 5)} if they are alike, "
            f"and {format_quantity(first + second, 'Hz', 5)} if not."
        )
        if not lowest[0].amplitude:
            self._coherence(lowest[0].solution, 1, lowest[0].panel)
        return drive

    def _coherence(self, solution: Solution, first: int, panel: Panel) -> None:
        found = coherence_time(solution, first, panel.time_s.max())
        if found:
            time_s, stderr_s, self._gaussian_share = found
            self._values["t2_star_s"] = Estimate(time_s, stderr_s)

    def _drive(
        self, qubit: str, detunings_hz: Floats, covariance: Floats | None, sign_of_q: int = 1
    ) -> DriveFit:
        found = self._evidence.oscillations(qubit)
        for one in found:
            self._judge(f"The {qubit}'s oscillations", one.solution, one.ambiguous, one.panel)
        compresses = self._beliefs.is_linear and len({one.amplitude for one in found}) > 2
        drive = fit_drive(
            found,
            detunings_hz,
            covariance,
            self._beliefs.anharmonicity_hz,
            compresses=compresses,
            sign_of_q=sign_of_q,
        )
        if drive.freedom > 0:
            self._judge(f"The {qubit}'s frequencies against amplitude", drive, False)
        return drive

    def _control(self, half_zz_hz: float) -> None:
        if not self._evidence.select("rabi", CONTROL):
            self._warnings.append("The control cannot be read, so its drive was not calibrated.")
            return
        detuning_hz, stderr_hz, sign = half_zz_hz, 1.0, 1
        if self._evidence.select("ramsey", CONTROL):
            fringes = self._evidence.fringes(CONTROL)
            self._judge(
                "The control's fringes", fringes.solution, fringes.ambiguous, *fringes.panels
            )
            detuning_hz, stderr_hz = fringes.detunings_hz[0], fringes.stderrs_hz[0]
            # With its drive midway between its two lines, the control is detuned by half of ZZ.
            offset_hz = abs(detuning_hz) - abs(half_zz_hz)
            if abs(offset_hz) + 5 * stderr_hz < abs(half_zz_hz) / 2 and TARGET in self._invert_q:
                wrong = bool(detuning_hz * half_zz_hz < 0)
                self._invert_q[CONTROL] = self._beliefs.invert_q[CONTROL] != wrong
                sign = -1 if wrong else 1
            if abs(offset_hz) > max(2e4, 5 * stderr_hz):
                self._warnings.append(
                    f"The control's drive is about {format_quantity(abs(offset_hz), 'Hz', 3)} from "
                    "the middle of its two lines; gates on the control assume that middle."
                )
        drive = self._drive(
            CONTROL, np.array([sign * detuning_hz]), np.array([[stderr_hz**2]]), sign
        )
        for index, key in enumerate(("control_full_scale_rabi_hz", "control_compression"), 1):
            self._values[key] = Estimate(
                float(drive.values[index]), float(np.sqrt(drive.covariance[index, index]))
            )

    def _relaxation(self) -> None:
        scans = self._evidence.select("t1", TARGET)
        if not scans:
            return
        solution, panel = fit_relaxation(scans, self._evidence.states(TARGET))
        self._judge("The points of the relaxation", solution, False, panel)
        rate, stderr = float(solution.parameters[0]), float(np.sqrt(solution.covariance[0, 0]))
        if rate > 4 * stderr:
            self._values["t1_s"] = Estimate(1 / rate, stderr / rate**2)
            if rate * self._beliefs.reset_s < 3:
                self._warnings.append(
                    "reset_time is under 3 T1, so on hardware a shot may start excited."
                )

    def _judge(
        self, what: str, solution: Solution | DriveFit, ambiguous: bool, *panels: Panel
    ) -> None:
        chi2, freedom = solution.chi2, solution.freedom
        self._chi2, self._freedom = self._chi2 + chi2, self._freedom + freedom
        self._panels += panels
        if ambiguous:
            self._problems.append(f"{what} fit more than one frequency; take more shots.")
        if not chi2 < max(_TOLERATED_CHI2 * freedom, chi2_distribution.isf(_IMPLAUSIBLE, freedom)):
            self._problems.append(
                f"{what} do not follow the model: chi-squared is {chi2:.0f} for {freedom} "
                "degrees of freedom. The qubit may have drifted or jumped; look at the report."
            )
