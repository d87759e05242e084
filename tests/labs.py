"""Lab files for the tests."""

import json
from pathlib import Path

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


def write_lab(base=SPIN, **changes):
    path = Path("lab.toml")
    path.write_text(lab_text(base, **changes), encoding="utf-8")
    return path
