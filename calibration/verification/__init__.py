"""Experiments that prove a gate on the device, through the instrument layer only."""
