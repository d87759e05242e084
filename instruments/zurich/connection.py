"""Reaching a Zurich device: by address, or through one that the user has open."""

from typing import Any

from qcodes.instrument import Instrument
from qcodes.validators import Numbers
from zhinst.qcodes.driver.devices import ZIBaseInstrument
from zhinst.toolkit import Session
from zhinst.toolkit.driver.devices import BaseInstrument

from geodcg_lab.errors import InputError
from geodcg_lab.instruments.driver import Setting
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


def identity(device: Any) -> dict[str, str | None]:
    return {
        "vendor": "Zurich Instruments",
        "model": device.device_type,
        "serial": device.serial,
        "firmware": str(device.system.fwrevision()),
        "options": " ".join(device.device_options.split()),
    }


def clock_lock(status: Any) -> Setting:
    return Setting("the reference clock's status", status, 0, by_hand="not locked; check its cable")


def add_node(
    instrument: Instrument, name: str, label: str, node: Any, unit: str, *limits: float
) -> None:
    """A node as a parameter, read-only without limits. It is never cached: instruments round."""
    instrument.add_parameter(
        name, label=label, unit=unit, vals=Numbers(*limits), max_val_age=0, get_cmd=lambda: node(),
        set_cmd=(lambda value: node(float(value), deep=True)) if limits else False,
    )  # fmt: skip
