"""`python -m tests.benchmarks [NAME ...]`: each benchmark in its own process, on one thread."""

import os
import sys

import psutil

SPEED = ("grape", "barq", "noise", "filters", "reclose", "startup", "scaling", "batch")
OTHERS = ("schedule", "durations", "calibration", "verification")
ONE_THREAD = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS")


def main(names):
    if unknown := set(names) - {*SPEED, *OTHERS}:
        return f"No benchmark is called {min(unknown)}; choose from {', '.join(SPEED + OTHERS)}."
    environment, failed = os.environ | dict.fromkeys(ONE_THREAD, "1"), []
    for name in names or SPEED:
        print(f"\n{name}", flush=True)
        process = psutil.Popen([sys.executable, "-m", f"tests.benchmarks.{name}"], env=environment)
        # JAX ignores those variables. macOS cannot pin a process, which can only help the peers.
        if name != "batch" and hasattr(process, "cpu_affinity"):
            process.cpu_affinity(process.cpu_affinity()[:1])
        if process.wait():
            failed.append(name)
    return f'Failed: {", ".join(failed)}. Peers need pip install -e ".[bench]".' if failed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
