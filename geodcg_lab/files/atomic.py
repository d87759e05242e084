"""Files appear whole or not at all."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path

from geodcg_lab.errors import InputError


def check_writable(path: Path) -> None:
    """Refuse a hopeless destination before any work is spent on it."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give a file name.")
    if not path.parent.is_dir():
        raise InputError(f"The folder {path.parent} does not exist; create it first.")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary file to write, which replaces `path` only if the block succeeds."""
    check_writable(path)
    destination = path.resolve()  # keeps a symbolic link a link
    temporary = destination.with_name(f".{uuid.uuid4().hex[:12]}.tmp")
    try:
        yield temporary
        with temporary.open("r+b") as written:
            os.fsync(written.fileno())
        temporary.replace(destination)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Check that the disk has room, that "
            "you may write there, and that no other program has the file open."
        ) from error
    finally:
        with suppress(OSError):
            temporary.unlink()


def write_bytes(path: Path, content: bytes) -> Path:
    with replacing(path) as temporary:
        temporary.write_bytes(content)
    return path


def write_text(path: Path, text: str) -> Path:
    """Write UTF-8, with the line ends that `text` has."""
    return write_bytes(path, text.encode())


def keep_copy(path: Path, folder: Path) -> Path:
    """A copy in `folder`, named with the UTC time, of a file that is about to change."""
    make_folder(folder)
    copy = folder / f"{path.stem}-until-{datetime.now(UTC):%Y%m%dT%H%M%S%f}Z{path.suffix}"
    return write_bytes(copy, path.read_bytes())


def make_folder(path: Path) -> None:
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot make the folder {path}: {error.strerror}. Choose another."
        ) from error
