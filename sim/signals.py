"""What leaves a simulated instrument's front panel."""

from dataclasses import dataclass

from geodcg_lab.arrays import Floats


@dataclass(frozen=True, eq=False)
class Signals:
    """Held voltages by output number; an output that is not listed stays at zero."""

    sample_rate_hz: float
    samples: int
    volts: dict[int, Floats]
