"""Instrument settings on which a waveform's meaning depends."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Setting:
    """`access()` reads the setting and `access(value)` writes it, like a QCoDeS parameter."""

    label: str
    access: Callable[..., Any]
    wanted: float

    def mismatch(self) -> str | None:
        """What is wrong with the instrument's present value, if anything."""
        actual = float(self.access())
        if math.isclose(actual, self.wanted, rel_tol=1e-6, abs_tol=1e-9):
            return None
        return f"{self.label} is {actual:g}, not {self.wanted:g}"
