"""The simulated readout instruments: SHFQA, UHFQA and lock-in amplifiers."""

from functools import partial
from typing import Any

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.model.rack import ReadoutSettings
from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.shots import Shots
from geodcg_lab.sim.zurich import seqc
from geodcg_lab.sim.zurich.nodes import Device, on_grid
from geodcg_lab.sim.zurich.sequencer import Sequencer

_UNITS = 8
_SAMPLES_IN_A_POLL = 50_000
_EMPTY = np.zeros(0, complex)


def equip(device: Device, cabling: ReadoutSettings, shots: Shots) -> None:
    """Give `device` the nodes of its model. `cabling` has the true resonators and trigger input."""
    if device.model == "UHFQA":
        _Uhfqa(device, cabling, shots)
    elif device.model.startswith("SHFQ"):
        device.add("system/clocks/referenceclock/in/status", 0, writable=False)
        for channel in range({"SHFQA4": 4, "SHFQA2": 2, "SHFQC": 1}[device.model]):
            _Shfqa(device, channel, cabling, shots)
    else:
        _Lockin(device, cabling, shots)


def _integrals(sent: Complexes, cycles: Complexes, weights: list[Complexes]) -> Complexes:
    """(qubits, units): what each resonator's part of the wave adds to each weighted integral."""
    tones = np.exp(2j * np.pi * cycles[:, None] * np.arange(len(sent)))
    returned = np.mean(sent * tones.conj(), axis=1, keepdims=True) * tones
    return np.array([returned[:, : len(w)] @ w[: len(sent)] for w in weights]).T


def _triggers(core: Sequencer) -> int:
    """How many triggers the running program waits for."""
    body = core.program.body if core.program and core.running else []
    if body and not (len(body) == 1 and isinstance(body[0], seqc.Repeat) and core.calls("startQA")):
        raise Refusal(
            "the simulator expects one loop that waits for a trigger and starts the readout"
        )
    return sum(statement.count for statement in body if isinstance(statement, seqc.Repeat))


class _Shfqa:
    def __init__(
        self, device: Device, channel: int, cabling: ReadoutSettings, shots: Shots
    ) -> None:
        self._device, self._cabling, self._shots = device, cabling, shots
        self._stem = f"qachannels/{channel}"
        self._cabled = channel == cabling.channel - 1
        self._generator = Sequencer(device, f"{self._stem}/generator", shots.drop)
        add = self._add
        for path in ("input/on", "output/on", "mode", "readout/integration/length"):
            add(path, 0)
        for key in ("source", "length", "averages", "mode"):
            add(f"readout/result/{key}", 1)
        add("centerfreq", 5e9, on_write=on_grid(1e9, 8e9, 1e8))
        add("readout/integration/delay", 0.0)
        for clear, slots in (
            ("generator/clearwave", "generator/waveforms"),
            ("readout/integration/clearweight", "readout/integration/weights"),
        ):
            nodes = [add(f"{slots}/{unit}/wave", _EMPTY, vector=True) for unit in range(_UNITS)]
            add(clear, 0, on_write=partial(self._empty, nodes))
        self._results = [
            add(f"readout/result/data/{n}/wave", _EMPTY, vector=True, writable=False)
            for n in range(_UNITS)
        ]
        self._logger = add("readout/result/enable", 0, on_write=lambda on: on * self["mode"])
        self._logger.on_read = self._log

    def __getitem__(self, path: str) -> Any:
        return self._device[f"{self._stem}/{path}"]

    def _add(self, path: str, value: Any, **options: Any) -> Any:
        return self._device.add(f"{self._stem}/{path}", value, **options)

    def _empty(self, nodes: list[Any], _: int) -> int:
        for node in nodes:
            node.value = _EMPTY
        return 0

    def _log(self) -> int:
        self._device.wait()
        cabling, length = self._cabling, self["readout/result/length"]
        cabled_input = 2 * (cabling.channel - 1) + cabling.trigger_input - 1
        heard = self._generator["auxtriggers/0/channel"] == cabled_input
        if self._logger.value and self._cabled and heard and _triggers(self._generator) >= length:
            if (self["readout/result/source"], self["readout/result/averages"]) != (1, 1):
                raise Refusal("the simulator logs only single integrals")
            responses = self._shots.responses(length)[:, : len(cabling.tones_hz)]
            if len(responses) == length:
                self._store_integrals(responses)
                self._logger.value, self._generator.running = 0, False
        return int(self._logger.value)

    def _store_integrals(self, responses: Complexes) -> None:
        waves = [self[f"generator/waveforms/{n}/wave"] for n in range(_UNITS)]
        sent = sum(wave for wave in waves if len(wave)) * self["output/on"] * self["input/on"]
        weights = [self[f"readout/integration/weights/{n}/wave"] for n in range(_UNITS)]
        cycles = (np.array(self._cabling.tones_hz) - self["centerfreq"]) / 2e9
        integrals = responses @ _integrals(sent, cycles, weights)
        for node, values in zip(self._results, integrals.T, strict=True):
            node.value = values


