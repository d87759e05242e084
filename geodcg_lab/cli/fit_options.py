"""The options of `geodcg fit`."""

from pathlib import Path
from typing import Any


def add_fit_options(parser: Any) -> None:
    parser.add_argument("experiment", choices=("ramsey", "conditional-ramsey", "rabi", "chevron"))
    parser.add_argument(
        "file", type=Path, metavar="FILE", help="text, a QCoDeS database, netCDF, HDF5 or NPZ"
    )
    parser.add_argument(
        "--detuning",
        metavar="F",
        help="how far the Ramsey drive was set above its nominal frequency, such as 15MHz; "
        "write a negative one as --detuning=-15MHz",
    )
    parser.add_argument(
        "--drive-frequency", metavar="F", help="the drive for a conditional chevron's E1 and E2"
    )
    parser.add_argument(
        "--update", type=Path, metavar="LAB", help="write E1 and E2 of a sound fit into a lab file"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="IMAGE", help="draw data, fit and residuals (.png, .pdf, .svg)"
    )
    group = parser.add_argument_group(
        "where the file does not say enough", "Columns go by name, or by number from 1."
    )
    for option, metavar, meaning in (
        ("--time", "COLUMN", "the delay or duration"),
        ("--amplitude", "COLUMN", "a Rabi sweep's amplitude, or a chevron's bias"),
        ("--frequency", "COLUMN", "a Ramsey sweep's detuning, or a chevron's drive frequency"),
        ("--control", "COLUMN", "the control's state"),
        ("--signal", "COLUMNS", "one, or I,Q, or magnitude,phase; or those of control 0, then 1"),
        ("--time-unit", "UNIT", "such as ns"),
        ("--frequency-unit", "UNIT", "such as MHz"),
        ("--phase-unit", "UNIT", "rad or deg"),
        ("--qubit", "NAME", "one of several qubits or pairs"),
    ):
        group.add_argument(option, metavar=metavar, help=meaning)
    group.add_argument(
        "--where", action="append", default=[], metavar="COLUMN=VALUE", help="fit only these rows"
    )
    group.add_argument("--run", type=int, metavar="ID", help="of a database (default: the latest)")
