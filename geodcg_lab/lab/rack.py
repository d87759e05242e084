"""A lab's open instruments, real or simulated."""

from itertools import count
from typing import Any, Self

from qcodes.instrument import Instrument
from qcodes.station import Station

from geodcg_lab.errors import InputError, InstrumentError
from geodcg_lab.instruments import Awg, ZurichHdawg
from geodcg_lab.instruments.zurich.connection import open_device
from geodcg_lab.model.rack import LabSettings
from geodcg_lab.sim import VirtualRack


class Rack:
    """`awg` is a QCoDeS instrument in `station`; `simulator` is None on hardware.

    The simulator comes configured and with its outputs on. Hardware is left as it is found.
    """

    def __init__(self, settings: LabSettings, *, dry_run: bool = False, device: Any = None) -> None:
        model = settings.setup.awg.model
        if not model.startswith("HDAWG"):
            raise InputError(
                f"Gates can be designed for the {model}, but only an HDAWG plays them."
            )
        self.simulator: VirtualRack | None = None
        if dry_run or (device is None and settings.address is None):
            self.simulator = VirtualRack(settings)
            device = open_device(self.simulator.address, self.simulator.server)
        self.awg: Awg[Any] = ZurichHdawg(
            _free_name("geodcg_awg"),
            settings.address if device is None else device,
            settings.wiring,
        )
        try:
            if self.awg.profile.model != model:
                raise InstrumentError(
                    f"The device is an {self.awg.profile.model}, but the lab file says {model}; "
                    "correct its model or its serial."
                )
            if self.simulator:
                self.awg.configure(settings.setup.sample_rate_hz)
                self.awg.outputs_on(True)
            self.station = Station(self.awg, default=False, update_snapshot=False)
        except BaseException:
            self.close()
            raise

    def close(self) -> None:
        """Release the QCoDeS instruments. The hardware keeps its state and its program."""
        self.awg.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _free_name(stem: str) -> str:
    names = (stem if number == 1 else f"{stem}{number}" for number in count(1))
    return next(name for name in names if not Instrument.exist(name))
