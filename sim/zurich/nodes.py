"""A device as a data server sees it: a tree of typed nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from geodcg_lab.sim.refusal import Refusal

INTEGER, DOUBLE, STRING, VECTOR = "Integer (64 bit)", "Double", "String", "ZIVectorData"
_KINDS = {int: INTEGER, float: DOUBLE, str: STRING, complex: "Complex Double"}


@dataclass
class Node:
    """`on_write` may refuse a value, and returns what the instrument really takes."""

    kind: str
    value: Any
    writable: bool = True
    on_write: Callable[[Any], Any] | None = None
    on_read: Callable[[], Any] | None = None

    def read(self) -> Any:
        return self.on_read() if self.on_read else self.value

    def write(self, path: str, value: Any) -> Any:
        if not self.writable:
            raise Refusal(f"{path} is read-only")
        if self.kind in (INTEGER, DOUBLE):
            try:
                value = int(value) if self.kind == INTEGER else float(value)
            except (TypeError, ValueError):
                raise Refusal(f"{path} takes a number, not {value!r}") from None
        self.value = self.on_write(value) if self.on_write else value
        return self.value


class Device:
    """Nodes under paths relative to the serial number."""

    def __init__(self, serial: str, model: str, options: str = "") -> None:
        self.serial, self.model = serial, model
        self.nodes: dict[str, Node] = {}
        self.on_poll: Callable[[], dict[str, Any]] = dict
        # Called while a readout waits, which is when an external trigger comes.
        self.wait: Callable[[], None] = lambda: None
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
        kind = VECTOR if vector else _KINDS[type(value)]
        self.nodes[path] = Node(kind, value, writable, on_write)
        return self.nodes[path]

    def __getitem__(self, path: str) -> Any:
        return self.nodes[path].read()


def within(low: float, high: float) -> Callable[[Any], Any]:
    """The instruments clamp a setting without a word."""
    return lambda value: type(value)(min(max(value, low), high))


def on_grid(low: float, high: float, step: float) -> Callable[[Any], Any]:
    return lambda value: float(step * round(min(max(value, low), high) / step))
