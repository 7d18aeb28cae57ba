"""A netlist file as statements: comments set aside, continuation lines joined, words located."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import NamedTuple

from ..support.errors import EkvgenError
from ..support.files import SIGNS, SPACES
from .languages import SPICE, Language

LONGEST_LINE = 1_000_000
_WORD = re.compile(r"""\{[^{}]*\}|'[^']*'|"[^"]*"|(?:[^\s=(),{}'"<>!]+|[<>!=]=|[<>!])+|\S""")
_QUOTED = r""""[^"]*"|'[^']*'|\{[^{};$]*\}|^\s*\.(?i:inc|lib)\w*\s+(?!\$\s)[^\s;'"]+"""
_COMMENT = re.compile(_QUOTED + r"|(;|//|(?<!\S)\$)")
_ANY_COMMENT = re.compile(_COMMENT.pattern[:-1] + r"|/\*|(?<!\S)--(?=\s|$))")
_BLANK = re.compile(r"[\x01-\x09\x0b-\x1f\x85\u2028\u2029]")  # some readers end a line at these
_BLOCK = re.compile(r"if\s*\(|else\b|\}|\{$")
# As in ngspice, a dot command is known by its start. Spectre's and VACASK's words have no dot.
_KEYWORDS = {
    ".para": ".param", ".func": ".func", ".model": ".model", ".subckt": ".subckt",
    ".macro": ".subckt", ".ends": ".ends", ".eom": ".ends", ".inc": ".include", ".lib": ".lib",
    ".endl": ".endl", ".opt": ".option", ".global": ".global", ".control": ".control",
}  # fmt: skip
_DOTLESS = {
    "model": ".model", "parameters": ".param", "include": ".include", "section": ".lib",
    "endsection": ".endl", "subckt": ".subckt", "inline": ".subckt", "ends": ".ends", "if": "if",
    "else": "else", "@if": ".if", "@elseif": ".elseif", "@else": ".else", "@end": ".endif",
}  # fmt: skip
_FIRST = re.compile(r"[^\s=(]*")
_OPERATORS = "+-*/^?:<>=&|%"
STRUCTURE = (".include", ".lib", ".endl", "")  # a + line passes over these, and a file's end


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
    mark: str
    text: str


@dataclass
class Statement:
    """`key` is its keyword in one spelling, such as .subckt; an element's name; + for lines that
    continue a statement across an include; or empty, for the comments at the end of a file.
    """

    key: str
    path: Path
    line: int
    language: Language = SPICE
    parts: list[tuple[Path, int, str]] = field(default_factory=list)  # the code of each line
    file: Sequence[str] = field(default=(), repr=False)  # the lines, as they were written
    above: list[Comment] = field(default_factory=list)
    inside: list[Comment] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)  # where ngspice reads it otherwise
    section: str | None = None  # that it stands in, opens or closes
    opens: bool = False
    fault: EkvgenError | None = None  # why this include cannot be read

    @property
    def place(self) -> str:
        return f"{self.path}:{self.line}"

    @property
    def original(self) -> str:
        """Its lines in its own file, with the comments among them."""
        last = max((line for path, line, _ in self.parts if path == self.path), default=0)
        return "\n".join(self.file[self.line - 1 : last])

    @cached_property
    def text(self) -> str:
        """In one line, without comments, and with a dot command's usual spelling."""
        text = " ".join(code for _, _, code in self.parts).strip()
        return _FIRST.sub(self.key, text, 1) if text[:1] == "." and self.key[1:].isalpha() else text

    @cached_property
    def words(self) -> list[Word]:
        words = [
            Word(m[0], path, line, m.start() > 0 and not code[m.start() - 1].isspace())
            for path, line, code in self.parts
            for m in _WORD.finditer(code)
        ]
        return words[1:] if words[1:] and words[0].text == "inline" else words

    def refuse(self, cause: object) -> EkvgenError:
        return EkvgenError(f"{self.place}: {cause}")


def joined(words: list[Word]) -> str:
    return "".join(("" if word.glued else " ") + word.text for word in words).strip()


def _split_comment(line: str, comment: re.Pattern[str] = _ANY_COMMENT) -> tuple[str, str, str]:
    """The code, the mark that opens the comment, and the comment."""
    if ";" in line or "/" in line or "$" in line or "--" in line:
        for match in comment.finditer(line):
            if match[1]:
                return line[: match.start()], match[1], line[match.end() :]
    return line, "", ""


def _lines(path: Path, lines: list[str], mixed: bool) -> Iterator[tuple[int, str, str, str]]:
    """Each line's number, code, comment mark and comment. Commands are reduced to `.control`."""
    control_from, in_comment = 0, False
    for number, line in enumerate(lines, 1):
        if len(line) > LONGEST_LINE:
            raise EkvgenError(f"{path}:{number}: the line has over {LONGEST_LINE} characters")
        line = (line if line.isprintable() else _BLANK.sub(" ", line).translate(SPACES)).strip()
        start = line[:8].lower().rstrip()
        if control_from:
            control_from *= not (start.startswith(".endc") or (mixed and start == "endc"))
        elif not in_comment and (start == ".control" or (mixed and line[:8].rstrip() == "control")):
            control_from = number
            yield number, ".control", "", ""
        elif not in_comment and line.startswith(("*", "#")):
            yield number, "", line[0], line[1:]
        else:
            comment = _ANY_COMMENT if mixed else _COMMENT
            code, mark, said = ("", "/*", line) if in_comment else _split_comment(line, comment)
            while mark == "/*":
                remark, closed, rest = said.partition("*/")
                yield number, "", mark, remark
                in_comment = not closed
                more, mark, said = _split_comment(rest)
                code += " " + more
            yield number, code.strip(), mark, said
    if control_from:
        raise EkvgenError(f"{path}:{control_from}: this .control block never ends: it has no .endc")
    if in_comment:
        raise EkvgenError(f"{path}: a /* comment never ends")


