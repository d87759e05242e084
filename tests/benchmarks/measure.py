"""Timing and memory, the same way for every benchmark."""

import statistics
import sys
import time

import psutil


def timed(work, repeats=5):
    """The median seconds of `work(i)` for i = 0 .. repeats − 1, and its results."""
    seconds, results = [], []
    for index in range(repeats):
        began = time.perf_counter()
        results.append(work(index))
        seconds.append(time.perf_counter() - began)
    return statistics.median(seconds), results


def peak_megabytes():
    if sys.platform == "win32":
        return psutil.Process().memory_info().peak_wset / 1e6
    import resource

    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6
