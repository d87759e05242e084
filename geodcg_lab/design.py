"""From a target to a sound gate: solve, compile, and judge the final codes."""

import time
import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral

from numpy.typing import ArrayLike

from geodcg_lab.compiler.waveform import quantize
from geodcg_lab.errors import InputError, suggest
from geodcg_lab.gate import Gate, Origin
from geodcg_lab.kernels.jit import announcing_compilation
from geodcg_lab.model.setup import Setup
from geodcg_lab.model.targets import Target, as_target
from geodcg_lab.progress import Progress, silent
from geodcg_lab.solver.problem import Request
from geodcg_lab.solver.search import Search, Solution

_NOISES = ("detuning",)


def design_gate(
    setup: Setup,
    gate: str | ArrayLike | Target,
    *,
    duration_s: float | None = None,
    robust: str | Iterable[str] = "detuning",
    seed: int = 0,
    progress: Progress = silent,
) -> Gate:
    """A sound gate, or a `DesignError` that says what would work. See `Lab.design`."""
    began = time.perf_counter()
    target, noises = as_target(gate), _parse_robust(robust)
    if not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise InputError(f"The seed is {seed!r}; give a whole number from 0 to 2^63 - 1.")
    samples = None if duration_s is None else setup.gate_samples(duration_s)
    origin = Origin(noises, int(seed))
    if setup.qubits.anharmonicity_hz is not None:
        warnings.warn("The third level is not in the design; expect leakage.", stacklevel=3)

    def compiled(solution: Solution) -> Gate:
        omega_hz = solution.problem.omega_hz(solution.parameters)
        envelope = omega_hz * (2 / setup.drive.full_scale_rabi_hz)
        waveform = quantize(envelope, setup.sample_rate_hz, setup.awg.code_step)
        return Gate(setup, target, waveform, origin)

    search = Search(
        Request(setup, target, corrected=bool(noises)),
        seed=seed,
        find_flaw=lambda solution: " and ".join(compiled(solution).flaws) or None,
        progress=progress,
    )
    with announcing_compilation(progress):
        solution = search.shortest() if samples is None else search.at_length(samples)
    return replace(compiled(solution), origin=replace(origin, solve_s=time.perf_counter() - began))


def _parse_robust(robust: str | Iterable[str]) -> tuple[str, ...]:
    words = robust.split(",") if isinstance(robust, str) else robust
    asked = {word.strip().lower() for word in words}
    if asked == {"none"}:
        return ()
    if "none" in asked:
        raise InputError("robust lists none beside a noise; give one or the other.")
    for word in sorted(asked.difference(_NOISES)):
        raise InputError(f"robust cannot be {word!r}. {suggest(word, [*_NOISES, 'none'])}")
    return tuple(noise for noise in _NOISES if noise in asked)
