"""Measurements as ordinary runs of a QCoDeS database, each saved as soon as it is taken."""

import io
import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager, redirect_stdout
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from qcodes.dataset import Measurement, connect, experiments, load_or_create_experiment

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import make_folder
from geodcg_lab.instruments import Bench

_UNITS = {"s": "s", "hz": "Hz", "rad": "rad"}


class Run(NamedTuple):
    name: str
    columns: dict[str, Floats]
    notes: dict[str, Any]
    snapshot: dict[str, Any]


class Recorder:
    """One QCoDeS experiment in the database at `path`, named by its `kind` and the UTC time."""

    def __init__(self, path: Path, kind: str, bench: Bench) -> None:
        self.path, self._station = path, bench.station
        self.name = f"{kind}-{datetime.now(UTC):%Y%m%dT%H%M%S%f}"[:-3] + "Z"
        make_folder(path.parent)
        with _opened(path):  # a database that cannot be written should fail before any shot
            pass

    def save(
        self,
        name: str,
        setpoints: Mapping[str, ArrayLike],
        values: Mapping[str, ArrayLike],
        **notes: Any,
    ) -> None:
        """A name's ending gives its unit. `notes` must suit JSON."""
        with _opened(self.path) as connection, redirect_stdout(io.StringIO()):
            experiment = load_or_create_experiment(
                self.name, self.path.parent.name, conn=connection
            )
            measurement = Measurement(experiment, self._station, name)
            for key in (*setpoints, *values):
                stem, _, ending = key.rpartition("_")
                measurement.register_custom_parameter(
                    key,
                    label=(stem if ending in _UNITS else key).replace("_", " "),
                    unit=_UNITS.get(ending, ""),
                    setpoints=list(setpoints) if key in values else None,
                )
            columns = np.broadcast_arrays(*setpoints.values(), *values.values())
            with measurement.run() as saver:
                saver.dataset.add_metadata("geodcg", json.dumps(notes))
                saver.add_result(
                    *zip((*setpoints, *values), (c.astype(float) for c in columns), strict=True)
                )


def load_runs(path: Path, kind: str, name: str | None = None) -> tuple[str, list[Run]]:
    """The name and the whole runs of that experiment, or of the latest of its `kind`."""
    if not path.is_file():
        raise InputError(f"{path} does not exist, so nothing has been measured for this lab.")
    with _opened(path) as connection:
        known = {e.name: e for e in experiments(connection) if e.name.startswith(f"{kind}-")}
        if not known or (name and name not in known):
            raise InputError(f"{path} has no such {kind}; it has: {', '.join(known) or 'none'}.")
        name, runs = name or max(known), []
        for dataset in known[name].data_sets():
            trees = dataset.get_parameter_data().values()
            columns = {key: np.ravel(values) for tree in trees for key, values in tree.items()}
            if dataset.completed and columns and "geodcg" in dataset.metadata:
                runs.append(
                    Run(
                        dataset.name,
                        columns,
                        json.loads(dataset.metadata["geodcg"]),
                        (dataset.snapshot or {}).get("station", {}),
                    )
                )
    return name, runs


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    """A connection of our own, so that the user's QCoDeS configuration stays as it is."""
    try:
        with closing(connect(path)) as connection:
            # A viewer may hold the file for a while, and the shots cannot be taken again.
            connection.execute("PRAGMA busy_timeout = 60000")
            yield connection
    except (sqlite3.Error, RuntimeError) as error:
        raise InputError(
            f"Cannot use the database {path}: {error.__cause__ or error}. Close any program that "
            "locks it, or move it away."
        ) from error
