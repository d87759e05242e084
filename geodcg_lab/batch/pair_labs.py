"""A lab file for each pair, with which its gates upload."""

import hashlib
from collections.abc import Iterable
from pathlib import Path

from geodcg_lab.batch.folder import file_stem
from geodcg_lab.files.atomic import make_folder, write_text
from geodcg_lab.files.lab.update import unwired_lab_text
from geodcg_lab.files.pair_table import Pair
from geodcg_lab.units import format_quantity

_QUBIT_KEYS = ("e1", "e2", "anharmonicity")


def write_pair_labs(lab_file: Path, pairs: Iterable[Pair], folder: Path) -> None:
    """A file that the user has changed since is left as it is."""
    for pair in pairs:
        path = folder / file_stem(pair.name) / "lab.toml"
        before = path.read_bytes() if path.is_file() else None
        if pair.setup is None or (
            before and before != _signed(before.partition(b"\n")[2]).encode()
        ):
            continue
        changes: dict[str, dict[str, str]] = {"qubits": {}, "drive": {}}
        for key, hz in pair.values_hz.items():
            changes["qubits" if key in _QUBIT_KEYS else "drive"][key] = format_quantity(
                hz, "Hz", 15
            )
        text = _signed(unwired_lab_text(lab_file, changes).encode())
        if text.encode() != before:
            make_folder(path.parent)
            write_text(path, text)


def _signed(content: bytes) -> str:
    mark = hashlib.sha256(content).hexdigest()[:8]
    title = (
        f"# Add this pair's address and wiring. geodcg batch leaves an edited file alone. {mark}"
    )
    return f"{title}\n{content.decode(errors='replace')}"
