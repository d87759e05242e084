"""Whole processes: `geodcg design` beside the imports that it needs, and its very first run."""

import os
import statistics
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.benchmarks.measure import show, timed
from tests.labs import lab_text


def main():
    with TemporaryDirectory() as folder:
        lab, gate = Path(folder, "lab.toml"), Path(folder, "gate.h5")
        lab.write_text(lab_text(), encoding="utf-8")
        design = [
            "-m",
            "geodcg_lab",
            "design",
            lab,
            "--gate",
            "cnot",
            "--duration",
            "240ns",
            "-o",
            gate,
        ]
        options = {
            "env": os.environ | {"NUMBA_CACHE_DIR": folder},
            "capture_output": True,
            "text": True,
        }

        def run(arguments):
            return timed(
                lambda _: subprocess.run([sys.executable, *arguments], check=True, **options), 1
            )

        first, (process,) = run(design)
        # In turn, so that a busy machine slows both alike.
        pairs = [
            (run(["-c", "import numba, scipy.linalg, h5py"])[0], run(design)[0]) for _ in range(11)
        ]
    imports, whole = map(statistics.median, zip(*pairs, strict=True))
    show("importing numba, scipy.linalg and h5py", imports, "")
    show("geodcg design at 240 ns", whole, "", imports)
    show("its first run", first, f"it says: {process.stderr.strip()}")


if __name__ == "__main__":
    main()
