"""Files as one run of statements: includes put in place, and one section chosen."""

import contextlib
import os
import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from ..support.errors import EkvgenError
from ..support.files import MIB, PathLike, read_text
from .languages import SPECTRE, SPICE, VACASK, Language
from .lexer import STRUCTURE, Statement, breaks, statements

LARGEST = 256 * MIB  # of all text read, counting a file each time that it is included
DEEPEST = 32  # includes, or conditions, within each other
TYPICAL = ("tt", "typ", "typical", "nom", "nominal", "tm")  # names of a typical section
UNFINISHED = "UNFINISHED: the "  # starts a note of a card whose fit was stopped
_SAYS_SPECTRE = re.compile(r"^[ \t]*simulator\s+lang\s*=\s*spectre", re.M | re.I)
_ARGUMENT = re.compile(r""""[^"]*"|'[^']*'|[^\s=]+""")
Within = tuple[tuple[Path, str | None], ...]  # the files and sections that led here


def _arguments(statement: Statement) -> list[str]:
    return [word.strip("'\"") for word in _ARGUMENT.findall(statement.text)[1:]]


def _located(name: str, within: Within) -> Path | None:
    """Beside the file that names it, beside those that led there, or in the working folder."""
    name = os.path.expanduser(os.path.expandvars(name.replace("\\", "/")))
    folders = (*(path.parent for path, _ in reversed(within)), Path())
    return next((folder / name for folder in folders if os.path.isfile(folder / name)), None)


def _mark_sections(file: list[Statement]) -> None:
    """`.lib NAME` opens a section, unless NAME is a file's, as PSpice includes one."""
    current, closes = None, any(statement.key == ".endl" for statement in file)
    for statement in file:
        if statement.key == ".lib" and len(names := _arguments(statement)) == 1:
            no_file = closes and not current and not _located(names[0], ((statement.path, None),))
            if no_file or not re.search(r"[./\\]", names[0]):
                current, statement.opens = names[0].lower(), True
        statement.section = current
        current = None if statement.key == ".endl" else current


