"""A lab's open instruments, real or simulated."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any, Self

from qcodes.instrument import Instrument
from qcodes.station import Station

from geodcg_lab import instruments
from geodcg_lab.errors import InputError, InstrumentError
from geodcg_lab.instruments import Awg, Bench, Readout
from geodcg_lab.instruments.failures import doing
from geodcg_lab.instruments.tektronix.awg import open_instrument
from geodcg_lab.instruments.zurich.connection import open_device
from geodcg_lab.model.rack import Address, LabSettings
from geodcg_lab.sim import VirtualRack

_AWGS: dict[str, Any] = {
    "HDAWG": instruments.ZurichHdawg,
    "SHFSG": instruments.ZurichShfsg,
    "AWG70000": instruments.Tektronix70000,
    "AWG5014": instruments.Tektronix5014,
}
_READOUTS: dict[str, Any] = {
    "SHFQ": instruments.ZurichShfqa,
    "UHFQ": instruments.ZurichUhfqa,
    "MFLI": instruments.ZurichLockin,
    "UHFL": instruments.ZurichLockin,
}


class Rack(Bench):
    """The `awg` and `readout` of a lab, for use in a `with` block. See `Lab.connect`.

    `simulator` is None on hardware.
    """

    def __init__(
        self,
        settings: LabSettings,
        *,
        dry_run: bool = False,
        device: Any = None,
        readout: Any = None,
        station: Station | None = None,
        configure: bool | None = None,
        outputs_on: bool | None = None,
        log: Path | None = None,
    ) -> None:
        self._settings, self._theirs, self._own_readout = settings, station, readout
        self.simulator: VirtualRack | None = None
        unreachable = device is None and station is None and not (settings.address or settings.name)
        if dry_run or unreachable:
            self.simulator, self._theirs, self._own_readout = VirtualRack(settings), None, None
        configure, outputs_on = (
            bool(self.simulator) if x is None else x for x in (configure, outputs_on)
        )
        self._prepared = configure, outputs_on
        with ExitStack() as self._opened:
            awg = self._open_awg(device)
            super().__init__(
                awg,
                self._readout,
                oscillator=self._local_oscillator(),
                lab_station=self._theirs,
                log=log,
            )
            self.station.metadata["simulated"] = self.simulator is not None
            if configure:
                awg.configure(settings.setup.sample_rate_hz)
            if outputs_on:
                awg.outputs_on(True)
            self._opened = self._opened.pop_all()

    def close(self) -> None:
        """Release the QCoDeS instruments. The hardware keeps its state and its program."""
        self._opened.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _own(self, instrument: Any) -> Any:
        self._opened.callback(instrument.close)
        return instrument

    def _open_awg(self, device: Any) -> Awg[Any]:
        settings, simulator = self._settings, self.simulator
        profile, connections = settings.setup.awg, settings.connections
        if simulator and simulator.resource:
            device = self._own(
                open_instrument(_free_name("geodcg_visa"), profile.model, simulator.resource)
            )
        elif simulator:
            device = open_device(simulator.awg_address, simulator.server)
        else:
            # A real output is used only if the lab file names it.
            named = {
                c: wiring for c, wiring in connections.channels.items() if c not in settings.assumed
            }
            connections = replace(connections, channels=named)
            if device is None:
                device = self._found(settings.name, settings.address, profile.model, "[awg]")
            if isinstance(device, str):
                device = self._own(
                    open_instrument(_free_name("geodcg_visa"), profile.model, device)
                )
        self._device = device
        awg: Awg[Any] = self._own(
            _AWGS[profile.family](_free_name("geodcg_awg"), device, connections)
        )
        if awg.profile.model != profile.model:
            raise InstrumentError(
                f"The device is an {awg.profile.model}, but the lab file says {profile.model}; "
                "correct its model or its address."
            )
        return awg

    def _readout(self) -> Readout:
        wanted, simulator, source = self._settings.readout, self.simulator, self._own_readout
        if simulator and wanted.model == "CUSTOM":
            source = simulator.sensor
        elif simulator:
            source = open_device(simulator.readout_address, simulator.server)
        elif source is None and "readout" in self._settings.assumed:
            raise InputError("The lab file has no [readout] table; add one, or pass readout=.")
        elif source is None and wanted.model == self.awg.profile.model and not wanted.name:
            source = self._device
        elif source is None:
            source = self._found(wanted.name, wanted.address, wanted.model, "[readout]")
        is_device = isinstance(source, Address) or hasattr(source, "serial")
        if is_device == (wanted.model == "CUSTOM") and self._own_readout is None:
            raise InputError(
                '[readout] name must be a parameter for model "custom", else an instrument.'
            )
        driver = _READOUTS[wanted.model[:4]] if is_device else instruments.CustomReadout
        readout: Readout = self._own(driver(_free_name("geodcg_readout"), source, wanted))
        configure, outputs_on = self._prepared
        if configure:
            readout.configure()
        if outputs_on:
            readout.outputs_on(True)
        return readout

    def _local_oscillator(self) -> Callable[..., Any] | None:
        if self.simulator:
            has_mixer = len(self._settings.connections.channels["target"].outputs) == 2
            return self.simulator.oscillator if has_mixer else None
        name = self._settings.connections.oscillator
        return self._component(name) if name and self._theirs else None

    def _found(
        self, name: str | None, address: Address | str | None, model: str, table: str
    ) -> Any:
        """The Station's instrument of that name, or its only one of that model, or the address."""
        if name and (self._theirs or not address):
            return self._component(name)
        held = self._theirs.components.values() if self._theirs else ()
        fitting = [
            instrument
            for instrument in held
            if model.rstrip("0123456789" * model.startswith(("HD", "SH")))
            in type(instrument).__name__.upper()
            and (
                not isinstance(address, Address)
                or getattr(instrument, "serial", "") == address.serial
            )
        ]
        if len(fitting) != 1 and not address:
            raise InputError(
                f"It is not clear where the {model} is; give its address or name under {table}."
            )
        return fitting[0] if len(fitting) == 1 else address

    def _component(self, path: str) -> Any:
        if self._theirs is None:
            raise InputError(
                f"The lab file names {path!r}; pass its Station (--station), or use --dry-run."
            )
        name, *rest = path.split(".")
        with doing("The Station", f"finding {path!r}", "Check that name in the lab file."):
            if name not in self._theirs.components:
                self._own(self._theirs.load_instrument(name))
            component = self._theirs.components[name]
            for part in rest:
                component = component.submodules.get(part) or component.parameters[part]  # type: ignore[attr-defined]
        return component


def _free_name(stem: str) -> str:
    names = (stem if number == 1 else f"{stem}{number}" for number in count(1))
    return next(name for name in names if not Instrument.exist(name))
