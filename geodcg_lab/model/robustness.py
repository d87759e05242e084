"""What a gate can be asked to withstand."""

import math
from collections.abc import Iterable

from geodcg_lab.errors import InputError, suggest
from geodcg_lab.model.setup import Setup
from geodcg_lab.model.targets import Target

CONDITIONS = ("detuning", "gain", "second-order", "control")
_WEAK_COUPLING = 0.04  # ZZ over the Rabi frequency
_WEAK_PHASE_RAD = 0.09


def is_auto(robust: str | Iterable[str]) -> bool:
    return isinstance(robust, str) and robust.strip().lower() == "auto"


def parse_robust(robust: str | Iterable[str]) -> tuple[str, ...]:
    """The conditions in their usual order; () for a plain gate. The last two imply the first."""
    if not isinstance(robust, Iterable):
        raise InputError(
            f'robust is {robust!r}; give "none", or a list of {", ".join(CONDITIONS)}.'
        )
    words = robust.split(",") if isinstance(robust, str) else robust
    asked = {word.strip().lower().replace("_", "-") for word in words}
    if asked == {"none"}:
        return ()
    if asked & {"none", "auto"}:
        raise InputError(
            "robust can be none or auto only on its own, and auto only for a new design."
        )
    for word in sorted(asked.difference(CONDITIONS)):
        raise InputError(
            f"robust cannot be {word!r}. {suggest(word, [*CONDITIONS, 'none', 'auto'])}"
        )
    if asked & {"second-order", "control"}:
        asked.add("detuning")
    return tuple(condition for condition in CONDITIONS if condition in asked)


def zz_phase_as_noise(setup: Setup, target: Target, duration_s: float) -> float | None:
    """The phase of the coupling during a one-qubit gate, if it is small enough to count as noise.

    No short pulse meets the conditions of both blocks exactly there. It is designed for their mean,
    and its closed curve then cancels the difference to first order.
    """
    zz_hz = abs(setup.qubits.zz_hz)
    phase_rad = math.pi / 2 * zz_hz * duration_s
    is_weak = zz_hz <= _WEAK_COUPLING * setup.peak_rabi_hz and phase_rad <= _WEAK_PHASE_RAD
    return phase_rad if is_weak and target.acts_on_one_qubit else None
