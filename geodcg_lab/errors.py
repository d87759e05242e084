"""The errors that users meet. Each message names the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches
from numbers import Integral


class GeodcgError(Exception):
    """Base of every error that the package raises on purpose."""


class InputError(GeodcgError, ValueError):
    """A file or an argument cannot be used."""


class TooLargeError(InputError):
    """A schedule does not fit the instrument; its parts may."""


class DesignError(GeodcgError):
    """The request is well formed, but no sound gate meets it."""


class FitError(GeodcgError):
    """The data do not determine what was asked for."""


class InstrumentError(GeodcgError, RuntimeError):
    """An instrument is unreachable, set up wrongly, or does not hold what was sent."""


def check_count(name: str, value: object, least: int, most: int) -> None:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise InputError(f"{name} is {value!r}; give a whole number from {least} to {most}.")


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else all of them."""
    spelling = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), spelling, n=1)
    if nearest:
        return f"Did you mean {spelling[nearest[0]]}?"
    return f"Choose from {', '.join(spelling.values())}."
