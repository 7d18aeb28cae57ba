"""A netlist file as statements: comments gone, continuation lines joined, words located."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from ..errors import EkvgenError

LONGEST_LINE = 1_000_000
_WORD = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*"|[=(),]|[^\s=(),{}'"]+|\S""")
_COMMENT = re.compile(r""""[^"]*"|'[^']*'|(;|//|(?<!\S)\$|(?<!\S)--(?=\s|$))""")
_SPECTRE = ("model", "parameters", "include", "section", "endsection", "subckt", "inline", "ends")


@dataclass(frozen=True)
class Word:
    text: str
    path: Path
    line: int
    glued: bool  # no space before it

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"

    @property
    def key(self) -> str:
        return self.text.lower()

    def refuse(self, cause: object) -> EkvgenError:
        return EkvgenError(f"{self.place}: {cause}")


def is_spectre(statement: list[Word]) -> bool:
    """Spectre and VACASK statements have no leading dot."""
    return statement[0].text in _SPECTRE


def _without_comment(line: str) -> str:
    for match in _COMMENT.finditer(line):
        if match[1]:
            return line[: match.start()]
    return line


def statements(path: Path, text: str) -> Iterator[list[Word]]:
    """Each statement's words. A `.control` block is dropped unread."""
    current: list[Word] = []
    carried = in_control = in_comment = False
    depth = 0
    for number, raw in enumerate(text.split("\n"), 1):
        if len(raw) > LONGEST_LINE:
            raise EkvgenError(f"{path}:{number}: the line has over {LONGEST_LINE} characters")
        line = raw.strip()
        if in_comment or line.startswith("/*"):
            _, closed, line = line.partition("*/")
            in_comment, line = not closed, line.strip()
        first = line[:12].lower().split()[:1]
        if in_control or first in ([".control"], ["control"]):
            in_control = first not in ([".endc"], ["endc"])
            continue
        if line.startswith(("*", "#")) or not (line := _without_comment(line).strip()):
            continue
        continues = line.startswith("+") or carried or (depth > 0 and is_spectre(current))
        carried = line.endswith("\\")
        line = line.removeprefix("+").rstrip("\\")
        if not continues and current:
            yield current
            current, depth = [], 0
        words = [
            Word(
                match[0], path, number, match.start() > 0 and not line[match.start() - 1].isspace()
            )
            for match in _WORD.finditer(line)
        ]
        if continues and words and not current:
            raise words[0].refuse("this line continues nothing: a .model line must come first")
        current += words
        depth += sum((word.text == "(") - (word.text == ")") for word in words)
    if in_control or in_comment:
        raise EkvgenError(
            f"{path}: a {'.control block' if in_control else '/* comment'} never ends"
        )
    if current:
        yield current


def assignments(words: list[Word]) -> Iterator[tuple[Word, str]]:
    """The name=value pairs of a statement. A value may be an expression; "=" may be left out."""
    at, opened = 0, 0
    while at < len(words):
        name = words[at]
        at += 1
        if name.text in ("(", ")", ",") or name.key == "params:":
            opened += (name.text == "(") - (name.text == ")")
            continue
        if not re.fullmatch(r"[A-Za-z_]\w*", name.text):
            comma = at > 1 and words[at - 2].text == "," and name.glued
            hint = "write decimals with a point" if comma else "expected NAME=value"
            raise name.refuse(f"{name.text[:40]!r} is not a parameter name: {hint}")
        at += at < len(words) and words[at].text == "="
        start, depth = at, 0
        while at < len(words) and (depth or _same_value(words, start, at)):
            depth += (words[at].text == "(") - (words[at].text == ")")
            at += 1
        if at == start:
            raise name.refuse(f"{name.text[:40]} has no value")
        yield name, "".join(("" if w.glued else " ") + w.text for w in words[start:at]).strip()
    if opened:
        raise words[-1].refuse(
            "the brackets of this statement do not match: is the file cut short?"
        )


def _same_value(words: list[Word], start: int, at: int) -> bool:
    word = words[at]
    if word.text in (")", ",", "=") or (at + 1 < len(words) and words[at + 1].text == "="):
        return False
    if at == start or word.glued:
        return True
    return words[at - 1].text[-1] in "+-*/^?:" or word.text in ("+", "-", "*", "/", "**", "?", ":")
