"""The QCoDeS layer: one AWG contract, one readout contract, and a driver for each family.

No driver has run on a physical instrument.
"""

from geodcg_lab.instruments.awg import Awg, Receipt
from geodcg_lab.instruments.bench import Bench
from geodcg_lab.instruments.readout import CustomReadout, Readout
from geodcg_lab.instruments.tektronix.awg5014 import Tektronix5014
from geodcg_lab.instruments.tektronix.awg70000 import Tektronix70000
from geodcg_lab.instruments.zurich.hdawg import ZurichHdawg
from geodcg_lab.instruments.zurich.lockin import ZurichLockin
from geodcg_lab.instruments.zurich.shfqa import ZurichShfqa
from geodcg_lab.instruments.zurich.shfsg import ZurichShfsg
from geodcg_lab.instruments.zurich.uhfqa import ZurichUhfqa

__all__ = [
    "Awg",
    "Bench",
    "CustomReadout",
    "Readout",
    "Receipt",
    "Tektronix5014",
    "Tektronix70000",
    "ZurichHdawg",
    "ZurichLockin",
    "ZurichShfqa",
    "ZurichShfsg",
    "ZurichUhfqa",
]
