"""Many pairs at once: the same gates on any workers, whatever goes wrong on the way."""

import csv
import json
import os
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import loky
import pytest

from geodcg_lab import GeodcgError, InputError, Lab, load_gate
from geodcg_lab.batch.folder import Folder
from tests.labs import make_lab, write_lab
from tests.oracle import assert_sound

LOCAL = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
ZZ_MHZ = [9 + n / 8 for n in range(16)]


def write_pairs(values=ZZ_MHZ, more=""):
    rows = "".join(f"p{n},{zz}\n" for n, zz in enumerate(values))
    Path("pairs.csv").write_text(f"pair,zz (MHz)\n{rows}{more}", encoding="utf-8")


def run(workers=None, **options):
    with ThreadPoolExecutor(2) as threads:
        return make_lab().batch(
            "pairs.csv", duration_s=280e-9, workers=workers or threads, progress=False, **options
        )


def hashes(batch):
    return [load_gate(batch.folder / entry.file).waveform.sha256 for entry in batch.entries]


def after_storing(count, action, monkeypatch):
    store, stored = Folder.store, []

    def counted(*arguments):
        store(*arguments)
        stored.append(None)
        if len(stored) == count:
            action()

    monkeypatch.setattr(Folder, "store", counted)


@pytest.fixture(scope="module")
def designed_alone():
    labs = (make_lab(qubits={"e1": f"{z / 4} MHz", "e2": f"{-z / 4} MHz"}) for z in ZZ_MHZ)
    return [lab.design("cnot", duration_s=280e-9).waveform.sha256 for lab in labs]


@pytest.mark.parametrize("workers", [None, 1, 2], ids=["threads", "one", "two"])
def test_gates_do_not_depend_on_the_workers(workers, designed_alone):
    write_pairs()
    batch = run(workers)
    assert hashes(batch) == designed_alone
    assert_sound(load_gate("gates/p3/cnot.h5"))


def test_a_dask_worker_is_killed_midway(loopback, monkeypatch, designed_alone, geodcg):
    from distributed import LocalCluster

    write_pairs()
    with LocalCluster(n_workers=2, **LOCAL) as cluster:
        victim, held = cluster.workers[0], []
        pid = victim.pid

        def kill():
            held.append(len(cluster.scheduler.workers[victim.worker_address].processing))
            os.kill(pid, signal.SIGTERM if os.name == "nt" else signal.SIGKILL)

        after_storing(3, kill, monkeypatch)
        code, out, _ = geodcg(
            "batch", write_lab(), "pairs.csv", "--duration", "280ns", "--json",
            "--scheduler", cluster.scheduler_address,
        )  # fmt: skip
        assert victim.pid != pid
    assert (code, held[0] > 0) == (0, True)
    assert [gate["waveform_sha256"] for gate in json.loads(out)["gates"]] == designed_alone


def test_a_lost_scheduler_ends_the_batch_and_keeps_its_gates(loopback, monkeypatch):
    from distributed import LocalCluster

    write_pairs()
    with LocalCluster(n_workers=1, **LOCAL) as cluster, cluster.get_client() as client:
        after_storing(2, client.close, monkeypatch)
        with pytest.raises(GeodcgError, match="scheduler is gone"):
            run(client.get_executor(pure=False))
    assert run().summary()["resumed"] >= 2


def test_a_local_worker_is_killed_midway(monkeypatch, designed_alone):
    pools, pool_of = [], loky.ProcessPoolExecutor
    monkeypatch.setattr(
        loky, "ProcessPoolExecutor", lambda *a, **k: pools.append(pool_of(*a, **k)) or pools[-1]
    )
    after_storing(3, lambda: os.kill(min(pools[0]._processes), signal.SIGTERM), monkeypatch)
    write_pairs()
    assert hashes(run(2)) == designed_alone
    assert len(pools) > 1


