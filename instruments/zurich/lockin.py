"""A demodulator of an MFLI or UHFLI, as the readout of a charge sensor."""

from typing import Any

from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.zurich.readout import ZurichReadout

# For the first and the second trigger input that a demodulator can use.
_FALLING_EDGE = {1: 2, 2: 8}


class ZurichLockin(ZurichReadout):
    """Takes one sample as the marker falls. Excitation, filter and ranges are left as found."""

    max_triggers = 10**6

    def _demodulators(self) -> list[Any]:
        return [self._device.demods[number - 1] for number in self.settings.demodulators]

    def _settings(self) -> list[Setting]:
        edge, settings = _FALLING_EDGE[self.settings.trigger_input], []
        for number, node in zip(self.settings.demodulators, self._demodulators(), strict=True):
            settings.append(Setting(f"the trigger of demodulator {number}", node.trigger, edge))
            settings.append(Setting(f"the data transfer of demodulator {number}", node.enable, 1))
        return settings

    def _arm(self, triggers: int) -> None:
        for node in self._demodulators():
            node.sample.subscribe()
        self._device.session.sync()  # drops samples from before

    def _read(self, triggers: int, timeout_s: float) -> Any:
        nodes = [node.sample for node in self._demodulators()]
        return self._polled(nodes, triggers, timeout_s, lambda data: data["x"] + 1j * data["y"]).T

    def _disarm(self) -> None:
        for node in self._demodulators():
            node.sample.unsubscribe()
