"""Sequences of gates: their words, the gate set that plays them, and the Clifford group."""
