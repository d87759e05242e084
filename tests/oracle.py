"""An independent judge of gate files: plain h5py, a sampled filter and `expm`."""

import json
import subprocess
import sys
from functools import reduce

import h5py
import numpy as np
from scipy.linalg import expm
from scipy.ndimage import gaussian_filter1d

from tests.labs import SHARED

I2, X, Y, Z = (
    np.eye(2),
    np.array([[0, 1], [1, 0]]),
    np.array([[0, -1j], [1j, 0]]),
    np.diag([1, -1]),
)
CELLS = 12


def kron(*factors):
    return reduce(np.kron, factors)


def propagate(hamiltonians, durations):
    """The product of exp(−i H t), the first on the right."""
    steps = expm(-1j * np.asarray(hamiltonians) * np.reshape(durations, (-1, 1, 1)))
    return reduce(lambda total, step: step @ total, steps)


def infidelity(target, unitary):
    return 1 - abs(np.trace(target.conj().T @ unitary)) ** 2 / len(target) ** 2


def ising(omega, e1, e2):
    """The pair's Hamiltonian for each value of Ω."""
    omega = np.reshape(omega, (-1, 1, 1))
    drift = (e1 + e2) / 2 * kron(I2, Z) + (e1 - e2) / 2 * kron(Z, Z)
    return drift + omega.real * kron(I2, X) + omega.imag * kron(I2, Y)


def ladder(omega, e1, e2, anharmonicity):
    """The pair's Hamiltonian with a third level of qubit 2."""
    raising = np.reshape(omega, (-1, 1, 1)) * kron(I2, np.diag([1, 2**0.5], -1))
    levels = [e1, -e1, -3 * e1 + anharmonicity, e2, -e2, -3 * e2 + anharmonicity]
    return np.diag(levels) + raising + raising.conj().swapaxes(1, 2)


class Judge:
    def __init__(self, gate):
        with h5py.File(gate.save("judged.h5")) as file:
            self.codes, self.rate = (
                file["waveform/codes"][()],
                file["waveform"].attrs["sample_rate_hz"],
            )
            self.omega, self.control_omega = (
                self._field(file[name]) if name in file else None
                for name in ("waveform", "control_waveform")
            )
            self.energies = file.attrs["e1_hz"], file.attrs["e2_hz"]
            self.anharmonicity = file.attrs.get("anharmonicity_hz")
            a, b = file["virtual_z_rad"][()]
            self.target = kron(expm(0.5j * a * Z), expm(0.5j * b * Z)) @ file["target"][()]
        self.duration = len(self.codes) / self.rate

    def _field(self, group):
        held = np.repeat(group["codes"][()] @ [1, 1j], CELLS) * group.attrs["rabi_hz_per_code"] / 2
        width = (
            np.sqrt(np.log(2)) / (2 * np.pi * group.attrs["line_bandwidth_hz"]) * self.rate * CELLS
        )
        return gaussian_filter1d(held, width, mode="constant", truncate=7) if width else held

    def unitary(self, detuning=0, zz=0, gain=0):
        e1, e2 = np.add(self.energies, [zz / 4 - detuning / 2, -zz / 4 - detuning / 2])
        omega, step = (1 + gain) * self.omega, 2 * np.pi / (self.rate * CELLS)
        if self.anharmonicity is None:
            return propagate(ising(omega, e1, e2), step)
        return propagate(ladder(omega, e1, e2, self.anharmonicity), step)[
            np.ix_(*[[0, 1, 3, 4]] * 2)
        ]

    def infidelity(self, **errors):
        return infidelity(self.target, self.unitary(**errors))

    def closure(self):
        step = 1e-4 / self.duration
        error = self.unitary().conj().T @ (
            self.unitary(detuning=step) - self.unitary(detuning=-step)
        )
        traceless = error - np.trace(error) / 4 * np.eye(4)
        return np.linalg.norm(traceless) / 2 / (2 * step * np.pi * self.duration)


def assert_sound(gate, closure=None):
    judge = Judge(gate)
    peak, leaky = np.abs(judge.omega).max(), judge.anharmonicity is not None
    assert judge.infidelity() <= (1e-5 if leaky else 1e-6)
    assert "detuning" not in gate.origin.robust or judge.closure() <= (
        closure or (5e-3 if leaky else 1e-3)
    )
    assert np.abs(judge.omega[[0, -1]]).max() <= 1e-3 * peak
    assert 2 * peak <= 1.001 * gate.setup.drive.max_rabi_hz
    assert len(judge.codes) % gate.setup.awg.granularity == 0


def check_tool(gate):
    """What the reference folder's own judge says."""
    command = [sys.executable, SHARED / "tools/check_gate.py", gate.save("checked.h5")]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
