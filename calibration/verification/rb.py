"""Two-qubit Clifford randomized benchmarking, reference and interleaved."""

import math
from dataclasses import dataclass
from functools import cached_property
from itertools import product as every
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.verification.result import Result
from geodcg_lab.calibration.verification.runner import (
    SIGNS,
    TESTED,
    Expectations,
    Runner,
)
from geodcg_lab.circuits import cliffords
from geodcg_lab.circuits.circuit import Circuit, Step
from geodcg_lab.design import check_seed
from geodcg_lab.errors import FitError, InputError, TooLargeError, check_count
from geodcg_lab.gate import Gate
from geodcg_lab.model.paulis import PAULI_PAIRS
from geodcg_lab.report.figures import BLUE, ORANGE, Picture
from geodcg_lab.units import format_quantity

# Sequences end in each of the four states in turn, so that the signal decays to zero whatever the
# readout's offset.
_ENDINGS = ("II", "IX", "XI", "XX")
_PILOT_LENGTHS = (1, 4, 16, 64, 256)
_DECAYED = 0.6
_SPREAD = (0.12, 0.3, 0.55, 0.8, 1.0)  # of the longest sequence
_DECAYS_SPANNED, _FLAT = 1.4, 0.05
_ROUNDS = 6
_LEVER = 16  # a shorter span hardly tells the decay from its amplitude
_CHEAP = 100  # Cliffords; shorter sequences are taken in greater number
_SEQUENCES, _FEWEST_SEQUENCES, _MAX_SHORTENING = 24, 8, 8
_RESAMPLES = 1000


class Decay(NamedTuple):
    """Signals amplitude × p^length, with one entry for each resample."""

    amplitude: Floats
    p: Floats


@dataclass(frozen=True, eq=False, repr=False)
class Benchmark(Result):
    """`signals` (reference and interleaved, lengths, sequences) are 1 for no error, 0 for chance.

    Errors are average gate errors, 0.8 times an infidelity.
    """

    gate: Gate
    lengths: tuple[int, ...]
    signals: Floats

    title = "Randomized benchmarking"
    caption = "Each dot is one random sequence. The signal is 1 for no error, and 0 for chance."

    @cached_property
    def decays(self) -> list[Decay]:
        """The fits of the data first, and then those of the bootstrap's resamples."""
        rng, fits = np.random.default_rng(0), []
        for signals in self.signals:
            # Each ending is resampled on its own, as the readout's offset sets them apart.
            groups = signals.reshape(len(signals), -1, len(_ENDINGS))
            count = groups.shape[1]
            picks = rng.integers(count, size=(_RESAMPLES, *groups.shape))
            means = signals.mean(axis=1)
            deviations = np.take_along_axis(groups[None], picks, 2).mean(axis=(2, 3)) - means
            deviations *= math.sqrt(count / (count - 1))
            variances = deviations.var(axis=0)
            weights = 1 / (variances + 0.3 * variances.mean() + 1e-12)
            fits.append(_fit(np.array(self.lengths), [means, *(means + deviations)], weights))
        return fits

    @property
    def error_per_gate(self) -> float:
        return float(self._errors[0])

    @property
    def error_per_gate_stderr(self) -> float:
        return self._stderr(self._errors)

    @property
    def warnings(self) -> list[str]:
        lengths, warnings = np.array(self.lengths), []
        for signals, (amplitude, p) in zip(self.signals, self.decays, strict=True):
            misses = signals.mean(axis=1) - amplitude[0] * p[0] ** lengths
            spread = signals.var(axis=1, ddof=1) / signals.shape[1] + 1e-8
            if np.sum(misses**2 / spread) > 5 * len(lengths):
                warnings = ["The decay is not exponential, as with slow noise or leakage."]
        if self.error_per_gate < 2 * self.error_per_gate_stderr:
            bound = max(self.error_per_gate, 0) + 2 * self.error_per_gate_stderr
            warnings.append(f"The gate's error is too small to show; it is below {bound:.1e}.")
        if self.simulated and self.signals.min() > 0.99:
            warnings.append("The simulated chip has no noise; give [simulator] a t1 or t2_star.")
        return warnings

    def summary(self) -> dict[str, Any]:
        per_clifford = 0.75 * (1 - self.decays[0].p)
        return super().summary() | {
            "gate": self.gate.name,
            "robust": list(self.gate.origin.robust),
            "duration_s": self.gate.duration_s,
            "error_per_gate": self.error_per_gate,
            "error_per_gate_stderr": self.error_per_gate_stderr,
            "error_per_clifford": float(per_clifford[0]),
            "error_per_clifford_stderr": self._stderr(per_clifford),
            "lengths": list(self.lengths),
            "warnings": self.warnings,
        }

    def rows(self) -> list[tuple[str, str]]:
        found = self.summary()
        return [
            *super().rows(),
            ("Gate", f"{self.gate.name}, {format_quantity(self.gate.duration_s, 's')}"),
            ("Corrected for", ", ".join(found["robust"]) or "nothing"),
            *(
                (label, f"{found[key]:.2e} +- {found[key + '_stderr']:.1e}")
                for label, key in (
                    ("Error per gate", "error_per_gate"),
                    ("Error per Clifford", "error_per_clifford"),
                )
            ),
            ("Lengths", ", ".join(map(str, self.lengths))),
            *(("Warning", warning) for warning in self.warnings),
        ]

    def plot(self) -> Figure:
        figure, lengths = Picture(8, 4.5), np.array(self.lengths)
        axes, smooth = figure.add_subplot(), np.linspace(0, lengths[-1], 200)
        styles = (("reference", BLUE, -1), (f"interleaved {self.gate.name}", ORANGE, 1))
        for signals, fit, (label, colour, side) in zip(
            self.signals, self.decays, styles, strict=True
        ):
            at = lengths + side * lengths[-1] / 300
            axes.plot(np.repeat(at, signals.shape[1]), signals.ravel(), ".", c=colour, alpha=0.25)
            stderr = signals.std(axis=1, ddof=1) / math.sqrt(signals.shape[1])
            axes.errorbar(at, signals.mean(axis=1), stderr, fmt="o", c=colour, ms=4)
            curve = fit.amplitude[0] * fit.p[0] ** smooth
            axes.plot(smooth, curve, c=colour, label=f"{label}: p = {fit.p[0]:.5f}")
        axes.set(xlabel="Random Cliffords", ylabel="Signal")
        axes.legend()
        return figure

    def _stderr(self, errors: Floats) -> float:
        """Shots that all agree leave room for about one error among the Cliffords played."""
        return math.hypot(errors[1:].std(), 2 / (self.shots * np.mean(self.lengths)))

    @property
    def _errors(self) -> Floats:
        return 0.75 * (1 - self.decays[1].p / self.decays[0].p)


