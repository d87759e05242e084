"""Lab files for the tests."""

import json
from pathlib import Path

import numpy as np
import pytest

from geodcg_lab import Lab
from geodcg_lab.files.lab.reader import parse_lab

ROOT = Path(__file__).parent.parent
SHARED = ROOT.parent / "shared"
needs_shared = pytest.mark.skipif(not SHARED.is_dir(), reason="the reference folder is absent")

SPIN = {
    "qubits": {"e1": "2.5 MHz", "e2": "-2.5 MHz"},
    "drive": {
        "kind": "iq",
        "max_rabi": "10 MHz",
        "full_scale_rabi": "20 MHz",
        "bandwidth": "100 MHz",
    },
    "awg": {"model": "HDAWG8", "sample_rate": "2.4 GHz"},
}
BASEBAND = {
    "qubits": {"e1": "5 MHz", "e2": "10 MHz"},
    "drive": {
        "kind": "real",
        "max_rabi": "60 MHz",
        "full_scale_rabi": "100 MHz",
        "bandwidth": "300 MHz",
    },
    "awg": {"model": "AWG5208", "sample_rate": "2.5 GHz"},
}


TRANSMON = {
    "qubits": {"e1": "-1.25 MHz", "e2": "1.25 MHz", "anharmonicity": "-250 MHz"},
    "drive": {
        "kind": "iq",
        "frequency": "5.05 GHz",
        "max_rabi": "20 MHz",
        "full_scale_rabi": "50 MHz",
        "bandwidth": "300 MHz",
    },
    "awg": {"model": "SHFSG4", "sample_rate": "2 GHz"},
}


WEAK_TRANSMON = TRANSMON | {
    "qubits": {"e1": "-75 kHz", "e2": "75 kHz", "anharmonicity": "-260 MHz"},
    "drive": TRANSMON["drive"] | {"frequency": "4.63 GHz", "max_rabi": "30 MHz"},
}


def random_spin_chip(seed):
    """The [simulator] table of a chip that is far from SPIN, and its E1, E2 and scale in Hz."""
    rng = np.random.default_rng(seed)
    truth = np.array([2.5e6, -2.5e6, 20e6]) + rng.uniform(-1, 1, 3) * [1e6, 1e6, 3e6]
    table = {
        key: f"{hz} Hz" for key, hz in zip(("e1", "e2", "full_scale_rabi"), truth, strict=True)
    }
    noise = {"t2_star": "5 us", "readout_error": "3%", "seed": seed, "invert_q": bool(seed % 2)}
    return table | noise, truth


def lab_text(base=SPIN, **changes):
    """`base` with the keys of each named table replaced; None removes a key."""
    lines = []
    for table in base | changes:
        entries = base.get(table, {}) | changes.get(table, {})
        lines.append(f"[{table}]")
        lines += [
            f"{key} = {json.dumps(value, ensure_ascii=False)}"
            for key, value in entries.items()
            if value is not None
        ]
    return "\n".join(lines) + "\n"


def make_lab(base=SPIN, **changes):
    return Lab(parse_lab(lab_text(base, **changes), "lab.toml"))


def store_gates(gates, folder="lab-records/gates"):
    """Where `write_lab`'s lab looks for its gate set."""
    Path(folder).mkdir(parents=True)
    for name, gate in gates.items():
        gate.save(f"{folder}/{name}.h5")
    return Path(folder)


def write_lab(base=SPIN, **changes):
    path = Path("lab.toml")
    path.write_text(lab_text(base, **changes), encoding="utf-8")
    return path
