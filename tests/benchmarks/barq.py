"""A one-qubit X corrected for dephasing and gain, beside qurveros' BARQ.

BARQ has the settings that its authors chose for this gate, with 50,000 steps. Only the first
`STEPS` are timed and then scaled up, unless a count is given on the command line.
"""

import sys

import jax
import numpy as np
import optax
import qutip
from qurveros import barqtools, losses, optspacecurve
from qurveros.qubit_bench.quantumtools import calculate_adj_rep

from tests.benchmarks.measure import closure, show, timed, warm
from tests.labs import make_lab
from tests.oracle import X, Y, Z

STEPS, ALL_STEPS = 2000, 50_000
_SAME_NORM = [
    f"{side}_{part}"
    for side in ("left", "right")
    for part in ("tangent_fix", "tangent_aux", "binormal_fix")
]


def prepared_curve():
    def symmetric(settings, _):
        same = dict.fromkeys(_SAME_NORM, settings["norm_value"])
        return settings | same | {"left_binormal_aux": settings["right_binormal_aux"]}

    curve = optspacecurve.BarqCurve(
        adj_target=calculate_adj_rep(qutip.sigmax()), n_free_points=10, pgf_mod=jax.jit(symmetric)
    )
    curve.prepare_optimization_loss([losses.tantrix_zero_area_loss, 1], [losses.max_amp_loss, 1e-2])
    start = barqtools.get_default_pgf_params_dict() | {"norm_value": 0.25}
    curve.initialize_parameters(seed=4531469, init_pgf_params=start)
    labels = jax.tree.map(lambda _: "free", curve.params)
    labels["pgf_params"]["norm_value"] = "held"
    rules = {"free": optax.adam(1e-3), "held": optax.set_to_zero()}
    return curve, optax.multi_transform(rules, labels)


def barq(steps):
    """Seconds for each step, less JAX's compilation; and Ω T and E T with ħ = 1."""
    curve, optimizer = prepared_curve()

    def run(count):
        curve.optimize(optimizer, max_iter=count)
        jax.block_until_ready(curve.params)

    optspacecurve.progbar_range = lambda count, title: range(count)  # it prints every step
    run(1)
    compiling, _ = timed(lambda _: run(1), 1)
    seconds, _ = timed(lambda _: run(steps - 2), 1)
    curve.evaluate_frenet_dict()
    curve.evaluate_control_dict()
    fields = curve.get_control_dict()
    omega = np.asarray(fields["omega"] * np.exp(1j * fields["phi"]))
    return (seconds - compiling) / (steps - 3), (omega[1:] + omega[:-1]) / 4, fields["delta"][0] / 2


def quality(omega, energy=0.0):
    """For a pulse of unit duration. Its length is 2π T times the peak Rabi frequency."""
    drive = omega.real[:, None, None] * X + omega.imag[:, None, None] * Y
    hamiltonians, step, peak = drive + energy * Z, 1 / len(omega), abs(omega).max()
    return (
        f"length {2 * peak:.1f}, closures {closure(hamiltonians, Z, step):.0e} "
        f"for dephasing and {closure(hamiltonians, drive / peak, step):.0e} for gain"
    )


def main(steps=STEPS):
    lab = make_lab(
        qubits={"e1": "0 MHz", "e2": "0 MHz"},
        drive={"bandwidth": None},
        awg={"model": "AWG5208", "sample_rate": "1 GHz"},
    )

    def designed(seed, duration_s):
        return lab.design(
            "x",
            robust="detuning,gain",
            duration_s=duration_s,
            seed=seed,
            polish=False,
            progress=False,
        )

    ours, gates = warm(lambda seed: designed(seed, 200e-9))
    show("Lab.design at a given length", ours, quality(2 * np.pi * 200e-9 * gates[0].omega_hz))
    seconds, (gate, *_) = timed(lambda seed: designed(seed, None))
    show(
        "Lab.design of the shortest",
        seconds,
        quality(2 * np.pi * gate.duration_s * gate.omega_hz),
        ours,
    )
    per_step, omega, energy = barq(steps)
    name = f"BARQ, {steps} steps timed, scaled to {ALL_STEPS}"
    show(name, per_step * ALL_STEPS, f"after those steps: {quality(omega, float(energy))}", ours)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
