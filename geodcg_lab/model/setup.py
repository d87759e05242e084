"""The qubit pair, its drive and the AWG's grid: all that a pulse is designed for."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from geodcg_lab.arrays import Complexes
from geodcg_lab.errors import InputError
from geodcg_lab.model.awg import FULL_SCALE_CODE, AwgProfile
from geodcg_lab.model.line import Line
from geodcg_lab.model.noise import Noise
from geodcg_lab.model.transfer import Transfer
from geodcg_lab.units import as_numbers, format_quantity

MAX_GATE_SAMPLES = 200_000

DriveKind = Literal["iq", "real", "unipolar"]
CONTROL, TARGET = "control", "target"


@dataclass(frozen=True)
class IsingPair:
    """H/h = Re Ω X2 + Im Ω Y2 + (E1 + E2)/2 Z2 + (E1 − E2)/2 Z1 Z2, with qubit 2 driven."""

    e1_hz: float
    e2_hz: float
    anharmonicity_hz: float | None = None

    @property
    def zz_hz(self) -> float:
        """How far the control's state 1 shifts the target's frequency."""
        return 2 * (self.e1_hz - self.e2_hz)


@dataclass(frozen=True)
class Drive:
    """The field on one qubit. Rabi frequencies are 2|Ω|, at the qubit.

    With a `transfer`, the field is not linear in the codes, and `full_scale_rabi_hz` is
    its largest.
    """

    kind: DriveKind
    max_rabi_hz: float
    full_scale_rabi_hz: float
    line: Line
    transfer: Transfer | None = None

    @property
    def quadratures(self) -> int:
        return 2 if self.kind == "iq" else 1

    @property
    def rabi_hz_per_code(self) -> float:
        return self.full_scale_rabi_hz / FULL_SCALE_CODE

    def omega_hz(self, envelope: Complexes) -> Complexes:
        """Ω for I + iQ in units of the DAC's full scale."""
        if self.transfer:
            return self.transfer.rabi_hz(envelope.real)[0].astype(complex) / 2
        return envelope * (self.full_scale_rabi_hz / 2)

    def envelope_for(self, omega_hz: Complexes) -> Complexes:
        """The inverse of `omega_hz`."""
        if self.transfer:
            return self.transfer.level(2 * omega_hz.real) + 0j
        return omega_hz / (self.full_scale_rabi_hz / 2)

    def scaled_to(self, full_scale_rabi_hz: float) -> "Drive":
        """The same drive with another gain."""
        transfer, gain = self.transfer, full_scale_rabi_hz / self.full_scale_rabi_hz
        if transfer:
            transfer = replace(transfer, rabis_hz=tuple(gain * hz for hz in transfer.rabis_hz))
        return replace(self, full_scale_rabi_hz=full_scale_rabi_hz, transfer=transfer)


@dataclass(frozen=True)
class Setup:
    """A pair, its drives, and the AWG that plays them. `drive` is that of qubit 2."""

    qubits: IsingPair
    drive: Drive
    awg: AwgProfile
    sample_rate_hz: float
    control_drive: Drive | None = None
    noise: Noise | None = None

    @property
    def drives(self) -> dict[str, Drive]:
        """Each qubit's drive; the control's is like the target's unless it is given."""
        return {TARGET: self.drive, CONTROL: self.control_drive or self.drive}

    @property
    def peak_rabi_hz(self) -> float:
        """The largest Rabi frequency that both the qubit and the DAC allow."""
        return min(self.drive.max_rabi_hz, self.drive.full_scale_rabi_hz)

    def with_gains(self, gain: float, control_gain: float) -> "Setup":
        """With each drive stronger by that part."""
        target, control = (
            drive.scaled_to((1 + part) * drive.full_scale_rabi_hz)
            for drive, part in zip(self.drives.values(), (gain, control_gain), strict=True)
        )
        return replace(self, drive=target, control_drive=control)

    def mirrored(self) -> "Setup":
        """Qubit 1 as the target. Qubit 2's own detuning only turns its frame, and is left out."""
        half_hz = self.qubits.zz_hz / 4
        qubits = replace(self.qubits, e1_hz=half_hz, e2_hz=-half_hz)
        return replace(self, qubits=qubits, drive=self.drives[CONTROL], control_drive=self.drive)

    def rows(self) -> list[tuple[str, str]]:
        """The settings, labelled for people."""
        qubits, drive = self.qubits, self.drive
        values_hz = {
            "E1": qubits.e1_hz,
            "E2": qubits.e2_hz,
            "ZZ": qubits.zz_hz,
            "Anharmonicity": qubits.anharmonicity_hz,
            "Largest Rabi frequency": drive.max_rabi_hz,
            "Full-scale Rabi frequency": drive.full_scale_rabi_hz,
            "Sample rate": self.sample_rate_hz,
        }
        return [
            *((key, format_quantity(hz, "Hz")) for key, hz in values_hz.items() if hz is not None),
            ("Drive", drive.kind),
            ("Line", str(drive.line)),
            ("AWG", f"{self.awg.model}, {self.awg.dac_bits} bits"),
        ]

    def describe_length(self, samples: int) -> str:
        return f"{format_quantity(samples / self.sample_rate_hz, 's')} ({samples} samples)"

    def gate_samples(self, duration_s: float) -> int:
        """The length of a gate that lasts `duration_s`, which must lie on the AWG's grid."""
        duration_s = float(as_numbers(duration_s, "duration_s"))
        exact = duration_s * self.sample_rate_hz
        asked = f"The duration {format_quantity(duration_s, 's')}"
        if not 0 < exact <= MAX_GATE_SAMPLES:
            raise InputError(
                f"{asked} must be positive and at most {self.describe_length(MAX_GATE_SAMPLES)}; "
                "check its unit."
            )
        samples = round(exact)
        if is_whole(exact) and self.awg.accepts(samples):
            return samples
        above = self.awg.next_length(math.ceil(exact))
        nearest = [n for n in (above - self.awg.granularity, above) if self.awg.accepts(n)]
        raise InputError(
            f"{asked} is {exact:.6g} samples; the {self.awg.model} needs a multiple of "
            f"{self.awg.granularity}, and at least {self.awg.min_pulse}. "
            f"Use {' or '.join(map(self.describe_length, nearest))}."
        )


def is_whole(samples: float) -> bool:
    """Whether a count is whole, as far as a duration typed to a picosecond or six digits shows."""
    return abs(samples - round(samples)) <= min(max(2e-3, 5e-6 * samples), 0.25)
