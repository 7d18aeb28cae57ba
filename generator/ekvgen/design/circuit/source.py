"""A user's netlist as definitions and elements. Analyses and commands are left out."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from ...netlist.deck import CONDITIONS, DEVICE_OPTION, IDLE, NUMERICAL, OPTION
from ...netlist.lexer import STRUCTURE, Statement
from ...netlist.lines import model_name, names_in, split
from ...netlist.reader import LARGEST, Reader
from ...support.errors import EkvgenError
from ...support.files import MIB, read_text
from .deviates import Deviates

_SOLVER_OPTION = re.compile(r"\w*tol|itl\d|gmin|[rg]shunt|(gmin|src)steps|pivrel|noopiter")
_FUNCTION = re.compile(r"\.(?:func|param)\s+(\w+)\s*\(([\w, ]*)\)\s*=?\s*(.+)")
_SOURCEPATH = re.compile(r"^[ \t]*set(?:cs)?\s+sourcepath\s*=\s*\(([^()]*)\)", re.M)
_MISMATCH_SECTIONS = ("_mismatch", "_mm", "_mis", "_local")


@dataclass(eq=False)
class Line:
    text: str  # in lower case, and with named deviates
    place: str

    @cached_property
    def words(self) -> list[str]:
        return split(self.text)[0]

    @cached_property
    def values(self) -> dict[str, str]:
        text = self.text.rstrip()
        if text.startswith(".model") and re.match(r"\S+\s+\S+\s+\w+\s*\(", text):
            text = text.removesuffix(")")
        return split(text)[1]

    @cached_property
    def names(self) -> set[str]:
        """That it may take from a .param."""
        model = self.text.startswith(".model")
        return names_in(" ".join(self.values.values()) if model else self.text)

    def refuse(self, cause: object) -> EkvgenError:
        return EkvgenError(f"{self.place}: {cause}")


@dataclass(eq=False)
class Definition:
    """A subcircuit, or the netlist around them all."""

    header: Line
    outer: Definition | None = None
    in_library: bool = False
    parameters: dict[str, str] = field(default_factory=dict)
    declarations: list[Line] = field(default_factory=list)  # its .param and .func
    functions: dict[str, tuple[list[str], str]] = field(default_factory=dict)
    body: list[Line] = field(default_factory=list)  # elements, models and conditions
    subcircuits: dict[str, Definition] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.header.words[1]

    @property
    def ports(self) -> list[str]:
        return self.header.words[2:]

    def find(self, name: str) -> Definition | None:
        return self.subcircuits.get(name) or (self.outer.find(name) if self.outer else None)


class Choosing(Reader):
    """Reads a netlist with other sections on its .lib lines."""

    def __init__(self) -> None:
        super().__init__(64 * LARGEST)  # each corner counts its files anew
        self._folder = Path()
        self._wanted: Sequence[str] = ()
        self._mismatch = False
        self._offered: dict[Path, list[str]] = {}
        self._taken: list[tuple[Path, str]] = []

    def elsewhere(self, name: str) -> Path | None:
        """On the `sourcepath` of a .spiceinit, as IHP's schematics expect. Nothing in it is run."""
        homes = (
            self._folder,
            os.environ.get("SPICE_USERINIT_DIR", ""),
            "",
            os.path.expanduser("~"),
        )
        for file in (Path(home, ".spiceinit") for home in homes):
            text = read_text(file, MIB) if os.path.isfile(file) else ""
            for word in " ".join(_SOURCEPATH.findall(text)).split():
                if os.path.isfile(path := file.parent / os.path.expandvars(word.strip('"')) / name):
                    return path
        return None

    def chosen(self, library: Path, section: str) -> str:
        if library not in self._offered:
            self._offered[library] = list(self.sections(library))
        offered = self._offered[library]
        # GF180 has the sections of all its devices in one file, and a netlist names several.
        rivals = [name for name in self._wanted if name in offered]
        rivals = [n for n in rivals if _family(n, offered) == _family(section, offered)]
        section = [*rivals, section][0]
        varied = [section + end for end in _MISMATCH_SECTIONS if section + end in offered]
        section = varied[0] if self._mismatch and varied else section
        self._taken.append((library, section))
        return section

    def source(
        self, path: Path, sections: Sequence[str], parameters: Mapping[str, float], mismatch: bool
    ) -> Source:
        self._wanted, self._mismatch, self._taken = sections, mismatch, []
        self._folder = path.parent
        run = self.read(path)
        source = Source(path, self._taken, remarks=list(self.unfinished))
        source.add(s for s in run if (s.path, s.line) != (path, 1) or s.key[:1] == ".")
        source.remarks += _at_the_ends(self.statements(path), source.top)
        for name in sections:
            if not mismatch and name not in (own for _, own in self._taken):
                offered = [own for file, _ in self._taken for own in self._offered[file]]
                raise EkvgenError(
                    f"--sections {name[:60]}: no .lib line of {path} can take that section; "
                    f"its libraries have {', '.join(list(dict.fromkeys(offered))[:30]) or 'none'}"
                )
        for name, value in parameters.items():
            if name.lower() not in source.top.parameters:
                raise EkvgenError(f"--param {name[:60]}: {path} has no such .param at its top")
            source.top.parameters[name.lower()] = repr(float(value))
        return source


