"""Compiles a pulse that the user brings, and says what each stage cost it."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from geodcg_lab.analysis.evolution import Field, evolution, fields_at_qubits
from geodcg_lab.analysis.fidelity import best_virtual_z, framed_infidelity
from geodcg_lab.arrays import Complexes, Floats
from geodcg_lab.compiler.waveform import quantize
from geodcg_lab.errors import InputError
from geodcg_lab.gate import Gate, Origin, Stage
from geodcg_lab.geometry.hamiltonian import Pulse
from geodcg_lab.model.setup import MAX_GATE_SAMPLES, TARGET, Setup, is_whole
from geodcg_lab.model.steps import CELLS_PER_PAIR, pairs_per_sample
from geodcg_lab.model.targets import Target, as_target
from geodcg_lab.units import format_quantity

UserPulse = Callable[[Any], Any] | ArrayLike


def compile_pulse(
    setup: Setup,
    omega_hz: UserPulse,
    *,
    duration_s: float | None = None,
    gate: str | ArrayLike | Target | None = None,
    pad: bool = False,
    clip: bool = False,
) -> Gate:
    """The pulse as a gate, whose `origin.stages` give the figures after each stage."""
    given, samples = _sampled(setup, omega_hz, duration_s, pad)
    target = Target("pulse", _nearest_gate(setup, given)) if gate is None else as_target(gate)
    rate_hz = setup.sample_rate_hz

    def held(values: Complexes) -> Field:
        cells = CELLS_PER_PAIR * pairs_per_sample(setup, 2 * np.abs(values).max())
        return Field(np.repeat(values, cells), len(values) / rate_hz)

    fields = {"As given": given, "After sampling": held(samples)}
    if not setup.awg.accepts(len(samples)):
        added = setup.awg.next_length(len(samples)) - len(samples)
        samples = np.pad(samples, (0, added))
        fields[f"After {added} samples of padding"] = held(samples)
    samples = _limited(setup, samples, clip)
    fields["After the amplitude limit"] = held(samples)
    envelope = setup.drive.envelope_for(samples)
    fields["After the line"] = _behind_line(setup, envelope)
    waveform = quantize(envelope, rate_hz, setup.awg.code_step)
    rounded = _behind_line(setup, waveform.envelope)
    fields[f"After rounding to {setup.awg.dac_bits} bits"] = rounded
    stages = tuple(_stage(name, setup, target, field) for name, field in fields.items())
    return Gate(setup, target, waveform, Origin(stages=stages))


def in_hertz(pulse: Pulse, time_unit_s: float) -> tuple[UserPulse, float]:
    """A pulse with ħ = 1 as a function for `compile_pulse`, and its duration."""
    if not 0 < time_unit_s < math.inf:
        raise InputError(f"time_unit_s is {time_unit_s}; give a positive time.")

    def omega_hz(times_s: Floats) -> Complexes:
        edges = np.linspace(0, pulse.duration, len(times_s) + 1)
        return pulse.means(edges) / (2 * np.pi * time_unit_s)

    return omega_hz, pulse.duration * time_unit_s


def _sampled(
    setup: Setup, pulse: UserPulse, duration_s: float | None, pad: bool
) -> tuple[Field, Complexes]:
    """The pulse as given, and its mean over each of the AWG's samples."""
    values = None if callable(pulse) else _checked(setup, pulse)
    if duration_s is None:
        if values is None:
            raise InputError("A pulse given as a function needs duration_s.")
        duration_s = len(values) / setup.sample_rate_hz
    exact = duration_s * setup.sample_rate_hz
    if not (pad and 0 < exact <= MAX_GATE_SAMPLES):
        try:
            setup.gate_samples(duration_s)
        except InputError as error:
            hint = " Or pass pad=True to add idle samples, which change the gate."
            raise InputError(f"{error}{hint if 0 < exact <= MAX_GATE_SAMPLES else ''}") from None
    count = max(1, round(exact) if is_whole(exact) else math.ceil(exact))

    cells = CELLS_PER_PAIR * pairs_per_sample(setup, setup.peak_rabi_hz)
    if values is None:
        assert callable(pulse)
        times_s = (np.arange(count * cells) + 0.5) * (duration_s / (count * cells))
        values = _checked(setup, _called(pulse, times_s))
        given = Field(values, duration_s)
    else:
        given = Field(np.repeat(values, cells * math.ceil(count / len(values))), duration_s)
    area = np.append(0, np.cumsum(values))
    edges = np.linspace(0, count if is_whole(exact) else exact, len(area))
    means = np.diff(np.interp(np.arange(count + 1), edges, area)) * (edges[-1] / len(values))
    return given, means.astype(complex)


