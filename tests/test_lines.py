"""Measured lines and voltage curves, judged by SciPy's own filters."""

from pathlib import Path

import numpy as np
import pytest
import skrf
from scipy import signal
from scipy.special import ndtr

from geodcg_lab import InputError, load_gate
from tests.labs import BASEBAND, SPIN, make_lab
from tests.oracle import CELLS, infidelity, ising, propagate


def assert_good(gate, field_of):
    """`field_of` turns the DAC's held envelope, with as long a silence after it, into Ω."""
    held = np.repeat(gate.waveform.envelope, CELLS)
    omega = field_of(np.pad(held, (0, len(held))), 1 / (CELLS * gate.setup.sample_rate_hz))
    during, qubits = omega[: len(held)], gate.setup.qubits
    a, b = (np.exp(0.5j * angle * np.array([1, -1])) for angle in gate.virtual_z_rad)
    target = np.kron(a, b)[:, None] * gate.target.matrix

    def unitary(shift):
        steps = ising(during, qubits.e1_hz + shift, qubits.e2_hz + shift)
        return propagate(steps, 2 * np.pi * gate.duration_s / len(held))

    assert infidelity(target, unitary(0)) < 1e-6
    assert np.linalg.norm(unitary(1) - unitary(-1)) / (8 * np.pi * gate.duration_s) < 1e-3
    assert 2 * abs(during).max() <= 1.001 * gate.setup.drive.max_rabi_hz
    assert (
        abs(omega[len(held) :] - omega[-1] * bool(gate.setup.drive.transfer)).max()
        < 1e-3 * abs(during).max()
    )
    return during


def through(numerator, denominator, scale_hz):
    """A rational filter, with time in ns."""

    def field_of(held, step_s):
        b, a = signal.bilinear(numerator, denominator, 1e-9 / step_s)
        return signal.lfilter(b, a, held) * scale_hz / 2

    return field_of


@pytest.mark.parametrize(
    ("line", "numerator", "denominator"),
    [
        ({"rise_time": "8 ns"}, [1], [8 / np.log(9), 1]),
        ({"tails": [["6%", "30 ns"]]}, [1.06 * 30, 1], [30, 1]),
        ({"bias_tee": "2 us"}, [2000, 0], [2000, 1]),
    ],
)
@pytest.mark.parametrize("base", [SPIN, BASEBAND], ids=["iq", "real"])
def test_each_stage_is_inside_the_solve(base, line, numerator, denominator):
    lab = make_lab(base, drive={"bandwidth": None, **line})
    gate = load_gate(lab.design("cnot", duration_s=320e-9).save("gate.h5"))
    assert_good(gate, through(numerator, denominator, lab.setup.drive.full_scale_rabi_hz))
    assert lab.upload(gate).infidelity < 1e-7
    with pytest.raises(InputError, match="another line"):
        make_lab(base, drive={"bandwidth": None}).upload(gate)


def test_a_slow_line_is_predistorted_within_the_dac():
    lab = make_lab(drive={"rise_time": "30 ns", "bandwidth": None})
    gate = lab.design("cnot", duration_s=240e-9)
    assert_good(gate, through([1], [30 / np.log(9), 1], 20e6))
    assert 0.55 < abs(gate.waveform.envelope).max() <= 1


def ringing_step(time_ns):
    return ndtr(time_ns / 0.8) * (
        1 + 0.08 * np.exp(-np.maximum(time_ns, 0) / 12) * np.cos(time_ns / 2)
    )


def test_a_step_response_as_an_oscilloscope_saves_it():
    times = np.arange(-20, 250, 0.1)
    volts = 0.1 - 0.4 * (
        ringing_step(times - 3) + np.random.default_rng(0).normal(0, 2e-4, len(times))
    )
    rows = "".join(f"{t:.1f};{v:.6f}\r\n" for t, v in zip(times, volts, strict=True))
    Path("step.csv").write_text(
        "Scope export\r\n\r\nZeit [ns];Kanal 1 [V]\r\n" + rows.replace(".", ","), "utf-16"
    )
    lab = make_lab(drive={"bandwidth": None, "step_response": "step.csv"})
    gate = load_gate(lab.design("cnot", duration_s=280e-9).save("gate.h5"))

    def field_of(held, step_s):
        middle = np.interp(0.5, ringing_step(times[190:210]), times[190:210])
        kernel = np.diff(ringing_step((np.arange(-300, len(held)) - 0.5) * step_s * 1e9 + middle))
        return 1e7 * signal.fftconvolve(held, kernel)[300 : 300 + len(held)]

    assert_good(gate, field_of)
    assert lab.upload(gate).infidelity < 1e-7


