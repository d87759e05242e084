"""What a command hands back, and the care that every command takes with its output file."""

from argparse import Namespace
from pathlib import Path
from typing import Any, NamedTuple

from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import check_writable
from geodcg_lab.progress import Progress, progress_if
from geodcg_lab.units import parse_quantity


class Outcome(NamedTuple):
    """The same result for programs (`--json`) and for people. A `failure` follows it."""

    fields: dict[str, Any]
    text: str
    failure: str = ""


def check_output(output: Path, *inputs: Path) -> None:
    check_writable(output)
    if output.exists() and any(path.exists() and output.samefile(path) for path in inputs):
        raise InputError(f"{output} is also an input of this command; choose another name.")


def duration_of(options: Namespace) -> float | None:
    given = options.duration
    return None if given is None else parse_quantity(given, "s", "--duration")


def progress_of(options: Namespace) -> Progress:
    return progress_if(not options.json)
