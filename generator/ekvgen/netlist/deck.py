"""A library as one text for ngspice, which runs nothing.

What the statements mean is left to ngspice. Of those that are left out, each that could change a
device gets a remark.
"""

import math
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from ..support.errors import EkvgenError
from ..support.files import PathLike
from .lexer import STRUCTURE, Statement
from .reader import Reader

CONDITIONS = (".if", ".elseif", ".else", ".endif")
_DEFINING = (".param", ".func", ".model", ".subckt", ".ends", ".global", *CONDITIONS)
# Analyses, output and markers change no device.
IDLE = re.compile(
    r"\.(op|dc|ac|tran|noise|tf|pz|sens|disto|sp|pss|four|print|plot|save|probe|meas\w*|width"
    r"|title|end|(un)?prot\w*)"
)
# ngspice makes any option a variable, and some variables name files or programs.
OPTION = re.compile(r"""([^\s=,]+)(?:\s*=\s*('[^']*'|\{[^}]*\}|[^\s,]+))?""")
DEVICE_OPTION = re.compile(r"scal[em]|tnom|wnflag|badmos3|def([lwm]|a[ds])", re.I)
_IDLE_OPTION = re.compile(r"\w*tol|itl\d|method|post|list|(no)?acct|nomod|nopage|parser", re.I)
# Numerical devices write files, or talk to other programs.
NUMERICAL = re.compile(r"\.model\s+\S+\s+(numd|nbjt|numos|ndev)", re.I)
_CONSTANT = re.compile(r"(?<!\s)\s+(\w+)\s*=\s*[-+]?[\d.]+(?:e[-+]?\d+)?(?=\s+\w+\s*=(?!=))", re.I)
_SLOW = 20_000  # characters in one .param


def _nested(lines: Iterable[str]) -> Iterator[tuple[bool, str]]:
    """Each line, and whether it is part of a subcircuit."""
    depth = 0
    for line in lines:
        depth += line.startswith(".subckt")
        yield depth > 0, line
        depth -= depth > 0 and line.startswith(".ends")


def _kept(run: list[Statement], left_out: dict[str, list[Statement]]) -> Iterator[str]:
    """The lines for ngspice. `left_out` gets the other statements, by the reason."""
    nodes = {n for s in run if s.key == ".global" for n in s.text.lower().split()[1:]}
    nodes -= {"0", "gnd"}
    circuit: list[Statement] = []  # outside all subcircuits, with the conditions there
    for s, (inside, text) in zip(run, _nested(s.text for s in run), strict=True):
        if s.fault:
            raise s.fault
        reason = ""
        if s.key == ".option":
            options = list(OPTION.finditer(text, len(s.key)))
            others = [o[1] for o in options if not DEVICE_OPTION.fullmatch(o[1])]
            yield from (
                ".option " + "=".join(filter(None, o.groups()))
                for o in options
                if o[1] not in others
            )
            if names := ", ".join(name[:40] for name in others if not _IDLE_OPTION.fullmatch(name)):
                reason = f"option {names} is left out, as ekvgen sets the conditions itself"
        elif NUMERICAL.match(text):
            reason = "a numerical device is left out, as it writes files"
        elif s.key in _DEFINING or (inside and text[:1].isalpha()):
            yield text
            circuit += [s] if s.key in CONDITIONS and not inside else []
        elif re.match(r"\w+\s*=", text) and s.line > 1:
            raise s.refuse(f"{s.key[:40]}=... belongs to no statement: start the line with +")
        elif text[:1].isalpha():
            circuit.append(s)
        elif s.key == ".control":
            reason = "commands are never run, and what they set or alter is left out"
        elif s.key not in STRUCTURE and not IDLE.fullmatch(s.key):
            reason = f"{s.key[:40]} is left out, as it defines no device"
        if any(c.mark == "*" and re.match(r"#\s*\w", c.text) for c in (*s.above, *s.inside)):
            left_out.setdefault("the *# command by this line is never run", []).append(s)
        if reason:
            left_out.setdefault(reason, []).append(s)
    elements = [s for s in circuit if s.key not in CONDITIONS]
    named = [set(re.split(r"[\s(),=]+", s.text.lower())) - {"0"} for s in elements]
    uses = Counter(word for words in (nodes, *named) for word in words)
    ties = any(words & nodes for words in named)
    unused = [  # a first line that shares no word with the circuit is a title
        s
        for s, words in zip(elements, named, strict=True)
        if not ties or (s.line == 1 and all(uses[word] == 1 for word in words))
    ]
    if unused:
        left_out["a title or a circuit outside the subcircuits is left out"] = unused
    if ties:  # in a subcircuit, their other names cannot meet those of a test circuit
        yield ".subckt ekvgen_globals ekvgen_ground"
        yield from (s.text for s in circuit if s not in unused)
        yield from (".ends", "xekvgen_globals 0 ekvgen_globals")


