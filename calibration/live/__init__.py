"""Calibration on the bench: experiments, their model, and their fit."""
