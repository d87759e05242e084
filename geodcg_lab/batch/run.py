"""From a table of pairs to a folder of gates."""

import re
import time
from collections.abc import Iterable, Iterator
from contextlib import closing
from pathlib import Path

from geodcg_lab.batch.folder import Folder, file_stem
from geodcg_lab.batch.jobs import Job
from geodcg_lab.batch.pair_labs import write_pair_labs
from geodcg_lab.batch.result import Batch, Entry
from geodcg_lab.batch.workers import Workers, check_workers, results
from geodcg_lab.design import check_seed
from geodcg_lab.errors import InputError
from geodcg_lab.files.atomic import write_text
from geodcg_lab.files.pair_table import Pair, read_pairs
from geodcg_lab.model.rack import LabSettings
from geodcg_lab.model.robustness import is_auto, parse_robust
from geodcg_lab.model.targets import as_target, gate_words
from geodcg_lab.progress import Progress


def design_batch(
    settings: LabSettings,
    table: Path,
    path: Path,
    *,
    gates: str | Iterable[str],
    robust: str | Iterable[str],
    duration_s: float | None,
    seed: int,
    workers: Workers,
    progress: Progress,
) -> Batch:
    """See `Lab.batch`."""
    lab = settings.setup
    check_workers(workers)
    seed = check_seed(seed)
    usual = Pair("", lab, " ".join(_names(gates)), _conditions(robust), duration_s)
    if duration_s is not None:
        lab.gate_samples(duration_s)
    summary = path / "summary.csv"
    if summary.resolve() == table.resolve():
        raise InputError(f"The batch would overwrite {table}; rename it, or choose another folder.")
    pairs = read_pairs(table, lab)
    planned = [item for pair in pairs for item in _plan(pair, usual, seed)]
    folder, entries, jobs = Folder(path), {}, []
    for item in planned:
        key = item.pair, item.gate
        if isinstance(item, Entry):
            entries[key] = item
        elif figures := folder.stored(item):
            entries[key] = Entry(*key, "resumed", **figures, file=item.file)
        else:
            jobs.append(item)
    if settings.path:
        write_pair_labs(settings.path, pairs, path)
    progress(f"{len(jobs)} of {len(planned)} gates are to be designed; if stopped, run it again.")
    for entry in _designed(jobs, folder, workers, progress):
        entries[entry.pair, entry.gate] = entry
    batch = Batch(path, tuple(entries[item.pair, item.gate] for item in planned))
    for entry in batch.failed:
        folder.retire(_file(entry.pair, entry.gate))
    write_text(summary, batch.as_csv())
    return batch


def _designed(
    jobs: list[Job], folder: Folder, workers: Workers, progress: Progress
) -> Iterator[Entry]:
    if not jobs:
        return
    began = time.monotonic()
    with closing(results(jobs, workers, progress)) as outcomes:
        for count, (job, done) in enumerate(outcomes, 1):
            entry = Entry(job.pair, job.gate, "failed", error=done.error)
            if done.figures:
                folder.store(job, done)
                entry = Entry(job.pair, job.gate, "designed", **done.figures, file=job.file)
            left_s = (time.monotonic() - began) * (len(jobs) / count - 1)
            progress(
                f"[{count}/{len(jobs)}, {left_s:.0f} s left] {job.pair} {job.gate}: "
                + entry.describe().strip()
            )
            yield entry


def _plan(pair: Pair, usual: Pair, seed: int) -> list[Job | Entry]:
    """A job for each of the row's gates, or an entry that says why there is none."""
    names = _names(usual.gates)
    try:
        names = _names(pair.gates or usual.gates)
        if pair.setup is None:
            raise InputError(pair.problem)
        robust = _conditions(pair.robust or usual.robust)
    except InputError as error:
        return [Entry(pair.name, name, "failed", error=str(error)) for name in names]
    duration_s = usual.duration_s if pair.duration_s is None else pair.duration_s
    return [
        Job(pair.name, name, _file(pair.name, name), pair.setup, robust, duration_s, seed)
        for name in names
    ]


def _file(pair: str, gate: str) -> str:
    return f"{file_stem(pair)}/{file_stem(gate)}.h5"


def _names(gates: str | Iterable[str]) -> list[str]:
    words = gate_words(gates) if isinstance(gates, str) else list(gates)
    if not words or not all(isinstance(word, str) for word in words):
        raise InputError("Give the names of the gates, such as cnot,x.")
    return list(dict.fromkeys(as_target(word).name.replace(" ", "") for word in words))


def _conditions(robust: str | Iterable[str]) -> str:
    words = re.findall(r"[^\s,;]+", robust) if isinstance(robust, str) else robust
    return "auto" if is_auto(robust) else ",".join(parse_robust(words)) or "none"
