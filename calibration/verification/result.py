"""What every experiment's result has."""

from abc import abstractmethod
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar

from matplotlib.figure import Figure

from geodcg_lab.report.page import Section, write_sections
from geodcg_lab.tables import Tabular


@dataclass(frozen=True, eq=False, repr=False)
class Result(Tabular):
    """`name` is that of the QCoDeS experiment which holds the data."""

    name: str
    simulated: bool
    shots: int

    title: ClassVar[str]
    caption: ClassVar[str]

    def summary(self) -> dict[str, Any]:
        """The main figures, ready for JSON."""
        return {"name": self.name, "simulated": self.simulated, "shots": self.shots}

    def rows(self) -> list[tuple[str, str]]:
        return [("Experiment", f"{self.name}, {self.shots} shots{' (simulated)' * self.simulated}")]

    @abstractmethod
    def plot(self) -> Figure:
        """The data, and what they should be."""

    def report(self, path: str | PathLike[str]) -> Path:
        """Write the report, one HTML file that needs no network."""
        lead = "These data come from the simulator." * self.simulated
        section = Section("Data", self.caption, self.plot())
        return write_sections(Path(path), self.title, lead, self.rows(), [section])
