"""The QCoDeS layer: one AWG contract, and a driver for each family.

No driver has run on a physical instrument.
"""

from geodcg_lab.instruments.awg import Awg, Receipt
from geodcg_lab.instruments.zurich.hdawg import ZurichHdawg

__all__ = ["Awg", "Receipt", "ZurichHdawg"]
