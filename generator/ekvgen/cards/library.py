"""The model statements of a file, through its includes, sections, subcircuits and parameters."""

from __future__ import annotations

import logging
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import EkvgenError
from ..files import MIB, read_text
from ..model.parameters import PARAMETERS
from . import expression
from .lines import Word, assignments, is_spectre, statements

log = logging.getLogger("ekvgen")
LARGEST = 16 * MIB  # of all text read, counting a file each time that it is included
DEEPEST = 32  # includes within includes
LONGEST_CHAIN = 64  # parameters defined by parameters
TYPICAL = ("tt", "typ", "typical", "nom", "nominal")
_MODEL_ONLY = {name for name, row in PARAMETERS.items() if not row.instance and len(name) > 2}
_RENAMED = re.compile(r"ekvgen: module (\w+) is (\w+)")


class _Located(EkvgenError):
    """An error that already names its file and line."""


@dataclass
class Scope:
    """The `.param` definitions of the file, or of one subcircuit."""

    parent: Scope | None = None
    definitions: dict[str, tuple[Word, str, bool]] = field(default_factory=dict)
    known: dict[str, float] = field(default_factory=dict)
    ports: set[str] = field(default_factory=set)  # what an instance may set

    def define(self, words: list[Word], spectre: bool) -> None:
        for name, text in assignments(words):
            self.definitions[name.key] = (name, text, spectre)
        self.known.clear()

    def value(self, name: Word, text: str, spectre: bool, chain: tuple[str, ...] = ()) -> float:
        if any(f"{fn}(" in text.lower().replace(" ", "") for fn in expression.RANDOM):
            log.warning("%s: %s is random; its nominal value is used", name.place, name.text)
        try:
            return expression.evaluate(text, lambda key: self._look_up(key, chain), spectre=spectre)
        except _Located:
            raise
        except (EkvgenError, RecursionError) as error:
            cause = error if isinstance(error, EkvgenError) else "it is nested too deeply"
            raise _Located(f"{name.place}: {name.text}={text[:60]}: {cause}") from None

    def _look_up(self, name: str, chain: tuple[str, ...]) -> float:
        key = name.lower()
        if key not in self.definitions:
            if self.parent is None:
                raise EkvgenError(f"no .param defines {name[:40]}")
            return self.parent._look_up(name, ())
        if key in chain or len(chain) > LONGEST_CHAIN:
            raise EkvgenError(
                f"{name} is defined by itself, or through over {LONGEST_CHAIN} others"
            )
        if key not in self.known:
            if key in self.ports:
                place = self.definitions[key][0].place
                log.warning(
                    "%s: a model depends on %s; the subcircuit's default is used", place, name
                )
            self.known[key] = self.value(*self.definitions[key], (*chain, key))
        return self.known[key]


@dataclass(frozen=True)
class RawModel:
    """A model statement, not yet interpreted."""

    name: Word
    kind: Word
    words: list[Word]
    scope: Scope
    spectre: bool

    def value(self, name: Word, text: str) -> float:
        return self.scope.value(name, text, self.spectre)


