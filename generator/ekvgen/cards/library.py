"""The model statements of a file, through its includes, sections, subcircuits and conditions."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass
from pathlib import Path

from ..model.parameters import PARAMETERS
from ..support.errors import EkvgenError
from ..support.files import MIB, read_text
from .languages import SPECTRE, SPICE, VACASK, Language
from .lines import Statement, Word, assignments, joined, statements
from .notes import limited, split_notes
from .scope import Branch, Definition, Reading, Scope, unbraced_fault

log = logging.getLogger("ekvgen")
LARGEST = 16 * MIB  # of all text read, counting a file each time that it is included
DEEPEST = 32  # includes, or conditions, within each other
TYPICAL = ("tt", "typ", "typical", "nom", "nominal")
_MODEL_ONLY = {name for name, row in PARAMETERS.items() if not row.instance and len(name) > 2}
_RENAMED = re.compile(r"ekvgen: module (\w+) is (\w+)")
_REPEATS = re.compile(r"ekvgen: for a plain .include, the first models repeat section (\w+)")
_SAYS_SPECTRE = re.compile(r"^[ \t]*simulator\s+lang\s*=\s*spectre", re.M | re.I)
_FUNCTION = re.compile(r"([A-Za-z_]\w*) ?\(([\w, ]*)\) ?=? ?(.+)")
_CONDITIONS = {
    ".if": "if", ".elseif": "elseif", ".else": "else", ".endif": "end",
    "@if": "if", "@elseif": "elseif", "@else": "else", "@end": "end",
}  # fmt: skip
Within = tuple[tuple[Path, str | None], ...]


@dataclass(frozen=True, eq=False)
class RawModel:
    """A model statement, not yet interpreted."""

    name: Word
    kind: Word
    words: list[Word]
    scope: Scope
    language: Language
    branch: Branch | None
    outside: bool  # of the section that was asked for
    notes: list[str]
    doubts: list[str]

    @property
    def stem(self) -> str:
        """nch, for the bin nch.2."""
        return re.sub(r"\.\d+$", "", self.name.text)

    def value(self, name: Word, text: str) -> float:
        fault = unbraced_fault(text, in_model=True) if self.language is SPICE else ""
        return self.scope.value(Definition(name, text, self.language, fault=fault))


class Library:
    """Everything that one file, or one section of it, defines: in every branch of each `.if`."""

    def __init__(self, path: Path, section: str | None = None, built_in: str = "") -> None:
        self.path, self._built_in = path, built_in
        self.repeated = ""  # the section that the file says it repeats outside all sections
        self.models: list[RawModel] = []
        self.renamed: dict[str, str] = {}  # module name to variant
        self.sections: list[str] = []
        self.reading = Reading()
        self._doubts: list[str] = []
        self._faults: list[tuple[Branch, EkvgenError]] = []  # which count if the branch is taken
        self._notes: dict[Path, list[str]] = {path: []}
        self._parsed: dict[Path, tuple[int, bool, list[Statement]]] = {}
        self._budget, self._order, self._in_model = LARGEST, 0, False
        self._scope = Scope(self.reading)
        self._branch: Branch | None = None
        self.sections = _sections(self._statements(path))
        if section is not None and section.lower() not in self.sections:
            listed = ", ".join(self.sections) or "none"
            raise EkvgenError(
                f"{built_in or path} has no section {section}; its sections: {listed}"
            )
        self._outside = section is not None
        if section is None or not self.repeated:
            self._read(path, None, (), VACASK)
        if section is None and self.sections and not self.models:
            section = self._usual_section()
            for spellings in self._scope.parameters.values():
                for definition in spellings.values():
                    definition.outside = True
        if section is not None:
            self._outside = False
            self._read(path, section.lower(), (), VACASK)
        self.section = section

    def notes(self, model: RawModel) -> tuple[str, ...]:
        """The comments on the file, on the included file that holds a model, and on the model."""
        return limited([*self._notes[self.path], *self._notes[model.name.path], *model.notes])

    def confirm(self) -> None:
        """Raise the faults and give the warnings that matter only once a model is to be used."""
        for branch, fault in self._faults:
            if branch.taken():
                raise fault
        for doubt in self._doubts:
            self.reading.warn(doubt)

    def _usual_section(self) -> str:
        usual = [s for s in TYPICAL if s in self.sections] if self.sections[1:] else self.sections
        if not usual:
            raise EkvgenError(
                f"{self.path} has sections {', '.join(self.sections)}: pick one with --section"
            )
        if not self._built_in:
            log.info("%s: using section %s; --section picks another", self.path, usual[0])
        return usual[0]

    def _statements(self, path: Path) -> list[Statement]:
        if path not in self._parsed:
            text = read_text(path, LARGEST)
            self.renamed |= {module.lower(): variant for module, variant in _RENAMED.findall(text)}
            if path == self.path and (repeats := _REPEATS.search(text)):
                self.repeated = repeats[1].lower()
            spectre = path.suffix.lower() == ".scs" or bool(_SAYS_SPECTRE.search(text))
            self._parsed[path] = len(text), spectre, _unbraced(list(statements(path, text)))
        size, _, found = self._parsed[path]
        self._budget -= max(size // (1 + len(self.sections)), 4096)
        if self._budget < 0:
            raise EkvgenError(f"{path}: with its includes the input exceeds {LARGEST // MIB} MiB")
        return found

    def _read(self, path: Path, section: str | None, within: Within, dotless: Language) -> None:
        within = (*within, (path.resolve(), section))
        found = self._statements(path)
        dotless = SPECTRE if self._parsed[path][1] else dotless
        notes = self._notes.setdefault(path, [])
        current, seen = None, False
        opened: list[Word] = []  # this file's open conditions
        for number, statement in enumerate(found):
            words = statement.words
            name = _opens_section(words)
            shared: list[str] = []
            own: list[str] = []
            if (name or current) == section or not number:
                shared, own = split_notes(statement, first=not number)
            notes += shared
            if not words:
                break
            key, language = words[0].key, dotless if statement.dotless else SPICE
            self._order += 1
            if name and seen and name == section:
                current = ""
                self._doubts.append(
                    f"{words[0].place}: section {name} is repeated; as in ngspice, the first holds"
                )
            elif name:
                current, seen = name, seen or name == section
            elif key in (".endl", "endsection"):
                current = None
            elif key == ".end" and len(within) == 1:
                self._doubts += [
                    f"{later.words[0].place}: this follows .end and is not read, but ngspice reads "
                    "it when the file is included"
                    for later in found[number:-1]
                    if later.words[0].key in (".param", ".func", ".model")
                ][:1]
                break
            elif current != section:
                continue
            elif key in _CONDITIONS:
                self._condition(words, language, opened)
            else:
                try:
                    self._statement(statement, language, own, within)
                except EkvgenError as error:
                    if self._branch is None or self._budget < 0:
                        raise
                    self._faults.append((self._branch, error))
        if opened:
            raise opened[-1].refuse("this condition never ends: is the file cut short?")
        if section is not None and not seen:
            raise EkvgenError(f"{path} has no section {section}")

    def _definition(self, name: Word, text: str, language: Language) -> Definition:
        return Definition(name, text, language, self._order, self._branch, outside=self._outside)

    def _condition(self, words: list[Word], language: Language, opened: list[Word]) -> None:
        kind, before = _CONDITIONS[words[0].key], self._branch
        condition = self._definition(words[0], joined(words[1:]), language)
        if kind == "if":
            opened.append(words[0])
            if len(opened) > DEEPEST:
                raise words[0].refuse(f"conditions are nested more than {DEEPEST} deep")
            self._branch = Branch(self._scope, before, condition)
        elif not opened or before is None or (kind != "end" and before.condition is None):
            raise words[0].refuse(f"{words[0].text} without {words[0].text[0]}if")
        elif kind == "end":
            opened.pop()
            self._branch = before.outer
        elif kind == "else" and words[1:]:
            raise words[0].refuse(f"{words[0].text} takes no condition: write elseif as one word")
        elif before.condition:
            earlier = (*before.earlier, before.condition)
            own = condition if kind == "elseif" else None
            self._branch = Branch(self._scope, before.outer, own, earlier)

    def _statement(
        self, statement: Statement, language: Language, notes: list[str], within: Within
    ) -> None:
        words = statement.words
        words = words[1:] if words[0].text == "inline" and len(words) > 1 else words
        first = words[0]
        key = "." + first.key if statement.dotless else first.key
        follows_model, self._in_model = self._in_model, key == ".model" and words[-1].text != "{"
        if key == ".model":
            if len(words) < 3 or "=" in [word.text for word in words[1:4]]:
                raise first.refuse("a model needs a name and a type, as in .model nch ekv3")
            place = self._scope, language, self._branch, self._outside
            self.models.append(
                RawModel(words[1], words[2], words[3:], *place, notes, statement.doubts)
            )
        elif key in (".func", ".param") and (key == ".func" or joined(words[2:3]) == "("):
            self._function(words)
        elif key in (".param", ".params", ".parameters"):
            self._doubts += statement.doubts
            # All of a VACASK or Spectre subcircuit's parameters may be set by an instance.
            self._define(words[1:], language, port=statement.dotless and bool(self._scope.parent))
        elif key == ".subckt":
            self._scope = Scope(self.reading, self._scope, joined(words[1:2]))
            self.reading.scopes.append(self._scope)
            first_default = next((k - 1 for k, w in enumerate(words) if w.text == "="), len(words))
            self._define(words[first_default:], language, port=True)
        elif key == ".ends":
            self._scope = self._scope.parent or self._scope
        elif key in (".include", ".inc", ".lib"):
            self._include(words, within, language)
        elif (key.startswith(".opt") or joined(words[1:2]) == "options") and any(
            word.key in ("scale", "scalm", "scalem", "tnom") for word in words
        ):
            self._doubts.append(
                f"{first.place}: options do not reach EKV3; set SCALE or TNOM on the card"
            )
        elif follows_model and (
            cut := [w for w in words[1:] if w.line != first.line and w.key.upper() in _MODEL_ONLY]
        ):
            raise cut[0].refuse(
                f"{cut[0].text} does not continue a model, but line {first.line}: if that line is "
                "a comment, start it with *"
            )
        elif len(words) > 2 and words[1].text == "=" and self.models:
            raise first.refuse(
                f"{first.text[:40]}=... belongs to no statement: start the line with +"
            )
        else:
            self._scope.mentions |= {word.key for word in words[1:]}

    def _define(self, words: list[Word], language: Language, *, port: bool) -> None:
        pairs = list(assignments(words))
        for name, text in pairs:
            definition = self._definition(name, text, language)
            definition.port = port
            if language is SPICE:
                alone = len(pairs) == 1 and self._scope.parent is None
                definition.fault = unbraced_fault(text, in_model=False, alone=alone)
            self._scope.define(definition)

    def _function(self, words: list[Word]) -> None:
        if not (match := _FUNCTION.fullmatch(joined(words[1:]))):
            raise words[0].refuse("write a function as .func name(x, y) {expression}")
        definition = self._definition(words[1], match[3], SPICE)
        definition.arguments = tuple(match[2].lower().replace(",", " ").split())
        self._scope.functions[match[1].lower()] = definition

    def _include(self, words: list[Word], within: Within, language: Language) -> None:
        if len(words) < 2:
            raise words[0].refuse(f"{words[0].text} needs a file name")
        name = words[1].text.strip("'\"")
        path = words[0].path.parent / name
        if not path.exists():
            path = words[0].path.parent / name.replace("\\", "/")
        sectioned = len(words) > 2 and (words[0].key == ".lib" or words[2].key == "section")
        section = words[-1].key.strip("'\"") if sectioned else None
        if not path.is_file():
            raise words[0].refuse(f"the included file {path} does not exist")
        if (path.resolve(), section) in within:
            raise words[0].refuse(f"{name} includes itself, directly or through other files")
        if len(within) > DEEPEST:
            raise words[0].refuse(f"includes are nested more than {DEEPEST} deep")
        self._read(path, section, within, SPECTRE if language is SPECTRE else VACASK)


def _unbraced(found: list[Statement]) -> list[Statement]:
    """Spectre's `if (c) { } else { }`, respelled as VACASK's `@if`."""
    blocks: list[bool] = []  # whether each open brace is a condition's
    heads = [statement.words[0].text if statement.words else "" for statement in found] + [""]
    for statement, head, following, third in zip(
        found, heads, heads[1:], [*heads[2:], ""], strict=False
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
            words[0] = words[0]._replace(text=new)
    return found


def _opens_section(words: list[Word]) -> str | None:
    if (
        len(words) == 2
        and words[0].key in (".lib", "section")
        and not re.search(r"[./\\]", words[1].text)
    ):
        return words[1].key.strip("'\"")
    return None


def _sections(found: list[Statement]) -> list[str]:
    return list(dict.fromkeys(name for s in found if (name := _opens_section(s.words))))


def section_names(path: Path) -> list[str]:
    """The sections that a file defines, in lower case."""
    return _sections(list(statements(path, read_text(path, LARGEST))))
