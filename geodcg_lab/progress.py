"""How long-running work tells the user what it is doing."""

import sys
from collections.abc import Callable

Progress = Callable[[str], None]


def silent(message: str) -> None:
    """Show nothing."""


def to_stderr(message: str) -> None:
    """Show each message on standard error, which leaves standard output to results."""
    print(message, file=sys.stderr, flush=True)


def progress_if(shown: bool) -> Progress:
    return to_stderr if shown else silent
