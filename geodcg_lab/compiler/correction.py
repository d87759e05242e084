"""Undoes a channel's wiring: compression, and the mixer's gain, phase and sign."""

import numpy as np

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.errors import InputError
from geodcg_lab.model.rack import Wiring


def uncompressed(envelope: Complexes, compression: float) -> Complexes:
    """The envelope that comes out as `envelope` where a size a becomes a (1 − compression a²)."""
    if not compression:
        return envelope
    wanted = abs(envelope)
    if wanted.max() > 1 - compression:
        raise InputError(
            f"The pulse reaches {wanted.max():.4g} of full_scale_rabi, but the drive compresses to "
            f"{1 - compression:.4g}. Design it again with this lab file."
        )
    gain = np.ones(len(envelope))
    for _ in range(12):
        loss = compression * (gain * wanted) ** 2
        gain -= (gain * (1 - loss) - 1) / (1 - 3 * loss)
    return envelope * gain


def unmixing(wiring: Wiring) -> Floats:
    """The matrix from the wanted (I, Q) to the levels of the wiring's two outputs."""
    return np.asarray(np.linalg.inv(wiring.mixer), float)


def output_levels(envelope: Complexes, wiring: Wiring) -> Complexes:
    """The levels of the wiring's first and second output, as real and imaginary part."""
    linear = uncompressed(envelope, wiring.compression)
    return np.stack([linear.real, linear.imag], axis=1) @ unmixing(wiring).T @ np.array([1, 1j])
