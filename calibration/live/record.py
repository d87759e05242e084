"""A calibration's result, and its file. The layout is in docs/files.md."""

import json
from dataclasses import dataclass, fields
from os import PathLike
from pathlib import Path
from typing import Any, NamedTuple

import h5py

from geodcg_lab import __version__
from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.live.separable import Panel
from geodcg_lab.errors import FitError
from geodcg_lab.files.atomic import replacing
from geodcg_lab.files.hdf5 import array, reading
from geodcg_lab.model.setup import CONTROL, TARGET
from geodcg_lab.tables import Tabular
from geodcg_lab.units import format_quantity

FORMAT_VERSION = 1
_COVARIED = ("e1_hz", "e2_hz", "full_scale_rabi_hz", "compression")
_LABELS = {
    "e1_hz": "E1",
    "e2_hz": "E2",
    "zz_hz": "ZZ",
    "full_scale_rabi_hz": "Full-scale Rabi frequency",
    "compression": "Compression",
    "control_full_scale_rabi_hz": "The control's full scale",
    "control_compression": "The control's compression",
    "t2_star_s": "T2*",
    "t1_s": "T1",
}
_UNITS = {"hz": "Hz", "s": "s"}
_PANEL_COLUMNS = ("time_s", "value", "stderr", "fitted")
_STORED_APART = ("values", "covariance", "panels", "snapshot")


class Estimate(NamedTuple):
    value: float
    stderr: float


@dataclass(frozen=True, eq=False, repr=False)
class Calibration(Tabular):
    """`values` lacks what was not seen, such as a T1 far beyond the longest delay.

    `covariance` is that of E1, E2, the full-scale Rabi frequency and the compression. `invert_q`
    has the right setting of each qubit for which it was found, and `readout` the I and Q of each
    one's 0 and 1. With any `problems`, the values must not be used.
    """

    name: str
    values: dict[str, Estimate]
    covariance: Floats
    invert_q: dict[str, bool]
    readout: dict[str, list[float]]
    is_linear: bool
    gaussian_share: float | None
    shots: int
    chi2: float
    freedom: int
    warnings: tuple[str, ...]
    problems: tuple[str, ...]
    panels: tuple[Panel, ...]
    snapshot: dict[str, Any]

    @property
    def simulated(self) -> bool:
        return bool(self.snapshot.get("metadata", {}).get("simulated"))

    def summary(self) -> dict[str, Any]:
        """Ready for JSON: `e1_hz` with `e1_stderr_hz`, and so on."""
        return self._numbers() | self._details() | {"simulated": self.simulated}

    def rows(self) -> list[tuple[str, str]]:
        rows = [("Calibration", self.name + " (simulated)" * self.simulated)]
        rows += [(_LABELS[key], _shown(key, estimate)) for key, estimate in self.values.items()]
        if self.gaussian_share is not None:
            rows.append(
                ("Decay of the fringe", f"{self.gaussian_share:.0%} Gaussian, the rest exponential")
            )
        rows += [
            (f"invert_q of the {qubit}", str(flag).lower()) for qubit, flag in self.invert_q.items()
        ]
        rows += [
            ("Shots", str(self.shots)),
            ("Chi-squared", f"{self.chi2:.0f} for {self.freedom} degrees of freedom"),
        ]
        rows += [("Warning", warning) for warning in self.warnings]
        return rows + [("Bad fit", problem) for problem in self.problems]

    def require_good(self) -> None:
        if self.problems:
            raise FitError(
                f"{' '.join(self.problems)} Nothing was updated; the data are kept as {self.name}."
            )

    def lab_changes(self) -> dict[str, dict[str, str | bool]]:
        """The lab file's new values by table, or a `FitError` if the fit is bad."""
        self.require_good()
        hz = {
            key: format_quantity(e.value, "Hz", 8)
            for key, e in self.values.items()
            if key.endswith("_hz")
        }
        changes: dict[str, dict[str, str | bool]] = {
            "qubits": {"e1": hz["e1_hz"], "e2": hz["e2_hz"], "calibration": self.name}
        }
        for table, stem in (("drive", ""), (CONTROL, "control_")):
            if self.is_linear and f"{stem}compression" in self.values:
                compression = f"{100 * self.values[f'{stem}compression'].value:.4g}%"
                changes[table] = {
                    "full_scale_rabi": hz[f"{stem}full_scale_rabi_hz"],
                    "compression": compression,
                }
        for qubit, inverted in self.invert_q.items():
            changes.setdefault("awg" if qubit == TARGET else CONTROL, {})["invert_q"] = inverted
        return changes

    def save(self, path: str | PathLike[str]) -> Path:
        with replacing(Path(path)) as temporary, h5py.File(temporary, "w") as file:
            file.attrs.update(
                self._numbers(), format_version=FORMAT_VERSION, geodcg_version=__version__
            )
            file["details"] = json.dumps(self._details())
            file["snapshot"] = json.dumps(self.snapshot)
            file["covariance"] = self.covariance
            file["covariance"].attrs["names"] = _COVARIED
            for number, panel in enumerate(self.panels):
                group = file.create_group(f"panels/{number:03}")
                group["points"] = [getattr(panel, column) for column in _PANEL_COLUMNS]
                group["curve"] = panel.curve
                group.attrs.update(title=panel.title, rows=_PANEL_COLUMNS)
        return Path(path)

    def plot(self) -> Any:
        """Each scan's data, fit and residuals."""
        from geodcg_lab.calibration.live.report import panels_figure  # Matplotlib is slow to load

        return panels_figure(self.panels)

    def _numbers(self) -> dict[str, float]:
        numbers: dict[str, float] = {}
        for key, (value, stderr) in self.values.items():
            numbers |= {key: value, _stderr_key(key): stderr}
        return numbers

    def _details(self) -> dict[str, Any]:
        return {f.name: getattr(self, f.name) for f in fields(self) if f.name not in _STORED_APART}


def load_calibration(path: str | PathLike[str]) -> Calibration:
    with reading(Path(path), "calibration record", "covariance", FORMAT_VERSION) as file:
        details, numbers = json.loads(file["details"][()]), file.attrs
        return Calibration(
            **details | {key: tuple(details[key]) for key in ("warnings", "problems")},
            values={
                k: Estimate(float(numbers[k]), float(numbers[_stderr_key(k)]))
                for k in _LABELS
                if k in numbers
            },
            covariance=array(file, "covariance", 16),
            panels=tuple(_panel(group) for group in file["panels"].values()),
            snapshot=json.loads(file["snapshot"][()]),
        )


def _shown(key: str, estimate: Estimate) -> str:
    """A key without a unit at its end names a compression."""
    value, stderr = estimate
    unit = _UNITS.get(key.rpartition("_")[2])
    if unit is None:
        return f"{value:.2%} +- {stderr:.2%}" if stderr else "none seen"
    digits = 7 if unit == "Hz" else 3
    return f"{format_quantity(value, unit, digits)} +- {format_quantity(stderr, unit, 3)}"


def _panel(group: Any) -> Panel:
    time_s, value, stderr, fitted = array(group, "points", 10**6)
    return Panel(group.attrs["title"], time_s, value, stderr, fitted, array(group, "curve", 10**6))


def _stderr_key(key: str) -> str:
    stem, _, ending = key.rpartition("_")
    return f"{stem}_stderr_{ending}" if ending in _UNITS else f"{key}_stderr"
