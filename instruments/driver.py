"""What AWG and readout drivers share: a time-out, and settings that change only on request."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qcodes.instrument import Instrument
from qcodes.parameters import Parameter
from qcodes.validators import Bool, Numbers

from geodcg_lab.errors import InstrumentError
from geodcg_lab.instruments.failures import doing


@dataclass(frozen=True)
class Setting:
    """`access()` reads the setting and `access(value)` writes it, like a QCoDeS parameter.

    With `by_hand`, which says what the user must do, it is never written.
    """

    label: str
    access: Callable[..., Any]
    wanted: float | str
    tolerance: float = 1e-9
    by_hand: str | None = None

    def mismatch(self) -> str | None:
        """What is wrong with the instrument's present value, if anything."""
        if isinstance(self.wanted, str):
            shown, wanted = str(self.access()).strip(), self.wanted
            agrees = shown.startswith(wanted)
        else:
            actual = float(self.access())
            shown, wanted = f"{actual:.10g}", f"{self.wanted:.10g}"
            agrees = math.isclose(actual, self.wanted, rel_tol=1e-9, abs_tol=self.tolerance)
        hint = f" ({self.by_hand})" if self.by_hand else ""
        return None if agrees else f"{self.label} is {shown}, not {wanted}{hint}"


class Driver(Instrument, ABC):
    """Only `configure` and the parameters change a setting or switch an output."""

    def __init__(self, name: str, **kwargs: Any) -> None:
        super().__init__(name, **kwargs)
        self.timeout: Parameter = self.add_parameter(
            "timeout", label="Longest wait for the instrument", unit="s",
            vals=Numbers(1e-3, 3600), initial_value=10.0, set_cmd=None,
        )  # fmt: skip
        self.outputs_on: Parameter = self.add_parameter(
            "outputs_on", label="The outputs in use are on", vals=Bool(),
            get_cmd=lambda: all(self.output_states()), set_cmd=self._switch,
        )  # fmt: skip

    @property
    def description(self) -> str:
        """The model, the serial number, and whatever else the instrument says of itself."""
        with doing(self.name, "identifying itself"):
            identity = self.get_idn()
        more = (f"{key} {identity[key]}" for key in ("firmware", "options") if identity.get(key))
        return ", ".join([f"{identity['model']} {identity['serial'] or ''}".strip(), *more])

    def output_states(self) -> list[bool]:
        with doing(self.name, "reading its outputs"):
            return [bool(switch()) for switch in self._switches()]

    def _switch(self, on: bool) -> None:
        with doing(self.name, "switching its outputs"):
            for switch in self._switches():
                switch(int(on))
        if any(state != on for state in self.output_states()):
            raise InstrumentError(f"{self.name} did not switch its outputs; see its front panel.")

    def _mismatches(self, settings: Sequence[Setting]) -> list[str]:
        with doing(self.name, "reading its settings"):
            return [text for setting in settings if (text := setting.mismatch())]

    def _insist_on(self, settings: Sequence[Setting]) -> None:
        wrong = self._mismatches(settings)
        if wrong:
            raise InstrumentError(
                f"{self.name} is set up differently from the lab file: {'; '.join(wrong)}. Nothing "
                "was written. Change that yourself, or add --configure (configure=True)."
            )

    def _apply(self, settings: Sequence[Setting]) -> None:
        self._insist_on([setting for setting in settings if setting.by_hand])
        with doing(self.name, "changing its settings"):
            for setting in settings:
                if setting.mismatch():
                    setting.access(setting.wanted)
        refused = self._mismatches(settings)
        if refused:
            raise InstrumentError(
                f"{self.name} did not take its settings: {'; '.join(refused)}. "
                "Put values that it offers into the lab file."
            )

    @abstractmethod
    def _switches(self) -> Sequence[Callable[..., Any]]:
        """The on-off setting of each output in use."""
