"""Writes new values into a lab file, keeping its comments and its earlier self."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import tomlkit

from geodcg_lab.files.atomic import keep_copy, write_text
from geodcg_lab.files.lab.reader import MAX_BYTES, parse_lab
from geodcg_lab.files.lab.table import without_odd_spaces
from geodcg_lab.files.records import records_folder
from geodcg_lab.files.text import read_text

_DEFAULTS = {"compression": "0%", "invert_q": False}  # not worth a new line
_OF_ONE_PAIR = ("address", "serial", "name", "local_oscillator", "calibration")
_FILE_KEYS = ("step_response", "touchstone", "table", "spectrum", "control_spectrum")
Changes = Mapping[str, Mapping[str, str | bool]]


def update_lab_file(path: Path, changes: Changes) -> Path:
    """Set each table's keys, and return the copy of the old file that is kept among the records."""
    document = _changed(path, changes)
    text, before = tomlkit.dumps(document), path.read_bytes()
    parse_lab(text, f"{path} is unchanged, because with the new values", path.parent)
    backup = keep_copy(path, records_folder(path))
    write_text(path, text.replace("\n", "\r\n") if b"\r\n" in before.replace(b"\0", b"") else text)
    return backup


def unwired_lab_text(path: Path, changes: Changes) -> str:
    """The file for another pair, in any folder. It names no instrument, so it is the simulator."""
    document = _changed(path, changes)
    document.pop(_as_spelt(document, "simulator"), None)
    for table in (entry for entry in document.values() if isinstance(entry, dict)):
        for key, value in list(table.items()):
            if key.lower() in _OF_ONE_PAIR:
                del table[key]
            elif key.lower() in _FILE_KEYS and isinstance(value, str):
                table[key] = (path.parent / value.strip().replace("\\", "/")).as_posix()
    return tomlkit.dumps(document)


def _changed(path: Path, changes: Changes) -> Any:
    document: Any = tomlkit.parse(without_odd_spaces(read_text(path, "lab file", MAX_BYTES)))
    for name, values in changes.items():
        table = document.setdefault(_as_spelt(document, name), tomlkit.table())
        for key, value in values.items():
            if _as_spelt(table, key) in table or _DEFAULTS.get(key) != value:
                table[_as_spelt(table, key)] = value
    return document


def _as_spelt(table: Any, key: str) -> str:
    return next((str(known) for known in table if known.lower() == key), key)
