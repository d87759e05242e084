"""Reads the subset of SeqC that the simulator can play, and refuses the rest."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from geodcg_lab.sim.refusal import Refusal

_COMMENT = re.compile(r"//[^\n]*|/\*.*?\*/", re.DOTALL)
_STATEMENT = re.compile(
    r"\s*(?:(?P<close>\})"
    r"|repeat\s*\(\s*(?P<count>\d+)\s*\)\s*\{"
    r"|(?:wave\s+(?P<wave>\w+)\s*=\s*)?(?P<call>\w+)\s*\((?P<arguments>[\w\s,|]*)\)\s*;)"
)
_PLAYBACK = {
    "executeTableEntry": 1,
    "playZero": 1,
    "waitWave": 0,
    "waitDigTrigger": 1,
    "setTrigger": 1,
}
_READOUT = ("playWave", "startQA", "waitDigTrigger")


@dataclass(frozen=True, slots=True)
class Call:
    name: str
    arguments: tuple[int, ...]


@dataclass(frozen=True, slots=True)
class Repeat:
    count: int
    body: list["Call | Repeat"]


@dataclass(frozen=True)
class Program:
    """Statements, the outputs (0 or 1) that each wave's channels feed, and the functions called."""

    body: list[Call | Repeat]
    routes: dict[int, list[list[int]]]
    names: set[str]


def parse(source: str) -> Program:
    text = _COMMENT.sub(" ", source).rstrip("\0 \t\r\n")
    blocks: list[list[Call | Repeat]] = [[]]
    routes: dict[int, list[list[int]]] = {}
    position = 0
    while position < len(text):
        match = _STATEMENT.match(text, position)
        if match is None:
            raise _unknown(text[position : position + 80])
        position = match.end()
        words = (match["arguments"] or "").replace(",", " ").split()
        if match["close"]:
            blocks.pop()
        elif match["count"]:
            loop = Repeat(int(match["count"]), [])
            blocks[-1].append(loop)
            blocks.append(loop.body)
        elif match["wave"] and match["call"] == "placeholder":
            continue  # the compiler's descriptors give the length, padding included
        elif match["call"] == "assignWaveIndex" and words[-1].isdigit():
            routes[int(words[-1])] = _routes(words[:-1])
        elif _PLAYBACK.get(match["call"]) == len(words) and all(map(str.isdigit, words)):
            blocks[-1].append(Call(match["call"], tuple(map(int, words))))
        elif match["call"] in _READOUT:
            blocks[-1].append(Call(match["call"], ()))
        else:
            raise _unknown(match[0])
    return Program(blocks[0], routes, set(re.findall(r"(\w+)\s*\(", text)))


def unrolled(body: list[Call | Repeat]) -> Iterator[Call]:
    for statement in body:
        if isinstance(statement, Call):
            yield statement
        else:
            for _ in range(statement.count):
                yield from unrolled(statement.body)


def _routes(words: list[str]) -> list[list[int]]:
    """Numbers before a wave name the outputs that it feeds; without any, it takes its turn."""
    routes: list[list[int]] = []
    outputs: list[int] = []
    for word in words:
        if word.isdigit():
            outputs.append(int(word) - 1)
        else:
            routes.append(outputs or [len(routes)])
            outputs = []
    return routes


def _unknown(text: str) -> Refusal:
    return Refusal(f"the simulator cannot interpret the SeqC {text.strip().splitlines()[0]!r}")
