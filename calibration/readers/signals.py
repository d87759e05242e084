"""Which of the measured columns are the signal, and how they combine."""

import re
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.readers.columns import factor_to, in_si, listed, real
from geodcg_lab.calibration.readers.table import Field
from geodcg_lab.errors import InputError

_ERROR = r"\b(err(or)?s?|std(err|ev)?|sem|sd|uncertainty|dy|yerr)\b|\bsigma\b(?! [xyz])"
_SHOTS = r"\bn?shots\b|\b(trials|repetitions|reps|averages|total)\b|^n$"
_POPULATION = r"prob|\bpop|^p( ?([01eg]|up|down|excited))?\b|fraction|\bcounts?\b|\bones\b|excited"
_IN_PHASE = r"\b(i\d?|re|real|in ?phase)\b"
_QUADRATURE = r"\b(q|im|imag|imaginary|quadrature)\b|^q\d$"
_MAGNITUDE = r"\b(magn?|magnitude|abs|amp|ampl|amplitude|signal|msr|r|s21)\b"
_PHASE = r"\b(phase|angle|arg|phi|theta)\b"
_CHANNEL = r"^(ch|channel|n|w)? ?\d+$|^(lock ?in |demod )?[xy]$"
_BYSTANDER = r"\b(spect|control|ctrl|fit|model|resid|temp)"
_BLOCH = r"(\b(sigma|σ|s|exp|expectation|bloch|pauli) ?{0}\b|[<⟨] {0} [>⟩])"
_STATE_WORDS = (("0", "1"), ("off", "on"), ("g", "e"), ("down", "up"), ("ground", "excited"))


class Signal(NamedTuple):
    """Real or complex values, their relative errors if known, and the columns they came from."""

    values: NDArray[Any]
    stderr: Floats | None
    fields: list[Field]


def signal_fields(measured: list[Field]) -> list[Field]:
    """Those that may be signals: not errors, numbers of shots or constants."""
    return [
        field
        for field in measured
        if not field.is_like(_ERROR)
        and not (field.is_like(_SHOTS) and len(measured) > 1)
        and (field.flaw or not field.is_text)
        and len(field.levels) > 1
    ]


def choose(candidates: list[Field], notes: list[str]) -> list[Field]:
    """One column, or a pair that spans the IQ plane."""
    candidates = [f for f in candidates if not f.is_like(_BYSTANDER)] or candidates
    if not candidates:
        raise InputError("No column holds a signal that varies; check the file, or give --signal.")
    if len(candidates) == 1:
        return candidates
    populations = [field for field in candidates if field.is_like(_POPULATION)]
    if len(populations) == 1 or (len(populations) == 2 and _complementary(*populations)):
        return populations[-1:]
    if len(populations) == 2:  # counts and the probability made from them
        shares = [field for field in populations if not field.is_like("count|ones")]
        if len(shares) == 1:
            return shares
    complexes = [field for field in candidates if np.iscomplexobj(field.values)]
    if len(complexes) == 1:
        return complexes
    for patterns in ((_IN_PHASE, _QUADRATURE), (_MAGNITUDE, _PHASE)):
        first, second = ([f for f in candidates if f.is_like(p)] for p in patterns)
        first = [field for field in first if field not in second]
        if len(first) == len(second) == 1 and not populations:
            return first + second
    of_qubits = any(field.is_like(r"(q|qb|qubit) ?\d") for field in candidates)
    channels = all(field.swept is False or field.is_like(_CHANNEL) for field in candidates)
    if len(candidates) == 2 and channels and not (populations or complexes or of_qubits):
        if _is_phase(candidates[1]):
            return candidates
        if np.array_equal(candidates[0].values, candidates[1].values):
            return candidates[:1]
        if candidates[0].unit == candidates[1].unit:
            notes.append(f"The columns {listed(candidates)} are taken as I and Q.")
            return candidates
    raise InputError(f"The signal may be any of {listed(candidates)}; choose with --signal.")


def combine(
    fields: list[Field], measured: list[Field], phase_unit: str | None, notes: list[str]
) -> Signal:
    if len(fields) > 2:
        raise InputError("--signal takes one column, or two: I,Q or magnitude,phase.")
    if len(fields) == 2:
        first, second = sorted(fields, key=_is_phase)
        if _is_phase(second) or phase_unit:
            turn = np.exp(1j * in_si(second, "rad", phase_unit, notes))
            return Signal(_linear(first) * turn, None, fields)
        scales = [factor_to("V", field.unit) or 1.0 for field in fields]
        return Signal(scales[0] * real(first) + 1j * scales[1] * real(second), None, fields)
    values = fields[0].numbers() if np.iscomplexobj(fields[0].values) else _linear(fields[0])
    if _is_phase(fields[0]) and (factor := factor_to("rad", phase_unit or fields[0].unit)):
        values = np.exp(1j * factor * values)  # a phase alone may wrap
    others = [field for field in measured if field not in fields and not field.is_text]
    errors = [f for f in others if f.is_like(_ERROR) and not f.is_like(_BYSTANDER)]
    shots = [field for field in others if field.is_like(_SHOTS)]
    stderr, scale = real(errors[0]) if len(errors) == 1 else None, np.ones(len(values))
    if len(shots) == 1 and np.isrealobj(values):
        count = np.where(real(shots[0]) > 0, shots[0].values, np.nan)
        if np.all(fields[0].levels % 1 == 0) and not np.any(values > count):
            scale = 1 / count
        if stderr is None:
            return Signal(values * scale, count**-0.5, fields)
    return Signal(values * scale, None if stderr is None else stderr * scale, fields)


def bloch_pair(candidates: list[Field]) -> list[Field]:
    """The columns of <X> and <Y>, or []."""
    found = [[f for f in candidates if f.is_like(_BLOCH.format(axis))] for axis in "xy"]
    return found[0] + found[1] if len(found[0]) == len(found[1]) == 1 else []


def by_control_state(candidates: list[Field]) -> tuple[list[Field], list[Field]] | None:
    """The columns for the control in 0 and in 1, where their names differ in just that."""
    named = {
        tuple(re.findall(r"\d+|[^\W\d]+", field.spellings[-1])): field
        for field in candidates
        if field.spellings and not field.is_like(r"\b(w|y|ch|channel|col|qb|qubit) ?\d$")
    }
    pairs = [
        (field, named[partner])
        for parts, field in named.items()
        for index, part in enumerate(parts)
        for low, high in _STATE_WORDS
        if part == low and (partner := (*parts[:index], high, *parts[index + 1 :])) in named
    ]
    if not pairs or any(_complementary(*pair) for pair in pairs):
        return None
    if len(pairs) == 1 and pairs[0][0].is_like(r"\bq ?0\b"):  # two qubits, not two states
        return None
    return [pair[0] for pair in pairs], [pair[1] for pair in pairs]


def _complementary(first: Field, second: Field) -> bool:
    total = first.numbers() + second.numbers()
    return bool(np.isfinite(total).any() and np.nanstd(total) < 0.02 * np.nanstd(first.values))


def _is_phase(field: Field) -> bool:
    named = field.is_like(_PHASE) and not field.is_like(_IN_PHASE)
    return named or factor_to("rad", field.unit) is not None


def _linear(field: Field) -> Floats:
    in_decibels = field.unit.lower().startswith("db")
    return 10 ** (np.minimum(real(field), 600) / 20) if in_decibels else real(field)
