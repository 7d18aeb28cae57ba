"""A netlist file as statements: comments set aside, continuation lines joined, words located."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from ..support.errors import EkvgenError

LONGEST_LINE = 1_000_000
_WORD = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*"|(?:[^\s=(),{}'"<>!]+|[<>!=]=|[<>!])+|\S""")
_COMMENT = re.compile(r""""[^"]*"|'[^']*'|\{[^{};$]*\}|(;|//|/\*|(?<!\S)\$|(?<!\S)--(?=\s|$))""")
_BLOCK = re.compile(r"if\s*\(|else\b|\}|\{$")
_DOTLESS = (
    "model", "parameters", "include", "section", "endsection", "subckt", "inline", "ends",
    "if", "else", "@if", "@elseif", "@else", "@end",
)  # fmt: skip
_OPERATORS = "+-*/^?:<>=&|%"


class Word(NamedTuple):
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


class Comment(NamedTuple):
    line: int
    text: str


@dataclass
class Statement:
    words: list[Word] = field(default_factory=list)
    above: list[Comment] = field(default_factory=list)
    inside: list[Comment] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # where ngspice splits its lines otherwise

    @property
    def dotless(self) -> bool:
        """Spectre and VACASK statements have no leading dot."""
        return bool(self.words) and self.words[0].text in _DOTLESS


def joined(words: list[Word]) -> str:
    return "".join(("" if word.glued else " ") + word.text for word in words).strip()


def _split_comment(line: str) -> tuple[str, str, str]:
    """The code, the mark that opens the comment, and the comment."""
    for match in _COMMENT.finditer(line):
        if match[1]:
            return line[: match.start()], match[1], line[match.end() :]
    return line, "", ""


def _lines(path: Path, text: str) -> Iterator[tuple[int, str, str, str]]:
    """Each line's number, code, comment mark and comment. A `.control` block is dropped unread."""
    in_control = in_comment = False
    for number, line in enumerate(text.split("\n"), 1):
        if len(line) > LONGEST_LINE:
            raise EkvgenError(f"{path}:{number}: the line has over {LONGEST_LINE} characters")
        first = line.lstrip()[:12].lower().split()[:1]
        if in_control or (not in_comment and first in ([".control"], ["control"])):
            in_control = first not in ([".endc"], ["endc"])
            continue
        if not in_comment and line.lstrip().startswith(("*", "#")):
            yield number, "", line.lstrip()[0], line.lstrip()[1:]
            continue
        code, mark, said = ("", "/*", line) if in_comment else _split_comment(line)
        while mark == "/*":
            remark, closed, rest = said.partition("*/")
            yield number, "", mark, remark
            in_comment = not closed
            more, mark, said = _split_comment(rest)
            code += " " + more
        yield number, code.strip(), mark, said
    if in_control or in_comment:
        raise EkvgenError(
            f"{path}: a {'.control block' if in_control else '/* comment'} never ends"
        )


def _pieces(line: str) -> list[str]:
    """The braces of Spectre's `if` are statements of their own."""
    closes = line.endswith("}") and "{" not in line and line.startswith("model ")
    if closes or _BLOCK.match(line):
        return [piece.strip() for piece in re.split(r"([{}])", line) if piece.strip()]
    return [line]


def statements(path: Path, text: str) -> Iterator[Statement]:
    """Each statement. The last has no words: it holds the comments at the end of the file."""
    current, carried, depth, broken_at = Statement(), False, 0, 0
    waiting: list[Comment] = []
    for number, code, mark, said in _lines(path, text):
        bracketed = depth > 0 and current.dotless
        if bracketed and mark == "*":  # VACASK multiplies here
            code, mark, said = _split_comment(mark + said)
        if not code:
            waiting += [Comment(number, said)] if mark else []
            broken_at = number if mark == ";" else broken_at
            continue
        continues = code.startswith("+") or carried or bracketed
        carried = code.endswith("\\")
        if not bracketed or re.match(r"\+\s*(\w+\s*=|\)|$)", code):
            code = code.removeprefix("+")
        code = code.rstrip("\\")
        for piece in [code] if continues else _pieces(code):
            words = [
                Word(m[0], path, number, m.start() > 0 and not piece[m.start() - 1].isspace())
                for m in _WORD.finditer(piece)
            ]
            if not continues:
                if current.words:
                    yield current
                current, depth, waiting, broken_at = Statement(above=waiting), 0, [], 0
            elif words and not current.words:
                raise words[0].refuse("this line continues nothing: a .model line must come first")
            current.words += words
            depth += sum((word.text == "(") - (word.text == ")") for word in words)
        current.inside += [*waiting, Comment(number, said)] if mark else waiting
        if broken_at and not current.dotless:
            current.doubts.append(
                f"{path}:{broken_at}: ngspice drops the + lines after a line that starts with ;"
                " so start that comment with *"
            )
        if mark == "--" and ("=" in said or current.words[0].key not in (".model", ".subckt")):
            current.doubts.append(f"{path}:{number}: -- is a comment here, but not in ngspice")
        waiting, broken_at = [], 0
    if current.words:
        yield current
    yield Statement(above=waiting)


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
        equals = at < len(words) and words[at].text == "="
        at += equals
        start, depth, quoted = at, 0, False
        while at < len(words) and (depth > 0 or quoted or _same_value(words, start, at)):
            depth += (words[at].text in ("(", "{")) - (words[at].text in (")", "}"))
            quoted ^= words[at].text == "'"
            at += 1
        if at == start:
            raise name.refuse(f"{name.text[:40]} has no value")
        if not equals and words[start].text[0].isalpha():
            raise name.refuse(f"{name.text[:40]} has no value: write NAME=value")
        yield name, joined(words[start:at])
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
    return words[at - 1].text[-1] in _OPERATORS or word.text[0] in _OPERATORS or word.text == "!="
