"""From a field in hertz to DAC codes on a timed schedule."""
