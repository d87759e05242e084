"""Calibration: experiments on the bench, fits, and readers for measured files."""