def _at_the_ends(file: Sequence[Statement], top: Definition) -> list[str]:
    """Where ngspice, and so ekvgen, may not read a netlist as its author does."""
    first, keys, found = file[0], [s.key for s in file], []
    nodes = {word for line in top.body for word in line.words[1:]}
    words = first.text.lower().split()
    if first.line == 1 and first.key[:1].isalpha() and words[3:] and {*words[1:3]} <= nodes:
        found.append(f"{first.place}: the first line is the title, so {first.key[:40]} is left out")
    after = file[keys.index(".end") :] if ".end" in keys else []
    late = [s for s in after if s.key not in ("", ".control") and not IDLE.fullmatch(s.key)]
    return found + [f"{s.place}: this follows .end, and counts, as in ngspice" for s in late[:1]]


def _family(section: str, offered: Sequence[str]) -> str:
    """`res` for res_ss, if the library has a plain ss too."""
    start, _, end = section.rpartition("_")
    return start if end in offered else ""


@dataclass
class Source:
    path: Path
    libraries: list[tuple[Path, str]]  # of its .lib lines, with their sections
    top: Definition = field(default_factory=lambda: Definition(Line("", "")))
    settings: list[Line] = field(default_factory=list)  # .global, .nodeset and .option
    temp: Line | None = None
    remarks: list[str] = field(default_factory=list)
    deviates: Deviates = field(default_factory=Deviates)

    def add(self, run: Iterable[Statement], *, replacing: bool = False) -> None:
        """As in ngspice, the first subcircuit of a name holds, unless these are `replacing`."""
        scope, sections = self.top, int(replacing)
        for s in run:
            if s.fault:
                remedy = ": correct the path, or set the variable in it" * ("exist" in str(s.fault))
                raise EkvgenError(f"{s.fault}{remedy}")
            sections += s.opens - (s.key == ".endl")
            self.remarks += s.doubts if not sections else []
            if s.key == ".control":
                self._commands(s)
            if s.key in (*STRUCTURE, ".control", ".ic") or IDLE.fullmatch(s.key):
                continue
            line = Line(self.deviates.named(s.text.lower()), s.place)
            if s.key == ".subckt":
                if len(line.words) < 2:
                    raise line.refuse("a subcircuit needs a name")
                inner = Definition(line, scope, sections > 0, dict(line.values))
                if replacing or inner.name not in scope.subcircuits:
                    scope.subcircuits[inner.name] = inner
                scope = inner
            elif s.key == ".ends":
                if scope.outer is None:
                    raise line.refuse("this .ends closes no .subckt: remove it")
                scope = scope.outer
            else:
                self._statement(s.key, line, scope)
        if scope.outer:
            raise scope.header.refuse("this subcircuit has no .ends: add one")

    def _commands(self, block: Statement) -> None:
        for number, text in enumerate(block.file[block.line :], block.line + 1):
            if text.strip().lower().startswith(".endc"):
                break
            if re.match(r"\s*(alter\w*|options?)\s", text, re.I):
                self.remarks.append(
                    f"{block.path}:{number}: commands are never run, so the circuit is taken "
                    f"without this {text.split()[0]}"
                )
                break

    def _statement(self, key: str, line: Line, scope: Definition) -> None:
        if key in (".func", ".param") and (function := _FUNCTION.fullmatch(line.text)):
            body = split(f"f={function[3]}")[1]["f"]
            scope.functions[function[1]] = function[2].replace(",", " ").split(), body
            scope.declarations.append(line)
        elif key == ".param":
            scope.parameters |= line.values
            scope.declarations.append(line)
        elif NUMERICAL.match(line.text):
            raise line.refuse(
                "a numerical device writes files, and is not run: use a compact model"
            )
        elif key == ".model" and not re.match(r"\S+\s+\S+\s+\w", line.text):
            raise line.refuse(f"model {model_name(line.text)[:60]} needs a type, such as nmos")
        elif key in (".model", *CONDITIONS) or key[:1].isalpha():
            scope.body.append(line)
        elif key in (".global", ".nodeset"):
            self.settings += [line] if key == ".global" or scope is self.top else []
        elif key == ".temp":
            self.temp = Line(line.text[5:].strip(" ="), line.place)
        elif key == ".option":
            for option in OPTION.finditer(line.text, len(key)):
                if option[1] == "temp" and option[2]:
                    self.temp = Line(option[2], line.place)
                elif DEVICE_OPTION.fullmatch(option[1]) or _SOLVER_OPTION.fullmatch(option[1]):
                    text = "=".join(filter(None, option.groups()))
                    self.settings.append(Line(f".option {text}", line.place))
        elif key[:1] == ".":
            self.remarks.append(f"{line.place}: {key[:40]} is left out")
        else:
            raise line.refuse(f"{key[:40]!r} starts no element: start a comment with *")