def _pieces(line: str) -> list[str]:
    """The braces of Spectre's `if` are statements of their own."""
    closes = line.endswith("}") and "{" not in line and line.startswith("model ")
    if closes or _BLOCK.match(line):
        return [piece.strip() for piece in re.split(r"([{}])", line) if piece.strip()]
    return [line]


def breaks(path: Path, between: list[Comment]) -> list[str]:
    """A doubt for each comment, between the lines of one statement, that ends it in ngspice."""
    return [
        f"{path}:{comment.line}: ngspice drops the + lines after a line that starts with ; so "
        "start that comment with *"
        for comment in between
        if comment.mark == ";"
    ]


def _keyword(code: str, dotless: Language) -> tuple[str, Language]:
    first = code[: len(code) - len(_FIRST.sub("", code, 1))] or code[:1] or "+"
    if dotless is not SPICE and first in _DOTLESS:
        return _DOTLESS[first], dotless
    key = first.lower()
    spelt = (full for start, full in _KEYWORDS.items() if key.startswith(start))
    return next(spelt, key) if key[0] == "." else key, SPICE


def statements(path: Path, text: str, dotless: Language = SPICE) -> list[Statement]:
    """Each statement. `dotless` is the language of those without a dot: with SPICE, the file is for
    ngspice alone, and other simulators' comments and continuations are not known.
    """
    lines, mixed = text.split("\n"), dotless is not SPICE
    current, carried, depth = Statement("", path, 0), False, 0
    result: list[Statement] = []
    waiting: list[Comment] = []
    for number, code, mark, said in _lines(path, lines, mixed):
        if depth > 0 and mark == "*":  # VACASK multiplies here
            code, mark, said = _split_comment(mark + said)
        if not code:
            waiting += [Comment(number, mark, said)] if mark else []
            continue
        plus = code[0] == "+"
        continues = carried or depth > 0 or (plus and current.key not in STRUCTURE)
        carried = code.endswith("\\" if mixed else "\\\\")
        if plus and (depth <= 0 or re.match(r"\+\s*(\w+\s*=|\)|$)", code)):
            code = code[1:]
        code, typeset = code.rstrip("\\"), ""
        if not (mixed or code.isascii() or code.lower().startswith((".inc", ".lib"))):
            typeset = next((sign for sign in code if ord(sign) in SIGNS), "")
            code = code.translate(SIGNS)
        for piece in _pieces(code) if mixed and not continues else [code]:
            if not continues:
                key, language = ("+", SPICE) if plus else _keyword(piece, dotless)
                result.append(current := Statement(key, path, number, language, [], lines, waiting))
                depth, waiting = 0, []
            current.parts.append((path, number, piece))
            if current.language is not SPICE:
                depth += sum((word == "(") - (word == ")") for word in _WORD.findall(piece))
        current.inside += [*waiting, Comment(number, mark, said)] if mark else waiting
        if waiting and current.language is SPICE:
            current.doubts += breaks(path, waiting)
        if typeset and (number > 1 or code[:1] == "."):
            current.doubts.append(
                f"{path}:{number}: the sign U+{ord(typeset):04X} is read as "
                f"{typeset.translate(SIGNS)} here, but not in ngspice: retype it"
            )
        if mark == "--" and ("=" in said or current.key not in (".model", ".subckt")):
            current.doubts.append(f"{path}:{number}: -- is a comment here, but not in ngspice")
        waiting = []
    result.append(Statement("", path, len(lines), above=waiting))
    return _unbraced(result, dotless) if mixed else result


def _unbraced(block: list[Statement], dotless: Language) -> list[Statement]:
    """Spectre's `if (c) { } else { }`, respelled as VACASK's `@if`."""
    blocks: list[bool] = []  # whether each open brace is a condition's
    heads = [statement.words[0].text if statement.words else "" for statement in block] + [""]
    for statement, head, following, third in zip(
        block, heads, heads[1:], [*heads[2:], ""], strict=False
    ):
        words, new = statement.words, ""
        if head in ("if", "else") and following == "{":
            chained = head == "else" and joined(words[1:2]) == "if"
            new = "@elseif" if chained else f"@{head}"
            del words[1 : 1 + chained]
            blocks.append(True)
        elif head in ("if", "else") and "model" in (following, *(word.text for word in words)):
            raise words[0].refuse(f"put the model of this {head} in braces")
        elif head != "{" and words and "{" in (words[-1].text, following):
            blocks.append(False)
        elif head == "}" and blocks and blocks.pop() and (following, third) != ("else", "{"):
            new = "@end"
        if new:
            statement.language = dotless
            words[0], statement.key = words[0]._replace(text=new), _DOTLESS[new]
    return block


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
