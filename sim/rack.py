"""The simulated instruments and chip of one lab, wired together."""

from typing import Any

from geodcg_lab.arrays import Complexes
from geodcg_lab.model.rack import Address, LabSettings, Wiring
from geodcg_lab.model.setup import CONTROL, TARGET
from geodcg_lab.sim.cables import Cable
from geodcg_lab.sim.chip import Chip
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.shots import Shots
from geodcg_lab.sim.signals import Emission
from geodcg_lab.sim.tektronix.awg5014 import Simulated5014
from geodcg_lab.sim.tektronix.awg70000 import Simulated70000
from geodcg_lab.sim.zurich import analyzers
from geodcg_lab.sim.zurich.hdawg import SimulatedHdawg
from geodcg_lab.sim.zurich.nodes import Device
from geodcg_lab.sim.zurich.server import DataServer
from geodcg_lab.sim.zurich.shfsg import SimulatedShfsg

_OSCILLATOR_HZ = 5e9
_SHOTS_OF_A_SENSOR = 1000


class VirtualRack:
    """`server` stands in for the LabOne data server, and `resource` for a Tektronix's VISA link.

    The Zurich devices are at `awg_address` and `readout_address`. Every instrument starts as after
    power-up. The target's marker is cabled to the readout, and the control's to the trigger input.
    """

    def __init__(self, settings: LabSettings) -> None:
        self._truth, self._awg = settings.true_chip, settings.setup.awg
        self._chips: dict[float, Chip] = {}
        self._shots = Shots(self._truth.readout_error, self._truth.seed)
        self._oscillator_hz = _OSCILLATOR_HZ
        self.played: Emission | None = None
        self.awg_address = Address(DataServer.host, DataServer.port, "dev0000")
        self.readout_address = Address(DataServer.host, DataServer.port, "dev0001")
        family, arguments = self._awg.family, (self._awg, settings.connections, self._receive)
        devices: list[Device] = []
        self.resource: Any = None
        if family in ("HDAWG", "SHFSG"):
            simulated = SimulatedHdawg if family == "HDAWG" else SimulatedShfsg
            devices.append(simulated(self.awg_address.serial, *arguments))
        else:
            self.resource = (Simulated5014 if family == "AWG5014" else Simulated70000)(*arguments)
        model = settings.readout.model
        if model == self._awg.model:
            self.readout_address = self.awg_address
        elif model != "CUSTOM":
            options = "AWG\nQA" if model == "UHFQA" else ""
            devices.append(Device(self.readout_address.serial, model, options))
        if model != "CUSTOM":
            analyzers.equip(devices[-1], settings.readout, self._shots)
        if settings.connections.external_trigger and self.resource is None:
            devices[-1].wait = devices[0].trigger  # type: ignore[attr-defined]
        self.server = DataServer(*devices)

    def oscillator(self, frequency_hz: float | None = None) -> float:
        """Reads or sets the local oscillator of the target's mixer, like a QCoDeS parameter."""
        self._oscillator_hz = self._oscillator_hz if frequency_hz is None else frequency_hz
        return self._oscillator_hz

    def sensor(self) -> Complexes:
        """A lab's own digitizer: voltages (shots, 2) of the target's and the control's sensor."""
        return 1e-3 * self._shots.responses(_SHOTS_OF_A_SENSOR).real + 0j

    def played_unitary(self, start: int, samples: int) -> Complexes:
        """What the last program did to the true chip in these samples, without random noise."""
        if self.played is None:
            raise Refusal("nothing has been played")
        return self._chip(self.played).unitary(self._cables(self.played), start, start + samples)

    def _receive(self, emission: Emission | None) -> None:
        """None means that the AWG was stopped."""
        self._shots.drop()
        if emission is None:
            return
        self.played, wiring = emission, self._truth.wirings[TARGET]
        delay = round(wiring.delay_s * emission.sample_rate_hz)
        rises = next((emission.markers[n] for n in wiring.outputs if emission.markers.get(n)), [])
        if rises:
            chances = self._chip(emission).populations(
                self._cables(emission), [r + delay for r in rises]
            )
            self._shots.offer(chances, emission.passes)

    def _chip(self, emission: Emission) -> Chip:
        rate_hz = emission.sample_rate_hz
        if rate_hz not in self._chips:
            self._chips[rate_hz] = Chip(self._truth, rate_hz)
        return self._chips[rate_hz]

    def _cables(self, emission: Emission) -> list[Cable]:
        cables = []
        for channel in (CONTROL, TARGET):
            wiring = self._truth.wirings.get(channel, Wiring(()))
            # Without a stated range, the lab's numbers hold for the one at power-up.
            if self._awg.family == "SHFSG":
                full_scale = 10 ** ((wiring.output_range or 0) / 20)
            else:
                power_up = 1.0 if self._awg.family == "HDAWG" else 0.5
                full_scale = (wiring.output_range or power_up) * self._awg.peak_per_range
            shift_hz = (self._oscillator_hz - _OSCILLATOR_HZ) * (channel == TARGET)
            cables.append(Cable(emission, wiring, full_scale, shift_hz))
        return cables
