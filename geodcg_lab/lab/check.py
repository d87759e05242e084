"""A first test of a rack, with its outputs off."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.compiler.waveform import quantize
from geodcg_lab.errors import GeodcgError, InstrumentError
from geodcg_lab.model.rack import LabSettings
from geodcg_lab.tables import Tabular

if TYPE_CHECKING:
    from geodcg_lab.lab.rack import Rack


@dataclass(frozen=True, repr=False)
class CheckResult(Tabular):
    """For each step: its name, whether it passed, and what was found."""

    steps: tuple[tuple[str, bool, str], ...]
    simulated: bool

    @property
    def failures(self) -> list[str]:
        return [f"{name}: {found}" for name, passed, found in self.steps if not passed]

    def summary(self) -> dict[str, Any]:
        steps = [dict(zip(("step", "passed", "found"), step, strict=True)) for step in self.steps]
        return {"passed": not self.failures, "simulated": self.simulated, "steps": steps}

    def rows(self) -> list[tuple[str, str]]:
        rows = [
            (name, f"{'ok' if passed else 'FAILED'}: {found}") for name, passed, found in self.steps
        ]
        return [*rows, ("Rack", "simulated" if self.simulated else "hardware")]


def check_rack(rack: "Rack", settings: LabSettings) -> CheckResult:
    """Every step runs, even after a failure, so that one check shows all that needs mending."""
    awg, rate_hz = rack.awg, settings.setup.sample_rate_hz

    def agreement(mismatches: list[str]) -> str:
        if mismatches:
            raise InstrumentError(f"{'; '.join(mismatches)}. Add --configure to set these.")
        return "as the lab file needs"

    def upload() -> str:
        if any(awg.output_states()):
            raise InstrumentError("An output is on, so nothing was uploaded. Switch it off.")
        if awg.mismatches(rate_hz):
            raise InstrumentError("It needs the settings above.")
        ramp = quantize(np.linspace(-0.1, 0.1, 256) + 0j, rate_hz, awg.profile.code_step)
        schedule = Schedule(rate_hz)
        for channel in awg.wirings:
            schedule.play(channel, ramp, start_s=0)
        awg.upload(schedule)
        awg.clear()
        return f"a ramp for the {' and the '.join(awg.wirings)} was read back equal, and cleared"

    steps: dict[str, Callable[[], str]] = {
        "AWG": lambda: awg.description,
        "Clock, ranges, grouping": lambda: agreement(awg.mismatches(rate_hz)),
        "Upload": upload,
    }
    if rack.simulator or "readout" not in settings.assumed:
        steps["Readout"] = lambda: rack.readout.description
        steps["Readout settings"] = lambda: agreement(rack.readout.mismatches())
    found = []
    for name, step in steps.items():
        try:
            found.append((name, True, step()))
        except GeodcgError as error:
            found.append((name, False, str(error)))
    return CheckResult(tuple(found), rack.simulator is not None)
