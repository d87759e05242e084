"""Labelled values for the terminal and the notebook."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from html import escape

Rows = Sequence[tuple[str, str]]


def as_text(rows: Rows) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)


def as_html(rows: Rows) -> str:
    left = 'style="text-align:left"'
    cells = "".join(
        f"<tr><th {left}>{escape(label)}</th><td {left}>{escape(value)}</td></tr>"
        for label, value in rows
    )
    return f"<table>{cells}</table>"


class Tabular(ABC):
    """Shows itself as its rows."""

    @abstractmethod
    def rows(self) -> list[tuple[str, str]]:
        """The main values, labelled for people."""

    def __repr__(self) -> str:
        return as_text(self.rows())

    def _repr_html_(self) -> str:
        return as_html(self.rows())
