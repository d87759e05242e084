"""The shortest CNOT of 200 pairs, on one core and on two, with the memory of all processes."""

import contextlib
import json
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import psutil

from tests.benchmarks.measure import show
from tests.labs import lab_text, make_lab


def run(folder, cores):
    """Seconds, the gates' hashes, and the megabytes in use five times a second."""
    command = [
        sys.executable,
        "-m",
        "geodcg_lab",
        "batch",
        folder / "lab.toml",
        folder / "pairs.csv",
    ]
    command += ["--out", folder / str(cores), "--workers", str(cores), "--json"]
    began, megabytes = time.perf_counter(), []
    with (folder / "out.json").open("w") as out:
        process = psutil.Popen(command, stdout=out)
        if hasattr(process, "cpu_affinity"):
            process.cpu_affinity(process.cpu_affinity()[:cores])
        while process.poll() is None:
            with contextlib.suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                megabytes.append(sum(member.memory_info().rss for member in family) / 1e6)
            time.sleep(0.2)
    seconds, found = time.perf_counter() - began, json.loads((folder / "out.json").read_text())
    tenths = [np.median(part) for part in np.array_split(megabytes, 10)]
    text = f"{found['failed']} failed; {tenths[1]:.0f} MB early and {tenths[-1]:.0f} MB at the end"
    return seconds, [gate["waveform_sha256"] for gate in found["gates"]], text


def main(pairs=200):
    make_lab().design("cnot", progress=False)
    energies = np.random.default_rng(0).normal([2.5, -2.5], 0.3, (pairs, 2))
    with TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "lab.toml").write_text(lab_text(), encoding="utf-8")
        np.savetxt(folder / "pairs.csv", energies, delimiter=",", header="e1 (MHz),e2 (MHz)")
        (two, hashes, text), (one, others, other_text) = run(folder, 2), run(folder, 1)
    show(f"{pairs} pairs on two cores", two, text)
    show("on one core", one, f"{other_text}; the same gates: {hashes == others}", two)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
