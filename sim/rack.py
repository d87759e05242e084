"""The simulated instruments and chip of one lab, wired together."""

from geodcg_lab.arrays import Complexes
from geodcg_lab.model.rack import Address, LabSettings
from geodcg_lab.sim.chip import Chip
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.signals import Signals
from geodcg_lab.sim.zurich.hdawg import SimulatedHdawg
from geodcg_lab.sim.zurich.server import DataServer


class VirtualRack:
    """`server` stands in for the LabOne data server, with the AWG at `address`."""

    def __init__(self, settings: LabSettings) -> None:
        self._chip = Chip(settings.true_chip, settings.setup.drive.line)
        self.played: Signals | None = None
        self.address = Address(DataServer.host, DataServer.port, "dev0000")
        self.server = DataServer(
            SimulatedHdawg(self.address.serial, settings.setup.awg, self._record)
        )

    def played_unitary(self) -> Complexes:
        """What the last program did to the true chip, without random noise."""
        if self.played is None or not self.played.samples:
            raise Refusal("nothing has been played")
        return self._chip.unitary(self.played)

    def _record(self, signals: Signals) -> None:
        self.played = signals
