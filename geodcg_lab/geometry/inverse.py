"""From a curve that the user supplies back to the pulse that traces it."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.interpolate import make_interp_spline
from scipy.linalg import orthogonal_procrustes
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from geodcg_lab.arrays import Floats
from geodcg_lab.errors import DesignError, InputError
from geodcg_lab.geometry.hamiltonian import Pulse, real_array
from geodcg_lab.geometry.ising import ising_curve

_STEPS = 8000
_CONSTANT = 0.02  # the spread of a curvature that still counts as constant


class IsingFit(NamedTuple):
    """A pulse, its energies, and by what part of its length it misses the curve."""

    pulse: Pulse
    e1: float
    e2: float
    miss: float


def qubit_pulse_from_curve(points: ArrayLike) -> Pulse:
    """The fields of H0 = Ωx X + Ωy Y whose curve for Z noise is this one, up to a rotation.

    `points` (n, 2) or (n, 3) lie in order along a smooth curve, at any spacing. A plane curve gives
    Ωx alone. The frame is carried along without twist, so straight parts and inflections are fine.
    """
    spline, length = _by_arc_length(points, (2, 3))
    tangents = _tangents(spline, length)
    plane = tangents.shape[1] == 2
    tangents = np.pad(tangents, ((0, 0), (0, int(plane))))
    axes = np.cross(tangents[:-1], tangents[1:])
    sines = np.linalg.norm(axes, axis=1, keepdims=True)
    turns = axes / np.sinc(np.arcsin(np.minimum(sines, 1)) / np.pi)
    durations = np.full(_STEPS, length / _STEPS)
    if plane:
        return Pulse(durations, turns[:, 2] / (2 * durations))
    # In R† X R, R† Y R and the tangent, a field Ω turns the tangent about −2Ω.
    bent = np.flatnonzero(sines > 1e-6 * sines.max())
    frame = Rotation.align_vectors([tangents[0]], [[0, 0, 1]])[0].as_matrix()
    fields = np.empty((_STEPS, 2))
    for index, rotation in enumerate(Rotation.from_rotvec(turns).as_matrix()):
        fields[index] = -turns[index] @ frame[:, :2]
        frame = rotation @ frame
    omega = fields @ [1, 1j] / (2 * durations)
    omega *= np.exp(-1j * np.angle(omega[bent[0]])) if len(bent) else 1
    return Pulse(durations, np.stack([omega.real, omega.imag], axis=1))


def ising_pulse_from_curve(points: ArrayLike, *, tolerance: float = 1e-4) -> IsingFit:
    """The Ising pulse of a 6D curve in any orientation, or a `DesignError` with the reason.

    The curve does not show the signs of E1, E2 and Ω, or which block is which, so the fit has
    0 ≤ E1 ≤ E2. It must follow the curve to `tolerance` times its length.
    """
    spline, length = _by_arc_length(points, (6,))
    tangents = _tangents(spline, length)
    bends = np.diff(tangents, axis=0)
    sizes = np.linalg.norm(bends, axis=1)
    if sizes.sum() < 1e-6:
        raise DesignError("The curve is straight: Omega = 0 gives it, whatever E1 and E2 are.")
    clear = np.flatnonzero(sizes > 0.02 * np.median(sizes[sizes > sizes.mean() / 2]))
    flips = np.sign(np.sum(bends[clear[1:]] * bends[clear[:-1]], axis=1))
    normals = bends[clear] * (np.cumprod(np.append(1, flips)) / sizes[clear])[:, None]
    nearest = np.minimum(np.searchsorted(clear, np.arange(_STEPS)), len(clear) - 1)
    step = length / _STEPS
    pulse = Pulse(np.full(_STEPS, step), np.sum(bends * normals[nearest], axis=1) / (2 * step))

    # κ2² = 2 (E1² + E2²) and κ2 κ3 = 2 |E1² − E2²|.
    second, third = _constant_curvatures(spline, (clear[sizes[clear] >= sizes.mean()] + 0.5) * step)
    squares = [max(0, second * (second + sign * third) / 4) for sign in (-1, 1)]
    wanted = (spline(pulse.times) - spline(0)) / length

    def traced(trial: Floats) -> Floats:
        return ising_curve(trial[0] ** 0.5, trial[1] ** 0.5, pulse).points / length

    def shape(curve: Floats) -> Floats:
        few = curve[:: _STEPS // 40]
        return (few @ few.T).ravel()  # the same in every orientation

    # High derivatives give only rough energies; the whole curve pins them down.
    best = least_squares(
        lambda trial: shape(traced(trial)) - shape(wanted),
        squares, bounds=(0, np.inf), method="dogbox", max_nfev=8, gtol=None,
    ).x  # fmt: skip

    def missed(trial: Floats) -> float:
        points = traced(trial)
        offsets = points @ orthogonal_procrustes(points, wanted)[0] - wanted
        return float(np.linalg.norm(offsets, axis=1).max())

    # Near E = 0 the shape hardly depends on E, so exact zeros get their own chance.
    best = min((np.sort(best) * keep for keep in ([0, 0], [0, 1], [1, 1])), key=missed)
    (e1, e2), miss = np.sqrt(best).tolist(), missed(best)
    if miss > tolerance:
        raise DesignError(
            "No Ising pulse gives this curve: its kappa_4 and kappa_5 are not those that follow "
            f"from kappa_1 to kappa_3, whose pulse misses it by {miss:.2g} of its length. If the "
            "points are rough or few, give more or raise the tolerance."
        )
    return IsingFit(pulse, e1, e2, miss)


def _constant_curvatures(spline: Any, times: Floats) -> tuple[float, float]:
    derivatives = np.stack([spline(times, order) for order in (1, 2, 3, 4)], axis=-1)
    heights = abs(np.diagonal(np.linalg.qr(derivatives, mode="r"), axis1=1, axis2=2)) + 1e-300
    # Quartiles ignore the ringing of the spline at a step of Ω.
    low, middle, high = np.percentile(heights[:, 1:] / heights[:, :-1], (25, 50, 75), axis=0)
    if middle[1] < 1e-4 * middle[0]:
        return 0.0, 0.0
    for n in (1, 2):
        if high[n] - low[n] > _CONSTANT * middle[1]:
            raise DesignError(
                f"No Ising pulse gives this curve: E1 and E2 fix kappa_{n + 1}, but here it "
                f"varies, from {low[n]:.3g} to {high[n]:.3g} between its quartiles."
            )
    if middle[2] > (1 + _CONSTANT) * middle[1]:
        raise DesignError(
            f"No Ising pulse gives this curve: kappa_3 = {middle[2]:.4g} exceeds kappa_2 = "
            f"{middle[1]:.4g}, which would need an imaginary E."
        )
    return float(middle[1]), float(middle[2])


def _by_arc_length(points: ArrayLike, widths: tuple[int, ...]) -> tuple[Any, float]:
    values = real_array(getattr(points, "points", points), "The points")
    if values.ndim != 2 or values.shape[1] not in widths:
        shapes = " or ".join(f"(n, {width})" for width in widths)
        raise InputError(f"The points have shape {values.shape}; give {shapes}.")
    chords = np.linalg.norm(np.diff(values, axis=0), axis=1)
    values = values[np.append(True, chords > 1e-9 * chords.sum())]
    if len(values) < 8:
        raise InputError("The curve has fewer than 8 distinct points; sample it more finely.")
    strides = np.diff(values, axis=0)
    pieces = np.linalg.norm(strides, axis=1)
    cosines = np.sum(strides[1:] * strides[:-1], axis=1) / (pieces[1:] * pieces[:-1])
    if cosines.min() < 0.5:
        raise InputError(
            f"The curve has a corner at point {cosines.argmin() + 1}, which would take an infinite "
            "field. Round it, or sample it more finely."
        )
    nodes, weights = np.polynomial.legendre.leggauss(4)
    for _ in range(4):
        arc = np.append(0, np.cumsum(pieces))
        spline = make_interp_spline(arc, values, k=5)
        speeds = np.linalg.norm(
            spline(arc[:-1, None] + pieces[:, None] * (nodes + 1) / 2, 1), axis=-1
        )
        pieces = pieces * (speeds @ weights) / 2
    return spline, float(arc[-1])


def _tangents(spline: Any, length: float) -> Floats:
    velocities = spline(np.linspace(0, length, _STEPS + 1), 1)
    return velocities / np.linalg.norm(velocities, axis=1, keepdims=True)
