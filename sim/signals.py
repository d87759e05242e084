"""What leaves a simulated instrument's front panel."""

from dataclasses import dataclass
from typing import NamedTuple

from geodcg_lab.arrays import Complexes, Floats


class Burst(NamedTuple):
    """Held samples from sample `start` on. Bursts of one waveform share the array."""

    start: int
    samples: Complexes
    phase_rad: float = 0.0


@dataclass(frozen=True, eq=False)
class Source:
    """z = samples × exp(−i (2π frequency t + phase)), and zero between the bursts.

    Each of the `outputs` carries its row of `matrix` times (Re z, Im z), plus its offset, in volts.
    An RF output carries Re z times the single entry of `matrix`, and `frequency_hz` is its carrier.
    """

    bursts: list[Burst]
    outputs: tuple[int, ...]
    matrix: Floats
    offsets_v: tuple[float, ...]
    frequency_hz: float = 0.0
    is_rf: bool = False


@dataclass(frozen=True, eq=False)
class Emission:
    """One pass of a program, which plays `passes` times, or until it is stopped if that is None.

    `markers` lists, by output, the samples at which that output's marker rises.
    """

    sample_rate_hz: float
    sources: list[Source]
    markers: dict[int, list[int]]
    passes: int | None
