"""The package as it is installed and started."""

import json
import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path
from zipfile import ZipFile

import pytest

from tests.labs import ROOT, write_lab

FOLDERS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["setuptools"]["package-dir"]


def python(*arguments, path=ROOT, cwd=None, **environment):
    result = subprocess.run(
        [sys.executable, *map(str, arguments)],
        env=os.environ | {"PYTHONPATH": str(path)} | environment,
        cwd=cwd,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    return result


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    """The folder into which a freshly built wheel was unpacked."""
    source, site = tmp_path_factory.mktemp("source"), tmp_path_factory.mktemp("site")
    for folder in FOLDERS.values():
        shutil.copytree(
            ROOT / folder, source / folder, ignore=shutil.ignore_patterns("__pycache__")
        )
    for name in ("pyproject.toml", "README.md"):
        shutil.copy(ROOT / name, source)
    python("-c", "from setuptools.build_meta import build_wheel; build_wheel('.')", cwd=source)
    ZipFile(next(source.glob("*.whl"))).extractall(site)
    return site


def test_the_wheel_holds_every_file_under_one_name(installed):
    def files(folder):
        found = (path for path in folder.rglob("*.*") if "__pycache__" not in path.parts)
        return {path.relative_to(folder) for path in found}

    assert {path.name for path in installed.iterdir() if not path.suffix} == {"geodcg_lab"}
    for package, folder in FOLDERS.items():
        assert files(ROOT / folder) <= files(installed.joinpath(*package.split(".")))


def test_the_wheel_runs_beside_a_labs_own_modules_with_no_writable_cache(installed):
    for name in ("instruments", "calibration", "sim"):
        Path(f"{name}.py").write_text("raise SystemExit('the lab module was imported')")
    # A file in the place of a folder stops even root from writing there.
    blocked = installed / "geodcg_lab/kernels/__pycache__"
    blocked.touch()
    homes = dict.fromkeys(("XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "x"))

    def geodcg(*arguments):
        return python("-m", "geodcg_lab", *arguments, path=installed, **homes)

    designed = geodcg("design", write_lab(), "--gate", "cnot", "--duration", "240ns", "-o", "g.h5")
    assert "Compiling" in designed.stderr
    assert json.loads(geodcg("upload", "lab.toml", "g.h5", "--json").stdout)["infidelity"] < 1e-9


def test_the_checkouts_root_finds_the_top_level_folders(installed):
    code = "import geodcg_lab.sim as sim; print(sim.__file__)"
    assert Path(python("-c", code, path=installed, cwd=ROOT).stdout.strip()).parent == ROOT / "sim"


def test_help_imports_nothing_heavy():
    result = python("-X", "importtime", "-m", "geodcg_lab", "--help")
    imported = {line.split("|")[-1].strip() for line in result.stderr.splitlines()}
    assert "argparse" in imported
    assert not imported & {"numba", "qcodes", "numpy"}
