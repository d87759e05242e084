"""Tektronix drivers, on those of QCoDeS."""
