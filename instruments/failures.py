"""Vendor failures, restated with the instrument and the step that met them."""

from collections.abc import Iterator
from contextlib import contextmanager

from geodcg_lab.errors import GeodcgError, InstrumentError


@contextmanager
def doing(
    instrument: str, step: str, fix: str = "Check the connection and retry."
) -> Iterator[None]:
    """Vendor libraries raise many unrelated types; callers should need to catch only one."""
    try:
        yield
    except GeodcgError:
        raise
    except Exception as error:
        what = "timed out" if isinstance(error, TimeoutError) else "failed"
        cause = str(error).strip().rstrip(".") or type(error).__name__
        raise InstrumentError(f"{instrument} {what} while {step}: {cause}. {fix}") from error


def differs(what: str, instrument: str) -> InstrumentError:
    return InstrumentError(
        f"The {what} read back from {instrument} differs from what was sent. "
        "Check that no other program uses it, and upload again."
    )
