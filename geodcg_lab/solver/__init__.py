"""Finds pulses whose error curves close."""
