"""The true qubits behind their lines, whose parameters nothing outside may read."""

import math
from bisect import bisect_left
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import ndtri

from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.model.rack import TrueChip
from geodcg_lab.model.setup import CONTROL, TARGET
from geodcg_lab.model.steps import CELLS_PER_PAIR, halves
from geodcg_lab.sim.cables import Arrival, Cable, Shape, merged
from geodcg_lab.sim.dynamics import Dynamics, Stretch

_MAX_TURN_RAD, _MAX_FAST_TURN_RAD = 0.1, 0.4
_FORGOTTEN = 2e-3  # of a pulse's peak: a line that keeps more joins all the pulses of a shot
_MAX_NODES, _MAX_CACHED = 360, 1000
_CHANNELS = (CONTROL, TARGET)

_Cluster = tuple[int, int, list[list[Arrival]]]


class Chip:
    """`cables` are always the control's, then the target's."""

    def __init__(self, truth: TrueChip, sample_rate_hz: float) -> None:
        self._drives = [truth.drives[channel] for channel in _CHANNELS]
        self._rate_hz, self._dynamics = sample_rate_hz, Dynamics(truth)
        self._at_rest = math.tau * np.array(
            [d.omega_hz(np.zeros(1, complex))[0] for d in self._drives]
        )
        self._at_rest[0] = 0  # only the target's curve is known
        self._pulses: dict[Any, list[Stretch] | None] = {}
        self._waits: dict[int, Complexes] = {}

    def unitary(self, cables: Sequence[Cable], begin: int, end: int) -> Complexes:
        """The 4×4 evolution between two samples, without random noise."""
        step_s, fields, _ = self._fields([cable.rendered(begin, end) for cable in cables], margin=0)
        kept = np.flatnonzero(self._dynamics.numbers.max(axis=0) < 2)
        return self._dynamics.unitary(step_s, fields)[np.ix_(kept, kept)]

    def populations(self, cables: Sequence[Cable], markers: Sequence[int]) -> Floats:
        """At each marker, the chances (markers, 2, 2) of [control, target] being found excited.

        Both qubits start in 0, and return there after each marker.
        """
        if len(self._pulses) + len(self._waits) > _MAX_CACHED:
            self._pulses, self._waits = {}, {}
        arrivals = [cable.arrivals() for cable in cables]
        shots = _starting_within(arrivals, pairwise([0, *markers]))
        spans = np.array([[a[-1].end - a[0].start if a else 0 for a in shot] for shot in shots])
        detunings, weights = _noise_nodes(self._dynamics.spreads, spans.max(axis=0) / self._rate_hz)
        noisy: dict[int, Complexes] = {}
        excited = (self._dynamics.numbers > 0).astype(int)
        chances = np.zeros((len(markers), 2, 2))
        for shot, marker, chance in zip(shots, markers, chances, strict=True):
            state = self._final_state(self._clusters(cables, shot), marker, detunings, noisy)
            np.add.at(chance, tuple(excited), weights @ np.einsum("nii->ni", state).real)
        return np.clip(chances, 0, 1)

    def _clusters(self, cables: Sequence[Cable], shot: list[list[Arrival]]) -> list[_Cluster]:
        """The pulses that overlap, grouped; or all as one, if the field never dies between them."""
        spans = merged(
            sorted((arrival.start, arrival.end) for channel in shot for arrival in channel)
        )
        parts = _starting_within(shot, spans)
        clusters = [(begin, end, part) for (begin, end), part in zip(spans, parts, strict=True)]
        steady = any(abs(cable.leak) > 1e-7 for cable in cables)
        if spans and (steady or any(self._pulse(cluster) is None for cluster in clusters)):
            begin, end = spans[0][0], spans[-1][1]
            wholes = [[Arrival(begin, _Whole(cable.rendered(begin, end)))] for cable in cables]
            return [(begin, end, wholes)]
        return clusters

    def _final_state(
        self, clusters: list[_Cluster], marker: int, detunings: Floats, noisy: dict[int, Complexes]
    ) -> Complexes:
        numbers = self._dynamics.numbers
        state = np.zeros((len(detunings), numbers.shape[1], numbers.shape[1]), complex)
        state[:, 0, 0] = 1
        now = clusters[0][0] if clusters else marker
        for cluster in clusters:
            begin, end, parts = cluster
            state = self._waited(state, begin - now, detunings)
            # A phase on a drive is that qubit's frame turned, before and after.
            phases_rad = np.array([part[0].phase_rad if part else 0 for part in parts])
            turn = np.exp(-1j * phases_rad @ numbers)
            frame = np.outer(turn, turn.conj())
            state *= frame.conj()
            for stretch in self._pulse(cluster) or ():
                if id(stretch) not in noisy:
                    noisy[id(stretch)] = stretch.unitaries(detunings)
                state = _acted(stretch.half_decay, state)
                state = _acted(stretch.half_decay, _conjugated(noisy[id(stretch)], state))
                state = _conjugated(stretch.unitary, state)
            state, now = state * frame, end
        return self._waited(state, marker - now, detunings)

    def _waited(self, state: Complexes, samples: int, detunings: Floats) -> Complexes:
        if samples <= 0:
            return state
        if samples not in self._waits:
            self._waits[samples] = self._dynamics.waiting(samples / self._rate_hz, self._at_rest)
        turn = np.exp(-1j * samples / self._rate_hz * detunings @ self._dynamics.numbers)
        return _acted(self._waits[samples], state) * turn[:, :, None] * turn.conj()[:, None]

    def _pulse(self, cluster: _Cluster) -> list[Stretch] | None:
        """The cluster with each qubit's first phase taken out; None if a line remembers it."""
        begin, end, parts = cluster
        relative = [
            [
                (a.start - begin, a.shape, round((a.phase_rad - part[0].phase_rad) % math.tau, 9))
                for a in part
            ]
            for part in parts
        ]
        key = tuple(
            tuple((start, shape.digest, phase) for start, shape, phase in part) for part in relative
        )
        if key not in self._pulses:
            envelopes = [np.zeros(end - begin, complex) for _ in parts]
            for envelope, part in zip(envelopes, relative, strict=True):
                for start, shape, phase_rad in part:
                    turned = shape.samples * np.exp(-1j * phase_rad)
                    envelope[start : start + len(turned)] = turned
            reach = max(drive.line.sample_response(self._rate_hz, 1)[1] for drive in self._drives)
            step_s, fields, remembered = self._fields(envelopes, margin=reach + 1)
            whole = any(isinstance(shape, _Whole) for part in relative for _, shape, _ in part)
            self._pulses[key] = (
                None if remembered and not whole else self._dynamics.stretches(step_s, fields)
            )
        return self._pulses[key]

    def _fields(self, envelopes: list[Complexes], margin: int) -> tuple[float, Complexes, bool]:
        """The step, the angular fields (steps, 2) at the qubits, and whether any outlasts `margin`.

        What the lines spill into the margins is added to the first and the last step.
        """
        dynamics, count = self._dynamics, len(envelopes[0])
        peak = math.tau * max(
            abs(d.omega_hz(e)).max() for d, e in zip(self._drives, envelopes, strict=True)
        )
        turn = max(
            (dynamics.slow_rate + 2 * peak) / _MAX_TURN_RAD, dynamics.fast_rate / _MAX_FAST_TURN_RAD
        )
        pairs = 1 + int(turn / self._rate_hz)
        fields, remembered = np.tile(self._at_rest, (2 * pairs * count, 1)), False
        for field, drive, envelope in zip(fields.T, self._drives, envelopes, strict=True):
            if envelope.any():
                cells = drive.line.respond(
                    envelope, self._rate_hz, pairs * CELLS_PER_PAIR, before=margin, after=margin
                )
                steps = math.tau * halves(drive.omega_hz(cells).reshape(-1, CELLS_PER_PAIR)).ravel()
                edge, moved = 2 * pairs * margin, steps - field[0]
                remembered |= bool(abs(moved[-1]) > _FORGOTTEN * peak)
                field[:] = steps[edge : len(steps) - edge]
                field[0] += moved[:edge].sum()
                field[-1] += moved[len(steps) - edge :].sum()
        return 1 / (2 * pairs * self._rate_hz), fields, remembered


