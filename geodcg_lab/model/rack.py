"""What a lab file says beyond the physics: where the AWG is, and how it is wired."""

from dataclasses import dataclass

from geodcg_lab.model.setup import IsingPair, Setup


@dataclass(frozen=True)
class Wiring:
    """The outputs, numbered as on the front panel, that carry I and (if any) Q.

    `range_v` is the output range at which `full_scale_rabi` holds, if the lab file states it.
    """

    outputs: tuple[int, ...]
    invert_q: bool = False
    range_v: float | None = None


@dataclass(frozen=True)
class Address:
    """A LabOne data server, and the device on it."""

    host: str
    port: int
    serial: str


@dataclass(frozen=True)
class TrueChip:
    """What the simulator plays onto, which may differ from what the lab believes."""

    qubits: IsingPair
    full_scale_rabi_hz: float
    wiring: Wiring
    t1_s: float | None = None
    t2_star_s: float | None = None
    readout_error: float = 0.0
    seed: int = 0


@dataclass(frozen=True)
class LabSettings:
    """The contents of a lab file. Without an address, the lab is the simulator."""

    setup: Setup
    wiring: Wiring
    address: Address | None
    true_chip: TrueChip
