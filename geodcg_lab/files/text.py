"""Text files in the encodings that editors, shells and spreadsheets produce."""

import codecs
from pathlib import Path

from geodcg_lab.errors import InputError

# UTF-32 comes first because its mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)


def check_readable(path: Path, kind: str, max_bytes: int) -> None:
    """Refuse a missing or oversized file; `kind` is what to call it, such as "lab file"."""
    if not path.is_file():
        state = "is a folder" if path.is_dir() else "does not exist"
        raise InputError(f"The {kind} {path} {state}; check the path.")
    if path.stat().st_size > max_bytes:
        raise InputError(
            f"{path} is larger than {max_bytes / 1e6:g} MB, the limit for a {kind}; "
            "check that it is the right file."
        )


def read_text(path: Path, kind: str, max_bytes: int) -> str:
    """The file's text, with "\\n" as its line end."""
    check_readable(path, kind, max_bytes)
    try:
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from error
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Western code pages agree on the one letter that carries meaning here, the micro sign.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(f"{path} is not text, so it is no {kind}; check the order of the files.")
    return text.replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    for offset, encoding in ((1, "utf-16-le"), (0, "utf-16-be")):
        if data[offset::2].count(0) > len(data) / 4 > 4 * data[1 - offset :: 2].count(0):
            return encoding
    return "utf-8"
