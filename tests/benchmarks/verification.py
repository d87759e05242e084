"""What the experiments find on simulated chips, beside what is true."""

import contextlib
from tempfile import TemporaryDirectory

import numpy as np

from geodcg_lab.circuits.circuit import PULSES
from tests.benchmarks.measure import show, timed
from tests.labs import SPIN, TRANSMON, make_lab


def sequences():
    words = np.random.default_rng(0).choice([*PULSES, "rz(0.7)", "rz1(-1.1)"], (10, 50))
    for name, base in (("spin", SPIN), ("transmon", TRANSMON)):
        lab = make_lab(base)
        seconds, (gates,) = timed(
            lambda _, lab=lab, name=name: lab.gate_set(name, progress=False), 1
        )
        worst = max(lab.play(*words, gates=gates, progress=False).infidelities)
        show(f"{name} gate set", seconds, f"ten sequences of 50 err by {worst:.0e} at most")


def benchmark(name, noise, robust, gates):
    lab = make_lab(noise=noise, simulator=noise)
    gate = lab.design("cnot", robust=robust, progress=False)
    seconds, (found,) = timed(lambda _: lab.rb(gate, gates=gates, progress=False), 1)
    error = f"{found.error_per_gate:.2e} +- {found.error_per_gate_stderr:.1e}"
    show(
        f"rb, {name}, {robust}", seconds, f"{error}; budget {0.8 * sum(gate.budget().values()):.2e}"
    )


def sweep_and_trim():
    seconds, (found,) = timed(lambda _: make_lab().sweep("cnot", gates="spin", progress=False), 1)
    slopes = ("{:.2f} +- {:.2f}".format(*curve.slope(curve.measured)) for curve in found.curves)
    show("sweep", seconds, f"slopes {' and '.join(slopes)}")
    lab = make_lab(simulator={"bandwidth": "75 MHz", "full_scale_rabi": "20.4 MHz"})
    seconds, (found,) = timed(lambda _: lab.trim("cnot", gates="spin", progress=False), 1)
    before, after = (lab.upload(g).infidelity for g in (lab.gate_set("spin")["cnot"], found.gate))
    show("trim", seconds, f"truly {before:.1e}, then {after:.1e}; {found.shots} shots")


def main():
    sequences()
    sweep_and_trim()
    benchmark("T1 100 us", {"t1": "100 us"}, "detuning", "spin")
    protected = make_lab().gate_set("control", robust="control", progress=False)
    for robust in ("none", "detuning"):
        benchmark("T2* 3 us", {"t2_star": "3 us"}, robust, "spin")
        noise = {"t2_star": "1 us", "control_t2_star": "1 s"}
        benchmark("T2* 1 us on qubit 2 alone", noise, robust, protected)


if __name__ == "__main__":
    with TemporaryDirectory() as folder, contextlib.chdir(folder):
        main()