def _without_unused(lines: list[str]) -> list[str]:
    """Without the constants of a very long .param that nothing names again.

    ngspice reads such a statement slowly: Sky130's takes most of each netlist's time.
    """
    slow = [
        len(line) > _SLOW and not inside and line[:6] == ".param" for inside, line in _nested(lines)
    ]
    uses = Counter(re.findall(r"\w+", "\n".join(lines).lower()) if any(slow) else ())
    return [
        _CONSTANT.sub(lambda match: match[0] * (uses[match[1].lower()] > 1), line) if own else line
        for own, line in zip(slow, lines, strict=True)
    ]


@dataclass(frozen=True)
class Deck:
    text: str  # one statement a line
    remarks: tuple[str, ...] = ()  # where it may differ from the files, each with file and line

    @cached_property
    def parameters(self) -> dict[str, str]:
        """Those outside subcircuits: the first word of each one's last value."""
        lines = (line for inside, line in _nested(self.text.split("\n")) if not inside)
        defining = " ".join(line for line in lines if line.startswith(".param"))
        return dict(re.findall(r"(\w+)\s*=(?!=)\s*(\S+)", defining.lower()))

    @cached_property
    def devices(self) -> dict[str, list[str]]:
        """The lines of each top-level subcircuit, and of each model's bins, in lower case.

        Where both have one name, the subcircuit comes first: it is what designers place.
        """
        kinds: dict[str, dict[str, list[str]]] = {".subckt": {}, ".model": {}}
        depth = 0
        for line in self.text.lower().split("\n"):
            first, name = [*line.replace("(", " ").split(None, 2), "", ""][:2]
            if not depth and first in kinds:
                lines = kinds[first].setdefault(re.sub(r"\.\d+$", "", name), [])
            depth += first == ".subckt"
            if depth or first == ".model":
                lines.append(line)
            depth -= depth > 0 and first == ".ends"
        subcircuits, models = kinds.values()
        return models | {name: lines + models.get(name, []) for name, lines in subcircuits.items()}

    def models(self, device: str) -> list[str]:
        """The .model lines that a subcircuit or a model's name leads to."""
        names = [device.lower()]
        for name in names:
            placed = " ".join(line for line in self.devices[name] if line[:1] in "mnx").split()
            names += [n for n in dict.fromkeys(placed) if n in self.devices and n not in names]
        return [line for name in names for line in self.devices[name] if line[:6] == ".model"]

    def settable(self, name: str) -> bool:
        """Whether a .param at the end has any effect: it is defined at the top, or nowhere."""
        if name.lower() in self.parameters or not re.fullmatch(r"[A-Za-z_]\w*", name, re.A):
            return name.lower() in self.parameters
        local = re.search(rf"^\.(param|subckt).*\b{name}\s*=(?!=)", self.text, re.I | re.M)
        return not local and bool(re.search(rf"\b{name}\b(?!\s*=(?!=))", self.text, re.I))


def read_deck(
    path: PathLike,
    section: str | None = None,
    includes: Sequence[PathLike] = (),
    parameters: Mapping[str, float] | None = None,
) -> Deck:
    """The `includes`, the library or its section, then the `parameters`."""
    reader = Reader()
    run = [s for file in includes for s in reader.read(Path(file))]
    run += reader.read(Path(path), section)
    left_out: dict[str, list[Statement]] = {}
    whole = Deck("\n".join(lines := list(_kept(run, left_out))))
    for name, value in (parameters or {}).items():
        if not whole.settable(name):
            raise EkvgenError(
                f"--param {name[:60]}: {path} has no such .param outside its subcircuits"
            )
        if not math.isfinite(value):
            raise EkvgenError(f"--param {name[:60]}: {value} is not a finite number")
        lines.append(f".param {name}={float(value)!r}")
    remarks = (
        reader.unfinished
        + [doubt for s in run for doubt in s.doubts]
        + [
            f"{first.place}: {reason}" + f" (and {len(more)} more)" * bool(more)
            for reason, (first, *more) in left_out.items()
        ]
    )
    return Deck("\n".join(_without_unused(lines)), tuple(dict.fromkeys(remarks)))