def test_an_interrupted_batch_resumes(monkeypatch, designed_alone):
    def interrupt():
        raise KeyboardInterrupt

    write_pairs()
    after_storing(5, interrupt, monkeypatch)
    with pytest.raises(KeyboardInterrupt):
        run()
    with Path("gates/journal.jsonl").open("a") as journal:
        journal.write('\n{"format_version": 1, "fi')
    batch = run()
    assert (batch.summary()["resumed"], batch.summary()["designed"]) == (5, 11)
    assert hashes(batch) == designed_alone
    assert run().summary()["resumed"] == 16


def test_changed_rows_and_files_are_designed_again_and_kept():
    write_pairs([10, 10, 10, 10])
    run()
    Path("gates/p1/cnot.h5").write_bytes(b"mine")
    write_pairs([10.1, 10, 10, 0])
    assert [e.status for e in run().entries] == ["designed", "designed", "resumed", "failed"]
    assert load_gate("gates/p0/cnot.h5").setup.qubits.zz_hz == pytest.approx(10.1e6)
    assert [path.read_bytes() for path in Path("gates/earlier/p1").iterdir()] == [b"mine"]
    assert not Path("gates/p3/cnot.h5").exists()
    assert len(list(Path("gates/earlier").glob("*/*.h5"))) == 3


def test_a_failed_pair_is_reported_and_loses_no_other(geodcg):
    write_pairs([10, 0, 9], "p3,oops\n")
    code, out, err = geodcg("batch", write_lab(), "pairs.csv", "--gates", "cnot,cz")
    assert code == 1
    assert "4 designed, 0 resumed, 4 failed" in out
    assert "[6/6" in err
    assert "not coupled" in err.splitlines()[-1]
    assert len(list(Path("gates").glob("p[02]/*.h5"))) == 4


def test_a_closed_executor_fails_each_gate_with_its_cause():
    write_pairs([10])
    closed = ThreadPoolExecutor()
    closed.shutdown()
    assert "shutdown" in run(closed).failed[0].error


def test_names_stay_text_and_inside_the_folder():
    write_pairs([], "=1+1,10\n../up,10\nCON,10\n")
    batch = run()
    assert sorted(path.name for path in Path().iterdir()) == ["gates", "pairs.csv"]
    assert len(set(hashes(batch))) == 1
    assert not Path("gates/CON").exists()
    with Path("gates/summary.csv").open(encoding="utf-8-sig", newline="") as file:
        assert [row["pair"] for row in csv.DictReader(file)] == ["'=1+1", "../up", "CON"]


@pytest.mark.parametrize(
    ("options", "message"),
    [({"gates": "cnto"}, "cnot"), ({"robust": "gian"}, "gain"), ({"workers": -1}, "workers")],
)
def test_bad_options_are_refused_at_once(options, message):
    write_pairs()
    with pytest.raises(InputError, match=message):
        run(**options)
    assert not Path("gates").exists()


def test_each_pair_gets_a_lab_file_that_names_no_instrument():
    Path("noise.csv").write_text("f (Hz),S (Hz^2/Hz)\n1,100\n1000,10\n1e6,1\n")
    awg = {"address": "localhost", "serial": "dev8123"}
    lab = Lab(write_lab(awg=awg, noise={"spectrum": "noise.csv"}, simulator={"e1": "3 MHz"}))
    Path("pairs.csv").write_text("Paar;zz (MHz);max_rabi (MHz)\na;10,123456789;9\nb;9;\n")
    with ThreadPoolExecutor() as threads:
        lab.batch("pairs.csv", duration_s=300e-9, workers=threads)
        own = Lab("gates/a/lab.toml")
        assert own.settings.address is None
        assert own.upload("gates/a/cnot.h5").infidelity < 1e-9

        edited = Path("gates/a/lab.toml").read_text() + "# mine\n"
        Path("gates/a/lab.toml").write_text(edited)
        Path("pairs.csv").write_text("pair,zz (MHz)\na,11\nb,12\n")
        lab.batch("pairs.csv", duration_s=300e-9, workers=threads)
    assert Path("gates/a/lab.toml").read_text() == edited
    assert Lab("gates/b/lab.toml").setup.qubits.zz_hz == 12e6
