"""A virtual rack beneath the vendor libraries. It sees only what an instrument would."""

from geodcg_lab.sim.rack import VirtualRack

__all__ = ["VirtualRack"]
