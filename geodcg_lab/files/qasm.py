"""OpenQASM 2 and 3 files of plain gates on two qubits. Nothing in them is ever executed."""

import ast
import math
import operator
import re
from collections.abc import Callable
from pathlib import Path

from geodcg_lab.errors import InputError, suggest
from geodcg_lab.files.text import read_text
from geodcg_lab.units import parse_quantity, plain

MAX_BYTES = 20_000_000
_MAX_STATEMENT = 500
_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.S)
_IGNORED = re.compile(r"(openqasm|include|creg|bit|barrier|gphase)\b")
_REGISTER = re.compile(r"qreg (\w+) ?\[ ?(\d+) ?\]|qubit ?(?:\[ ?(\d+) ?\])? ?(\w+)")
_MEASURE = re.compile(r"(?:[^=]*= ?)?measure ?(.*?)(?: ?->.*)?")
_GATE = re.compile(r"(\w+) ?(?:\((.*)\)|\[(.*?)\])? ?(.*)")
_FIXED = {name: name for name in ("x", "y", "z", "h", "s", "t", "sx")} | {
    "sdg": "rz(-pi/2)",
    "tdg": "rz(-pi/4)",
    "sxdg": "rx(-pi/2)",
}
_TURNS = {"rx": "rx", "ry": "ry", "rz": "rz", "p": "rz", "phase": "rz", "u1": "rz"}
_KNOWN = (*_FIXED, *_TURNS, "u", "u3", "id", "cx", "cnot", "cz", "delay")
_CONSTANTS = {"pi": math.pi, "π": math.pi, "tau": math.tau, "τ": math.tau}
_OPERATORS: dict[type, Callable[..., float]] = {
    ast.Add: operator.add, ast.Sub: operator.sub, ast.Mult: operator.mul,
    ast.Div: operator.truediv, ast.USub: operator.neg, ast.UAdd: operator.pos,
}  # fmt: skip


def read_qasm(path: Path) -> list[str]:
    """The gates by our names. The file's first qubit is qubit 1, and its second qubit 2."""
    text = read_text(path, "OpenQASM file", MAX_BYTES)
    *statements, rest = _COMMENT.sub(lambda found: "\n" * found[0].count("\n"), text).split(";")
    program, line = _Program(), 1
    for index, statement in enumerate([*statements, rest]):
        first_line = line + statement[: len(statement) - len(statement.lstrip())].count("\n")
        line += statement.count("\n")
        try:
            if index == len(statements) and rest.strip():
                raise InputError("The statement lacks its semicolon.")
            program.add(plain(statement).lower())
        except InputError as error:
            raise InputError(f"{path}, line {first_line}: {error}") from None
    if not program.words:
        raise InputError(f"{path} holds no gate; check that it is the right file.")
    return program.words


class _Program:
    def __init__(self) -> None:
        self.words: list[str] = []
        self._qubits: dict[str, list[int]] = {"$0": [0], "$1": [1]}
        self._declared = 0
        self._measured: set[int] = set()
        self._waited: tuple[str, list[int]] | None = None

    def add(self, statement: str) -> None:
        if len(statement) > _MAX_STATEMENT:
            raise InputError(f"The statement has more than {_MAX_STATEMENT} letters.")
        if not statement or _IGNORED.match(statement) and "measure" not in statement:  # noqa: RUF021
            return
        if found := _REGISTER.fullmatch(statement):
            self._declare(found[1] or found[4], int(found[2] or found[3] or 1))
        elif found := _MEASURE.fullmatch(statement):
            self._measured.update(self._operands(found[1]))
        elif statement.startswith("reset ") and not self.words:
            self._operands(statement[6:])
        else:
            self._gate(statement)

    def _declare(self, name: str, size: int) -> None:
        if self._declared + size > 2:
            raise InputError("It declares more than two qubits, and the lab has a pair.")
        own = list(range(self._declared, self._declared + size))
        self._qubits |= {name: own} | {f"{name}[{n}]": [qubit] for n, qubit in enumerate(own)}
        self._declared += size

    def _operands(self, text: str) -> list[int]:
        names = text.replace(" ", "").split(",")
        for name in names:
            if name not in self._qubits:
                raise InputError(
                    f"{name[:40]!r} is no declared qubit. Write qubit[2] q; before the gates, and "
                    "end each statement with a semicolon."
                )
        return [qubit for name in names for qubit in self._qubits[name]]

    def _gate(self, statement: str) -> None:
        found = _GATE.fullmatch(statement)
        name = found[1] if found else statement
        if found is None or name not in _KNOWN:
            raise InputError(
                f"{name[:40]!r} is not a gate that the set plays; definitions, loops and "
                f"conditions are not read. {suggest(name, _KNOWN)}"
            )
        qubits = self._operands(found[4]) if found[4] or name != "delay" else [0, 1]
        if self._measured.intersection(qubits):
            raise InputError("A gate follows its qubit's measurement; measure only at the end.")
        angles = _angles(found[2], 3 if name in ("u", "u3") else int(name in _TURNS), name)
        waited, self._waited = self._waited, None
        if name == "delay":
            wait = f"wait({parse_quantity(found[3] or '', 's', 'The delay')!r} s)"
            # Equal delays of the two qubits, one after the other, mean the same stretch of time.
            if len(qubits) > 1 or waited != (wait, [1 - qubits[0]]):
                self.words.append(wait)
                self._waited = wait, qubits
        elif name in ("cx", "cnot", "cz"):
            if sorted(qubits) != [0, 1]:
                raise InputError(f"{name} needs the two qubits, as in {name} q[0], q[1].")
            backward = ["h1", "cz", "h1"] if qubits[0] else ["cnot"]
            self.words += ["cz"] if name == "cz" else backward
        elif name == "id":
            self.words.append("idle")
        else:
            for qubit in qubits:
                self.words += _one_qubit(name, angles, "" if qubit else "1")


def _one_qubit(name: str, angles: list[float], suffix: str) -> list[str]:
    if name in _FIXED:
        stem, bracket, rest = _FIXED[name].partition("(")
        return [stem + suffix + bracket + rest]
    turns = [(_TURNS[name], 0)] if name in _TURNS else [("rz", 2), ("ry", 0), ("rz", 1)]
    return [f"{axis}{suffix}({angles[index]!r} rad)" for axis, index in turns]


def _angles(text: str | None, count: int, name: str) -> list[float]:
    try:
        angles = [_value(ast.parse(part.strip(), mode="eval").body) for part in _parts(text)]
    except (SyntaxError, ValueError, KeyError, ArithmeticError):
        angles = [math.nan]
    if len(angles) != count or not all(map(math.isfinite, angles)):
        raise InputError(
            f"{name} takes {count} angle{'s' * (count != 1)}, written with decimal points, pi and "
            f"+ - * /; it has ({(text or '')[:40]})."
        )
    return angles


def _parts(text: str | None) -> list[str]:
    return text.split(",") if text else []


def _value(node: ast.expr) -> float:
    match node:
        case ast.Constant(int() | float() as number):
            return float(number)
        case ast.Name(name):
            return _CONSTANTS[name]
        case ast.UnaryOp(sign, operand):
            return _OPERATORS[type(sign)](_value(operand))
        case ast.BinOp(left, operation, right):
            return _OPERATORS[type(operation)](_value(left), _value(right))
    raise ValueError("not arithmetic")
