"""Data flows one way, and so do imports."""

import ast

import pytest

from tests.labs import ROOT

OUTER = ("geodcg_lab.instruments", "geodcg_lab.calibration", "geodcg_lab.sim")
JOINERS = ("geodcg_lab.lab", "geodcg_lab.cli")
VENDORS = ("qcodes", "zhinst", "pyvisa", "laboneq")


def imports(folder):
    for path in (ROOT / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import):
                yield from ((path, alias.name) for alias in node.names)
            elif isinstance(node, ast.ImportFrom):
                yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


@pytest.mark.parametrize(
    ("folder", "forbidden"),
    [
        ("geodcg_lab", OUTER + JOINERS + VENDORS),
        ("instruments", OUTER[1:] + JOINERS),
        ("calibration", OUTER[2:] + JOINERS),
        ("sim", (*OUTER[:2], *JOINERS, "geodcg_lab.solver", "geodcg_lab.analysis", *VENDORS)),
    ],
)
def test_import_directions(folder, forbidden):
    joiners = [ROOT / "geodcg_lab" / name for name in ("lab", "cli", "__init__.py", "__main__.py")]
    found = [(p, name) for p, name in imports(folder) if not any(map(p.is_relative_to, joiners))]
    assert found
    assert not [(p, n) for p, n in found if any(f"{n}.".startswith(f"{f}.") for f in forbidden)]
