"""The shortest gates that the search finds."""

from tests.benchmarks.measure import show, timed
from tests.labs import BASEBAND, SPIN, TRANSMON, WEAK_TRANSMON, make_lab

CASES = [
    ("spin", SPIN, "cnot", "none"),
    ("spin", SPIN, "cnot", "detuning"),
    ("spin", SPIN, "cz", "detuning"),
    ("spin", SPIN, "x", "detuning"),
    ("spin", SPIN, "cnot", "detuning,gain"),
    ("spin", SPIN, "cnot", "second-order"),
    ("spin", SPIN, "cnot", "control"),
    ("transmon", TRANSMON, "cnot", "detuning"),
    ("weak transmon", WEAK_TRANSMON, "x", "detuning"),
    ("baseband", BASEBAND, "cnot", "detuning"),
]


def main():
    make_lab(TRANSMON).design("x", progress=False)
    for name, base, target, robust in CASES:
        lab = make_lab(base)
        seconds, (gate,) = timed(
            lambda _, lab=lab, t=target, r=robust: lab.design(t, robust=r, progress=False), 1
        )
        length = lab.setup.describe_length(len(gate.waveform))
        show(f"{name}: {target}, {robust}", seconds, f"{length}, infidelity {gate.infidelity:.0e}")


if __name__ == "__main__":
    main()
