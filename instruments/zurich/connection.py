"""Reaching a Zurich device: by address, or through one that the user has open."""

from typing import Any

from zhinst.qcodes.driver.devices import ZIBaseInstrument
from zhinst.toolkit import Session
from zhinst.toolkit.driver.devices import BaseInstrument

from geodcg_lab.errors import InputError
from geodcg_lab.instruments.failures import doing
from geodcg_lab.model.rack import Address


def open_device(address: Address, server: Any = None) -> Any:
    """The toolkit's device. A `server` takes the place of the network connection."""
    with doing(
        address.serial,
        f"connecting through {address.host}:{address.port}",
        "Check address and serial in the lab file, and that LabOne runs there in the version of "
        "zhinst-core; or use --dry-run.",
    ):
        session = Session(address.host, address.port, connection=server)
        return session.connect_device(address.serial)


def toolkit_device(device: Any) -> Any:
    """The toolkit's device behind an address, a zhinst-qcodes instrument or a toolkit device."""
    if isinstance(device, Address):
        return open_device(device)
    if isinstance(device, ZIBaseInstrument):
        return device.session.toolkit_session.devices[device.serial]
    if isinstance(device, BaseInstrument):
        return device
    raise InputError(
        f"The device is a {type(device).__name__}; give one from zhinst-qcodes or zhinst-toolkit."
    )
