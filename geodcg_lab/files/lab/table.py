"""Typed reading of a TOML table, with errors that name the key and the fix."""

import re
import tomllib
from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from geodcg_lab.errors import InputError, suggest
from geodcg_lab.units import format_quantity, parse_angle, parse_fraction, parse_quantity


def without_odd_spaces(text: str) -> str:
    """Forgives the spaces that pasting from a web page leaves."""
    return text.translate({0xA0: " ", 0x202F: " ", 0x200B: None, 0xFEFF: None})


def parse_toml(text: str) -> dict[str, Any]:
    text = without_odd_spaces(text)
    try:
        return tomllib.loads(text)
    except RecursionError:
        raise InputError("It is nested too deeply to be a lab file.") from None
    except ValueError as error:
        lines = text.split("\n")
        place = re.search(r"line (\d+)", str(error))
        line = lines[int(place[1]) - 1 if place else -1].strip()[:80]
        raise InputError(
            f"It is not valid TOML: {error}, in {line!r}. Write each key once, and values with a "
            'unit in straight quotes, as in e1 = "2.5 MHz".'
        ) from None


class Table:
    """One table of a file whose tables and keys are all listed in `schema`."""

    def __init__(self, name: str, entries: object, schema: Mapping[str, Collection[str]]) -> None:
        if not isinstance(entries, dict):
            raise InputError(f"{name} must be a table; begin it with the line [{name}].")
        self._name, self._entries = name, lower_keys(entries)
        for key in self._entries:
            if key not in schema[name]:
                home = next((table for table, keys in schema.items() if key in keys), None)
                fix = f"It belongs under [{home}]." if home else suggest(key, schema[name])
                raise InputError(f"[{name}] has no key {key!r}. {fix}")

    def __contains__(self, key: str) -> bool:
        return key in self._entries

    def __bool__(self) -> bool:
        return bool(self._entries)

    def label(self, key: str) -> str:
        return f"[{self._name}] {key}"

    def require(self, **examples: str) -> None:
        """Insist on these keys, each given with an example of its value."""
        for key, example in examples.items():
            if key not in self:
                raise InputError(
                    f'{self.label(key)} is missing; add a line like {key} = "{example}".'
                )

    def quantity(self, key: str, unit: str, low: float, high: float) -> float:
        """The SI value, which must lie between `low` and `high`."""
        return self._within(key, self._entries[key], unit, low, high)

    def quantities(self, key: str, unit: str, low: float, high: float) -> tuple[float, ...]:
        return tuple(self._within(key, item, unit, low, high) for item in self._listed(key))

    def _within(self, key: str, typed: object, unit: str, low: float, high: float) -> float:
        value = parse_quantity(typed, unit, self.label(key))
        if not low <= value <= high:
            shown = [format_quantity(limit, unit.replace("S/s", "Hz")) for limit in (low, high)]
            allowed = shown[0] if low == high else f"between {shown[0]} and {shown[1]}"
            raise InputError(
                f"{self.label(key)} is {typed!r}, but must be {allowed}; "
                "check its unit and its sign."
            )
        return value

    def quantity_or_none(self, key: str, unit: str, low: float, high: float) -> float | None:
        return self.quantity(key, unit, low, high) if key in self else None

    def text(self, key: str) -> str:
        value = self._entries[key]
        if not isinstance(value, str) or not value.strip():
            raise InputError(f"{self.label(key)} is {value!r}; write it as text in quotes.")
        return value.strip()

    def text_or_none(self, key: str) -> str | None:
        return self.text(key) if key in self else None

    def is_text(self, key: str) -> bool:
        return isinstance(self._entries.get(key), str)

    def choice(self, key: str, choices: Collection[str]) -> str:
        value = self.text(key).lower()
        if value not in choices:
            raise InputError(f"{self.label(key)} cannot be {value!r}. {suggest(value, choices)}")
        return value

    def flag(self, key: str, default: bool) -> bool:
        value = self._entries.get(key, default)
        if not isinstance(value, bool):
            raise InputError(f"{self.label(key)} is {value!r}; write true or false, unquoted.")
        return value

    def integer(self, key: str, low: int, high: int, default: int) -> int:
        return self._whole(key, self._entries.get(key, default), low, high)

    def integers(self, key: str, low: int, high: int) -> tuple[int, ...]:
        return tuple(self._whole(key, item, low, high) for item in self._listed(key))

    def _listed(self, key: str) -> list[object]:
        value = self._entries[key]
        return value if isinstance(value, list) else [value]

    def fraction(self, key: str, low: float, high: float, default: float) -> float:
        value = parse_fraction(self._entries.get(key, default), self.label(key))
        if not low <= value <= high:
            raise InputError(f'{self.label(key)} is {value:g}; give {low:g} to {high:g}, or a "%".')
        return value

    def angle(self, key: str, limit_rad: float, default: float) -> float:
        value = parse_angle(str(self._entries.get(key, default)), self.label(key))
        if abs(value) > limit_rad:
            raise InputError(f'{self.label(key)} is {value:g} rad; write degrees as "2 deg".')
        return value

    def pairs(self, key: str, example: str) -> list[list[object]]:
        value = self._entries.get(key, [])
        if not isinstance(value, list) or any(
            not isinstance(p, list) or len(p) != 2 for p in value
        ):
            raise InputError(f"{self.label(key)} must be a list of pairs, such as {example}.")
        return value

    def path(self, key: str, folder: Path) -> Path:
        return folder / self.text(key).replace("\\", "/")

    def _whole(self, key: str, value: object, low: int, high: int) -> int:
        if type(value) is not int or not low <= value <= high:
            raise InputError(
                f"{self.label(key)} has {value!r}; give a whole number from {low} to {high}."
            )
        return value


def lower_keys(entries: dict[str, Any]) -> dict[str, Any]:
    """The entries under lower-case keys; two keys that differ only in case are refused."""
    lowered: dict[str, Any] = {}
    for key, value in entries.items():
        if key.lower() in lowered:
            raise InputError(f"{key} is given twice, in different letter case; keep one.")
        lowered[key.lower()] = value
    return lowered