def _called(function: Callable[[Any], Any], times_s: Any) -> Any:
    try:
        values = np.broadcast_to(function(times_s), times_s.shape)
    except (TypeError, ValueError):  # written for one time at a time
        values = np.array([function(time_s) for time_s in times_s.tolist()])
    return values * 1.0 if values.dtype.kind in "iu" else values


def _checked(setup: Setup, pulse: Any) -> Complexes:
    values = np.asarray(pulse)
    if values.dtype.kind in "iub":
        raise InputError(
            "The pulse holds integers, which may be DAC codes. Give Omega in Hz as floats."
        )
    if values.dtype.kind not in "fc" or values.ndim != 1 or not len(values):
        raise InputError(
            f"The pulse is {values.dtype} of shape {values.shape}; give one real or complex "
            "value of Omega, in Hz, for each sample."
        )
    if not np.isfinite(values).all():
        first = np.flatnonzero(~np.isfinite(values))[0]
        raise InputError(f"The pulse is {values[first]} at point {first}; give finite values.")
    if setup.drive.kind != "iq" and values.imag.any():
        raise InputError("The pulse is complex, but this lab's drive is real; give real values.")
    if 2 * np.abs(values).max() > 100 * setup.drive.full_scale_rabi_hz:
        raise InputError("The pulse is over 100 times full scale; give Omega in Hz.")
    return values.astype(complex)


def _limited(setup: Setup, samples: Complexes, clip: bool) -> Complexes:
    """The samples within max_rabi at the qubit, and within full scale at the DAC."""
    if setup.drive.transfer:
        low, _, high = setup.drive.transfer.range_hz
        limited = np.clip(samples.real, low / 2, high / 2)
        if not clip and abs(limited - samples).max() > 1e-3 * high:
            raise InputError(
                f"The pulse leaves the Rabi frequencies of {format_quantity(low, 'Hz', 4)} to "
                f"{format_quantity(high, 'Hz', 4)} that this drive gives. Mend it, or pass "
                "clip=True."
            )
        return limited + 0j
    peak_hz = _behind_line(setup, setup.drive.envelope_for(samples)).peak_rabi_hz
    used = 2 * np.abs(samples).max() / setup.drive.full_scale_rabi_hz
    if max(used, peak_hz / setup.drive.max_rabi_hz) <= 1 + 1e-9:
        return samples
    if not clip:
        raise InputError(
            f"The pulse reaches {used:.6g} of the DAC's full scale, and a Rabi frequency "
            f"(2|Omega|) of {format_quantity(peak_hz, 'Hz')} where max_rabi is "
            f"{format_quantity(setup.drive.max_rabi_hz, 'Hz')}. Scale it down, or pass clip=True."
        )
    return samples / np.maximum(1, 2 * np.abs(samples) / setup.peak_rabi_hz)


def _stage(name: str, setup: Setup, target: Target, field: Field) -> Stage:
    result = evolution(setup.qubits, {TARGET: field})
    angles = best_virtual_z(target, setup.drive, result.unitary)
    return Stage(name, framed_infidelity(target, angles, result.unitary), result.closure)


def _behind_line(setup: Setup, envelope: Complexes) -> Field:
    return fields_at_qubits(setup, {TARGET: envelope})[TARGET]


def _nearest_gate(setup: Setup, field: Field) -> Complexes:
    """What the field does, without its leakage."""
    left, _, right = np.linalg.svd(evolution(setup.qubits, {TARGET: field}).unitary)
    return left @ right
