"""Quantities as physicists type them ("2.5 MHz", "5us", "pi/2"), to and from SI."""

import math
import re
import unicodedata
from decimal import Decimal
from typing import Any

import numpy as np

from geodcg_lab.errors import InputError

_EXPONENTS = {
    "Hz": {"Hz": 0, "kHz": 3, "MHz": 6, "GHz": 9},
    "s": {"ps": -12, "ns": -9, "us": -6, "ms": -3, "s": 0},
    "V": {"uV": -6, "mV": -3, "V": 0},
    "dBm": {"dBm": 0},
    "Hz^2/Hz": {
        "Hz^2/Hz": 0,
        "Hz2/Hz": 0,
        "kHz^2/Hz": 6,
        "kHz2/Hz": 6,
        "MHz^2/Hz": 12,
        "MHz2/Hz": 12,
    },
}
_EXPONENTS["S/s"] = _EXPONENTS["Hz"] | {"MS/s": 6, "GS/s": 9, "MSa/s": 6, "GSa/s": 9}
_USUAL_UNIT = {"Hz": "MHz", "s": "ns", "V": "V", "S/s": "GHz", "dBm": "dBm"}
# Letter case is free, except where it tells milli from mega.
_MILLI_OR_MEGA = {"mHz", "Ms", "MV"}
_WORDS = {
    "^pico": "p", "^nano": "n", "^micro|^mu(?=s)": "u", "^milli": "m", "^kilo": "k", "^mega": "M",
    "^giga": "G", "sec(ond)?s?$": "s", "hertz$": "Hz", "volts?$": "V",
}  # fmt: skip

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d{1,3})?"
_QUANTITY = re.compile(rf"([+-]?) ?({_NUMBER}) ?([A-Za-z/]*)")
_ANGLE = re.compile(rf"([+-]?)({_NUMBER})?(\*?pi)?(?:/({_NUMBER}))?(rad|deg|°)?")


def parse_quantity(text: object, unit: str, name: str, usual: str = "") -> float:
    """The SI value of `text`, which must carry a multiple of `unit`; errors call it `name`."""
    usual, exponents = usual or _USUAL_UNIT[unit], _EXPONENTS[unit]
    match = _QUANTITY.fullmatch(plain(str(text)))
    if match is None:
        raise InputError(f'{name} is {text!r}; write a number and a unit, such as "2.5 {usual}".')
    sign, digits, typed = match.groups()
    choices = ", ".join(exponents)
    if not typed:
        raise InputError(
            f'{name} is {text!r}, with no unit; write it as "{sign}{digits} {usual}" '
            f"or with another of {choices}."
        )
    exponent = {known.lower(): power for known, power in exponents.items()}.get(typed.lower())
    if exponent is None or typed in _MILLI_OR_MEGA:
        raise InputError(f"{name} is {text!r}, but its unit must be one of {choices}.")
    # Decimal scaling makes "2500 kHz" and "2.5 MHz" the very same float.
    return float(_decimal(sign + digits, name).scaleb(exponent))


def as_numbers(value: object, name: str) -> Any:
    """A Python argument, which is in SI and has no unit, as an array."""
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(
            f"{name} is {value!r:.40}; give plain numbers in SI, such as 240e-9 or 2.5e6."
        ) from None


def parse_angle(text: str, name: str) -> float:
    """Radians from "1.57", "pi/2", "-3pi/4" or "90deg"."""
    match = _ANGLE.fullmatch(plain(text).lower().replace(" ", "").replace("π", "pi"))
    if match is not None:
        sign, factor, pi, divisor, unit = match.groups()
        denominator = float(_decimal(divisor or "1", name))
        if (factor or pi) and denominator:
            angle = float(_decimal(sign + (factor or "1"), name)) / denominator
            angle *= math.pi if pi else 1
            if math.isfinite(angle):
                return math.radians(angle) if unit in ("deg", "°") else angle
    raise InputError(f"{name} is {text!r}; write an angle as 1.57, pi/2 or 90deg.")


def parse_fraction(value: object, name: str) -> float:
    """A number such as 0.03, or a percentage such as "3%"."""
    match = re.fullmatch(rf"([+-]?{_NUMBER}) ?(%?)", plain(str(value)))
    if match is None:
        raise InputError(f'{name} is {value!r}; write it as 0.03 or "3%".')
    return float(_decimal(match[1], name).scaleb(-2 if match[2] else 0))


def unit_factor(written: str, unit: str) -> float | None:
    """What turns a value in `written`, such as "µs" or "nanoseconds", into `unit`; else None."""
    symbol = plain(written)
    for word, letter in _WORDS.items():
        symbol = re.sub(word, letter, symbol, flags=re.I)
    exponents = {known.lower(): power for known, power in _EXPONENTS[unit].items()}
    if symbol == "mHz" or symbol.lower() not in exponents:
        return None
    return 10.0 ** exponents[symbol.lower()]


def is_unit(written: str) -> bool:
    others = ("%", "rad", "deg", "db", "a.u.", "au")
    return written.lower() in others or any(unit_factor(written, unit) for unit in _EXPONENTS)


def format_quantity(value: float, unit: str, digits: int = 6) -> str:
    """`value` with the prefix that suits it, in ASCII, as `parse_quantity` reads it."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g} {unit}"
    multiples = list(_EXPONENTS[unit].items())
    fitting = [entry for entry in multiples if abs(value) >= 10.0 ** entry[1] * (1 - 1e-12)]
    name, exponent = fitting[-1] if fitting else multiples[0]
    return f"{value / 10.0**exponent:.{digits}g} {name}"


def plain(text: str) -> str:
    """Undo what word processors do: micro signs, long minus signs and unusual spaces."""
    text = unicodedata.normalize("NFKC", text)
    return " ".join(text.translate(str.maketrans("μ−–", "u--")).split())


def _decimal(digits: str, name: str) -> Decimal:
    if re.fullmatch(r"[+-]?[1-9]\d{0,2},\d{3}", digits):
        raise InputError(
            f"{name} has {digits}, which may mean {digits.replace(',', '')} or "
            f"{digits.replace(',', '.')}; write one of those."
        )
    return Decimal(digits.replace(",", "."))
