"""What the Zurich readout instruments share."""

import time
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from geodcg_lab.arrays import Complexes
from geodcg_lab.errors import InputError
from geodcg_lab.instruments.readout import Readout
from geodcg_lab.instruments.zurich.connection import identity, toolkit_device
from geodcg_lab.model.rack import ReadoutSettings


class ZurichReadout(Readout):
    """`device` is an `Address`, or an open device from zhinst-qcodes or zhinst-toolkit."""

    def __init__(self, name: str, device: Any, settings: ReadoutSettings, **kwargs: Any) -> None:
        self._device = toolkit_device(device)
        if self._device.device_type != settings.model:
            raise InputError(
                f"{self._device.serial} is a {self._device.device_type}, but [readout] says "
                f"{settings.model}; correct its model or its serial."
            )
        super().__init__(name, settings, **kwargs)

    def get_idn(self) -> dict[str, str | None]:
        return identity(self._device)

    def _tones(self, rate_hz: float, centre_hz: float = 0.0) -> Complexes:
        """Each qubit's tone at unit amplitude, (qubits, samples), on a grid of 16 samples."""
        samples = np.arange(min(4096, round(self.settings.duration_s * rate_hz / 16) * 16))
        offsets_hz = np.array(self.settings.tones_hz)[:, None] - centre_hz
        return np.exp(2j * np.pi * offsets_hz * samples / rate_hz)

    def _polled(
        self, nodes: Sequence[Any], count: int, timeout_s: float, values_in: Callable[[Any], Any]
    ) -> Any:
        """The first `count` values that each subscribed node streams: (nodes, count)."""
        parts: list[list[Any]] = [[] for _ in nodes]
        deadline = time.monotonic() + timeout_s
        while (got := min(sum(map(len, part)) for part in parts)) < count:
            if time.monotonic() > deadline:
                raise TimeoutError(f"{got} of {count} results came within {timeout_s:.3g} s")
            polled = self._device.session.poll(0.02)
            for node, part in zip(nodes, parts, strict=True):
                if node in polled:
                    part.append(values_in(polled[node]))
        return np.array([np.concatenate(part)[:count] for part in parts])
