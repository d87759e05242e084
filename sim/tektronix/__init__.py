"""Tektronix AWGs, as VISA resources."""
