"""DAC codes, and the one place where numbers become them."""

import hashlib
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from geodcg_lab.arrays import Codes, Complexes
from geodcg_lab.errors import InputError
from geodcg_lab.model.awg import FULL_SCALE_CODE


@dataclass(frozen=True, eq=False)
class Waveform:
    """16-bit codes (samples, 2) of I and Q, before any wiring sign. It keeps a read-only copy."""

    codes: Codes
    sample_rate_hz: float

    def __post_init__(self) -> None:
        codes = np.array(self.codes, order="C")
        if codes.dtype != np.int16 or codes.shape[1:] != (2,) or not len(codes):
            raise InputError(
                f"Waveform codes are {codes.dtype} of shape {codes.shape}; they must be int16 of "
                "shape (samples, 2). Lab.compile makes them from a field in Hz."
            )
        if codes.min() < -FULL_SCALE_CODE:
            raise InputError("The code -32768 has no opposite; keep codes within +-32767.")
        codes.flags.writeable = False
        object.__setattr__(self, "codes", codes)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def envelope(self) -> Complexes:
        """I + iQ, with full scale at 1."""
        return np.asarray(self.codes @ np.array([1, 1j]) / FULL_SCALE_CODE, complex)

    @cached_property
    def sha256(self) -> str:
        """Hash of the codes as little-endian bytes."""
        return hashlib.sha256(self.codes.astype("<i2").tobytes()).hexdigest()


def quantize(envelope: Complexes, sample_rate_hz: float, code_step: int) -> Waveform:
    """Round I + iQ, with full scale at 1, to DAC levels; a sample beyond full scale is refused.

    Each sample's rounding error is carried into the next, so the pulse's area stays right to half
    a level. Rounding each sample alone would bias a weak or slowly changing pulse.
    """
    parts = np.stack([envelope.real, envelope.imag], axis=1)
    check_within_full_scale(np.abs(parts).max())
    top = FULL_SCALE_CODE // code_step
    area = np.rint(np.cumsum(parts * (FULL_SCALE_CODE / code_step), axis=0))
    levels = np.clip(np.diff(area, axis=0, prepend=0), -top, top)
    return Waveform((levels * code_step).astype(np.int16), sample_rate_hz)


def check_within_full_scale(peak: float) -> None:
    if not peak <= 1 + 1e-12:
        raise InputError(
            f"The waveform reaches {peak:.6g} of full scale, which the DAC would wrap around. "
            "Lower its amplitude, or raise the output range and full_scale_rabi."
        )
