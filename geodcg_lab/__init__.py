"""Noise-cancelling two-qubit gates, from measured couplings to a verified waveform on the AWG."""

from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING, Any

__version__ = "0.1.0"

# In a checkout, `instruments`, `calibration` and `sim` lie beside this folder, not inside it.
_here = Path(__file__).parent
if not (_here / "instruments").is_dir():
    __path__.append(str(_here.parent))

if TYPE_CHECKING:
    from geodcg_lab.circuits.gate_set import GateSet as GateSet
    from geodcg_lab.compiler.schedule import Schedule as Schedule
    from geodcg_lab.errors import DesignError as DesignError
    from geodcg_lab.errors import FitError as FitError
    from geodcg_lab.errors import GeodcgError as GeodcgError
    from geodcg_lab.errors import InputError as InputError
    from geodcg_lab.errors import InstrumentError as InstrumentError
    from geodcg_lab.files.gate_file import load_gate as load_gate
    from geodcg_lab.gate import Gate as Gate
    from geodcg_lab.lab.export import export_gate as export_gate
    from geodcg_lab.lab.lab import Lab as Lab

# Imported on first use, so that `geodcg --help` does not wait for Numba.
_HOME_OF = {
    "DesignError": "errors",
    "FitError": "errors",
    "Gate": "gate",
    "GateSet": "circuits.gate_set",
    "GeodcgError": "errors",
    "InputError": "errors",
    "InstrumentError": "errors",
    "Lab": "lab.lab",
    "Schedule": "compiler.schedule",
    "export_gate": "lab.export",
    "load_gate": "files.gate_file",
}
__all__ = list(_HOME_OF)


def __getattr__(name: str) -> Any:
    if name not in _HOME_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME_OF[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
