"""Tells the formats apart by their content, since labs name files as they like."""

import sqlite3
import tokenize
import zipfile
import zlib
from pathlib import Path

import h5py

from geodcg_lab.calibration.readers.netcdf import read_hdf5, read_netcdf3
from geodcg_lab.calibration.readers.npz import read_npz
from geodcg_lab.calibration.readers.pycqed import is_pycqed, read_pycqed
from geodcg_lab.calibration.readers.qcodes_database import read_run
from geodcg_lab.calibration.readers.table import Table
from geodcg_lab.calibration.readers.text import read_text_table
from geodcg_lab.errors import InputError
from geodcg_lab.files.text import check_readable

# A database holds years of runs; what is read from it has a limit of its own.
_MAX_BYTES = 1_000_000_000_000
_DAMAGE = (
    OSError, RuntimeError, LookupError, TypeError, ValueError, EOFError, MemoryError, OverflowError,
    sqlite3.Error, tokenize.TokenError, zipfile.BadZipFile, zlib.error,
)  # fmt: skip


def read_tables(path: Path, run: int | None = None) -> list[Table]:
    """One table for each set of signals that share their sweeps. The file is only read."""
    check_readable(path, "data file", _MAX_BYTES)
    try:
        tables = _read_binary(path, run)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (PermissionError, BlockingIOError) as error:
        raise InputError(
            f"Cannot open {path}; check that you may read it and that nothing is writing it."
        ) from error
    except _DAMAGE as error:
        raise InputError(
            f"{path} is truncated, damaged or of an unknown layout ({error}). Copy it again, or "
            "export it as CSV."
        ) from error
    if tables == []:
        raise InputError(f"{path} holds no sweep; check that it is the right file.")
    return tables or [read_text_table(path)]


def _read_binary(path: Path, run: int | None) -> list[Table] | None:
    with path.open("rb") as stream:
        start = stream.read(16)
    if start == b"SQLite format 3\0":
        return read_run(path, run)
    if run is not None:
        raise InputError("It is no QCoDeS database, so it has no runs; leave out --run.")
    if start.startswith((b"CDF\x01", b"CDF\x02")):
        return read_netcdf3(path)
    if start.startswith(b"PK\x03\x04"):
        return read_npz(path)
    if start.startswith((b"\x93NUMPY", b"\x80\x04", b"\x80\x05", b"CDF\x05", b"\xd0\xcf\x11")):
        raise InputError("This format is not read; save the columns as CSV, NPZ or netCDF-4.")
    if not (start.startswith(b"\x89HDF") or h5py.is_hdf5(path)):
        return None
    with h5py.File(path, "r") as file:
        return read_pycqed(file) if is_pycqed(file) else read_hdf5(file)
