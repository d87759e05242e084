import re
from dataclasses import replace

from geodcg_lab.model.targets import Target


def test_the_report_needs_no_network_and_keeps_text_as_text(cnot):
    named = replace(cnot, target=Target("<script>alert(1)</script>", cnot.target.matrix))
    page = named.report("report.html").read_text(encoding="utf-8")
    assert "<script>alert" not in page + named._repr_html_()
    assert "&lt;script&gt;alert" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert (page.count("<canvas"), page.count("<img")) == (2, 5)
    assert cnot.waveform.sha256 in page


def test_a_gate_displays_in_a_notebook(cnot):
    assert "240 ns" in cnot._repr_html_()
    assert cnot.plot()._repr_png_().startswith(b"\x89PNG")
