"""The commands and their options. It imports nothing heavy, so help is instant."""

import argparse
import re
from pathlib import Path
from typing import Any, NoReturn

from geodcg_lab import __version__
from geodcg_lab.cli.fit_options import add_fit_options
from geodcg_lab.errors import suggest
from geodcg_lab.files.presets import preset_names


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        if found := re.match(
            r"argument COMMAND: invalid choice: '(.*?)' \(choose from (.*)\)", message
        ):
            hint = suggest(found[1], re.findall(r"\w+", found[2]))
            self.exit(2, f"{self.prog}: There is no command {found[1]}. {hint}\n")
        if re.fullmatch(r"unrecognized arguments: [a-zµ]?(s|hz)", message, re.I):
            message += "; join a unit to its number, as in 240ns"
        self.exit(2, f"{self.prog}: {message}. See {self.prog} --help.\n")


def build_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="geodcg",
        description="Design noise-cancelling gates, upload them to an AWG, or play them in the "
        "simulator. Nothing here has been tried on a physical instrument.",
        epilog="Start with: geodcg demo --out demo",
    )
    parser.add_argument("--version", action="version", version=f"geodcg-lab {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for add in (
        _demo,
        _init,
        _check,
        _calibrate,
        _fit,
        _history,
        _drift,
        _design,
        _batch,
        _budget,
        _upload,
        _gateset,
        _play,
        _sweep,
        _rb,
        _trim,
        _report,
        _export,
        _paper,
    ):
        add(commands)
    return parser


def _command(commands: Any, name: str, module: str, summary: str, example: str) -> Any:
    """A command that runs the function `name` of `module`."""
    parser = commands.add_parser(
        name,
        help=summary,
        description=f"{summary[0].upper()}{summary[1:]}.",
        epilog=f"Example:\n  geodcg {name} {example}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.set_defaults(module=f"geodcg_lab.cli.{module}")
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    return parser


def _lab(parser: Any) -> None:
    parser.add_argument("lab", type=Path, metavar="LAB", help="the lab file")


def _gate_file(parser: Any) -> None:
    parser.add_argument("gate_file", type=Path, metavar="GATE.h5", help="the gate file")


def _output(parser: Any, metavar: str, *, required: bool = True) -> None:
    parser.add_argument(
        "-o", "--output", type=Path, required=required, metavar=metavar, help="the file to write"
    )


def _folder(parser: Any, default: str) -> None:
    parser.add_argument(
        "--out", type=Path, default=Path(default), metavar="DIR", help=f"default: {default}"
    )


def _seed(parser: Any) -> None:
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="default: 0")


def _count(parser: Any, flag: str, default: int, meaning: str) -> None:
    parser.add_argument(
        flag, type=int, default=default, metavar="N", help=f"{meaning} (default: {default})"
    )


def _design_options(parser: Any, robust: str | None = None) -> None:
    parser.add_argument("--duration", help="such as 240ns (default: the shortest found)")
    parser.add_argument(
        "--robust",
        default=robust,
        metavar="LIST",
        help="none; a list of detuning (the default), gain, second-order, control; or auto",
    )


def _demo(commands: Any) -> None:
    summary = "calibrate a simulated chip, then design, upload and verify a corrected CNOT"
    parser = _command(commands, "demo", "gates", summary, "--out demo")
    _folder(parser, "demo")


def _init(commands: Any) -> None:
    parser = _command(commands, "init", "init", "print a commented lab file", "spin -o lab.toml")
    parser.add_argument("preset", metavar="PRESET", help=", ".join(preset_names()))
    _output(parser, "LAB", required=False)


def _design(commands: Any) -> None:
    example = "lab.toml --gate cnot --duration 240ns -o cnot.h5"
    parser = _command(commands, "design", "gates", "design a gate for a lab", example)
    _lab(parser)
    parser.add_argument(
        "--gate",
        required=True,
        metavar="NAME",
        help='cnot, cz, x, sx, h, z1, identity, ...; with an angle, as in "rx(pi/2)" or '
        "cphase:90deg; or a .npy file that holds a matrix",
    )
    _output(parser, "GATE.h5")
    _design_options(parser, "detuning")
    _seed(parser)
    parser.add_argument(
        "--family",
        default="spline",
        help="spline (the default), or the paper's square or lorentzian",
    )
    _count(parser, "--symmetry", 1, "for the paper's families")


def _batch(commands: Any) -> None:
    summary = "design the gates of every pair in a table; run it again to resume"
    parser = _command(commands, "batch", "batch", summary, "lab.toml pairs.csv --gates cnot,x")
    _lab(parser)
    parser.add_argument(
        "table", type=Path, metavar="PAIRS.csv", help="columns such as pair, e1 (MHz), e2 (MHz)"
    )
    _folder(parser, "gates")
    parser.add_argument("--gates", default="cnot", metavar="LIST", help="default: cnot")
    _design_options(parser, "detuning")
    _seed(parser)
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: every core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="of a Dask cluster")


def _rack(parser: Any, *, outputs: bool = True) -> None:
    _lab(parser)
    parser.add_argument("--station", type=Path, metavar="YAML", help="a QCoDeS station file")
    flags = {
        "--dry-run": "use the simulator even if the lab has an address",
        "--configure": "set the clock, the ranges and the signal path as the lab file needs",
    }
    if outputs:
        flags["--outputs-on"] = "switch the outputs on"
    for flag, meaning in flags.items():
        parser.add_argument(flag, action="store_true", help=meaning)


