"""From a list of gates to sequencer source, before the vendor's compiler."""

import numpy as np

from geodcg_lab import Lab
from geodcg_lab.compiler.track import lay_out
from geodcg_lab.instruments.zurich.hdawg import _phase_fields
from geodcg_lab.instruments.zurich.seqc import write_source
from tests.benchmarks.measure import timed


def main():
    lab = Lab.preset("spin")
    gates = [lab.design(name, duration_s=320e-9, progress=False) for name in ("cnot", "sx", "h")]

    def compiled(count):
        schedule = lab.schedule()
        for choice in np.random.default_rng(0).integers(3, size=count):
            schedule.play_gate(gates[choice])
        track = lay_out([schedule], "target", lab.setup.awg)
        return write_source(
            track.pieces, [g.waveform.codes for g in gates], phase_fields=_phase_fields
        )

    for count in (1000, 10_000, 100_000):
        print(f"{count} gates: {timed(lambda _, n=count: compiled(n), 3)[0]:.3f} s")


if __name__ == "__main__":
    main()