class Reader:
    """Each file is split once. With `mixed`, files may be Spectre's or VACASK's too."""

    def __init__(self, largest: int = LARGEST, *, mixed: bool = False) -> None:
        self.largest, self._budget, self._dotless = largest, largest, VACASK if mixed else SPICE
        self._files: dict[tuple[Path, str], list[Statement]] = {}
        self.unfinished: list[str] = []  # a remark for each file that has such a card

    def statements(self, path: Path, by: Statement | None = None) -> list[Statement]:
        """Of one file, in all its sections. `by` is the statement that includes it."""
        dotless: Language = SPECTRE if by and by.language is SPECTRE else self._dotless
        if (key := (path.resolve(), dotless.name)) not in self._files:
            text = read_text(path, self.largest)
            if note := re.search(f"{UNFINISHED}(?:fit|conversion) .{{,200}}", text):
                self.unfinished.append(f"{path}: {note[0]} Do not design with this card")
            if dotless is VACASK and (path.suffix.lower() == ".scs" or _SAYS_SPECTRE.search(text)):
                dotless = SPECTRE
            self._files[key] = statements(path, text, dotless)
            _mark_sections(self._files[key])
        return self._files[key]

    def _reached(self, path: Path, *, everywhere: bool) -> dict[Path, Within]:
        """A file and what it includes: by any statement, or by `.include` outside sections."""
        ways: list[Within] = [((path, None),)]
        reached: dict[Path, Within] = {}
        for within in ways:
            if reached.setdefault(within[-1][0].resolve(), within) is not within:
                continue
            with contextlib.suppress(EkvgenError):  # that matters only in a section that is used
                ways += [
                    (*within, (file, None))
                    for s in self.statements(within[-1][0])
                    if s.key in (".include", ".lib") and not s.opens
                    if everywhere or (s.key, s.section) == (".include", None)
                    for name in _arguments(s)[:1]
                    if (file := _located(name, within))
                ]
        return reached

    def sections(self, path: Path, by: Statement | None = None) -> dict[str, Within]:
        """By lower-case name, the way to each one's file: as in ngspice, it may be included."""
        sections: dict[str, Within] = {}
        self.statements(path, by)
        for within in self._reached(path, everywhere=False).values():
            with contextlib.suppress(EkvgenError):
                for statement in self.statements(within[-1][0], by):
                    if statement.opens and statement.section:
                        sections.setdefault(statement.section, within)
        return sections

    def read(self, path: Path, section: str | None = None) -> list[Statement]:
        """One section, or what stands outside all. Each include stays before what it brings."""
        result: list[Statement] = []
        last = None  # the statement that a + line would continue
        for statement in self._walk(path, section and section.lower(), (), None):
            if statement.key != "+":
                last = last if statement.key in STRUCTURE else len(result)
                result.append(statement)
            elif last is None:
                raise statement.refuse("this line continues nothing: a .model line must come first")
            else:
                begun = result[last]
                passed = (*result[last + 1 :], statement)
                doubts = begun.doubts + statement.doubts
                doubts += [doubt for s in passed for doubt in breaks(s.path, s.above)]
                result[last] = replace(begun, parts=begun.parts + statement.parts, doubts=doubts)
        return result

    def _walk(
        self, path: Path, section: str | None, within: Within, by: Statement | None
    ) -> Iterator[Statement]:
        if section and not any(s.section == section for s in self.statements(path, by)):
            if section not in (sections := self.sections(path, by)):
                listed = ", ".join(list(sections)[:20]) or "none"
                raise EkvgenError(f"{path} has no section {section}; its sections: {listed}")
            *through, (path, _) = sections[section]
            within = (*within, *((file, "") for file, _ in through))
        file, within, opened = self.statements(path, by), (*within, (path, section)), 0
        self._budget -= 4096 + len(file)
        for statement in (s for s in file if s.section == section):
            self._budget -= len(statement.text)
            if self._budget < 0:
                size = self.largest // MIB
                raise EkvgenError(f"{path}: with its includes the input exceeds {size} MiB")
            if (opened := opened + statement.opens) > 1:
                doubt = f"section {section} is repeated; as in ngspice, the first holds"
                yield replace(statement, doubts=[f"{statement.place}: {doubt}"])
                return
            if statement.key not in (".include", ".lib") or statement.opens:
                yield statement
                continue
            try:
                yield from self._included(statement, within)
            except EkvgenError as error:  # which may stand in a branch that is not taken
                if self._budget < 0:
                    raise
                yield replace(statement, fault=error)

    def _included(self, statement: Statement, within: Within) -> Iterator[Statement]:
        if not (words := _arguments(statement)):
            raise statement.refuse(f"{statement.words[0].text} needs a file name")
        name, *rest = words
        sectioned = rest and (statement.key == ".lib" or rest[0].lower() == "section")
        section = rest[0 if statement.key == ".lib" else -1].lower() if sectioned else None
        if (path := _located(name, within) or self.elsewhere(name)) is None:
            missing = statement.path.parent / name
            raise statement.refuse(f"the included file {missing} does not exist")
        if any(section == own and path.samefile(file) for file, own in within):
            raise statement.refuse(f"{name} includes itself, directly or through other files")
        if len(within) > DEEPEST:
            raise statement.refuse(f"includes are nested more than {DEEPEST} deep")
        if (here := _located(name, ())) and not here.samefile(path):
            doubt = f"{path} is read, but ngspice run in this folder takes {here.resolve()}"
            statement = replace(statement, doubts=[f"{statement.place}: {doubt}"])
        yield statement
        if section and not any(outer for _, outer in within):
            section = self.chosen(path, section)
        yield from self._walk(path, section, within, statement)

    def elsewhere(self, name: str) -> Path | None:
        """A file that is in none of the usual folders."""
        return None

    def chosen(self, library: Path, section: str) -> str:
        """The section to read, where a netlist names this one."""
        return section


def sections_of(path: PathLike, *, mixed: bool = False) -> list[str]:
    """The sections that a file offers, in lower case."""
    return list(Reader(mixed=mixed).sections(Path(path)))


def files_of(*paths: PathLike) -> list[Path]:
    """These files, and all that any of their sections includes."""
    reader = Reader()
    return list({f: 0 for path in paths for f in reader._reached(Path(path), everywhere=True)})
