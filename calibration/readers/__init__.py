"""Measured files of any supported format, as tables of named columns."""

from geodcg_lab.calibration.readers.formats import read_tables
from geodcg_lab.calibration.readers.table import Field, Table

__all__ = ["Field", "Table", "read_tables"]
