"""A foundry's library as one text that ngspice can read, and that runs nothing.

Includes and the section are put in place, and only statements that define something are kept. What
they mean is left to ngspice.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from ..support.errors import EkvgenError
from ..support.files import MIB, PathLike, read_text

LARGEST = 256 * MIB  # of all text kept
DEEPEST = 32  # includes within includes
_KEPT = re.compile(r"\.(params?|model|subckt|ends|if|elseif|else|endif|func|opt\w*|global)\b", re.I)
_WORD = re.compile(r""""[^"]*"|'[^']*'|[^\s;]+|;""")
_NAME = re.compile(r"[A-Za-z_]\w*", re.A)

Statement = tuple[int, str]  # its first line's number, and its text in one line


def _statements(path: Path) -> list[Statement]:
    found: list[tuple[int, list[str]]] = []
    in_control = carried = False
    for number, raw in enumerate(read_text(path, LARGEST).split("\n"), 1):
        line = raw.strip()
        if in_control or line.lower().startswith(".control"):
            in_control = not line.lower().startswith(".endc")
            continue
        line = re.split(r";|//|(?<!\S)\$", line, maxsplit=1)[0] if line[:4] != ".inc" else line
        if not line or line[0] in "*#":
            continue
        if (line[0] == "+" or carried) and found:
            found[-1][1].append(line.removeprefix("+").rstrip("\\"))
        else:
            found.append((number, [line.rstrip("\\")]))
        carried = line.endswith("\\\\")
    return [(number, " ".join(parts).strip()) for number, parts in found]


def _words(text: str) -> list[str]:
    words = [*_WORD.findall(text), ";"]
    end = next(k for k, word in enumerate(words) if word[0] in ";$")
    return [word.strip("'\"") for word in words[:end]]


def _opened(text: str) -> str | None:
    """The section that a statement begins."""
    words = _words(text) if text[:4].lower() == ".lib" else []
    return words[1].lower() if len(words) == 2 and not re.search(r"[./\\]", words[1]) else None


def sections_of(path: PathLike) -> list[str]:
    """The sections that a file defines, in lower case."""
    return list(dict.fromkeys(filter(None, (_opened(t) for _, t in _statements(Path(path))))))


class _Flattener:
    def __init__(self) -> None:
        self.files: dict[Path, list[Statement]] = {}
        self.budget = LARGEST

    def read(
        self, path: Path, section: str | None, within: tuple[tuple[Path, str | None], ...] = ()
    ) -> Iterator[str]:
        key = path.resolve()
        if key not in self.files:
            self.files[key] = _statements(path)
        within, current, seen = (*within, (key, section)), None, []
        self.budget -= 4096 + len(self.files[key])
        for number, text in self.files[key]:
            if self.budget < 0:
                raise EkvgenError(f"{path}: with its includes it exceeds {LARGEST // MIB} MiB")
            start = text[:5].lower()
            if opened := _opened(text):
                current = opened
                seen.append(opened)
            elif start == ".endl":
                current = None
            elif current != section:
                continue
            elif start[:4] in (".lib", ".inc"):
                yield from self._included(f"{path}:{number}", path.parent, _words(text), within)
            elif text[:1].isalpha() or _KEPT.match(text):
                self.budget -= len(text)
                yield text
        if section is not None and section not in seen:
            listed = ", ".join(list(dict.fromkeys(seen))[:20]) or "none"
            raise EkvgenError(f"{path} has no section {section}; its sections: {listed}")

    def _included(
        self,
        place: str,
        folder: Path,
        words: list[str],
        within: tuple[tuple[Path, str | None], ...],
    ) -> Iterator[str]:
        if len(words) < 2:
            raise EkvgenError(f"{place}: {words[0]} needs a file name")
        name = words[1].replace("\\", "/")
        section = words[2].lower() if words[0][:4].lower() == ".lib" and len(words) > 2 else None
        folders = (folder, *(outer.parent for outer, _ in reversed(within)))
        path = next((p for f in folders if (p := f / name).is_file()), None)
        if path is None:
            raise EkvgenError(f"{place}: the included file {folder / name} does not exist")
        if (path.resolve(), section) in within:
            raise EkvgenError(f"{place}: {name} includes itself, directly or through other files")
        if len(within) > DEEPEST:
            raise EkvgenError(f"{place}: includes are nested more than {DEEPEST} deep")
        return self.read(path, section, within)


def library_text(
    path: PathLike,
    section: str | None = None,
    includes: Sequence[PathLike] = (),
    parameters: Mapping[str, float] | None = None,
) -> str:
    """One statement a line: the `includes`, the library or its section, then the `parameters`."""
    flattener = _Flattener()
    lines = [line for file in includes for line in flattener.read(Path(file), None)]
    lines += flattener.read(Path(path), section and section.lower())
    text = "\n".join(lines)
    for name, value in (parameters or {}).items():
        if not _NAME.fullmatch(name) or not re.search(rf"\b{name}\b", text, re.I):
            raise EkvgenError(f"--param {name[:60]}: {path} does not use such a parameter")
        lines.append(f".param {name}={float(value)!r}")
    return "\n".join(lines)
