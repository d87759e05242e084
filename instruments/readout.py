"""The contract that every readout meets, and a readout of the lab's own."""

from abc import abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from typing import Any

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.errors import InstrumentError
from geodcg_lab.instruments.driver import Driver, Setting
from geodcg_lab.instruments.failures import doing
from geodcg_lab.model.rack import ReadoutSettings


class Readout(Driver):
    """Takes one complex signal for each qubit, target first, whenever the AWG's marker fires."""

    # How many markers one acquisition can take; 0 if it cannot tell a sweep's points apart.
    max_triggers = 0

    def __init__(self, name: str, settings: ReadoutSettings, **kwargs: Any) -> None:
        super().__init__(name, **kwargs)
        self.settings = settings
        self.add_parameter(
            "setup", label="Tones, timing and trigger", get_cmd=lambda: asdict(settings)
        )

    def mismatches(self) -> list[str]:
        return self._mismatches(self._all_settings())

    def configure(self) -> None:
        self._apply(self._all_settings())

    def check(self) -> None:
        """Refuse, before anything is written, a readout that would not work."""
        self._insist_on(self._all_settings())

    def acquire(self, triggers: int, start: Callable[[], None], duration_s: float) -> Complexes:
        """Arm, `start` the AWG, and return the signals (triggers, qubits)."""
        try:
            with doing(self.name, "arming"):
                self._arm(triggers)
            start()
            with doing(self.name, "reading", "Check the marker's cable and trigger_input."):
                signals = np.asarray(self._read(triggers, duration_s + self.timeout()), complex)
        finally:
            with suppress(Exception):
                self._disarm()
        if not np.isfinite(signals).all() or (self.max_triggers and len(signals) != triggers):
            raise InstrumentError(
                f"{self.name} gave {np.isfinite(signals).all(axis=1).sum()} good results for "
                f"{triggers} triggers. Check the trigger's level, and raise reset_time."
            )
        return signals

    def _all_settings(self) -> list[Setting]:
        with doing(self.name, "reading its settings"):
            return self._settings()

    def _settings(self) -> list[Setting]:
        return []

    def _switches(self) -> Sequence[Callable[..., Any]]:
        return []

    @abstractmethod
    def _arm(self, triggers: int) -> None: ...

    @abstractmethod
    def _read(self, triggers: int, timeout_s: float) -> Any: ...

    @abstractmethod
    def _disarm(self) -> None: ...


class CustomReadout(Readout):
    """Any QCoDeS parameter or callable. It is called once for each point, while that point repeats.

    It returns a mean, an array of shots, or an array (shots, 2) for the target and the control.
    If it has a method `arm`, that is called with the number of shots before the AWG starts.
    """

    def __init__(
        self, name: str, source: Callable[[], Any], settings: ReadoutSettings, **kwargs: Any
    ) -> None:
        super().__init__(name, settings, **kwargs)
        self._source = source

    def get_idn(self) -> dict[str, str | None]:
        model = str(
            getattr(self._source, "full_name", getattr(self._source, "__name__", "callable"))
        )
        return {"vendor": None, "model": model, "serial": None, "firmware": None}

    def _arm(self, triggers: int) -> None:
        if hasattr(self._source, "arm"):
            self._source.arm(triggers)

    def _read(self, triggers: int, timeout_s: float) -> Any:
        values = np.atleast_1d(np.asarray(self._source(), complex))
        if not values.size or values.shape[1:] not in ((), (1,), (2,)):
            raise InstrumentError(
                f"{self.name} returned the shape {values.shape}; return a number, an array of "
                "shots, or an array (shots, 2)."
            )
        return values.reshape(len(values), -1)

    def _disarm(self) -> None:
        """The lab's own instrument is left alone."""
