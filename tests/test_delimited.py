"""Text tables in the layouts that lab software writes."""

from pathlib import Path

import pytest

from geodcg_lab.errors import InputError
from geodcg_lab.files.delimited import read_columns

LAYOUTS = {
    "legacy QCoDeS": '# delay_set\tp\n# "Delay (ns)"\t"P"\n# 3\n0\t0.5\n10\t0.25\n20\t1\n',
    "savetxt": "# Delay (ns) P\n0.0e+00 5.0e-01\n1.0e+01 2.5e-01\n2.0e+01 1.0e+00\n",
    "decimal commas": "Ramsey, qubit 2\n\nDelay [ns];P\n0;0,5\n10;0,25\n20;1\n",
    "row of units": "Delay,P\nns,\n0,0.5\n10,0.25\n20,1\n",
    "units in cells": "Delay,P\n0 ns,0.5\n10 ns,0.25\n20 ns,1\n",
    "blocks": "Delay (ns)\tP\n0\t0.5\n\n10\t0.25\n# pause\n20\t1\n",
}


def columns_of(text):
    Path("table").write_text(text, encoding="utf-8")
    return read_columns(Path("table"), "table")


@pytest.mark.parametrize("text", LAYOUTS.values(), ids=LAYOUTS)
def test_layouts(text):
    found = [(column.name, column.unit, list(column.numbers())) for column in columns_of(text)]
    assert found == [("Delay", "ns", [0, 10, 20]), ("P", "", [0.5, 0.25, 1])]


def test_a_comma_of_unknown_meaning_is_refused():
    with pytest.raises(InputError, match="thousands or decimals"):
        columns_of("t\tp\n1,000\t1\n2,000\t0\n")[0].numbers()
