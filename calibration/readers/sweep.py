"""Gives a table's columns their roles in an experiment, or says which option is needed."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.arrays import Floats
from geodcg_lab.calibration.readers import signals
from geodcg_lab.calibration.readers.columns import Choices, factor_to, find, in_si, listed, real
from geodcg_lab.calibration.readers.table import Field, Table, words
from geodcg_lab.errors import InputError

_DELAY = r"delay|\btau\b|τ|wait|duration|\blen(gth)?\b|idle|evolution|width|burst"
_TIME = rf"{_DELAY}|time|^t\b"
_CLOCK = r"stamp|elapsed|clock|\bdate|\bwall"
_AMPLITUDE = r"\bamp|gain|scale|\bdrive\b|power|volt"
_FREQUENCY = r"detun|freq|^f\b|^d?f$|delta|δ"
_CONTROL = r"control|ctrl|spect|\bprep|neighbo|condition|setup"
_REPEAT = (
    r"\b(rep|repeats?|repetitions?|shots?|index|idx|iteration|avg|average|dim|unnamed|point|no)\b"
)
_STATES = (
    ("0", "off", "g", "ground", "down", "i", "id", "idle", "false", "no", "0 >", "0 ⟩"),
    ("1", "on", "e", "excited", "up", "x", "pi", "x180", "true", "yes", "1 >", "1 ⟩"),
)


@dataclass(frozen=True, eq=False)
class Sweep:
    """One entry for each point. `x` is a time in s, or else an amplitude as written."""

    x: Floats
    is_time: bool
    signal: NDArray[Any]
    stderr: Floats | None
    second: Floats | None
    """The other sweep: a frequency in Hz, or a chevron's bias as written."""
    second_is_frequency: bool
    control: Floats | None
    quadrature: Floats | None
    notes: tuple[str, ...]


def as_sweep(table: Table, experiment: str, choices: Choices) -> Sweep:
    notes = list(table.notes)
    chosen = [find(table, name, "--signal") for name in choices.signal]
    free = [field for field in table.fields if field not in chosen]
    axis, is_time = _axis(table, free, experiment, choices)
    if not is_time and axis.unit.lower().startswith("db"):
        raise InputError(f"{axis.name!r} is in {axis.unit}; convert it to a linear amplitude.")
    x = in_si(axis, "s", choices.time_unit, notes) if is_time else real(axis)
    free = [field for field in free if field is not axis]
    other = _second_axis(table, free, experiment, choices)
    control = _control(table, [f for f in free if f is not other], experiment, choices)
    free = [field for field in free if field not in (other, control)]
    measured = [f for f in free if not f.swept and not _is_bookkeeping(f)]
    candidates = signals.signal_fields(measured)

    # Columns side by side may stand for the control's states, or for two quadratures.
    halves, states, quadrature = None, None if control is None else _states(control), None
    if experiment == "conditional-ramsey" and control is None:
        halves = _state_columns(chosen, candidates, notes)
        states = np.repeat([0.0, 1.0], len(x))
    elif "ramsey" in experiment and (pair := signals.bloch_pair(chosen or candidates)):
        halves, quadrature = (pair[:1], pair[1:]), np.repeat([0.0, 1.0], len(x))
        states = None if states is None else np.tile(states, 2)
    groups = halves or [chosen or signals.choose(_without_sweeps(candidates, x), notes)]
    parts = [
        signals.combine(g, [] if halves else measured, choices.phase_unit, notes) for g in groups
    ]
    used = [field for part in parts for field in part.fields]
    second, is_frequency = _second_values(other, experiment, choices, notes)
    _refuse_other_sweeps([f for f in free if f not in used], [axis, other, control])
    return Sweep(
        np.tile(x, len(parts)),
        is_time,
        np.concatenate([part.values for part in parts]),
        parts[0].stderr,
        None if second is None else np.tile(second, len(parts)),
        is_frequency,
        states,
        quadrature,
        tuple(dict.fromkeys(notes)),
    )


