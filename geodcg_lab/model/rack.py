"""What a lab file says beyond the physics: where the instruments are, and how they are wired."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from geodcg_lab.arrays import Floats
from geodcg_lab.model.noise import Noise
from geodcg_lab.model.setup import Drive, IsingPair, Setup


@dataclass(frozen=True)
class Wiring:
    """How one qubit's drive leaves the AWG. It is undone on upload, so gates do not depend on it.

    `outputs` carry I and (if any) Q, numbered as on the front panel. `output_range` is the
    instrument's own setting at which `full_scale_rabi` holds. An external mixer turns voltages
    into (V_I − offset) + i gain exp(i phase) (V_Q − offset). An envelope of size a then drives as
    a (1 − compression a²) does.
    """

    outputs: tuple[int, ...]
    invert_q: bool = False
    output_range: float | None = None
    offsets_v: tuple[float, ...] | None = None
    delay_s: float = 0.0
    compression: float = 0.0
    frequency_hz: float | None = None
    centre_hz: float | None = None
    intermediate_hz: float = 0.0
    digital: bool = True
    mixer_gain: float = 1.0
    mixer_phase_rad: float = 0.0

    @property
    def mixer(self) -> Floats:
        """The matrix from (V_I, V_Q) to the real and imaginary part of what leaves the mixer."""
        q = 1j * self.mixer_gain * np.exp(1j * self.mixer_phase_rad)
        sign = -1 if self.invert_q else 1
        return np.array([[1, q.real], [0, sign * q.imag]])


@dataclass(frozen=True)
class Connections:
    """The wiring of "target" and, if there is one, "control"; and how a program is started.

    With `external_trigger` it waits for the lab's trigger on `trigger_input`. `oscillator` names
    the Station's parameter for the frequency of the target's external local oscillator.
    """

    channels: Mapping[str, Wiring]
    external_trigger: bool = False
    trigger_input: int = 1
    oscillator: str | None = None


@dataclass(frozen=True)
class Address:
    """A LabOne data server, and the device on it."""

    host: str
    port: int
    serial: str

    def __str__(self) -> str:
        return f"{self.serial} on {self.host}:{self.port}"


@dataclass(frozen=True)
class ReadoutSettings:
    """`tones_hz` and `demodulators` are the target's, then the control's if it can be read too."""

    model: str
    address: Address | None = None
    name: str | None = None
    channel: int = 1
    tones_hz: tuple[float, ...] = ()
    demodulators: tuple[int, ...] = (1,)
    amplitude: float = 0.2
    duration_s: float = 1e-6
    delay_s: float = 0.0
    reset_s: float = 100e-6
    trigger_input: int = 1


@dataclass(frozen=True)
class TrueChip:
    """What the simulator plays onto, which may differ from what the lab believes."""

    qubits: IsingPair
    drives: Mapping[str, Drive]
    wirings: Mapping[str, Wiring]
    noise: Noise
    readout_error: float = 0.0
    seed: int = 0


@dataclass(frozen=True)
class LabSettings:
    """The contents of a lab file. Without an address or a name, the lab is the simulator.

    `address` is a data server, or a VISA address. `name` is the AWG's name in a Station.
    `assumed` lists the tables, of "control" and "readout", that only the simulator may fill in.
    """

    setup: Setup
    connections: Connections
    address: Address | str | None
    name: str | None
    readout: ReadoutSettings
    true_chip: TrueChip
    assumed: frozenset[str]
    calibration: str | None = None
    path: Path | None = field(default=None, compare=False)
