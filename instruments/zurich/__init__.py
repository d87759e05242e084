"""Zurich Instruments drivers, on zhinst-toolkit and zhinst-qcodes."""
