"""A line as measured: a step response in a table, or S21 in a Touchstone file."""

import io
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import InputError
from geodcg_lab.files.delimited import MAX_BYTES, read_columns
from geodcg_lab.files.text import read_text
from geodcg_lab.model.line import MeasuredStep
from geodcg_lab.units import format_quantity, unit_factor

_SETTLED = 1e-4
_BIN_GROWTH = 0.04


def read_curve(path: Path, kind: str, units: tuple[str, str | None]) -> tuple[Floats, Floats]:
    """The first two numeric columns in SI, sorted; None takes a column in any unit."""
    columns = [column for column in read_columns(path, kind) if column.is_numeric]
    try:
        if len(columns) < 2:
            raise InputError(f"A {kind} needs two columns of numbers.")
        first = next((c for c in columns if unit_factor(c.unit, units[0])), columns[0])
        values = []
        for column, unit in zip(
            (first, columns[columns.index(first) - len(columns) + 1]), units, strict=True
        ):
            factor = 1 if unit is None else unit_factor(column.unit, str(unit))
            if factor is None:
                raise InputError(
                    f"The column {column.name!r} needs its unit in the header, as in "
                    f'"{column.name} ({unit})".'
                )
            values.append(factor * column.numbers())
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    x, y = np.array(values)[:, np.isfinite(values).all(axis=0)]
    return np.sort(x), y[np.argsort(x, kind="stable")]


def read_step_response(path: Path) -> MeasuredStep:
    """Any scale, offset, polarity and delay. The record must be flat at both ends."""
    times_s, values = read_curve(path, "step response", ("s", None))
    if len(values) < 20 or (np.diff(times_s) == 0).any():
        raise InputError(f"{path} needs 20 or more points at distinct times; export more digits.")
    end = values[-len(values) // 10 :]
    half = int(np.argmax(abs(values - values[0]) > abs(end.mean() - values[0]) / 2))
    start = values[: max(1, half // 2)]
    if half < 2 or abs(end.mean() - np.median(start)) < 20 * max(end.std(), 1e-300):
        raise InputError(
            f"{path} does not show a step between two steady levels. Record from before the edge "
            "until it settles; give a droop that never settles as bias_tee."
        )
    base = float(np.median(start))
    noise = float(np.diff(end).std() / 2**0.5 / abs(end.mean() - base))
    return _tidied(times_s, (values - base) / (end.mean() - base), noise)


def read_touchstone(path: Path, carrier_hz: float, rate_hz: float) -> MeasuredStep:
    """The envelope's step response, from S21 about the carrier (0 for a baseband drive)."""
    from skrf.io.touchstone import Touchstone  # slow to load, and rarely needed

    stream: Any = io.StringIO(read_text(path, "Touchstone file", MAX_BYTES))
    stream.name = path.name.lower()
    try:
        frequencies_hz, matrices = Touchstone(stream).get_sparameter_arrays()
        s21 = matrices[:, 1, 0]
    except Exception as error:  # the parser raises whatever a bad line happens to cause
        raise InputError(
            f"{path} is no two-port Touchstone file ({error}); save it as .s2p."
        ) from None
    if (
        len(s21) < 10
        or not np.isfinite(s21).all()
        or not s21.all()
        or (np.diff(frequencies_hz) <= 0).any()
    ):
        raise InputError(f"{path} needs 10 or more rising frequencies, each with a non-zero S21.")
    low, high = frequencies_hz[[0, -1]] - carrier_hz
    reach_hz = min(high, -low if carrier_hz else high, 4 * rate_hz)
    if reach_hz <= 0 or (not carrier_hz and low > 0.02 * high):
        wanted = (
            f"both sides of {format_quantity(carrier_hz, 'Hz')}" if carrier_hz else "down to DC"
        )
        raise InputError(f"{path} must cover {wanted}; measure a wider band.")
    offsets_hz, magnitude, phase = frequencies_hz - carrier_hz, abs(s21), np.unwrap(np.angle(s21))
    inside = abs(offsets_hz) <= reach_hz
    slope, _ = np.polyfit(offsets_hz[inside], phase[inside], 1, w=magnitude[inside] ** 2)
    phase = phase - slope * offsets_hz
    if not carrier_hz:  # a real response has a mirror image at negative frequencies
        phase -= np.pi * round(phase[0] / np.pi)
        offsets_hz, magnitude, phase = (
            np.append(sign * part[::-1], part)
            for sign, part in ((-1, offsets_hz), (1, magnitude), (-1, phase))
        )
    spacing_hz = np.median(np.diff(frequencies_hz))
    count = 2 * int(np.clip(16 * reach_hz / spacing_hz, 2048, 2**17))
    cell_s = 1 / (32 * reach_hz)
    # An envelope exp(2πi f t) leaves at the carrier minus f, and conjugated.
    at = -np.fft.fftfreq(count, cell_s)
    roll_off = np.sin(np.pi / 2 * np.clip(4 * (1 - abs(at) / reach_hz), 0, 1)) ** 2
    gain = (
        roll_off
        * np.interp(at, offsets_hz, magnitude)
        * np.exp(-1j * np.interp(at, offsets_hz, phase))
    )
    step = np.cumsum(np.fft.fftshift(np.fft.ifft(gain / gain[0])))
    times_s = (np.arange(count) - count / 2 + 0.5) * cell_s
    return _tidied(times_s, step if carrier_hz and abs(step.imag).max() > 1e-9 else step.real, 0)


def _tidied(times_s: Floats, step: NDArray[Any], noise: float) -> MeasuredStep:
    """Centred on its half height, cut to where it moves, and averaged ever more widely after."""
    half = int(np.argmax(step.real >= 0.5))
    times_s = times_s - np.interp(0.5, step.real[half - 1 : half + 1], times_s[half - 1 : half + 1])
    quiet = max(_SETTLED, 4 * noise)
    begin = max(0, int(np.argmax(abs(step) > quiet)) - 1)
    # Bins hold one point near the edge, and more as the response slows down.
    ages = np.arange(len(step) - begin)
    rise = 3 * (half - begin) + 1 / _BIN_GROWTH
    bins = np.where(ages < rise, ages, rise + np.log(np.maximum(ages, 1) / rise) * rise / 3)
    starts = np.unique(bins.astype(int), return_index=True)[1]
    sizes = np.diff(starts, append=len(ages))
    times_s, step = (np.add.reduceat(part[begin:], starts) / sizes for part in (times_s, step))
    moving = abs(step - 1) > np.maximum(_SETTLED, 4 * noise / np.sqrt(sizes))
    end = min(np.flatnonzero(moving).max(initial=0) + 1, len(step) - 1)
    return MeasuredStep(tuple(times_s[: end + 1].tolist()), (0, *step[1:end].tolist(), 1))
