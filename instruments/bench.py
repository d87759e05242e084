"""An AWG and a readout, working as one: schedules in, shots out."""

import json
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict
from datetime import UTC, datetime
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from qcodes.station import Station
from qcodes.utils import NumpyJSONEncoder

from geodcg_lab.arrays import Complexes
from geodcg_lab.compiler.schedule import Schedule
from geodcg_lab.errors import InputError, InstrumentError, TooLargeError
from geodcg_lab.instruments.awg import Awg, Receipt
from geodcg_lab.instruments.failures import doing
from geodcg_lab.instruments.readout import Readout

MAX_SHOTS = 10**7


class Bench:
    """`station` holds the drivers. The readout is opened on first use.

    `oscillator` is the frequency parameter of the target's external local oscillator, and
    `lab_station` a Station of the lab's own, whose snapshot joins ours. `log` lists the uploads.
    """

    def __init__(
        self,
        awg: Awg[Any],
        open_readout: Callable[[], Readout],
        *,
        oscillator: Callable[..., Any] | None = None,
        lab_station: Station | None = None,
        log: Path | None = None,
    ) -> None:
        self.awg, self._open_readout, self._oscillator = awg, open_readout, oscillator
        self._lab_station, self._log = lab_station, log
        self.station = Station(awg, default=False, update_snapshot=False)
        awg.on_upload = self._record

    @cached_property
    def readout(self) -> Readout:
        readout = self._open_readout()
        self.station.add_component(readout, update_snapshot=False)
        return readout

    @property
    def can_shift_carrier(self) -> bool:
        """Whether `measure` can move the carrier in a way that does not rely on the sign of Q."""
        return self.awg.shifts_real_carrier or self._oscillator is not None

    def snapshot(self) -> dict[str, Any]:
        """Our instruments as they are now, and the lab's Station as it last saw its own."""
        snapshot = self.station.snapshot(update=True)
        if self._lab_station is not None:
            snapshot["lab_station"] = self._lab_station.snapshot(update=False)
        return dict(json.loads(json.dumps(snapshot, cls=NumpyJSONEncoder)))

    def measure(
        self, schedules: Sequence[Schedule], shots: int, *, detuning_hz: float = 0.0
    ) -> Complexes:
        """Signals (schedules, shots, qubits), each read at its schedule's end; the target is first.

        The sweep loops on the instrument, in several parts if it is too large for one. A readout
        that averages gives one value in the place of the shots.
        """
        if not isinstance(shots, int | np.integer) or not 1 <= shots * len(schedules) <= MAX_SHOTS:
            raise InputError(f"Give a schedule and whole shots, at most {MAX_SHOTS} in all.")
        self.readout.check()
        for driver in (self.awg, self.readout):
            if not driver.outputs_on():
                raise InstrumentError(
                    f"The outputs of {driver.name} are off. Switch them on, or add --outputs-on."
                )
        points = [self.with_acquisition(schedule) for schedule in schedules]
        with self._carrier_moved(detuning_hz) as remaining_hz:
            return self._measured(points, int(shots), remaining_hz)

    def check(self, schedules: Sequence[Schedule]) -> None:
        """Refuse, without writing anything, if one of them is more than the AWG can play."""
        for schedule in schedules:
            self.awg.check(self.with_acquisition(schedule))

    def with_acquisition(self, schedule: Schedule) -> Schedule:
        """A copy that ends with the readout."""
        samples = self.awg.profile.next_length(
            round(self.readout.settings.duration_s * schedule.sample_rate_hz)
        )
        return schedule.copy().acquire(samples / schedule.sample_rate_hz)

    @contextmanager
    def _carrier_moved(self, detuning_hz: float) -> Iterator[float]:
        """Moves the local oscillator if there is one, and yields what is left for the AWG."""
        if self._oscillator is None or not detuning_hz:
            yield detuning_hz
            return
        with doing("The local oscillator", "changing its frequency"):
            frequency_hz = self._oscillator()
            self._oscillator(frequency_hz + detuning_hz)
        try:
            yield 0.0
        finally:
            with doing("The local oscillator", f"returning to {frequency_hz} Hz"):
                self._oscillator(frequency_hz)

    def _measured(self, points: list[Schedule], shots: int, detuning_hz: float) -> Complexes:
        capacity = self.readout.max_triggers
        if len(points) == 1 and shots > capacity > 0:
            counts = (shots // 2, shots - shots // 2)
            return np.concatenate([self._measured(points, n, detuning_hz) for n in counts], axis=1)
        if len(points) == 1 or shots * len(points) <= capacity:
            try:
                return self._swept(points, shots, detuning_hz)
            except TooLargeError:
                if len(points) == 1:
                    raise
        halves = (points[: len(points) // 2], points[len(points) // 2 :])
        return np.concatenate([self._measured(half, shots, detuning_hz) for half in halves])

    def _swept(self, points: list[Schedule], shots: int, detuning_hz: float) -> Complexes:
        awg, readout = self.awg, self.readout
        awg.upload(points, repeats=shots, gap_s=readout.settings.reset_s, detuning_hz=detuning_hz)
        try:
            signals = readout.acquire(shots * len(points), awg.start, awg.duration_s)
        except BaseException:
            with suppress(Exception):
                awg.stop()
            raise
        awg.stop()
        return signals.reshape(-1, len(points), signals.shape[1]).swapaxes(0, 1)

    def _record(self, receipt: Receipt) -> None:
        if self._log is None:
            return
        time = datetime.now(UTC).isoformat(timespec="milliseconds")
        line = json.dumps({"time_utc": time, **asdict(receipt), "snapshot": self.snapshot()})
        try:
            self._log.parent.mkdir(exist_ok=True)
            with self._log.open("a", encoding="utf-8") as file:
                file.write(line + "\n")
        except OSError as error:
            warnings.warn(
                f"The upload is good, but {self._log} cannot be written: {error}", stacklevel=1
            )
