"""A lab's calibrations: taking one, fitting stored data anew, and the records that they leave."""

from pathlib import Path

from geodcg_lab.calibration.database import Recorder, load_runs
from geodcg_lab.calibration.live.acquire import acquire
from geodcg_lab.calibration.live.analysis import analyse
from geodcg_lab.calibration.live.evidence import Beliefs, Evidence
from geodcg_lab.calibration.live.record import Calibration
from geodcg_lab.calibration.live.report import write_report
from geodcg_lab.calibration.live.scan import Scan
from geodcg_lab.errors import FitError
from geodcg_lab.lab.rack import Rack
from geodcg_lab.model.setup import Setup
from geodcg_lab.progress import Progress

DATABASE, _KIND = "measurements.db", "calibration"


def calibrate(
    rack: Rack, setup: Setup, records: Path, shots: int, progress: Progress
) -> Calibration:
    recorder = Recorder(records / DATABASE, _KIND, rack)
    evidence = acquire(rack, setup, recorder, shots, progress)
    return _kept(analyse(evidence, recorder.name, rack.snapshot()), records)


def refit(records: Path, name: str | None) -> Calibration:
    name, runs = load_runs(records / DATABASE, _KIND, name)
    if not runs:
        raise FitError(f"{name} stopped before its first scan was saved; calibrate again.")
    evidence = Evidence(Beliefs(**runs[0].notes["beliefs"]), [Scan.from_run(run) for run in runs])
    return _kept(analyse(evidence, name, runs[-1].snapshot), records)


def _kept(calibration: Calibration, records: Path) -> Calibration:
    calibration.save(records / f"{calibration.name}.h5")
    write_report(calibration, records / f"{calibration.name}.html")
    return calibration
