"""What each AWG model can play."""

from dataclasses import dataclass, replace

from geodcg_lab.errors import InputError, suggest

FULL_SCALE_CODE = 32767


@dataclass(frozen=True)
class AwgProfile:
    """Limits of one AWG model. Lengths count samples.

    `min_pulse` binds every pulse. `min_program` binds only a whole program, because padding
    a gate would change it.
    """

    model: str
    family: str
    outputs: int
    min_rate_hz: float
    max_rate_hz: float
    dac_bits: int
    memory: int
    granularity: int = 1
    min_pulse: int = 1
    min_program: int = 1

    @property
    def peak_per_range(self) -> float:
        """Tektronix states its range from peak to peak."""
        return 0.5 if self.family.startswith("AWG") else 1.0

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


_HDAWG = AwgProfile("", "HDAWG", 0, 100e6, 2.4e9, 16, 2**26, 16, 32, 32)
_SHFSG = AwgProfile("", "SHFSG", 0, 2e9, 2e9, 14, 98304, 16, 32, 32)
_AWG70002 = AwgProfile("", "AWG70000", 2, 1.5e3, 25e9, 10, 2 * 10**9, min_program=2400)
_AWG70001 = replace(_AWG70002, outputs=1, max_rate_hz=50e9, min_program=4800)

PROFILES = {
    profile.model: profile
    for profile in (
        *(replace(_HDAWG, model=f"HDAWG{n}", outputs=n) for n in (4, 8)),
        *(replace(_SHFSG, model=f"SHFSG{n}", outputs=n) for n in (2, 4, 8)),
        replace(_SHFSG, model="SHFQC", outputs=6),
        replace(_AWG70002, model="AWG5208", outputs=8, max_rate_hz=2.5e9, dac_bits=16),
        *(replace(_AWG70001, model=f"AWG70001{letter}") for letter in "AB"),
        *(replace(_AWG70002, model=f"AWG70002{letter}") for letter in "AB"),
        AwgProfile("AWG5014", "AWG5014", 4, 1e7, 1.2e9, 14, 16_200_000, min_program=250),
    )
}

# Stands in where a gate file from another program names no model.
UNKNOWN_AWG = AwgProfile("unknown", "", 2, 1.0, 1e12, 16, 2**31)


def awg_profile(model: str) -> AwgProfile:
    """The profile of `model`, in any letter case."""
    name = model.upper().replace(" ", "")
    profile = PROFILES.get(name[:7] if name.startswith("AWG5014") else name)  # the B and C alike
    if profile is None:
        raise InputError(f"The AWG model {model!r} is not known. {suggest(model, PROFILES)}")
    return profile
