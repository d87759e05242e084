import os
import socket

import pytest
from hypothesis import settings

# Tests run side by side, and the matrices are too small to gain from threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("quick", max_examples=20, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def no_network(monkeypatch):
    """Fails any test that would open a connection or run device discovery."""
    import zhinst.core

    def refuse(*args, **kwargs):
        pytest.fail(f"A test tried to use the network: {args}")

    monkeypatch.setattr(socket.socket, "connect", refuse)
    monkeypatch.setattr(zhinst.core.ziDAQServer, "__init__", refuse)
    monkeypatch.setattr(zhinst.core.ziDiscovery, "__init__", refuse)


@pytest.fixture
def loopback(no_network, monkeypatch):
    """Lets a test reach servers of its own on this machine, and nothing else."""

    def connect(self, address):
        assert address[0] == "127.0.0.1", f"A test tried to use the network: {address}"
        return super(socket.socket, self).connect(address)

    monkeypatch.setattr(socket.socket, "connect", connect)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def cnot():
    from tests.labs import make_lab

    return make_lab().design("cnot", duration_s=240e-9, progress=False)


@pytest.fixture(scope="session")
def spin_gates(tmp_path_factory):
    from tests.labs import make_lab

    return make_lab().gate_set(tmp_path_factory.mktemp("gates"), progress=False)


@pytest.fixture
def geodcg(capsys):
    """Runs a command, and returns its exit code, standard output and standard error."""
    from geodcg_lab.cli.main import main

    def run(*arguments):
        try:
            code = main([str(argument) for argument in arguments])
        except SystemExit as stop:
            code = stop.code
        return code, *capsys.readouterr()

    return run