class _Uhfqa:
    def __init__(self, device: Device, cabling: ReadoutSettings, shots: Shots) -> None:
        self._device, self._cabling, self._shots = device, cabling, shots
        self._core = Sequencer(device, "awgs/0", shots.drop)
        for n in (0, 1):
            device.add(f"sigouts/{n}/on", 0)
            device.add(f"awgs/0/outputs/{n}/mode", 0)
        for path in (
            "delay",
            "integration/mode",
            "integration/length",
            "integration/trigger/channel",
        ):
            device.add(f"qas/0/{path}", 0)
        for key in ("source", "length", "reset", "enable"):
            device.add(f"qas/0/result/{key}", 0)
        device.add("qas/0/result/averages", 1, on_write=lambda count: max(1, count))
        for unit in range(_UNITS):
            device.add(f"qas/0/integration/sources/{unit}", 0)
            device.add(f"qas/0/rotations/{unit}", 1 + 0j)
            device.add(f"qas/0/result/data/{unit}/wave", _EMPTY, vector=True, writable=False)
            for part in ("real", "imag"):
                device.add(f"qas/0/integration/weights/{unit}/{part}", np.zeros(0), vector=True)
        device.on_poll = self._poll

    def _poll(self) -> dict[str, Any]:
        device, core, length = self._device, self._core, self._device["qas/0/result/length"]
        heard = (core["auxtriggers/0/channel"] + 1, device["qas/0/integration/trigger/channel"])
        if (
            not device["qas/0/result/enable"]
            or heard != (self._cabling.trigger_input, 7)
            or _triggers(core) < length
        ):
            return {}
        modes = ("result/source", "result/averages", "integration/mode")
        if [device[f"qas/0/{path}"] for path in modes] != [2, 1, 0]:
            raise Refusal("the simulator logs only single weighted integrals, after their rotation")
        responses = self._shots.responses(length)[:, : len(self._cabling.tones_hz)]
        if len(responses) < length:
            return {}
        core.running = False
        sent = core.wave(0)[0] @ np.array([device["sigouts/0/on"], 1j * device["sigouts/1/on"]])
        cycles, polled = np.array(self._cabling.tones_hz) / 1.8e9, {}
        for unit in range(_UNITS):
            weights = [
                device[f"qas/0/integration/weights/{unit}/{part}"] for part in ("real", "imag")
            ]
            first, second = (responses @ _integrals(sent, cycles, weights)).T
            rotated = (first.real + 1j * second.imag) * device[f"qas/0/rotations/{unit}"]
            polled[f"qas/0/result/data/{unit}/wave"] = [{"timestamp": 0, "vector": rotated.real}]
        return polled


class _Lockin:
    def __init__(self, device: Device, cabling: ReadoutSettings, shots: Shots) -> None:
        self._device, self._cabling, self._shots = device, cabling, shots
        for n in range(4 if device.model == "MFLI" else 8):
            device.add(f"demods/{n}/trigger", 0)
            device.add(f"demods/{n}/enable", 0)
            device.add(f"demods/{n}/sample", "", writable=False).kind = "ZIDemodSample"
        device.on_poll = self._poll

    def _poll(self) -> dict[str, Any]:
        volts, polled = 2e-3 * self._shots.responses(_SAMPLES_IN_A_POLL), {}
        for number, signal in zip(self._cabling.demodulators, volts.T, strict=False):
            stem, falling_edge = f"demods/{number - 1}", {1: 2, 2: 8}[self._cabling.trigger_input]
            if (
                len(signal)
                and self._device[f"{stem}/enable"]
                and self._device[f"{stem}/trigger"] == falling_edge
            ):
                polled[f"{stem}/sample"] = {"x": signal.real, "y": signal.imag}
        return polled
