"""One lab for each AWG family, and a rack whose transport can be watched and broken."""

from contextlib import contextmanager
from functools import cache

import numpy as np

from geodcg_lab.instruments.tektronix.awg import open_instrument
from geodcg_lab.instruments.zurich.connection import open_device
from geodcg_lab.sim import VirtualRack
from tests.labs import SPIN, make_lab

# Rates at which 40 ns is on every grid.
RATES = {
    "HDAWG8": "2.4 GHz",
    "SHFSG8": "2 GHz",
    "SHFQC": "2 GHz",
    "AWG5208": "2.4 GHz",
    "AWG70002A": "6 GHz",
    "AWG5014": "1.2 GHz",
}
MODELS = list(RATES)
TWO_CHANNELS = [model for model in MODELS if model != "AWG70002A"]
WRITES = {"set", "setVector", "syncSetInt", "syncSetDouble", "write", "write_raw"}
READS = {"get", "getInt", "getDouble", "getString", "query", "query_binary_values"}


def lab_with(model, awg=(), drive=(), **tables):
    awg = {"model": model, "sample_rate": RATES[model], **dict(awg)}
    return make_lab(SPIN, awg=awg, drive={"frequency": "5.05 GHz", **dict(drive)}, **tables)


@cache
def gate_for(model, name):
    return lab_with(model).design(name, duration_s=320e-9, progress=False)


class Tap:
    """Passes calls to a simulated server or resource. `hook(name, answer)` may break any."""

    def __init__(self, inner):
        self._inner, self.calls, self.hook = inner, [], None

    def __getattr__(self, name):
        member = getattr(self._inner, name)
        if name not in WRITES | READS | {"subscribe"}:
            return member

        def call(*arguments, **options):
            self.calls.append((name, arguments))
            if self.hook:
                return self.hook(name, lambda: member(*arguments, **options))
            return member(*arguments, **options)

        return call

    @property
    def writes(self):
        return [arguments for name, arguments in self.calls if name in WRITES]


@contextmanager
def as_hardware(lab, **options):
    """The rack as if it were real, with the simulator and the tap beneath it."""
    virtual = VirtualRack(lab.settings)
    tap = Tap(virtual.resource or virtual.server)
    if virtual.resource:
        device = open_instrument("tapped", lab.setup.awg.model, tap)
    else:
        device = open_device(virtual.awg_address, tap)
    try:
        with lab.connect(device=device, **options) as rack:
            yield rack, virtual, tap
    finally:
        if virtual.resource:
            device.close()


def state(virtual):
    """Everything that the simulated AWG holds."""
    if virtual.resource:
        return virtual.resource.settings | dict.fromkeys(virtual.resource.waves, "wave")
    nodes = virtual.server.devices["dev0000"].nodes
    return {path: np.asarray(node.value).tobytes() for path, node in nodes.items()}


def is_running(virtual):
    if virtual.resource:
        return virtual.resource.state != 0
    nodes = virtual.server.devices["dev0000"].nodes
    return any(
        node.read()
        for path, node in nodes.items()
        if path.endswith(("awg/enable", "awgs/0/enable"))
    )


def played(rack, schedule, virtual=None):
    receipt = rack.awg.upload(schedule)
    rack.awg.play()
    return (virtual or rack.simulator).played_unitary(receipt.start, receipt.samples)


def excited(signals, ground, flipped):
    """Each shot's state, from the means of two reference points."""
    return ((signals - (ground + flipped) / 2) / (flipped - ground)).real > 0