@pytest.mark.parametrize(("base", "carrier_ghz"), [(SPIN, 5), (BASEBAND, 0)], ids=["iq", "real"])
def test_s21_from_a_touchstone_file(base, carrier_ghz):
    def s21(ghz):
        passband = np.exp(-(((ghz - 1.004 * carrier_ghz) / 0.25) ** 2))
        return (
            0.1
            * passband
            * (1 + 0.15 * np.exp(-2j * np.pi * ghz * 4.05))
            * np.exp(-2j * np.pi * ghz * 12)
        )

    ghz = np.linspace(max(carrier_ghz - 1.2, 1e-4), carrier_ghz + 1.2, 1601)
    matrices = np.einsum("f,ij->fij", s21(ghz), [[0, 0], [1, 0]]) + 1e-6
    skrf.Network(frequency=skrf.Frequency.from_f(ghz, "ghz"), s=matrices).write_touchstone(
        "line", form="ma"
    )
    lab = make_lab(base, drive={"bandwidth": None, "touchstone": "line.s2p", "frequency": "5 GHz"})
    # A tone above the carrier is Ω = exp(−2πi f t), and must come out with the gain there.
    line, rate_hz, offsets = (
        lab.setup.drive.line,
        lab.setup.sample_rate_hz,
        np.array([-0.04, 0.02, 0.06]),
    )
    tones = np.exp(-2j * np.pi * 1e9 * offsets[:, None] * np.arange(1001) / rate_hz)
    gains = np.array([line.respond(tone, rate_hz, 9)[500 * 9 + 4] / tone[500] for tone in tones])
    wanted = (s21(carrier_ghz + offsets) / s21(carrier_ghz)).conj()
    assert abs(gains) == pytest.approx(abs(wanted), rel=3e-3)
    delays_ns = np.unwrap(np.angle(wanted / gains * np.exp(-2j * np.pi * offsets * 12))) / (
        2 * np.pi * offsets
    )
    assert np.ptp(delays_ns) < 0.01
    gate = lab.design("cnot", duration_s=280e-9)
    assert lab.upload(load_gate(gate.save("gate.h5"))).infidelity < 1e-7


@pytest.mark.parametrize(
    ("key", "name", "text", "message"),
    [
        (
            "step_response",
            "s.csv",
            "time,volts\n" + "".join(f"{n},{n // 50}\n" for n in range(99)),
            "needs its unit",
        ),
        (
            "step_response",
            "s.csv",
            "t (ns),V\n" + "".join(f"{n},{n % 3}\n" for n in range(99)),
            "does not show a step",
        ),
        ("touchstone", "s.s2p", "hello\n", "Touchstone|10 or more"),
        (
            "touchstone",
            "s.s2p",
            "# GHz S RI R 50\n" + "".join(f"1.{n} 0 0 1 0 0 0 0 0\n" for n in range(10, 40)),
            "both sides of 5 GHz",
        ),
    ],
    ids=["unit", "flat", "foreign", "band"],
)
def test_unusable_measurements_are_named(key, name, text, message):
    Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        make_lab(drive={key: name, "frequency": "5 GHz"})


ONE_QUBIT = {"e1": "5 MHz", "e2": "5 MHz"}
EXCHANGE = {"rabi_at_rest": "20 kHz", "e_fold": "25 mV", "min": "-50 mV", "max": "220 mV"}


def gaussian(held, step_s):
    reach = np.arange(-400, 402) - 0.5
    kernel = np.diff(ndtr(reach * step_s * 2 * np.pi * 3e8 / np.sqrt(np.log(2))))
    return signal.fftconvolve(held.real, kernel)[400:-400]


@pytest.mark.parametrize(
    ("qubits", "name", "duration_s"),
    [(ONE_QUBIT, "identity", 120e-9), (ONE_QUBIT, "h", 180e-9), ({}, "cnot", 320e-9)],
)
@pytest.mark.parametrize("voltage", [{}, EXCHANGE], ids=["linear", "exchange"])
def test_unipolar_gates(qubits, name, duration_s, voltage):
    lab = make_lab(
        BASEBAND, qubits=qubits, drive={"kind": "unipolar"}, awg={"range": "0.5 V"}, voltage=voltage
    )
    gate = load_gate(lab.design(name, duration_s=duration_s).save("gate.h5"))
    volts = 0.25 * gate.waveform.envelope.real
    if voltage:
        omega = assert_good(
            gate, lambda held, step_s: 1e4 * np.exp(0.25 * gaussian(held, step_s) / 0.025)
        )
        assert -0.0501 <= volts.min() < volts.max() <= 0.22
    else:
        omega = assert_good(gate, lambda held, step_s: 5e7 * gaussian(held, step_s))
        assert volts.min() == 0
    assert omega.min() > -1e-6
    assert lab.upload(gate).infidelity < 1e-6


def test_a_voltage_table_in_a_file_or_in_the_lab_file():
    points = [(-100, -20), (0, 0), (50, 12), (120, 40), (200, 90)]
    Path("curve.csv").write_text("V (mV)\tRabi (MHz)\n" + "".join(f"{v}\t{f}\n" for v, f in points))
    from_file, inline = (
        make_lab(BASEBAND, awg={"range": "0.5 V"}, voltage={"table": table})
        for table in ("curve.csv", [[f"{v} mV", f"{f} MHz"] for v, f in points])
    )
    assert inline.setup.drive.omega_hz(np.array([120 / 250 + 0j])) == pytest.approx(20e6)
    assert inline.upload(from_file.design("cnot", duration_s=300e-9)).infidelity < 1e-6
    with pytest.raises(InputError, match="rise with the voltage"):
        make_lab(
            BASEBAND,
            awg={"range": "0.5 V"},
            voltage={"table": [["0 V", "2 MHz"], ["0.1 V", "1 MHz"]]},
        )
