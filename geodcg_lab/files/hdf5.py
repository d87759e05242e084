"""Careful reading of the package's versioned HDF5 files."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import h5py
from numpy.typing import NDArray

from geodcg_lab.errors import InputError
from geodcg_lab.files.text import check_readable

_MAX_BYTES = 500_000_000


@contextmanager
def reading(path: Path, kind: str, hallmark: str, newest_version: int) -> Iterator[Any]:
    """The open file, if it holds `hallmark` and a known version. Errors name the file."""
    check_readable(path, kind, _MAX_BYTES)
    try:
        if not h5py.is_hdf5(path):
            raise InputError(f"It is not HDF5, so it is no {kind}; check the order of the files.")
        with h5py.File(path, "r") as file:
            version = file.attrs.get("format_version")
            if version is not None and float(version) > newest_version:
                raise InputError(
                    f"It has format version {version}, which is newer than this release reads "
                    f"({newest_version}); upgrade geodcg-lab."
                )
            if version is None or hallmark not in file:
                raise InputError(
                    f"It is HDF5 but no {kind}: it lacks format_version or {hallmark}. "
                    "Check that it is the right file."
                )
            yield file
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (PermissionError, BlockingIOError) as error:
        raise InputError(f"Cannot open {path}; close any program that is writing it.") from error
    except (OSError, RuntimeError, KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{path} is truncated or damaged ({error}). Copy it again, or make it anew."
        ) from error


def number(
    attributes: Any, key: str, low: float, high: float, *, default: float | None = None
) -> float:
    """An attribute that must lie between `low` and `high`."""
    value = attributes.get(key, default)
    if value is None or not low <= float(value) <= high:
        state = "is missing" if value is None else f"is {value}, outside {low:g} to {high:g}"
        raise InputError(f"Its attribute {key} {state}; make the file anew.")
    return float(value)


def array(file: Any, name: str, max_size: int) -> NDArray[Any]:
    """A dataset, unless it is too large to be right; a small file can declare a huge one."""
    if file[name].size > max_size:
        raise InputError(f"Its {name} has {file[name].size} values; the limit is {max_size}.")
    values: NDArray[Any] = file[name][()]
    return values
