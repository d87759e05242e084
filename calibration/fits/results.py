"""What all fits have in common: warnings, a table, JSON and a plot."""

import math
from abc import abstractmethod
from dataclasses import dataclass, fields
from typing import TYPE_CHECKING, Any, NamedTuple

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.fits.points import Mask
from geodcg_lab.tables import Tabular
from geodcg_lab.units import format_quantity, unit_factor

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Curve(NamedTuple):
    """A trace and its fit. A chevron has the other sweep's value at each point in `second`."""

    label: str
    x: Floats
    signal: Floats
    residuals: Floats
    used: Mask
    model_x: Floats
    model: Floats
    second: Floats | None = None


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class Fit(Tabular):
    """`doubts` are the warnings that keep a result out of a lab file; `notes` are the others."""

    curves: tuple[Curve, ...]
    notes: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    axes: tuple[str, ...] = ("Time (s)",)

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.doubts + self.notes

    @abstractmethod
    def values(self) -> list[tuple[str, str]]:
        """The rows above the warnings."""

    def rows(self) -> list[tuple[str, str]]:
        return self.values() + [("Warning", warning) for warning in self.warnings]

    def summary(self) -> dict[str, Any]:
        """The fields as JSON types. What the data do not determine is left out."""
        common = {field.name for field in fields(Fit)}
        own = {f.name: getattr(self, f.name) for f in fields(self) if f.name not in common}
        return {name: _plain(value) for name, value in own.items() if value is not None} | {
            "points": sum(int(curve.used.sum()) for curve in self.curves),
            "warnings": list(self.warnings),
        }

    def plot(self) -> "Figure":
        """The data, the fit and the residuals."""
        from geodcg_lab.calibration.fits.plots import fit_figure

        return fit_figure(self.curves, self.axes)


def _plain(value: Any) -> Any:
    if isinstance(value, tuple):
        return [_plain(item) for item in value]
    return value.summary() if isinstance(value, Fit) else value


def with_error(value: float, stderr: float | None, unit: str = "") -> str:
    """As in "250.35 ± 0.45 kHz", to two digits of the error."""
    stderr = stderr or 0.0
    name = format_quantity(max(abs(value), stderr), unit).split()[1] if unit else ""
    factor = (unit_factor(name, unit) if unit else None) or 1.0
    decimals = min(max(1 - math.floor(math.log10(stderr / factor or 1e-9)), 0), 9)
    return f"{value / factor:.{decimals}f} ± {stderr / factor:.{decimals}f} {name}".rstrip()


def known_rows(*rows: tuple[str, float | None, float | None, str]) -> list[tuple[str, str]]:
    """Table rows from (label, value, standard error, unit), for the values that are known."""
    return [
        (label, with_error(value, stderr, unit))
        for label, value, stderr, unit in rows
        if value is not None
    ]


def hertz(value: float, digits: int = 5) -> str:
    return format_quantity(value, "Hz", digits)
