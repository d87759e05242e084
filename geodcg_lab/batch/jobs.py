"""One gate of one pair: all that a worker is sent, and all that it returns."""

import hashlib
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from geodcg_lab import __version__
from geodcg_lab.choice import best_gate
from geodcg_lab.design import design_gate
from geodcg_lab.errors import GeodcgError
from geodcg_lab.model.setup import Setup
from geodcg_lab.model.targets import as_target
from geodcg_lab.progress import silent

_FIGURES = ("duration_s", "samples", "infidelity", "closure", "solve_s")


@dataclass(frozen=True)
class Job:
    """`file` is the gate's place in the batch's folder."""

    pair: str
    gate: str
    file: str
    setup: Setup
    robust: str
    duration_s: float | None
    seed: int
    version: str = __version__

    @property
    def fingerprint(self) -> str:
        """Changes with anything that the gate is asked to be."""
        asked = self.gate, self.setup, self.robust, self.duration_s, self.seed
        return hashlib.sha256(repr(asked).encode()).hexdigest()


class Done(NamedTuple):
    """A gate file's bytes, so that workers need no shared disk; or why there is none."""

    content: bytes = b""
    figures: dict[str, Any] | None = None
    error: str = ""


@cache
def _controller() -> ThreadpoolController:
    return ThreadpoolController()


def one_thread() -> Any:
    """A context for BLAS, whose rounding would otherwise depend on its threads."""
    return _controller().limit(limits=1)


def run_job(job: Job) -> Done:
    if job.version != __version__:
        return Done(error=f"A worker has geodcg-lab {__version__}; install {job.version} there.")
    try:
        with one_thread(), TemporaryDirectory() as folder:
            if job.robust == "auto":
                gate = best_gate(
                    job.setup, as_target(job.gate), duration_s=job.duration_s, seed=job.seed,
                    can_drive_control=False, progress=silent,
                )  # fmt: skip
            else:
                gate = design_gate(
                    job.setup, job.gate, duration_s=job.duration_s, robust=job.robust, seed=job.seed
                )
            figures = {key: value for key, value in gate.summary().items() if key in _FIGURES}
            content = gate.save(Path(folder, "gate.h5")).read_bytes()
    except GeodcgError as error:
        return Done(error=str(error))
    return Done(content, figures | {"waveform_sha256": gate.waveform.sha256})
