"""From a target to a sound gate: solve, compile, and judge the final codes."""

import math
import time
import warnings
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Complexes
from geodcg_lab.compiler.waveform import quantize
from geodcg_lab.errors import DesignError, InputError, suggest
from geodcg_lab.gate import SOUND_EDGE, Gate, Origin
from geodcg_lab.kernels.jit import announcing_compilation
from geodcg_lab.model.setup import Setup
from geodcg_lab.model.targets import Target, as_target
from geodcg_lab.progress import Progress, silent
from geodcg_lab.solver.drive_pulse import guard_samples
from geodcg_lab.solver.problem import Request
from geodcg_lab.solver.search import Search, Solution

_NOISES = ("detuning",)
_FAMILIES = ("spline", "square", "lorentzian")
_PAPER_ATTEMPTS = 6
_HEADROOM = 0.85  # of the amplitude limit; the rest is for closing the curve again


def design_gate(
    setup: Setup,
    gate: str | ArrayLike | Target,
    *,
    duration_s: float | None = None,
    robust: str | Iterable[str] = "detuning",
    seed: int = 0,
    family: str = "spline",
    symmetry: int = 1,
    progress: Progress = silent,
) -> Gate:
    """A sound gate, or a `DesignError` that says what would work. See `Lab.design`."""
    if not isinstance(seed, Integral) or not 0 <= seed < 2**63:
        raise InputError(f"The seed is {seed!r}; give a whole number from 0 to 2^63 - 1.")
    if family not in _FAMILIES:
        raise InputError(f"The family {family!r} is not known. {suggest(family, _FAMILIES)}")
    if family == "spline" and symmetry != 1:
        raise InputError("A symmetry needs the family square or lorentzian.")
    samples = None if duration_s is None else setup.gate_samples(duration_s)
    origin = Origin(_parse_robust(robust), int(seed), family=family)
    designer = _Designer(setup, as_target(gate), origin, progress)
    with announcing_compilation(progress):
        if family != "spline":
            return designer.from_paper_family(samples, symmetry)
        search = designer.search
        return designer.finished(
            search.shortest() if samples is None else search.at_length(samples)
        )


def reclose_gate(setup: Setup, gate: Gate, *, robust: str | Iterable[str] | None = None) -> Gate:
    """The sound gate nearest to this one, for `setup`. See `Lab.reclose`."""
    if gate.setup.sample_rate_hz != setup.sample_rate_hz:
        raise InputError("The gate has another sample rate than the lab; design it anew.")
    brought = bool(gate.origin.stages)
    noises = ("detuning",) if brought else gate.origin.robust
    noises = noises if robust is None else _parse_robust(robust)
    origin = Origin(noises, gate.origin.seed, family=gate.origin.family)
    designer = _Designer(setup, gate.target, origin, silent)
    envelope = setup.drive.envelope_for(gate.omega_hz)
    if gate.field.edge > SOUND_EDGE or not setup.awg.accepts(len(envelope)):
        envelope = _guarded(setup, envelope)
    solution = designer.search.near(envelope, gate.virtual_z_rad[1], stretch=True)
    if solution is None:
        raise DesignError(f"No sound {gate.name} lies near this pulse; design it anew.")
    return designer.finished(solution)


class _Designer:
    def __init__(self, setup: Setup, target: Target, origin: Origin, progress: Progress) -> None:
        self._began = time.perf_counter()
        self._setup, self._target, self._origin = setup, target, origin
        if setup.qubits.anharmonicity_hz is not None:
            warnings.warn("The third level is not in the design; expect leakage.", stacklevel=4)
        self.search = Search(
            Request(setup, target, corrected=bool(origin.robust)),
            seed=origin.seed or 0,
            find_flaw=lambda solution: " and ".join(self._compiled(solution).flaws) or None,
            progress=progress,
        )

    def finished(self, solution: Solution) -> Gate:
        solve_s = time.perf_counter() - self._began
        origin = replace(self._origin, solve_s=solve_s, iterations=solution.iterations)
        return replace(self._compiled(solution), origin=origin)

    def from_paper_family(self, samples: int | None, symmetry: int) -> Gate:
        """A pulse that closes on an ideal line, then closed again behind the real one."""
        from geodcg_lab.solver.paper_pulses import FAMILIES  # most designs need no geometry

        setup, rate_hz = self._setup, self._setup.sample_rate_hz
        per_sample = 2 * np.pi / rate_hz
        for attempt in range(_PAPER_ATTEMPTS):
            pulse = FAMILIES[str(self._origin.family)](
                per_sample * setup.qubits.e1_hz,
                per_sample * setup.qubits.e2_hz,
                self._target,
                max_omega=per_sample * _HEADROOM * setup.peak_rabi_hz / 2,
                symmetry=symmetry,
                duration=samples and samples - 2 * guard_samples(setup.drive.line, rate_hz),
                seed=(self._origin.seed or 0) + attempt,
            )
            count = math.ceil(pulse.duration - 1e-6)
            envelope = setup.drive.envelope_for(pulse.means(np.arange(count + 1.0)) / per_sample)
            solution = self.search.near(_guarded(setup, envelope), 0.0, stretch=samples is None)
            if solution:
                return self.finished(solution)
        raise DesignError(
            f"No {self._origin.family} pulse could be closed again behind this line. "
            "Use the family spline."
        )

    def _compiled(self, solution: Solution) -> Gate:
        setup = self._setup
        envelope = solution.problem.envelope(solution.parameters)
        waveform = quantize(envelope, setup.sample_rate_hz, setup.awg.code_step)
        return Gate(setup, self._target, waveform, self._origin)


def _guarded(setup: Setup, envelope: Complexes) -> Complexes:
    """The samples between enough zeros for the field to rise and fall, on the AWG's grid."""
    guard = guard_samples(setup.drive.line, setup.sample_rate_hz)
    added = setup.awg.next_length(len(envelope) + 2 * guard) - len(envelope)
    return np.pad(envelope, (added // 2, added - added // 2))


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
