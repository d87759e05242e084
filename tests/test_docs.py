"""Runs the Python examples and the `geodcg` commands of each page, in order, in one folder."""

import re
import shlex
from importlib import import_module
from pathlib import Path

import pytest

from tests.labs import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    """(language, file name or "", text) of each fenced block."""
    text = page.read_text(encoding="utf-8")
    return re.findall(r"^```(python|console|toml|csv|qasm) ?(\S*)\n(.*?)^```", text, re.M | re.S)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p)], ids=lambda page: page.name)
def test_examples_run(page, geodcg):
    from geodcg_lab import Lab

    names = {}
    for language, file_name, text in blocks(page):
        if file_name:
            Path(file_name).write_text(text, encoding="utf-8")
            assert language != "toml" or Lab(file_name).setup.sample_rate_hz > 0
        elif language == "python":
            exec(compile(text, page.name, "exec"), names)
        elif language == "console":
            for line in text.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                code, _, err = geodcg(*arguments)
                assert (program, code) == ("geodcg", 0), f"{line}\n{err}"


def test_the_api_page_lists_exactly_the_public_names():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for name, section in re.findall(r"^## `(\S+)`\n(.*?)(?=^## |\Z)", text, re.M | re.S):
        module, listed = import_module(name), set(re.findall(r"`(\w+)`", section))
        for owner, cell in re.findall(r"^\| `(\w+)` \| (`\w+`, `.*?) \|", section, re.M):
            members = set(re.findall(r"`(\w+)`", cell))
            assert members <= set(dir(getattr(module, owner)))
            listed -= members
        assert listed == set(module.__all__)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!http)([^)#\s]+)#?([^)]*)\)", page.read_text(encoding="utf-8"))
    for name, anchor in links:
        target = page.parent / name
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(encoding="utf-8"), re.M)
            assert anchor in [title.lower().replace(" ", "-") for title in titles]
