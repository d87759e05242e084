"""Numba compilation, cached on disk wherever that is possible."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar, cast

import numba
from numba.core import event

from geodcg_lab.progress import Progress

Function = TypeVar("Function", bound=Callable[..., Any])

# Fused multiply-add only: the other fast-math flags would hide NaN.
_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "fastmath": {"contract"}}


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the machine code for later runs."""
    try:
        return cast(Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Numba found no folder that it may write to
        return cast(Function, numba.njit(**_OPTIONS)(function))


def helper(function: Function) -> Function:
    """Compile `function` for use inside kernels only, which spares it a Python entry point."""
    options: dict[str, Any] = {**_OPTIONS, "no_cpython_wrapper": True}
    return cast(Function, numba.njit(**options)(function))


class _CompilationNotice(event.Listener):
    def __init__(self, progress: Progress) -> None:
        self._progress: Progress | None = progress

    def on_start(self, _: object) -> None:
        if self._progress is not None:
            self._progress("Compiling the numerical kernels; later runs reuse them.")
            self._progress = None

    def on_end(self, _: object) -> None:
        """Numba requires this method; the end needs no notice."""


@contextmanager
def announcing_compilation(progress: Progress) -> Iterator[None]:
    """Explain the wait, should anything be compiled inside this block."""
    with event.install_listener("numba:compile", _CompilationNotice(progress)):
        yield
