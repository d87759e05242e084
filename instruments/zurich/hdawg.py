"""The HDAWG4 and HDAWG8."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qcodes.parameters import Parameter
from qcodes.validators import Numbers

from geodcg_lab.arrays import Floats
from geodcg_lab.compiler.correction import output_levels, uncompressed, unmixing
from geodcg_lab.compiler.waveform import check_within_full_scale, quantize
from geodcg_lab.errors import InputError
from geodcg_lab.instruments.awg import Plan
from geodcg_lab.instruments.driver import Setting
from geodcg_lab.instruments.zurich.awg import Voice, ZurichAwg
from geodcg_lab.instruments.zurich.connection import add_node, clock_lock
from geodcg_lab.model.rack import Connections, Wiring

_MIXER_MODE = 6
_GAIN_TOLERANCE = 2e-5  # the instrument keeps gains in fixed point


class ZurichHdawg(ZurichAwg):
    """Each qubit has one core: I and Q for an external mixer, or one baseband output."""

    family = "HDAWG"

    def __init__(self, name: str, device: Any, connections: Connections, **kwargs: Any) -> None:
        super().__init__(name, device, connections, **kwargs)
        self.sample_rate: Parameter = self.add_parameter(
            "sample_rate", label="Sample clock of all cores", unit="Hz",
            vals=Numbers(self.profile.min_rate_hz, self.profile.max_rate_hz),
            get_cmd=lambda: self._device.system.clocks.sampleclock.freq(), set_cmd=self._set_clock,
        )  # fmt: skip
        for n in self._outputs():
            sigout = self._device.sigouts[n - 1]
            add_node(self, f"range_{n}", f"Range of output {n}", sigout.range, "V", 0.2, 5)
            add_node(self, f"offset_{n}", f"Offset of output {n}", sigout.offset, "V", -1.25, 1.25)

    def _switches(self) -> Sequence[Callable[..., Any]]:
        return [self._device.sigouts[output - 1].on for output in self._outputs()]

    def _scale(self, output: int) -> tuple[float, float, float]:
        sigout = self._device.sigouts[output - 1]
        return sigout.range(), sigout.offset(), self.sample_rate()

    def _set_clock(self, rate_hz: float) -> None:
        clock = self._device.system.clocks.sampleclock
        clock.freq(float(rate_hz), deep=True)
        clock.status.wait_for_state_change(0, timeout=self.timeout())

    def _core_of(self, outputs: tuple[int, ...]) -> int:
        cores = {(output - 1) // 2 for output in outputs}
        if len(cores) != 1 or len(set(outputs)) != len(outputs):
            raise InputError(
                f"Outputs {list(outputs)} are not the pair of one sequencer core; "
                "use 1 and 2, 3 and 4, and so on."
            )
        return cores.pop()

    def _core_node(self, index: int) -> Any:
        return self._device.awgs[index]

    def _marker(self, index: int) -> Any:
        return self._device.triggers.out[2 * index].source

    def _device_settings(self, sample_rate_hz: float) -> list[Setting]:
        system = self._device.system
        return [
            clock_lock(system.clocks.referenceclock.status),
            Setting("the channel grouping", system.awg.channelgrouping, 0),
            Setting("the sample rate in Hz", self.sample_rate, sample_rate_hz),
        ]

    def _channel_settings(self, channel: str, fine_delay_s: float | None) -> list[Setting]:
        device, wiring, index = self._device, self.wirings[channel], self._index[channel]
        core, modulates = self._cores[channel].node, _modulates(wiring)
        gains = _gains(wiring)[0] if modulates else np.eye(2)
        settings = []
        for column, output in enumerate(wiring.outputs):
            side, sigout = (output - 1) % 2, device.sigouts[output - 1]
            mode = _MIXER_MODE if modulates else 0
            offset_v = wiring.offsets_v and wiring.offsets_v[column]
            nodes: dict[str, tuple[Any, Any, float]] = {
                "the modulation mode": (core.outputs[side].modulation.mode, mode, 0),
                "the range in V": (sigout.range, wiring.output_range, 1e-6),
                "the offset in V": (sigout.offset, offset_v, 1e-4),
                "the delay in s": (sigout.delay, fine_delay_s, 5e-11),
            }
            for n in (0, 1):
                node, gain = core.outputs[n].gains[side], float(gains[side, n])
                nodes[f"the gain from wave {n + 1}"] = (node, gain, _GAIN_TOLERANCE)
                nodes[f"sine generator {n + 1}"] = (device.sines[2 * index + n].enables[side], 0, 0)
            settings += [
                Setting(f"{label} of output {output}", node, wanted, tolerance)
                for label, (node, wanted, tolerance) in nodes.items()
                if wanted is not None
            ]
        if modulates:
            first, second = device.sines[2 * index], device.sines[2 * index + 1]
            settings += [
                Setting(
                    f"the second oscillator of core {index}", second.oscselect, first.oscselect()
                ),
                Setting(f"a harmonic of core {index}", first.harmonic, 1),
                Setting(f"a harmonic of core {index}", second.harmonic, 1),
            ]
        return settings

    def _voice(self, channel: str, plan: Plan) -> Voice:
        wiring, track, rate_hz = self.wirings[channel], plan.tracks[channel], plan.sample_rate_hz
        carrier_hz = wiring.intermediate_hz + plan.carrier_shift_hz(channel)
        if not _modulates(wiring):
            track = track.modulated(carrier_hz / rate_hz, self.profile)
            waves = [quantize(output_levels(e, wiring), rate_hz, 1).codes for e in track.envelopes]
            swapped = wiring.outputs[0] % 2 == 0
            return Voice(track, [wave[:, ::-1] if swapped else wave for wave in waves])
        gains, scale = _gains(wiring)
        envelopes = [
            scale * uncompressed(envelope, wiring.compression) for envelope in track.envelopes
        ]
        # The carrier turns each sample through every angle.
        peak = max((abs(envelope).max() for envelope in envelopes), default=0)
        check_within_full_scale(peak * np.linalg.norm(gains, axis=1).max())
        sine = self._device.sines[2 * self._index[channel]]

        def frequency(*value: float, **options: bool) -> Any:
            # Looked up at each use, so that the read-back also covers which oscillator it is.
            return self._device.oscs[sine.oscselect()].freq(*value, **options)

        oscillator = Setting("oscillator frequency", frequency, carrier_hz, 1e-3)
        waves = [quantize(envelope, rate_hz, 1).codes for envelope in envelopes]
        return Voice(track, waves, _phase_fields, oscillator)


def _modulates(wiring: Wiring) -> bool:
    return len(wiring.outputs) == 2 and wiring.digital


def _gains(wiring: Wiring) -> tuple[Floats, float]:
    """The core's gains [output, wave], which cannot pass 1, and the factor left for the waves."""
    matrix = unmixing(wiring)[np.argsort(wiring.outputs)]
    return matrix / abs(matrix).max(), float(abs(matrix).max())


def _phase_fields(degrees: float, increment: bool) -> dict[str, Any]:
    """The first sine generator leads by 90 degrees, and so serves as the cosine."""
    return {
        "phase0": {"value": degrees if increment else degrees + 90, "increment": increment},
        "phase1": {"value": degrees, "increment": increment},
    }
