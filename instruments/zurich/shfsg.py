"""The SHFSG, and the signal generator channels of the SHFQC."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geodcg_lab.compiler.correction import uncompressed
from geodcg_lab.compiler.waveform import check_within_full_scale, quantize
from geodcg_lab.errors import InputError
from geodcg_lab.instruments.awg import Plan
from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.zurich.awg import Voice, ZurichAwg
from geodcg_lab.instruments.zurich.connection import add_node, clock_lock
from geodcg_lab.model.rack import Connections
from geodcg_lab.units import format_quantity

# The synthesizers take multiples of 100 MHz, but only those of 200 MHz give a reproducible phase.
_CENTRE_GRID_HZ, _LOWEST_CENTRE_HZ, _HIGHEST_CENTRE_HZ = 200e6, 1e9, 8.4e9
_HALF_BAND_HZ = 500e6
_UPPER_SIDEBAND_GAINS = ((1.0, -1.0), (1.0, 1.0))


class ZurichShfsg(ZurichAwg):
    """Each qubit has one RF output, digitally modulated about its synthesizer's centre."""

    family = "SHFSG"
    shifts_real_carrier = True

    def __init__(self, name: str, device: Any, connections: Connections, **kwargs: Any) -> None:
        if any(wiring.frequency_hz is None for wiring in connections.channels.values()):
            raise InputError("Each channel of an SHFSG needs its frequency in the lab file.")
        super().__init__(name, device, connections, **kwargs)
        for index in self._index.values():
            node, n = self._device.sgchannels[index], index + 1
            add_node(self, f"range_{n}", f"Range of output {n}", node.output.range, "dBm", -30, 10)
            for key, read in (("centre", node.centerfreq), ("oscillator", node.oscs[0].freq)):
                add_node(self, f"{key}_frequency_{n}", f"Output {n}'s {key}", read, "Hz")

    def _has_phase(self, channel: str) -> bool:
        return True

    def _switches(self) -> Sequence[Callable[..., Any]]:
        return [self._device.sgchannels[index].output.on for index in self._index.values()]

    def _scale(self, output: int) -> tuple[float, float, float]:
        """The peak voltage of the range's power in 50 ohms."""
        return 10 ** (self._device.sgchannels[output - 1].output.range() / 20 - 0.5), 0.0, 2e9

    def _core_of(self, outputs: tuple[int, ...]) -> int:
        return outputs[0] - 1

    def _core_node(self, index: int) -> Any:
        return self._device.sgchannels[index].awg

    def _marker(self, index: int) -> Any:
        return self._device.sgchannels[index].marker.source

    def _device_settings(self, sample_rate_hz: float) -> list[Setting]:
        return [clock_lock(self._device.system.clocks.referenceclock["in"].status)]

    def _channel_settings(self, channel: str, fine_delay_s: float | None) -> list[Setting]:
        if fine_delay_s:
            raise InputError("On an SHFSG, the channels' delays must differ by a multiple of 8 ns.")
        node, wiring = self._device.sgchannels[self._index[channel]], self.wirings[channel]
        nodes = {
            "the RF path": (node.output.rflfpath, 1),
            "the range in dBm": (node.output.range, wiring.output_range),
            "modulation": (node.awg.modulation.enable, 1),
            "the amplitude": (node.awg.outputamplitude, 1.0),
            "the oscillator": (node.sines[0].oscselect, 0),
            "the harmonic": (node.sines[0].harmonic, 1),
            "the sine on I": (node.sines[0].i.enable, 0),
            "the sine on Q": (node.sines[0].q.enable, 0),
        }
        for (m, n), gain in np.ndenumerate(_UPPER_SIDEBAND_GAINS):
            nodes[f"gain {m}{n}"] = (node.awg.outputs[m].gains[n], float(gain))
        return [self._centre(channel)] + [
            Setting(f"{label} of output {wiring.outputs[0]}", access, wanted, 2e-5)
            for label, (access, wanted) in nodes.items()
            if wanted is not None
        ]

    def _centre(self, channel: str) -> Setting:
        """The present centre if it serves, since the synthesizer may feed another output too."""
        outputs = list(self._device.sgchannels)
        numbers = [output.synthesizer() for output in outputs]
        number = numbers[self._index[channel]]
        fed = [n for n, other in enumerate(numbers) if other == number]
        ours = [self.wirings[c] for c, index in self._index.items() if index in fed]
        carriers_hz = np.array([wiring.frequency_hz for wiring in ours], float)
        node = self._device.synthesizers[number].centerfreq
        nearest_hz = _CENTRE_GRID_HZ * round(carriers_hz.mean() / _CENTRE_GRID_HZ)
        given = [wiring.centre_hz for wiring in ours if wiring.centre_hz]
        choices = given or [
            node(),
            float(np.clip(nearest_hz, _LOWEST_CENTRE_HZ, _HIGHEST_CENTRE_HZ)),
        ]
        fitting = [
            hz
            for hz in choices
            if abs(carriers_hz - hz).max() <= _HALF_BAND_HZ and round(hz) % _CENTRE_GRID_HZ == 0
        ]
        if not fitting or len(set(given)) > 1:
            carriers = " and ".join(format_quantity(hz, "Hz") for hz in carriers_hz)
            raise InputError(
                f"Synthesizer {number} needs one centre that is a multiple of 200 MHz and within "
                f"500 MHz of {carriers}. Change centre_frequency, or use outputs that do not share "
                "a synthesizer."
            )
        busy = [n + 1 for n in fed if n not in self._index.values() and outputs[n].output.on()]
        by_hand = f"output {busy[0]} shares it and is on, so change it by hand" if busy else None
        return Setting(f"the centre of synthesizer {number} in Hz", node, fitting[0], 1, by_hand)

    def _voice(self, channel: str, plan: Plan) -> Voice:
        wiring, track = self.wirings[channel], plan.tracks[channel]
        envelopes = [uncompressed(envelope, wiring.compression) for envelope in track.envelopes]
        check_within_full_scale(max((abs(envelope).max() for envelope in envelopes), default=0))
        # The output is Re[w exp(+iωt)], and the qubit absorbs the part in exp(−iωt): Ω is w*.
        if not wiring.invert_q:
            envelopes = [envelope.conj() for envelope in envelopes]
        waves = [quantize(e, plan.sample_rate_hz, self.profile.code_step).codes for e in envelopes]
        carrier_hz = (wiring.frequency_hz or 0) + plan.carrier_shift_hz(channel)
        node = self._device.sgchannels[self._index[channel]].oscs[0].freq
        offset_hz = carrier_hz - float(self._centre(channel).wanted)
        return Voice(
            track, waves, _phase_fields, Setting("oscillator frequency", node, offset_hz, 1e-3)
        )


def _phase_fields(degrees: float, increment: bool) -> dict[str, Any]:
    return {"phase": {"value": degrees, "increment": increment}}
