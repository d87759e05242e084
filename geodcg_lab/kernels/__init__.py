"""Compiled inner loops. They take and return plain arrays, with ħ = 1, and check nothing."""
