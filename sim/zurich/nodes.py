"""A device as a data server sees it: a tree of typed nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geodcg_lab.sim.refusal import Refusal

INTEGER, DOUBLE, STRING, VECTOR = "Integer (64 bit)", "Double", "String", "ZIVectorData"


@dataclass
class Node:
    """`on_write` may refuse a value, and returns what the instrument really takes.

    A node with `settles_to` acknowledges a write and then falls back, as `enable` does when a
    program ends at once.
    """

    kind: str
    value: Any
    writable: bool = True
    on_write: Callable[[Any], Any] | None = None
    settles_to: int | None = None

    def write(self, path: str, value: Any) -> Any:
        if not self.writable:
            raise Refusal(f"{path} is read-only")
        if self.kind in (INTEGER, DOUBLE):
            try:
                value = int(value) if self.kind == INTEGER else float(value)
            except (TypeError, ValueError):
                raise Refusal(f"{path} takes a number, not {value!r}") from None
        taken = self.on_write(value) if self.on_write else value
        self.value = taken if self.settles_to is None else self.settles_to
        return taken


class Device:
    """Nodes under paths relative to the serial number."""

    def __init__(self, serial: str, model: str, options: str = "") -> None:
        self.serial, self.model = serial, model
        self.nodes: dict[str, Node] = {}
        self.add("features/devtype", model, writable=False)
        self.add("features/options", options, writable=False)
        self.add("system/fwrevision", 0, writable=False)

    def add(
        self,
        path: str,
        value: Any,
        *,
        vector: bool = False,
        writable: bool = True,
        on_write: Callable[[Any], Any] | None = None,
    ) -> Node:
        """A node whose type follows from its first value."""
        kind = VECTOR if vector else {int: INTEGER, float: DOUBLE, str: STRING}[type(value)]
        self.nodes[path] = Node(kind, value, writable, on_write)
        return self.nodes[path]

    def __getitem__(self, path: str) -> Any:
        return self.nodes[path].value


def within(low: float, high: float) -> Callable[[Any], Any]:
    """The instruments clamp a setting without a word."""
    return lambda value: type(value)(min(max(value, low), high))
