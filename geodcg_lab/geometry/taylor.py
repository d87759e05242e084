"""Exact time derivatives, by arithmetic on truncated Taylor series.

A series is an array whose first axis counts the powers of the time offset.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import InputError
from geodcg_lab.geometry.hamiltonian import real_array

# A number; the list [Ω, dΩ/dt, ...] at time 0; a NumPy polynomial; a SciPy spline; or a function
# of time made of arithmetic and NumPy's elementary functions.
Field = Any


def times(a: Any, b: Any, multiply: Callable[[Any, Any], Any] = np.multiply) -> Any:
    """The product of two series, as long as the shorter."""
    count = min(len(a), len(b))
    return np.array([multiply(a[: n + 1], b[n::-1]).sum(axis=0) for n in range(count)])


def derivative(a: Any) -> Any:
    return a[1:] * np.arange(1, len(a)).reshape(-1, *[1] * (a.ndim - 1))


def power(a: Any, exponent: float) -> Any:
    """a^exponent, for a series that does not start at zero."""
    out = [a[0] ** exponent]
    for n in range(1, len(a)):
        terms = ((exponent * k - (n - k)) * a[k] * out[n - k] for k in range(1, n + 1))
        out.append(sum(terms) / (n * a[0]))
    return np.array(out)


def series_of(field: Field, at: Floats, order: int) -> Floats:
    """The field's series (order + 1, times) about each of the times `at`."""
    factorials = np.array([math.factorial(n) for n in range(order + 1)], float)[:, None]
    if not callable(field):
        values = real_array(field, "A field's derivatives").ravel()
        field = np.polynomial.Polynomial([v / math.factorial(n) for n, v in enumerate(values)])
    if hasattr(field, "deriv"):
        series = np.array([field.deriv(n)(at) for n in range(order + 1)]) / factorials
    elif hasattr(field, "derivative"):
        series = np.array([field(at, n) for n in range(order + 1)]) / factorials
    else:
        time = _Jet(np.stack([at, np.ones_like(at), *[np.zeros_like(at)] * order])[: order + 1])
        try:
            series = time.lift(field(time))
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"A field cannot be differentiated ({error}). Write it with arithmetic and NumPy's "
                "sin, cos, tan, exp, log, sqrt, sinh, cosh and tanh, or give a SciPy spline."
            ) from None
    return real_array(series, "A field and its derivatives")


def _exp(a: Any) -> Any:
    out = [np.exp(a[0])]
    for n in range(1, len(a)):
        out.append(sum(k * a[k] * out[n - k] for k in range(1, n + 1)) / n)
    return np.array(out)


def _log(a: Any) -> Any:
    slope = times(derivative(a), power(a, -1))
    return np.array([np.log(a[0]), *(term / n for n, term in enumerate(slope, 1))])


def _divide(a: Any, b: Any) -> Any:
    return times(a, power(b, -1))


def _raise(a: Any, b: Any) -> Any:
    exponent = b.flat[0]
    if b[1:].any() or (b[0] != exponent).any():
        return _exp(times(b, _log(a)))
    if exponent < 1 or exponent % 1:
        return power(a, exponent)
    return a if exponent == 1 else times(a, _raise(a, b - (np.arange(len(b)) == 0)[:, None]))


_RULES: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "subtract": np.subtract,
    "negative": np.negative,
    "positive": np.positive,
    "multiply": times,
    "divide": _divide,
    "power": _raise,
    "square": lambda a: times(a, a),
    "sqrt": lambda a: power(a, 0.5),
    "exp": _exp,
    "log": _log,
    "sin": lambda a: _exp(1j * a).imag,
    "cos": lambda a: _exp(1j * a).real,
    "tan": lambda a: _divide(_exp(1j * a).imag, _exp(1j * a).real),
    "sinh": lambda a: (_exp(a) - _exp(-a)) / 2,
    "cosh": lambda a: (_exp(a) + _exp(-a)) / 2,
    "tanh": lambda a: _divide(_exp(a) - _exp(-a), _exp(a) + _exp(-a)),
}


class _Jet(NDArrayOperatorsMixin):
    """Stands in for the time in a user's function, and carries the series through it."""

    def __init__(self, series: Any) -> None:
        self.series = series

    def lift(self, value: Any) -> Any:
        if isinstance(value, _Jet):
            return value.series
        constant = np.zeros(self.series.shape, np.result_type(value, float))
        constant[0] = value
        return constant

    def __array_ufunc__(self, ufunc: Any, method: str, *inputs: Any, **options: Any) -> "_Jet":
        if method != "__call__" or ufunc.__name__ not in _RULES:
            raise TypeError(f"it uses {ufunc.__name__}")
        return _Jet(_RULES[ufunc.__name__](*map(self.lift, inputs)))
