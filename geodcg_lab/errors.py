"""The errors that users meet. Each message names the cause and the fix."""

from collections.abc import Iterable
from difflib import get_close_matches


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


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else all of them."""
    spelling = {choice.lower(): choice for choice in choices}
    nearest = get_close_matches(word.lower(), spelling, n=1)
    if nearest:
        return f"Did you mean {spelling[nearest[0]]}?"
    return f"Choose from {', '.join(spelling.values())}."
