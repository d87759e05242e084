"""What each AWG model can play."""

from dataclasses import dataclass

from geodcg_lab.errors import InputError, suggest

FULL_SCALE_CODE = 32767


@dataclass(frozen=True)
class AwgProfile:
    """Limits of one AWG model. Lengths count samples.

    `min_pulse` binds every pulse. `min_program` binds only a whole program, because padding
    a gate would change it.
    """

    model: str
    outputs: int
    min_rate_hz: float
    max_rate_hz: float
    dac_bits: int
    granularity: int
    min_pulse: int
    min_program: int
    memory: int

    @property
    def code_step(self) -> int:
        """The DAC's least step, in 16-bit codes."""
        return 1 << (16 - self.dac_bits)

    def accepts(self, samples: int) -> bool:
        """Whether a pulse of this length plays as it is."""
        return samples >= self.min_pulse and samples % self.granularity == 0

    def next_length(self, samples: int) -> int:
        """The shortest accepted pulse length that is at least `samples`."""
        return -(-max(samples, self.min_pulse) // self.granularity) * self.granularity


def _family(
    outputs: dict[str, int],
    rates_hz: tuple[float, float],
    *,
    dac_bits: int,
    granularity: int,
    min_pulse: int,
    min_program: int,
    memory: int,
) -> dict[str, AwgProfile]:
    limits = (dac_bits, granularity, min_pulse, min_program, memory)
    return {model: AwgProfile(model, n, *rates_hz, *limits) for model, n in outputs.items()}


PROFILES = {
    **_family(
        {"HDAWG4": 4, "HDAWG8": 8},
        (100e6, 2.4e9),
        dac_bits=16, granularity=16, min_pulse=32, min_program=32, memory=2**26,
    ),
    **_family(
        {"SHFSG2": 2, "SHFSG4": 4, "SHFSG8": 8},
        (2e9, 2e9),
        dac_bits=14, granularity=16, min_pulse=32, min_program=32, memory=98304,
    ),
    **_family(
        {"AWG5208": 8},
        (1.5e3, 2.5e9),
        dac_bits=16, granularity=1, min_pulse=1, min_program=2400, memory=2 * 10**9,
    ),
}  # fmt: skip

# Stands in where a gate file from another program names no model.
UNKNOWN_AWG = AwgProfile("unknown", 2, 1.0, 1e12, 16, 1, 1, 1, 2**31)


def awg_profile(model: str) -> AwgProfile:
    """The profile of `model`, in any letter case."""
    profile = PROFILES.get(model.upper().replace(" ", ""))
    if profile is None:
        raise InputError(f"The AWG model {model!r} is not known. {suggest(model, PROFILES)}")
    return profile
