"""What every reader returns: equally long columns, one row for each measured point."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.errors import InputError

MAX_VALUES = 20_000_000
_NO_UNIT = {"na", "n/a", "none", "-", "#", "1"}


@dataclass(frozen=True, eq=False)
class Field:
    """`values` are real, complex or text; `swept` is None where the format does not say."""

    name: str
    unit: str
    values: NDArray[Any]
    swept: bool | None = None
    labels: tuple[str, ...] = ()
    flaw: str = ""
    """Why the values are unreadable, which matters only if the column is used."""

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind == "U"

    @property
    def levels(self) -> NDArray[Any]:
        """The distinct values, sorted."""
        return np.unique(self.values if self.is_text else self.values[np.isfinite(self.values)])

    @property
    def spellings(self) -> list[str]:
        """The name and the labels, each as lower-case words."""
        return [words(text) for text in (self.name, *self.labels) if text]

    def is_like(self, pattern: str) -> bool:
        return any(re.search(pattern, spelling) for spelling in self.spellings)

    def shown(self, level: Any) -> str:
        """One of the values, as the user would type it."""
        return str(level) if self.is_text else f"{level:.10g}"

    def numbers(self) -> NDArray[Any]:
        if self.flaw or self.is_text:
            raise InputError(self.flaw or f"{self.name!r} holds text; choose another column.")
        return self.values


@dataclass(frozen=True, eq=False)
class Table:
    """`notes` tell the user what the reader assumed; `detuning_hz` is one that the file states."""

    fields: tuple[Field, ...]
    notes: tuple[str, ...] = ()
    detuning_hz: float | None = None

    def rows(self, chosen: Any) -> "Table":
        return replace(self, fields=tuple(replace(f, values=f.values[chosen]) for f in self.fields))


def words(text: str) -> str:
    """Both "ramseyDelay" and "Ramsey_delay" give the words "ramsey delay"."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return " ".join(re.findall(r"[^\W_]+|[<>⟨⟩]", spaced.lower()))


def as_text(value: Any) -> str:
    """An attribute as a string, however the file's library has wrapped it."""
    if isinstance(value, np.ndarray):
        return " ".join(map(as_text, value.ravel()))
    text = value.decode(errors="replace") if isinstance(value, bytes) else str(value)
    return text.strip()


def as_unit(value: Any) -> str:
    return "" if as_text(value).lower() in _NO_UNIT else as_text(value)


def as_values(array: Any) -> NDArray[Any]:
    """Double precision or text, whatever the type on disk."""
    array = np.asarray(array)
    if array.dtype.names and len(array.dtype.names) == 2:
        real, imaginary = (array[name].astype(float) for name in array.dtype.names)
        return real + 1j * imaginary
    if array.dtype.kind in "biufc":
        return array.astype(complex if array.dtype.kind == "c" else float)
    return np.array([as_text(item) for item in array.ravel()], dtype=str).reshape(array.shape)


def check_size(name: str, shape: Iterable[int]) -> None:
    """Called before reading, because a small file can declare a huge array."""
    if (count := math.prod(shape)) > MAX_VALUES:
        raise InputError(
            f"{name} has {count:,} values; the limit is {MAX_VALUES:,}. Average the shots, or "
            "save a part."
        )
