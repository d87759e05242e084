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


class Judge:
    def __init__(self, gate):
        with h5py.File(gate.save("judged.h5")) as file:
            wave = file["waveform"].attrs
            self.codes = file["waveform/codes"][()]
            self.rate = wave["sample_rate_hz"]
            held = np.repeat(self.codes @ [1, 1j], CELLS) * wave["rabi_hz_per_code"] / 2
            sigma = np.sqrt(np.log(2)) / (2 * np.pi * wave["line_bandwidth_hz"])
            self.energies = file.attrs["e1_hz"], file.attrs["e2_hz"]
            a, b = file["virtual_z_rad"][()]
            self.target = kron(expm(0.5j * a * Z), expm(0.5j * b * Z)) @ file["target"][()]
        width = sigma * self.rate * CELLS
        self.omega = gaussian_filter1d(held, width, mode="constant", truncate=7) if width else held
        self.duration = len(self.codes) / self.rate

    def unitary(self, detuning=0, zz=0, gain=0):
        e1, e2 = np.add(self.energies, [zz / 4 - detuning / 2, -zz / 4 - detuning / 2])
        return propagate(ising((1 + gain) * self.omega, e1, e2), 2 * np.pi / (self.rate * CELLS))

    def infidelity(self, **errors):
        return infidelity(self.target, self.unitary(**errors))

    def closure(self):
        step = 1e-4 / self.duration
        change = self.unitary(detuning=step) - self.unitary(detuning=-step)
        return np.linalg.norm(change) / 2 / (2 * step * np.pi * self.duration)


def assert_sound(gate):
    judge = Judge(gate)
    peak = np.abs(judge.omega).max()
    assert judge.infidelity() <= 1e-6
    assert not gate.origin.robust or judge.closure() <= 1e-3
    assert np.abs(judge.omega[[0, -1]]).max() <= 1e-3 * peak
    assert 2 * peak <= 1.001 * gate.setup.drive.max_rabi_hz
    assert len(judge.codes) % gate.setup.awg.granularity == 0


def check_tool(gate):
    """What the reference folder's own judge says."""
    command = [sys.executable, SHARED / "tools/check_gate.py", gate.save("checked.h5")]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