class Library:
    """Everything that one file, or one section of it, defines."""

    def __init__(self, path: Path, section: str | None = None) -> None:
        self.models: dict[str, RawModel] = {}
        self.renamed: dict[str, str] = {}  # module name to variant
        self.sections: list[str] = []
        self._scope, self._budget, self._in_model = Scope(), LARGEST, False
        self._parsed: dict[Path, tuple[int, list[list[Word]]]] = {}
        top = self._statements(path)
        self.sections = list(dict.fromkeys(name for s in top if (name := _opens_section(s))))
        if section is not None and section.lower() not in self.sections:
            listed = ", ".join(self.sections) or "none"
            raise EkvgenError(f"{path} has no section {section}; its sections: {listed}")
        self._read(path, None, ())
        if section is None and self.sections and not self.models:
            usual = (
                self.sections
                if len(self.sections) == 1
                else [s for s in TYPICAL if s in self.sections]
            )
            if not usual:
                raise EkvgenError(
                    f"{path} has sections {', '.join(self.sections)}: pick one with --section"
                )
            section = usual[0]
            log.info("%s: using section %s; --section picks another", path, section)
        if section is not None:
            self._read(path, section.lower(), ())

    def _statements(self, path: Path) -> list[list[Word]]:
        if path not in self._parsed:
            text = read_text(path, LARGEST)
            self.renamed |= {module.lower(): variant for module, variant in _RENAMED.findall(text)}
            self._parsed[path] = len(text), list(statements(path, text))
        size, found = self._parsed[path]
        self._budget -= max(size // (1 + len(self.sections)), 4096)
        if self._budget < 0:
            raise EkvgenError(f"{path}: with its includes the input exceeds {LARGEST // MIB} MiB")
        return found

    def _read(
        self, path: Path, section: str | None, within: tuple[tuple[Path, str | None], ...]
    ) -> None:
        within = (*within, (path.resolve(), section))
        current, seen = None, False
        branches: list[list[bool]] = []  # for each open .if: taken now, taken before
        for words in self._statements(path):
            key = words[0].key
            if opened := _opens_section(words):
                current, seen = opened, seen or opened == section
            elif key in (".endl", "endsection"):
                current = None
            elif key == ".end" and len(within) == 1:
                break
            elif current != section:
                continue
            elif key in (".if", ".elseif", ".else", ".endif"):
                self._branch(words, branches)
            elif all(taken for taken, _ in branches):
                self._statement(words, within)
        if section is not None and not seen:
            raise EkvgenError(f"{path} has no section {section}")

    def _branch(self, words: list[Word], branches: list[list[bool]]) -> None:
        key = words[0].key
        if key == ".if":
            branches.append([False, False])
        if not branches:
            raise words[0].refuse(f"{key} without .if")
        if key == ".endif":
            branches.pop()
            return
        text = "".join(("" if word.glued else " ") + word.text for word in words[1:])
        try:
            holds = key == ".else" or bool(self._scope.value(words[0], text, False))
        except EkvgenError:
            if self._scope.parent is None:
                raise
            holds = False  # inside a wrapper it may depend on the instance, and selects no model
        branches[-1] = [holds and not branches[-1][1], holds or branches[-1][1]]

    def _statement(self, words: list[Word], within: tuple[tuple[Path, str | None], ...]) -> None:
        spectre = is_spectre(words)
        words = words[1:] if words[0].text == "inline" and len(words) > 1 else words
        first = words[0]
        key = "." + first.key if spectre else first.key
        follows_model, self._in_model = self._in_model, key == ".model"
        if key == ".model":
            self._model(words, spectre)
        elif key in (".param", ".params", ".parameters"):
            self._scope.define(words[1:], spectre)
        elif key == ".subckt":
            self._scope = Scope(self._scope)
            first_default = next((k - 1 for k, w in enumerate(words) if w.text == "="), len(words))
            self._scope.define(words[first_default:], spectre)
            self._scope.ports = set(self._scope.definitions)
        elif key == ".ends":
            self._scope = self._scope.parent or self._scope
        elif key in (".include", ".inc", ".lib"):
            self._include(words, within)
        elif key.startswith(".opt") and any(
            word.key in ("scale", "scalm", "tnom") for word in words
        ):
            log.warning("%s: options do not reach EKV3; set SCALE or TNOM on the card", first.place)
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

    def _model(self, words: list[Word], spectre: bool) -> None:
        if len(words) < 3 or "=" in [word.text for word in words[1:4]]:
            raise words[0].refuse("a model needs a name and a type, as in .model nch ekv3")
        name = words[1]
        if name.key in self.models:
            earlier = self.models[name.key]
            if earlier.scope is not self._scope:
                raise name.refuse(
                    f"{name.text} also names the model at {earlier.name.place}: rename one"
                )
            if earlier.name != name:
                log.warning(
                    "%s: model %s is repeated; as in ngspice, the one at %s is used",
                    name.place, name.text, earlier.name.place,
                )  # fmt: skip
            return
        self.models[name.key] = RawModel(name, words[2], words[3:], self._scope, spectre)

    def _include(self, words: list[Word], within: tuple[tuple[Path, str | None], ...]) -> None:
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
        self._read(path, section, within)


def _opens_section(words: list[Word]) -> str | None:
    if (
        len(words) == 2
        and words[0].key in (".lib", "section")
        and not re.search(r"[./\\]", words[1].text)
    ):
        return words[1].key.strip("'\"")
    return None


def section_names(path: Path) -> list[str]:
    """The sections that a file defines, in lower case."""
    found = (_opens_section(words) for words in statements(path, read_text(path, LARGEST)))
    return list(dict.fromkeys(filter(None, found)))
