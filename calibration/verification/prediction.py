"""What a gate's codes do on a chip that differs a little from its description."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from geodcg_lab.analysis.evolution import dense_evolution, fields_at_qubits, shifted, steps_of
from geodcg_lab.arrays import Complexes
from geodcg_lab.gate import Gate
from geodcg_lab.model.paulis import virtual_z
from geodcg_lab.model.setup import CONTROL, TARGET, Drive, Setup


class Departure(NamedTuple):
    """How far the chip is from a setup. A blur adds to the variance of a line's response."""

    gain: float = 0.0
    control_gain: float = 0.0
    blur_s2: float = 0.0
    control_blur_s2: float = 0.0
    detuning_hz: float = 0.0
    control_detuning_hz: float = 0.0
    zz_hz: float = 0.0


def played_unitary(gate: Gate, setup: Setup, by: Departure, carrier_hz: float = 0.0) -> Complexes:
    """With the gate's virtual Z rotations, so near its target.

    `carrier_hz` raises qubit 2's carrier. That differs from a lower qubit, as the line stays put.
    """
    target, control = setup.with_gains(by.gain, by.control_gain).drives.values()
    chip = replace(
        setup,
        qubits=shifted(setup.qubits, by.detuning_hz, by.zz_hz),
        drive=_blurred(target, by.blur_s2),
        control_drive=_blurred(control, by.control_blur_s2),
    )
    turn_rad, count = math.tau * carrier_hz * gate.duration_s, len(gate.waveform)
    ramps = {
        TARGET: np.exp(-1j * turn_rad * (np.arange(count) + 0.5) / count),
        CONTROL: np.ones(count),
    }
    fields = fields_at_qubits(chip, {c: ramps[c] * w.envelope for c, w in gate.waveforms.items()})
    steps = steps_of(chip.qubits, fields, coarse=True)
    unitary, _ = dense_evolution(
        chip.qubits, list(fields), steps, gate.duration_s, (), by.control_detuning_hz
    )
    return virtual_z(gate.virtual_z_rad) @ virtual_z((0, turn_rad)) @ unitary


def _blurred(drive: Drive, blur_s2: float) -> Drive:
    if not blur_s2:
        return drive
    sigma_s = math.sqrt(drive.line.sigma_s**2 + blur_s2)
    bandwidth_hz = math.sqrt(math.log(2)) / (math.tau * sigma_s)
    return replace(drive, line=replace(drive.line, bandwidth_hz=bandwidth_hz))
