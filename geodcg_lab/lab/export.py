"""Chooses the export format by a file's ending."""

from os import PathLike
from pathlib import Path

from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import write_bytes
from geodcg_lab.files.export import WRITERS
from geodcg_lab.files.gate_file import GateOrFile, as_gate


def export_gate(gate: GateOrFile, path: str | PathLike[str]) -> Path:
    """Write .csv, .npz, .seqc, .seqx, .awg or .qasm, as the name's ending says."""
    path = Path(path)
    writer = WRITERS.get(path.suffix.lower())
    if path.suffix.lower() == ".seqx":
        from geodcg_lab.instruments.tektronix.seqx import as_seqx  # only this needs QCoDeS

        writer = as_seqx
    if writer is None:
        raise InputError(f"{path} must end in {', '.join(WRITERS)} or .seqx.")
    return write_bytes(path, writer(as_gate(gate)))
