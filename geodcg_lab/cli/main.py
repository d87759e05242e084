"""Runs one command, and turns its result or its failure into plain output."""

import gc
import io
import json
import sys
import warnings
from collections.abc import Sequence
from contextlib import redirect_stdout
from importlib import import_module

from geodcg_lab.cli.parser import build_parser
from geodcg_lab.errors import GeodcgError

_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def run() -> int:
    """The `geodcg` program.

    Loading Numba makes objects that live to the end, and collecting them is a quarter of a short
    command's time.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    code = main()
    gc.freeze()
    return code


def main(arguments: Sequence[str] | None = None) -> int:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows code page lacks many letters
            stream.reconfigure(errors="backslashreplace")
    options = build_parser().parse_args(arguments)
    try:
        # Whatever a library prints must not end up in the JSON.
        with redirect_stdout(sys.stderr), warnings.catch_warnings():
            warnings.showwarning = _show_warning
            outcome = getattr(import_module(options.module), options.command)(options)
    except (GeodcgError, OSError) as error:
        print(f"geodcg {options.command}: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print(f"geodcg {options.command}: interrupted.", file=sys.stderr)
        return 130
    print(json.dumps(outcome.fields) if options.json else outcome.text.rstrip("\n"))
    if outcome.failure:
        print(f"geodcg {options.command}: {outcome.failure}", file=sys.stderr)
    return int(bool(outcome.failure))


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"Warning: {message}", file=sys.stderr)
