"""From a measured file to its fit."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path

from geodcg_lab.calibration.fits.chevron import fit_chevron, fit_conditional_chevron
from geodcg_lab.calibration.fits.conditional import fit_conditional_ramsey
from geodcg_lab.calibration.fits.rabi import fit_rabi, fit_rabi_amplitude
from geodcg_lab.calibration.fits.ramsey import fit_ramsey
from geodcg_lab.calibration.fits.results import Fit, hertz
from geodcg_lab.calibration.readers import read_tables
from geodcg_lab.calibration.readers.columns import Choices, narrowed
from geodcg_lab.calibration.readers.sweep import Sweep, as_sweep
from geodcg_lab.errors import FitError, InputError, suggest

_RAMSEYS = ("ramsey", "conditional-ramsey")
EXPERIMENTS = (*_RAMSEYS, "rabi", "chevron")


def fit_file(
    experiment: str,
    path: str | PathLike[str],
    *,
    detuning_hz: float | None = None,
    drive_frequency_hz: float | None = None,
    time: str | None = None,
    amplitude: str | None = None,
    frequency: str | None = None,
    control: str | None = None,
    signal: str | Sequence[str] | None = None,
    time_unit: str | None = None,
    frequency_unit: str | None = None,
    phase_unit: str | None = None,
    qubit: str | int | None = None,
    where: Mapping[str, object] | None = None,
    run: int | None = None,
) -> Fit:
    """Fit a "ramsey", "conditional-ramsey", "rabi" or "chevron" file, as `geodcg fit` does.

    The options are those of the command, and are needed only where the file does not say enough.
    Raises InputError for a file that cannot be read, and FitError for data that show nothing.
    """
    if experiment not in EXPERIMENTS:
        raise InputError(f"{experiment!r} is no experiment. {suggest(experiment, EXPERIMENTS)}")
    limited = {
        "--detuning": (detuning_hz, _RAMSEYS),
        "--drive-frequency": (drive_frequency_hz, ("chevron",)),
        "--amplitude": (amplitude, ("rabi", "chevron")),
        "--frequency": (frequency, (*_RAMSEYS, "chevron")),
        "--control": (control, ("conditional-ramsey", "chevron")),
    }
    for option, (value, experiments) in limited.items():
        if value is not None and experiment not in experiments:
            raise InputError(f"{option} is only for {' and '.join(experiments)}; leave it out.")
    for value in (detuning_hz, drive_frequency_hz):
        if value is not None and (isinstance(value, str) or not math.isfinite(value)):
            raise InputError(f"A frequency is {value!r}; give a number in Hz, such as 15e6.")
    names = signal.split(",") if isinstance(signal, str) else signal or ()
    choices = Choices(
        time=time,
        amplitude=amplitude,
        frequency=frequency,
        control=control,
        signal=tuple(name.strip() for name in names),
        time_unit=time_unit,
        frequency_unit=frequency_unit,
        phase_unit=phase_unit,
        qubit=None if qubit is None else str(qubit),
        where=where,
    )
    tables = read_tables(Path(path), run)
    try:
        table = narrowed(tables, choices)
        sweep = as_sweep(table, experiment, choices)
        notes = sweep.notes
        if experiment in _RAMSEYS and detuning_hz is None and table.detuning_hz:
            detuning_hz = table.detuning_hz
            notes += (f"The detuning, {hertz(detuning_hz)}, is from the JSON file beside it.",)
        fit = _fit_sweep(experiment, sweep, detuning_hz, drive_frequency_hz)
    except (InputError, FitError) as error:
        raise type(error)(f"{path}: {error}") from None
    return replace(fit, notes=fit.notes + notes)


def _fit_sweep(
    experiment: str, sweep: Sweep, detuning_hz: float | None, nominal_hz: float | None
) -> Fit:
    x, signal, stderr, second = sweep.x, sweep.signal, sweep.stderr, sweep.second
    if experiment == "rabi":
        if sweep.is_time:
            return fit_rabi(x, signal, stderr=stderr)
        return fit_rabi_amplitude(x, signal, stderr=stderr)
    if experiment == "chevron":
        assert second is not None
        if sweep.control is None:
            is_bias = not sweep.second_is_frequency
            return fit_chevron(x, second, signal, stderr=stderr, is_bias=is_bias)
        if not sweep.second_is_frequency:
            raise InputError("A bias gives no E1 and E2; choose one state with --where.")
        return fit_conditional_chevron(
            x, second, signal, sweep.control, stderr=stderr, nominal_hz=nominal_hz
        )
    if second is not None and detuning_hz is not None:
        raise InputError("It has a column of detunings; leave out --detuning.")
    detunings, quadrature = detuning_hz if second is None else second, sweep.quadrature
    if sweep.control is None:
        return fit_ramsey(x, signal, stderr=stderr, detuning_hz=detunings, quadrature=quadrature)
    return fit_conditional_ramsey(
        x, signal, sweep.control, stderr=stderr, detuning_hz=detunings, quadrature=quadrature
    )