def _check(commands: Any) -> None:
    summary = "test a rack with its outputs off"
    _rack(_command(commands, "check", "rack", summary, "lab.toml"), outputs=False)


def _fit(commands: Any) -> None:
    summary = "fit a measured file"
    add_fit_options(_command(commands, "fit", "fit", summary, "ramsey trace.csv --detuning 15MHz"))


def _calibrate(commands: Any) -> None:
    summary = "measure E1, E2, the drive scales, the sign of Q, T2* and T1"
    parser = _command(commands, "calibrate", "calibrate", summary, "lab.toml --update")
    _rack(parser)
    parser.add_argument("--update", action="store_true", help="write the values into the lab file")
    _count(parser, "--shots", 100_000, "in all")
    parser.add_argument(
        "--refit",
        nargs="?",
        const="",
        metavar="NAME",
        help="measure nothing, and fit the latest data, or those named",
    )


def _drift(commands: Any) -> None:
    summary = "show the error that stored gates have for the lab's present values"
    parser = _command(commands, "drift", "calibrate", summary, "lab.toml cnot.h5 x.h5 --reclose")
    _lab(parser)
    parser.add_argument(
        "gate_files", type=Path, nargs="+", metavar="GATE.h5", help="files or a folder"
    )
    parser.add_argument(
        "--reclose", action="store_true", help="close each again; the earlier file is kept"
    )


def _history(commands: Any) -> None:
    summary = "list past calibrations, and plot them"
    parser = _command(commands, "history", "calibrate", summary, "lab.toml -o history.html")
    _lab(parser)
    _output(parser, "FILE.html", required=False)


def _budget(commands: Any) -> None:
    summary = "show a gate's error by source, beside its plain or corrected rival"
    parser = _command(commands, "budget", "gates", summary, "lab.toml cnot.h5")
    _lab(parser)
    _gate_file(parser)


def _export(commands: Any) -> None:
    summary = "write a gate as .csv, .npz, .seqc, .seqx, .awg or .qasm"
    parser = _command(commands, "export", "gates", summary, "cnot.h5 -o cnot.csv")
    _gate_file(parser)
    _output(parser, "FILE")


def _upload(commands: Any) -> None:
    summary = "upload a gate and read it back"
    parser = _command(commands, "upload", "rack", summary, "lab.toml cnot.h5 --dry-run")
    _rack(parser)
    _gate_file(parser)
    parser.add_argument(
        "--play", action="store_true", help="play it once (the simulator always does)"
    )
    parser.add_argument(
        "--max-infidelity", type=float, metavar="X", help="fail if the simulator finds more"
    )


def _gateset(commands: Any) -> None:
    summary = "design and store a universal gate set"
    parser = _command(commands, "gateset", "verify", summary, "lab.toml --out gates")
    _lab(parser)
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: in the lab's records")
    _design_options(parser)


def _experiment(commands: Any, name: str, summary: str, example: str, *, gate: bool = True) -> Any:
    parser = _command(commands, name, "verify", summary, example)
    _rack(parser)
    parser.add_argument(
        "--gates", type=Path, metavar="DIR", help="the gate set (default: the lab's own)"
    )
    if gate:
        parser.add_argument("--gate", required=True, metavar="NAME", help="or a gate file")
        _design_options(parser)
    return parser


def _play(commands: Any) -> None:
    summary = "measure OpenQASM circuits, played with the gate set"
    parser = _experiment(commands, "play", summary, "lab.toml bell.qasm", gate=False)
    parser.add_argument("files", type=Path, nargs="+", metavar="FILE.qasm", help="the circuits")
    _count(parser, "--shots", 1000, "for each circuit")


def _sweep(commands: Any) -> None:
    summary = "measure a corrected and a plain gate against detuning or gain"
    parser = _experiment(commands, "sweep", summary, "lab.toml --gate cnot --error detuning")
    parser.add_argument("--error", default="detuning", help="detuning (the default) or gain")
    parser.add_argument(
        "--values", metavar="LIST", help="such as 100kHz,300kHz,1MHz; or --values=-1%%,-3%%"
    )
    _count(parser, "--shots", 10_000, "for each circuit")
    _count(parser, "--max-repeats", 32, "of the gate in a circuit")


def _rb(commands: Any) -> None:
    summary = "measure a gate's error by interleaved randomized benchmarking"
    parser = _experiment(commands, "rb", summary, "lab.toml --gate cnot")
    parser.add_argument(
        "--sequences",
        type=int,
        metavar="N",
        help="of each length and kind (default: to suit the noise)",
    )
    _count(parser, "--shots", 300, "for each sequence")
    _seed(parser)


def _trim(commands: Any) -> None:
    summary = "measure a gate's coherent errors, and take them out"
    parser = _experiment(commands, "trim", summary, "lab.toml --gate cnot.h5 -o trimmed.h5")
    _output(parser, "GATE.h5")
    _count(parser, "--shots", 200_000, "in all, at most")


def _report(commands: Any) -> None:
    summary = "write a gate's report as one offline HTML file"
    parser = _command(commands, "report", "gates", summary, "cnot.h5 -o cnot.html")
    _gate_file(parser)
    _output(parser, "FILE.html")


def _paper(commands: Any) -> None:
    summary = "solve the paper's examples afresh and draw its figures"
    parser = _command(commands, "paper", "paper", summary, "--out paper")
    _folder(parser, "paper")
    _seed(parser)
