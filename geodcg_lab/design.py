"""From a target to a sound gate: solve, compile, and judge the final codes."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.arrays import Complexes
from geodcg_lab.compiler.waveform import Waveform, quantize
from geodcg_lab.errors import DesignError, InputError, suggest
from geodcg_lab.gate import SOUND_EDGE, Gate, Origin
from geodcg_lab.kernels.jit import announcing_compilation
from geodcg_lab.model.robustness import parse_robust
from geodcg_lab.model.setup import CONTROL, TARGET, Setup
from geodcg_lab.model.targets import Target, as_target
from geodcg_lab.progress import Progress, silent
from geodcg_lab.solver.drive_pulse import guard_samples
from geodcg_lab.solver.problem import Request
from geodcg_lab.solver.search import Search, Solution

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
    polish: bool = True,
    progress: Progress = silent,
) -> Gate:
    """A sound gate, or a `DesignError` that says what would work. See `Lab.design`."""
    if family not in _FAMILIES:
        raise InputError(f"The family {family!r} is not known. {suggest(family, _FAMILIES)}")
    if family == "spline" and symmetry != 1:
        raise InputError("A symmetry needs the family square or lorentzian.")
    samples = None if duration_s is None else setup.gate_samples(duration_s)
    designer = Designer(
        setup, as_target(gate), Origin(parse_robust(robust), seed, family=family), progress
    )
    with announcing_compilation(progress):
        if family != "spline":
            return designer.from_paper_family(samples, symmetry)
        search = designer.search
        found = (
            search.shortest(polish=polish)
            if samples is None
            else search.at_length(samples, polish=polish)
        )
        return designer.finished(found)


def reclose_gate(setup: Setup, gate: Gate, *, robust: str | Iterable[str] | None = None) -> Gate:
    """The sound gate nearest to this one, for `setup`. See `Lab.reclose`."""
    if gate.setup.sample_rate_hz != setup.sample_rate_hz:
        raise InputError("The gate has another sample rate than the lab; design it anew.")
    conditions = ("detuning",) if gate.origin.stages else gate.origin.robust
    conditions = conditions if robust is None else parse_robust(robust)
    origin = Origin(conditions, gate.origin.seed or 0, family=gate.origin.family)
    return Designer(setup, gate.target, origin, silent).from_gate(gate)


def check_seed(seed: object) -> int:
    if not isinstance(seed, Integral) or not 0 <= int(seed) < 2**63:
        raise InputError(f"The seed is {seed!r}; give a whole number from 0 to 2^63 - 1.")
    return int(seed)


class Designer:
    """Turns the search's solutions into gates. One on qubit 1 is solved as a mirror image."""

    def __init__(self, setup: Setup, target: Target, origin: Origin, progress: Progress) -> None:
        seed = check_seed(origin.seed)
        if setup.drive.kind != "iq" and (target.on_control or "control" in origin.robust):
            raise DesignError('Driving qubit 1 needs a phase, to turn its frame; set kind to "iq".')
        self._began: float = time.perf_counter()
        self._setup: Setup = setup
        self._target: Target = target
        self._origin: Origin = replace(origin, seed=seed)
        self._mirrored: bool = target.on_control and "control" not in origin.robust
        self._last: tuple[Solution, Gate] | None = None
        solved = (setup.mirrored(), target.mirrored()) if self._mirrored else (setup, target)
        self.search: Search = Search(
            Request(*solved, origin.robust),
            seed=seed,
            find_flaw=lambda solution: " and ".join(self._compiled(solution).flaws) or None,
            progress=progress,
        )

    def finished(self, solution: Solution) -> Gate:
        solve_s = time.perf_counter() - self._began
        return self._compiled(solution).with_origin(solve_s=solve_s, iterations=solution.iterations)

    def from_gate(self, gate: Gate) -> Gate:
        setup = self._setup
        envelopes = {
            TARGET if self._mirrored else channel: setup.drives[channel].envelope_for(
                gate.setup.drives[channel].omega_hz(waveform.envelope)
            )
            for channel, waveform in gate.waveforms.items()
        }
        if gate.edge > SOUND_EDGE or not setup.awg.accepts(len(gate.waveform)):
            envelopes = {
                channel: _guarded(setup, envelope) for channel, envelope in envelopes.items()
            }
        a, b = gate.virtual_z_rad
        solution = self.search.near(envelopes, (b, a) if self._mirrored else (a, b), stretch=True)
        if solution is None:
            raise DesignError(f"No sound {gate.name} lies near this pulse; design it anew.")
        return self.finished(solution)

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
            solution = self.search.near(
                {TARGET: _guarded(setup, envelope)}, (0, 0), stretch=samples is None
            )
            if solution:
                return self.finished(solution)
        raise DesignError(
            f"No {self._origin.family} pulse could be closed again behind this line. Use the "
            "family spline."
        )

    def _compiled(self, solution: Solution) -> Gate:
        if self._last is None or self._last[0] is not solution:
            setup = self._setup
            waveforms = {
                CONTROL if self._mirrored else channel: quantize(
                    envelope, setup.sample_rate_hz, setup.awg.code_step
                )
                for channel, envelope in solution.problem.envelopes(solution.parameters).items()
            }
            waveform = waveforms.get(TARGET) or Waveform(
                np.zeros((solution.samples, 2), np.int16), setup.sample_rate_hz
            )
            self._last = (
                solution,
                Gate(
                    setup,
                    self._target,
                    waveform,
                    self._origin,
                    control_waveform=waveforms.get(CONTROL),
                ),
            )
        return self._last[1]


def _guarded(setup: Setup, envelope: Complexes) -> Complexes:
    """The samples between enough zeros for the field to rise and fall, on the AWG's grid."""
    guard = guard_samples(setup.drive.line, setup.sample_rate_hz)
    added = setup.awg.next_length(len(envelope) + 2 * guard) - len(envelope)
    return np.pad(envelope, (added // 2, added - added // 2))
