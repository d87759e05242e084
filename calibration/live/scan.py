"""One sweep's data, and the two states of the readout that turn it into populations."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal, Self

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.calibration.database import Recorder, Run
from geodcg_lab.errors import FitError

Kind = Literal["rabi", "ramsey", "t1"]


@dataclass(frozen=True, eq=False)
class Scan:
    """A sweep that drives and reads one `qubit`, with the control in 0 or, if `flipped`, about 1.

    A Rabi pulse has this `amplitude` at the qubit, in parts of full_scale_rabi, and turns with a
    qubit of `pulse_detuning_hz`. Ramsey scans of one `pulses` share their pulses, and `phase_rad`
    is the second's. `spread` and `skew` are the means of |δ|² and δ² over the shots' deviations δ
    from their `mean`; NaN if the readout gave only that.
    """

    kind: Kind
    qubit: str
    flipped: bool
    amplitude: float
    pulse_detuning_hz: float
    pulses: int
    carrier_shift_hz: float
    shots: int
    time_s: Floats
    phase_rad: Floats
    mean: Complexes
    spread: Floats
    skew: Complexes

    @property
    def name(self) -> str:
        kind = {"rabi": "Rabi", "ramsey": "Ramsey", "t1": "T1"}[self.kind]
        return f"{kind} of the {self.qubit}" + ", control in 1" * self.flipped

    def save(self, recorder: Recorder, **notes: Any) -> None:
        recorder.save(
            self.name,
            {"time_s": self.time_s, "phase_rad": self.phase_rad},
            {
                "i": self.mean.real,
                "q": self.mean.imag,
                "spread": self.spread,
                "skew_real": self.skew.real,
                "skew_imag": self.skew.imag,
            },
            scan={name: value for name, value in vars(self).items() if np.isscalar(value)},
            **notes,
        )

    @classmethod
    def from_run(cls, run: Run) -> Self:
        columns = run.columns
        return cls(
            **run.notes["scan"],
            time_s=columns["time_s"],
            phase_rad=columns["phase_rad"],
            mean=columns["i"] + 1j * columns["q"],
            spread=columns["spread"],
            skew=columns["skew_real"] + 1j * columns["skew_imag"],
        )


def moments(signals: Complexes) -> tuple[Complexes, Floats, Complexes]:
    """The mean, spread and skew of signals (points, shots)."""
    mean = signals.mean(axis=1)
    deviations = signals - mean[:, None]
    degrees = signals.shape[1] - 1 or np.nan  # one value has no spread
    return (
        mean,
        np.sum(abs(deviations) ** 2, axis=1) / degrees,
        np.sum(deviations**2, axis=1) * (1 / degrees),
    )


@dataclass(frozen=True)
class States:
    """Where one qubit's 0 and 1 lie in the readout's plane, and how wide each blob is between them.

    Shots of any mixture have a variance of p (1 − p) + width², for the population p of 1.
    """

    ground: complex
    excited: complex
    width: float

    @classmethod
    def found_in(cls, scans: Sequence[Scan]) -> Self:
        """From a qubit's scans, of which the first begins with no pulse."""
        mean, spread, skew = (
            np.concatenate([getattr(s, key) for s in scans]) for key in ("mean", "spread", "skew")
        )
        shots = np.concatenate([np.full(len(scan.mean), scan.shots) for scan in scans])
        centre = np.average(mean, weights=shots)
        axis = np.exp(0.5j * np.angle(np.sum(shots * (mean - centre) ** 2)))
        axis *= np.sign(((centre - mean[0]) / axis).real) or 1
        along, variance = ((mean - centre) / axis).real, (spread + (skew / axis**2).real) / 2
        if not np.isfinite(variance).all():
            return cls(centre + axis * along.min(), centre + axis * along.max(), np.nan)
        if not np.mean(along**2 * shots) > 3 * np.mean(variance):
            raise FitError(
                f"The {scans[0].qubit}'s readout does not respond to its drive. Check the cables, "
                "the drive and readout frequencies, and the marker's timing."
            )
        # For two states, the shots' mean square is linear in their mean; across the axis only the
        # blobs' own width remains.
        slope, level = np.polyfit(along, variance + along**2, 1, w=np.sqrt(shots))
        width2 = np.average(spread - variance, weights=shots)
        half = np.sqrt(max(level + slope**2 / 4 - width2, np.ptp(along) ** 2 / 16))
        width2 = max(level + slope**2 / 4 - half**2, 1e-4 * half**2)
        low, high = (complex(centre + axis * (slope / 2 + sign * half)) for sign in (-1, 1))
        return cls(low, high, float(np.sqrt(width2) / (2 * half)))

    @property
    def knows_noise(self) -> bool:
        """False if the readout gave no single shots."""
        return not np.isnan(self.width)

    def population(self, signals: Complexes) -> Floats:
        return ((signals - self.ground) / (self.excited - self.ground)).real

    def stderr(self, population: Floats, shots: Any) -> Floats:
        """Of a mean population; only a guess at the scale if the readout gave no single shots."""
        if not self.knows_noise:
            return 0.5 / np.sqrt(shots) + 0 * population
        p = np.clip(population, 0.01, 0.99)
        return np.sqrt((p * (1 - p) + self.width**2) / shots)
