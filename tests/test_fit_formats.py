"""Each format, written by its own library where that is installed, and the measured files."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path, PureWindowsPath

import h5py
import numpy as np
import pytest
import xarray as xr

from geodcg_lab.calibration.fits import fit_file
from geodcg_lab.calibration.readers.qcodes_database import _sqlite_uri
from geodcg_lab.errors import InputError
from tests.labs import SHARED, needs_shared
from tests.test_fit_traces import DELAYS, DRIVES, DURATIONS, assert_frequency, chevron, fringe, said

MEASURED = SHARED / "data" / "measured"
IQ = (0.3 - 0.4j) * fringe() + 1j


@pytest.fixture(scope="module")
def database(tmp_path_factory):
    """Runs 1 to 4: I and Q, complex arrays, points that fill no grid, and a plain trace."""
    from qcodes.dataset import Measurement, connect, new_experiment

    folder = tmp_path_factory.mktemp("qcodes")
    connection = connect(folder / "my lab.db")
    experiment = new_experiment("fits", "chip", conn=connection)

    def record(sweeps, signals, rows, kind="numeric"):
        measurement = Measurement(experiment)
        for name, unit in sweeps.items():
            measurement.register_custom_parameter(name, unit=unit, paramtype=kind)
        for name in signals:
            measurement.register_custom_parameter(name, setpoints=list(sweeps), paramtype=kind)
        with measurement.run() as saver:
            for row in rows:
                saver.add_result(*zip([*sweeps, *signals], row, strict=True))
        saver.dataset.export("netcdf", folder / str(saver.run_id))

    record(
        {"tau": "ns"}, ["lockin_I", "lockin_Q"], zip(1e9 * DELAYS, IQ.real, IQ.imag, strict=True)
    )
    record({"delay": "s"}, ["s21"], [(DELAYS, IQ)], "array")
    ragged = [(DELAYS[n::2], 20e6 + 2 * e) for n, e in enumerate((2e6, -1e6))]
    rows = [
        (n, t, p)
        for n, (delays, frequency) in enumerate(ragged)
        for t, p in zip(delays, fringe(delays, frequency, t2=1e-6), strict=True)
    ]
    record({"control": "", "delay": "s"}, ["p"], rows)
    with_gap = np.where(np.arange(125) == 9, np.nan, fringe(frequency=5e6))
    record({"wait": "us"}, ["p"], zip(1e6 * DELAYS, with_gap, strict=True))
    connection.close()
    return folder / "my lab.db"


@pytest.mark.parametrize("exported", [False, True], ids=["database", "netcdf"])
def test_qcodes_runs(database, exported):
    def fitted(experiment, run, **options):
        if exported:
            return fit_file(experiment, next((database.parent / str(run)).glob("*.nc")), **options)
        return fit_file(experiment, database, run=run, **options)

    assert_frequency(fitted("ramsey", 1))
    assert_frequency(fitted("rabi", 2))
    fit = fitted("conditional-ramsey", 3, detuning_hz=20e6)
    assert (fit.e1_hz, fit.e2_hz) == pytest.approx((2e6, -1e6), abs=15e3)


def test_the_latest_run_is_the_default_and_the_database_is_untouched(database):
    before = database.read_bytes(), sorted(database.parent.iterdir())
    fit = fit_file("ramsey", database)
    assert_frequency(fit, 5e6)
    assert "latest run, 4" in said(fit)
    assert (database.read_bytes(), sorted(database.parent.iterdir())) == before
    with pytest.raises(InputError, match="--run from 1 to 4"):
        fit_file("ramsey", database, run=9)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_quantify_flat_grid(engine):
    t, f = (np.ravel(a) for a in np.broadcast_arrays(DURATIONS, 5e9 + DRIVES))
    z = (chevron(2e6).ravel() + 1) * np.exp(3j)
    xr.Dataset(
        {
            "y0": ("dim_0", abs(z), {"long_name": "Magnitude", "units": "V"}),
            "y1": ("dim_0", np.angle(z, deg=True), {"long_name": "Phase", "units": "deg"}),
        },
        {"x0": ("dim_0", t, {"units": "s"}), "x1": ("dim_0", f, {"units": "Hz"})},
    ).to_netcdf("dataset.hdf5", engine=engine)
    fit = fit_file("chevron", "dataset.hdf5")
    assert (fit.frequency_hz, fit.resonance_hz) == pytest.approx((5e6, 5.002e9), abs=40e3)


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_xarray_with_qubits_repetitions_and_packed_values(engine):
    signal = np.array([[fringe(frequency=f, seed=n) for n in range(3)] for f in (8e6, 5e6)])
    signal[0, 0, 3] = np.nan
    packed = {"state": {"dtype": "int16", "scale_factor": 1e-3, "_FillValue": -999}}
    xr.Dataset(
        {"state": (("qubit", "repetition", "idle_time"), signal)},
        {"qubit": ["qA", "qB"], "idle_time": ("idle_time", 1e9 * DELAYS, {"units": "ns"})},
    ).to_netcdf("a.nc", engine=engine, encoding=packed)
    with pytest.raises(InputError, match="qA, qB; choose one with --qubit"):
        fit_file("ramsey", "a.nc")
    assert "leave out 1 of" in said(fit_file("ramsey", "a.nc", qubit="qA"))
    assert_frequency(fit_file("ramsey", "a.nc", qubit="qB"), 5e6)


def test_a_further_sweep_is_not_averaged_away():
    signal = [fringe(frequency=f) for f in (8e6, 5e6)]
    coordinates = {"flux": [0.1, 0.2], "delay": DELAYS}
    xr.Dataset({"p": (("flux", "delay"), signal)}, coordinates).to_netcdf("a.nc", engine="h5netcdf")
    with pytest.raises(InputError, match="--time-unit"):
        fit_file("ramsey", "a.nc")
    with pytest.raises(InputError, match=r"--where flux=0\.1"):
        fit_file("ramsey", "a.nc", time_unit="s")
    assert_frequency(fit_file("ramsey", "a.nc", time_unit="s", where={"flux": 0.2}), 5e6)


@pytest.mark.parametrize("version", [1, 2])
def test_pycqed(version):
    with h5py.File("a.hdf5", "w") as file:
        group = file.create_group("Experimental Data")
        group.attrs.update(value_names=[b"I", b"Q"], value_units=[b"V", b"V"])
        if version == 1:
            group.attrs.update(sweep_parameter_name="tau", sweep_parameter_unit="ns")
            group.update(tau=1e9 * DELAYS, I=IQ.real, Q=IQ.imag)
        else:
            group.attrs.update(sweep_parameter_names=[b"t"], sweep_parameter_units=[b"s"])
            group["Data"] = np.column_stack([DELAYS, IQ.real, IQ.imag])
    assert_frequency(fit_file("ramsey", "a.hdf5"))


def records(**columns):
    return np.rec.fromarrays(np.broadcast_arrays(*columns.values()), names=list(columns))


@pytest.mark.parametrize("kind", ["probability", "signal", "iq", "shots"])
def test_qibocal(kind):
    def of(frequency):
        wait, p = 1e9 * DELAYS, fringe(frequency=frequency)
        shots = np.random.default_rng(0).random((200, 125)) < p
        return {
            "probability": records(wait=wait, prob=p, errors=np.where(p > 0.8, 0, 0.03)),
            "signal": records(wait=wait, signal=2 + p, phase=0.1 * p),
            "iq": records(wait=wait, i=1e-3 * p, q=-2e-3 * p),
            "shots": records(wait=wait, samples=shots),
        }[kind]

    np.savez("data.npz", **{"0": of(5e6), '"B1"': of(8e6)})
    with pytest.raises(InputError, match="--qubit"):
        fit_file("ramsey", "data.npz")
    assert_frequency(fit_file("ramsey", "data.npz", qubit="B1"), worst_stderr_hz=80e3)
    Path("data.json").write_text(json.dumps({'"detuning"': 6e6}))
    assert fit_file("ramsey", "data.npz", qubit=0).offset_hz == pytest.approx(1e6, abs=150e3)


def test_plain_npz_and_hdf5():
    np.savez("a.npz", delay_us=1e6 * DELAYS, signal=IQ, shots=1000)
    with h5py.File("a.h5", "w") as file:
        file.update({"run/delay (s)": DELAYS, "run/p": fringe(), "run/guess": [1.0, 2.0]})
    assert_frequency(fit_file("ramsey", "a.npz"))
    assert_frequency(fit_file("ramsey", "a.h5"))


def test_pickles_huge_arrays_and_foreign_databases_are_refused():
    np.savez("pickled.npz", delay=np.array([{}], object))
    with h5py.File("huge.h5", "w") as file:
        file.create_dataset("p", (10**11,), float, chunks=(1000,))
    with closing(sqlite3.connect("other.db")) as other:
        other.execute("CREATE TABLE t (a)")
    for name, cause in (("pickled.npz", "pickled"), ("huge.h5", "limit"), ("other.db", "QCoDeS")):
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            fit_file("ramsey", name)


def test_truncated_files_are_named_as_such(database):
    np.savez("a.npz", delay_s=DELAYS, p=fringe())
    xr.Dataset({"p": ("t", fringe())}, {"t": DELAYS}).to_netcdf("a.nc", engine="scipy")
    for path in (Path("a.npz"), Path("a.nc"), database, next(database.parent.glob("1/*.nc"))):
        Path("cut").write_bytes(path.read_bytes()[:700])
        with pytest.raises(InputError, match="truncated"):
            fit_file("ramsey", "cut")


@needs_shared
@pytest.mark.parametrize(
    ("experiment", "name", "expected", "warning"),
    [
        (
            "conditional-ramsey",
            "tergite_zz_coupling.hdf5",
            {"e1_hz": (-7550, 550), "e2_hz": (-1050, 550), "zz_hz": (-12.9e3, 1e3)},
            "Tergite",
        ),
        (
            "ramsey",
            "qibocal_ramsey_aliased.npz",
            {"frequency_hz": (5.059e6, 5e3)},
            "alias of 14.94",
        ),
        ("rabi", "qibocal_rabi_amplitude.npz", {"pi_amplitude": (0.1, 7e-4)}, ""),
        (
            "ramsey",
            "pycqed_ramsey_iq.hdf5",
            {"frequency_hz": (250.35e3, 450), "t2_star_s": (19.6e-6, 1e-6)},
            "calibration points: 4",
        ),
        (
            "ramsey",
            "pycqed_ramsey_beating.hdf5",
            {"frequency_hz": (286e3, 2e3), "second_frequency_hz": (235e3, 3e3)},
            "Beating",
        ),
        (
            "ramsey",
            "quantify_ramsey_iq_calpoints.hdf5",
            {"frequency_hz": (166.56e3, 530)},
            "calibration points: 2",
        ),
    ],
)
def test_measured_files(experiment, name, expected, warning):
    fit = fit_file(experiment, MEASURED / name)
    for key, (value, sigma) in expected.items():
        assert fit.summary()[key] == pytest.approx(value, abs=3 * sigma)
    assert warning in said(fit)


@needs_shared
def test_measured_zz_without_a_detuning():
    fit = fit_file("conditional-ramsey", MEASURED / "qibocal_ramsey_zz_q1.npz")
    assert fit.states[0].frequency_hz == pytest.approx(14e3, abs=3 * 2e3)
    assert fit.states[1].frequency_hz == pytest.approx(291.4e3, abs=3 * 900)
    assert fit.zz_hz is None
    assert "Sign unknown" in said(fit)
    assert "Less than one period" in said(fit)


def test_records_that_lie_in_another_file_are_refused():
    Path("raw.bin").write_bytes(bytes(320))
    with h5py.File("a.h5", "w") as file:
        columns = [("time", "f8"), ("signal", "f8")]
        file.create_dataset("d", (20,), columns, external=[("raw.bin", 0, 320)])
    with pytest.raises(InputError, match="another file"):
        fit_file("ramsey", "a.h5")


def test_sqlite_opens_the_address_of_a_network_share(database):
    assert _sqlite_uri(PureWindowsPath("//nas/lab/my runs.db")) == "file:////nas/lab/my%20runs.db"
    if database.as_posix().startswith("/"):
        with closing(sqlite3.connect(f"file:///{database}?mode=ro", uri=True)) as opened:
            assert opened.execute("SELECT count(*) FROM runs").fetchone() == (4,)
