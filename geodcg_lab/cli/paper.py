"""`geodcg paper`."""

from argparse import Namespace

import numpy as np

from geodcg_lab import theory
from geodcg_lab.cli.outcome import Outcome, progress_of
from geodcg_lab.files.atomic import make_folder, replacing, write_text
from geodcg_lab.kernels.jit import announcing_compilation
from geodcg_lab.report import paper_figures
from geodcg_lab.tables import as_text

_E1, _E2, _MAX_OMEGA = 0.5, 1.0, 3.0


def paper(options: Namespace) -> Outcome:
    make_folder(options.out)
    progress, hamiltonian = progress_of(options), theory.Hamiltonian.ising(_E1, _E2)
    request = {"max_omega": _MAX_OMEGA, "symmetry": 3, "seed": options.seed}
    with announcing_compilation(progress):
        progress("Solving for the square pulse and the smooth one.")
        smooth = theory.lorentzian_pulse(_E1, _E2, "z1", **request)
        pulses = {"square": theory.square_pulse(_E1, _E2, "z1", **request), "smooth": smooth}

        def distance(pulse: theory.Pulse, noise: float) -> float:
            unitary = theory.propagator(hamiltonian, pulse, error=f"{noise} Z2")
            return theory.distance(unitary, "Z1")

        noises = np.geomspace(1e-5, 0.3, 28)
        distances = {name: [distance(p, noise) for noise in noises] for name, p in pulses.items()}
    first_frame = theory.frenet(hamiltonian, "Z2", [smooth]).frame
    along_frame = theory.ising_curve(_E1, _E2, smooth).points @ first_frame.T
    figures = {
        **{name: paper_figures.pulse_and_curves(_E1, _E2, p, name) for name, p in pulses.items()},
        "projection-134": paper_figures.projection(along_frame, (1, 3, 4)),
        "projection-256": paper_figures.projection(along_frame, (2, 5, 6)),
        "distance": paper_figures.distance_against_noise(noises, distances),
    }
    for name, figure in figures.items():
        with replacing(options.out / f"{name}.png") as temporary:
            figure.savefig(temporary, format="png", dpi=130)
    fields, rows = {}, []
    for name, pulse in pulses.items():
        stretches = zip(pulse.durations.tolist(), pulse.fields[:, 0].tolist(), strict=True)
        lines = "".join(f"{duration!r},{omega!r}\n" for duration, omega in stretches)
        write_text(options.out / f"{name}.csv", f"duration,omega\n{lines}")
        fields[name] = {
            "duration": pulse.duration,
            "distance": distance(pulse, 0),
            "slope": float(np.log10(distance(pulse, 1e-2) / distance(pulse, 1e-3))),
        }
        rows.append((name, ", ".join(f"{key} {value:.4g}" for key, value in fields[name].items())))
    files = [*(f"{name}.png" for name in figures), *(f"{name}.csv" for name in pulses)]
    text = as_text([*rows, ("Wrote", f"{', '.join(files)} in {options.out}")])
    return Outcome({**fields, "files": [str(options.out / name) for name in files]}, text)