def _axis(table: Table, free: list[Field], experiment: str, choices: Choices) -> tuple[Field, bool]:
    """The main sweep, and whether it is a time."""
    if choices.amplitude is not None and experiment == "rabi":
        return find(table, choices.amplitude, "--amplitude"), False
    if choices.time is not None:
        return find(table, choices.time, "--time"), True
    sweeps = [f for f in _sweeps(free) if len(f.levels) > 2 and not f.is_like(_CLOCK)]
    timed = [field for field in sweeps if factor_to("s", field.unit)]
    delays = [f for f in sweeps if f.is_like(_DELAY) and (f in timed or not f.unit)]
    times = delays or timed or [f for f in sweeps if f.is_like(_TIME) and not f.unit]
    times = [field for field in times if field in timed] or times
    times = [field for field in times if field.is_like("played|actual")] or times
    if len(times) > 1 and not _is_one_sweep(times):
        raise InputError(f"The time may be any of {listed(times)}; choose with --time.")
    if times:
        return times[0], True
    numbered = [field for field in sweeps if not _is_bookkeeping(field)]
    if len(numbered) > 2 and np.all(np.diff(real(numbered[0])) == 1):
        # Row numbers, if the next column is the one that is swept.
        numbered = numbered[int(np.all(np.diff(real(numbered[1])) > 0)) :]
    if not numbered:
        raise InputError(f"None of {listed(table.fields)} is swept; name the column with --time.")
    first = numbered[0]
    if experiment == "rabi" and choices.time_unit is None:
        amplitudes = [field for field in numbered if field.is_like(_AMPLITUDE) and field.swept]
        if amplitudes or first.is_like(_AMPLITUDE) or factor_to("V", first.unit):
            return (amplitudes or numbered)[0], False
        raise InputError(
            f"The column {first.name!r} has no unit of time; give it, as in --time-unit ns, or "
            f"give --amplitude {first.name} if it is an amplitude."
        )
    if choices.time_unit is None and (first.unit or first.is_like(f"{_AMPLITUDE}|{_FREQUENCY}")):
        raise InputError(
            f"None of {listed(table.fields)} is a time; name the column with --time and its unit "
            "with --time-unit."
        )
    return first, True


def _is_one_sweep(times: list[Field]) -> bool:
    """Whether the columns are the same times in different units."""
    scaled = [real(field) * (factor_to("s", field.unit) or np.nan) for field in times]
    return all(np.allclose(values, scaled[0], rtol=1e-4, atol=0) for values in scaled[1:])


def _sweeps(fields: list[Field]) -> list[Field]:
    return [f for f in fields if f.swept is not False and (f.flaw or not f.is_text)]


def _second_axis(
    table: Table, free: list[Field], experiment: str, choices: Choices
) -> Field | None:
    if choices.frequency is not None:
        return find(table, choices.frequency, "--frequency")
    if experiment == "chevron" and choices.amplitude is not None:
        return find(table, choices.amplitude, "--amplitude")
    if "ramsey" in experiment:
        return next((field for field in _sweeps(free) if field.is_like("detun")), None)
    if experiment != "chevron":
        return None
    sweeps = [
        field
        for field in _sweeps(free)
        if 2 < len(field.levels) <= len(field.values) / 2 and not _is_bookkeeping(field)
    ]
    named = [f for f in sweeps if factor_to("Hz", f.unit) or f.is_like(_FREQUENCY)]
    found = named or [f for f in sweeps if f.swept or f.is_like(f"{_AMPLITUDE}|flux|bias")]
    if len(found) != 1:
        raise InputError(
            f"A chevron sweeps the time and one other of {listed(table.fields)}, with a row for "
            "each point; name that column with --frequency, or with --amplitude if it is a bias."
        )
    return found[0]


def _second_values(
    field: Field | None, experiment: str, choices: Choices, notes: list[str]
) -> tuple[Floats | None, bool]:
    if field is None:
        return None, False
    named = choices.frequency or factor_to("Hz", field.unit) or field.is_like(_FREQUENCY)
    if experiment == "chevron" and (choices.amplitude or not named):
        return real(field), False
    return in_si(field, "Hz", choices.frequency_unit, notes), True


