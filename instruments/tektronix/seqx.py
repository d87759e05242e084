"""A gate as a .seqx file, written by QCoDeS."""

import numpy as np
from qcodes.instrument_drivers.tektronix import TektronixAWG70000Base

from geodcg_lab.files.export import padded_channels
from geodcg_lab.gate import Gate


def as_seqx(gate: Gate) -> bytes:
    """One step with a track for each output. The file holds neither the rate nor the amplitude."""
    channels = padded_channels(gate, max(2400, gate.setup.awg.min_program))
    tracks = [[np.stack([levels, np.zeros(len(levels))])] for levels in channels]
    return TektronixAWG70000Base.makeSEQXFile(
        [0], [1], [0], [0], [0], tracks, [2.0] * len(tracks), "gate"
    )
