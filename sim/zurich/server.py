"""The part of `zhinst.core.ziDAQServer` that the vendor's drivers use, with no socket."""

import json
from fnmatch import fnmatchcase
from typing import Any

import numpy as np

from geodcg_lab.sim.refusal import Refusal
from geodcg_lab.sim.zurich.nodes import VECTOR, Device, Node


class DataServer:
    """Pass it as `connection` to a toolkit or zhinst-qcodes session. Names are the vendor's."""

    host = "simulator"
    port = 8004

    def __init__(self, *devices: Device) -> None:
        self.devices = {device.serial: device for device in devices}
        self._connected: list[str] = []
        self._subscribed: list[str] = []

    def connectDevice(self, serial: str, interface: str, params: str = "") -> None:
        if serial.lower() not in self.devices:
            raise Refusal(f"device {serial} was not found")
        if serial.lower() not in self._connected:
            self._connected.append(serial.lower())

    def disconnectDevice(self, serial: str) -> None:
        if serial.lower() in self._connected:
            self._connected.remove(serial.lower())

    def sync(self) -> None:
        """Every write has taken effect by the time it returns."""

    def listNodesJSON(self, path: str, *args: Any, **flags: Any) -> str:
        return json.dumps(
            {
                found: {
                    "Node": found.upper(),
                    "Description": "",
                    "Properties": "Read, Write, Setting" if node.writable else "Read",
                    "Type": node.kind,
                    "Unit": "None",
                }
                for found, node in self._matching(path).items()
            }
        )

    def listNodes(self, path: str, *args: Any, **flags: Any) -> list[str]:
        depth = path.rstrip("/").count("/") + 2
        return list(
            dict.fromkeys("/".join(found.split("/")[:depth]) for found in self._matching(path))
        )

    def subscribe(self, path: str) -> None:
        self._node(path)
        self._subscribed.append(path)

    def unsubscribe(self, path: str) -> None:
        self._subscribed = [other for other in self._subscribed if other != path]

    def poll(self, *args: Any, **flags: Any) -> dict[str, Any]:
        for device in self.devices.values():
            device.wait()
        streamed = {
            f"/{serial}/{path}": data
            for serial, device in self.devices.items()
            for path, data in device.on_poll().items()
        }
        return {path: data for path, data in streamed.items() if path in self._subscribed}

    def getString(self, path: str) -> str:
        about = {
            "/zi/about/dataserver": "LabOne Data Server",
            "/zi/devices/connected": ",".join(self._connected),
            "/zi/devices": json.dumps({s.upper(): {"INTERFACE": "1GbE"} for s in self.devices}),
        }
        return about[path.lower()] if path.lower() in about else str(self._node(path).read())

    def getInt(self, path: str) -> int:
        return int(self._node(path).read())

    def getDouble(self, path: str) -> float:
        return float(self._node(path).read())

    def get(self, paths: str, **flags: Any) -> dict[str, Any]:
        answer: dict[str, Any] = {}
        for pattern in paths.split(","):
            for path, node in self._matching(pattern).items():
                if node.kind == VECTOR:
                    copy = node.value.copy() if isinstance(node.value, np.ndarray) else node.value
                    answer[path] = [{"timestamp": 0, "flags": 0, "vector": copy}]
                else:
                    answer[path] = {"timestamp": np.zeros(1, np.uint64), "value": [node.read()]}
        return answer

    def set(self, path: str | list[tuple[str, Any]], value: Any = None) -> None:
        for where, what in [(path, value)] if isinstance(path, str) else path:
            self._node(where).write(where, what)

    setVector = set

    def syncSetInt(self, path: str, value: int) -> Any:
        return self._node(path).write(path, value)

    def syncSetDouble(self, path: str, value: float) -> Any:
        return self._node(path).write(path, value)

    def _node(self, path: str) -> Node:
        serial, _, relative = path.lower().strip("/").partition("/")
        if serial not in self._connected or relative not in self.devices[serial].nodes:
            raise Refusal(f"the node {path} was not found")
        return self.devices[serial].nodes[relative]

    def _matching(self, pattern: str) -> dict[str, Node]:
        serial, _, relative = pattern.lower().strip("/").partition("/")
        nodes = self.devices[serial].nodes if serial in self._connected else {}
        if relative in nodes:
            return {f"/{serial}/{relative}": nodes[relative]}
        return {
            f"/{serial}/{path}": node
            for path, node in nodes.items()
            if fnmatchcase(path, relative or "*") or fnmatchcase(path, f"{relative}/*")
        }