def _control(table: Table, free: list[Field], experiment: str, choices: Choices) -> Field | None:
    if choices.control is not None:
        return find(table, choices.control, "--control")
    binary = [f for f in free if f.swept is not False and not f.flaw and len(f.levels) in (2, 3)]
    named = [field for field in binary if field.is_like(_CONTROL)]
    if not named and experiment == "conditional-ramsey":
        named = [f for f in binary if f.is_like("state") and (f.swept or len(free) > 1)]
    if named and experiment in ("ramsey", "rabi"):
        fix = "fit it as conditional-ramsey, or " if experiment == "ramsey" else ""
        raise InputError(
            f"It has several states of {named[0].name!r}; {fix}choose one with "
            f"--where {_example(named[0])}."
        )
    return named[0] if named else None


def _states(field: Field) -> Floats:
    states = np.full(len(field.values), np.nan)
    for level in field.levels:
        spelt = words(level) if field.is_text else f"{level:g}"
        state = next((n for n, names in enumerate(_STATES) if spelt in names), None)
        if state is None and spelt:
            raise InputError(f"{field.name!r} has the state {level}; write the states as 0 and 1.")
        states[field.values == level] = state
    return states


def _state_columns(
    chosen: list[Field], candidates: list[Field], notes: list[str]
) -> tuple[list[Field], list[Field]]:
    if len(chosen) in (2, 4):
        return chosen[: len(chosen) // 2], chosen[len(chosen) // 2 :]
    halves = None if chosen else signals.by_control_state(candidates)
    if halves is None:
        raise InputError(
            "It does not tell the control's states apart; name their column with --control, or "
            "the signals for 0 and for 1 with --signal A,B."
        )
    return signals.choose(halves[0], notes), signals.choose(halves[1], notes)


def _is_bookkeeping(field: Field) -> bool:
    if field.is_like(_CLOCK) or factor_to("s", field.unit) or field.is_like(_DELAY):
        return True
    if field.is_text or not field.is_like(_REPEAT) or np.iscomplexobj(field.values):
        return False
    return not field.is_like(r"\bn?shots\b|repetitions") and bool(np.all(field.levels % 1 == 0))


def _without_sweeps(candidates: list[Field], x: Floats) -> list[Field]:
    """Text files do not mark row numbers or further sweeps."""
    axis = Field("", "", x)
    counters = [f for f in candidates if not f.is_text and np.all(np.diff(f.values) == 1)]
    return [f for f in candidates if f not in counters and not _splits(f, [axis])] or candidates


def _splits(field: Field, axes: list[Field]) -> bool:
    """Whether the points repeat once for each of the column's few values."""
    if field.swept is False or not 1 < len(field.levels) <= len(field.values) / 6:
        return False
    without, within = _distinct_points(axes), _distinct_points([*axes, field])
    return within == len(field.values) and within >= 0.75 * without * len(field.levels)


def _distinct_points(fields: list[Field]) -> int:
    codes = [np.unique(field.values, return_inverse=True)[1] for field in fields]
    return int(np.unique(codes, axis=1).shape[1])


def _refuse_other_sweeps(unused: list[Field], axes: list[Field | None]) -> None:
    """Averaging over a sweep that nobody asked about would blur the fringe."""
    known = [axis for axis in axes if axis]
    for field in unused:
        if field.is_like(_REPEAT) or field.is_like(f"{_CLOCK}|^run") or len(field.levels) < 2:
            continue
        independent = field.swept and _distinct_points([*known, field]) > _distinct_points(known)
        if independent or _splits(replace(field, swept=None), known):
            raise InputError(
                f"It also sweeps {field.name!r}; choose one value, as in --where {_example(field)}."
            )


def _example(field: Field) -> str:
    text = f"{field.name}={field.shown(field.levels[0])}"
    return f'"{text}"' if " " in text else text