class _Whole(Shape):
    """All the pulses of a shot as one."""


def _starting_within(
    channels: list[list[Arrival]], spans: Iterable[tuple[int, int]]
) -> list[list[list[Arrival]]]:
    """For each span, each channel's arrivals that start in it."""
    starts = [[arrival.start for arrival in channel] for channel in channels]
    return [
        [
            channel[bisect_left(times, begin) : bisect_left(times, end)]
            for channel, times in zip(channels, starts, strict=True)
        ]
        for begin, end in spans
    ]


def _conjugated(unitary: Complexes, state: Complexes) -> Complexes:
    return unitary @ state @ unitary.conj().swapaxes(-1, -2)


def _acted(superoperator: Complexes | None, state: Complexes) -> Complexes:
    if superoperator is None:
        return state
    return (state.reshape(len(state), -1) @ superoperator.T).reshape(state.shape)


def _noise_nodes(spread: Floats, spans_s: Floats) -> tuple[Floats, Floats]:
    """Detunings (nodes, 2) and weights that average over noise which is new in every shot.

    An even grid is exact until its own period revives the coherence, so it grows with the span.
    Past what a grid can afford, a lattice of quantiles stands in.
    """
    rules = [_normal_rule(phase_rad) for phase_rad in spread * spans_s]
    if len(rules[0][0]) * len(rules[1][0]) > _MAX_NODES:
        # Consecutive Fibonacci numbers give the most even lattice.
        lattice = (np.outer(np.arange(144), [1, 89]) % 144 + 0.5) / 144
        return spread * ndtri(lattice), np.full(144, 1 / 144)
    nodes = np.stack(np.meshgrid(rules[0][0], rules[1][0], indexing="ij"), axis=-1).reshape(-1, 2)
    weights = np.outer(rules[0][1], rules[1][1]).ravel()
    kept = weights > 1e-5 * weights.max()
    return spread * nodes[kept], weights[kept] / weights[kept].sum()


def _normal_rule(phase_rad: float) -> tuple[Floats, Floats]:
    """Nodes in standard deviations, and their weights, if one deviation turns by `phase_rad`."""
    if 0 < phase_rad <= 0.1:  # three Gauss-Hermite nodes are enough
        return np.array([-(3**0.5), 0, 3**0.5]), np.array([1, 4, 1.0])
    spacing = math.tau / (phase_rad + 4.6)
    reach = math.ceil(4.2 / spacing) if phase_rad else 0
    grid = np.arange(-reach, reach + 1) * spacing
    return grid, np.exp(-(grid**2) / 2)