def check_benchmark(gate: Gate, sequences: int | None, shots: int, seed: int) -> None:
    if cliffords.as_clifford(gate.target.matrix) is None:
        raise InputError(
            f"{gate.name} is no Clifford gate, so it cannot be interleaved; use geodcg sweep."
        )
    if sequences is not None:
        check_count("sequences", sequences, _FEWEST_SEQUENCES, 10_000)
    check_count("shots", shots, 10, 100_000)
    check_seed(seed)


def benchmark(
    runner: Runner, gate: Gate, sequences: int | None, shots: int, seed: int
) -> Benchmark:
    """`sequences` of each length and kind, rounded up to fours. Each round has every length."""
    draw = _Sequences(runner, gate, shots, seed)
    lengths, suitable = draw.suitable_design()
    fours = np.arange(-(-(sequences or suitable) // len(_ENDINGS)))
    rounds = np.array_split(fours, min(len(fours), max(_ROUNDS, len(fours) // _ROUNDS)))
    parts = []
    for number, share in enumerate(rounds, 1):
        runner.progress(f"Round {number} of {len(rounds)}, with up to {lengths[-1]} Cliffords.")
        parts.append(draw.measure(f"Round {number}", (False, True), lengths, len(share)).value)
    return Benchmark(*runner.identity, runner.shots, gate, lengths, np.concatenate(parts, axis=2))


class _Sequences:
    def __init__(self, runner: Runner, gate: Gate, shots: int, seed: int) -> None:
        self._runner, self._shots, self._rng = runner, shots, np.random.default_rng(seed)
        self._gates = runner.gates.including(TESTED, gate)
        self._circuits = cliffords.clifford_circuits()
        self._group = list(self._circuits)
        self._tested, *self._endings = (
            cliffords.as_clifford(matrix) or cliffords.IDENTITY
            for matrix in (gate.target.matrix, *(PAULI_PAIRS[key] for key in _ENDINGS))
        )

    def suitable_design(self) -> tuple[tuple[int, ...], int]:
        """The lengths, and how many sequences of each.

        Under slow noise sequences differ far more than their shots do, at every length. The same
        time then tells more if it is spent on many short ones.
        """
        self._runner.progress("Finding how fast the sequences decay.")
        rate = self._decay_rate()
        longest = round(np.clip(_DECAYS_SPANNED / max(rate, 1e-9), 4, _PILOT_LENGTHS[-1]))
        while longest > 4 and not self._fits(longest):
            longest = int(0.7 * longest)
        if rate * longest < _FLAT:
            sequences = _FEWEST_SEQUENCES
        else:
            signals, stderr = self.measure("Scatter", (True,), (longest // 3,), 4)
            excess = np.clip(signals.var(ddof=1) / np.mean(stderr**2) / 2, 1, _MAX_SHORTENING)
            longest = max(min(longest, _LEVER), round(longest / excess))
            sequences = round(_SEQUENCES * max(excess, min(_CHEAP / longest, _MAX_SHORTENING)))
        return tuple(sorted({1, *(math.ceil(part * longest) for part in _SPREAD)})), sequences

    def measure(
        self, name: str, kinds: tuple[bool, ...], lengths: tuple[int, ...], fours: int = 1
    ) -> Expectations:
        """Signals (kinds, lengths, sequences); a kind says whether the gate is interleaved."""
        points = list(every(kinds, lengths, [*range(len(_ENDINGS))] * fours))
        picks = [self._picks(length) for _, length, _ in points]
        circuits = [
            self._circuit(drawn, kind, ending)
            for drawn, (kind, _, ending) in zip(picks, points, strict=True)
        ]
        columns = dict(zip(("interleaved", "length", "ending"), np.transpose(points), strict=True))
        z, stderr = self._runner.measure(
            name, circuits, self._shots, columns, gates=self._gates, cliffords=picks
        )
        signals = np.mean(z * SIGNS.T[columns["ending"], : z.shape[1]], axis=1)
        shape = len(kinds), len(lengths), -1
        # The observables of one shot err together, so their mean is hardly surer than one is.
        return Expectations(signals.reshape(shape), 0.8 * stderr.mean(axis=1).reshape(shape))

    def _decay_rate(self) -> float:
        """From ever longer trials, until they decay or outgrow the instrument."""
        signals: dict[int, float] = {}
        for length in _PILOT_LENGTHS:
            if signals and not self._fits(length):
                break
            signals[length] = float(self.measure("Trial", (True,), (length,)).value.mean())
            if signals[length] < _DECAYED * signals[1]:
                break
        if signals[1] < 0.2:
            raise FitError(
                "Even one Clifford and its inverse leave no signal, so the gates do not work on "
                "this chip. Run geodcg calibrate --update."
            )
        length = max(signals)
        return -math.log(max(signals[length] / signals[1], 0.03)) / max(length - 1, 1)

    def _picks(self, length: int) -> list[int]:
        return self._rng.integers(len(self._group), size=length).tolist()

    def _circuit(self, picks: list[int], interleaved: bool, ending: int) -> Circuit:
        steps: list[Step] = []
        played = []
        for pick in picks:
            steps += [*self._circuits[self._group[pick]], *[Step(TESTED)] * interleaved]
            played += [self._group[pick], *[self._tested] * interleaved]
        back = cliffords.inverse(cliffords.product(played))
        return (*steps, *self._circuits[cliffords.product([back, self._endings[ending]])])

    def _fits(self, length: int) -> bool:
        # Random sequences differ in size, so the trial is half as long again.
        circuit = self._circuit(self._picks(3 * length // 2), True, 0)
        try:
            self._runner.bench.check([self._gates.scheduled(circuit)])
        except TooLargeError:
            return False
        return True


def _fit(lengths: Floats, means: Any, weights: Floats) -> Decay:
    """Weighted least squares for every row of `means` at once, by golden sections in log p."""
    means = np.asarray(means)

    def projected(log_p: Floats) -> tuple[Floats, Floats]:
        shape = np.exp(log_p[:, None] * lengths)
        overlap, norm = (means * shape) @ weights, shape**2 @ weights
        return overlap / norm, overlap * abs(overlap) / norm

    low, high = (np.full(len(means), end / lengths[-1]) for end in (-12.0, 1.0))
    for _ in range(60):
        left, right = low + 0.382 * (high - low), low + 0.618 * (high - low)
        rising = projected(left)[1] < projected(right)[1]
        low, high = np.where(rising, left, low), np.where(rising, high, right)
    return Decay(projected(low)[0], np.exp(low))
