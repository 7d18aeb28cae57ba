"""IC-CAP .mdm files."""

import contextlib
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from ..circuit.elements import Array
from ..support.errors import EkvgenError
from ..support.files import MIB, read_text
from ..support.quantities import parse_quantity
from ..support.tables import Table
from ..support.units import parse_number
from .headings import SETTINGS, Headings, quantity
from .runs import OVERFLOW, Run, complete
from .wiring import Port, wired

LARGEST = 256 * MIB
_SWEEPS = ("CON", "LIN", "LIST", "LOG", "SYNC")
_TYPES = {"1": 1.0, "+1": 1.0, "n": 1.0, "nmos": 1.0, "-1": -1.0, "p": -1.0, "pmos": -1.0}
_NO_READING = re.compile(r"[-+]?(nan|inf|1\.#\w+)", re.I)


def _number(text: str, place: str, name: str = "") -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    try:
        if name == "temp":
            return parse_quantity(text, "Celsius")
        return parse_number(text, spectre=not text.lower().endswith("meg"))
    except EkvgenError as error:
        raise EkvgenError(f"{place}: {error}") from None


def _reading(text: str, place: str) -> float:
    """Infinite where the instrument had none."""
    value = (
        math.inf if not text[-1].isdigit() and _NO_READING.fullmatch(text) else _number(text, place)
    )
    return value if abs(value) <= OVERFLOW else math.inf


@dataclass
class _Header:
    constants: dict[str, float] = field(default_factory=dict)
    texts: dict[str, str] = field(default_factory=dict)
    ports: list[Port] = field(default_factory=list)
    synced: dict[str, tuple[float, float, str]] = field(default_factory=dict)
    rows: int = 1  # how many the sweeps promise; 0 if that is not known

    def add_input(self, words: list[str], place: str) -> None:
        name, kinds = words[0].lower(), [word.upper() for word in words]
        at = next((k for k, word in enumerate(kinds) if k and word in _SWEEPS), 0)
        count_at = {"LIN": at + 4, "LIST": at + 2}.get(kinds[at], len(words))
        if kinds[at] == "CON" and at + 1 < len(words):
            self.constants[name] = _number(words[at + 1], place)
        elif kinds[at] == "SYNC" and at + 3 < len(words):
            ratio, offset = (_number(word, place) for word in words[at + 1 : at + 3])
            self.synced[name] = ratio, offset, words[at + 3].lower()
        elif kinds[at] != "SYNC":
            counted = count_at < len(words) and words[count_at].isdecimal()
            self.rows *= int(words[count_at]) if counted else 0
        self.add_port(words[:at], _number(words[5], place) if at == 6 and kinds[1] == "V" else 0.0)

    def add_port(self, words: list[str], limit: float = 0.0) -> None:
        if len(words) >= 4:
            name, mode, *nodes = (word.lower() for word in words[:4])
            self.ports.append(Port(name, mode, tuple(nodes), limit))


def _header(path: Path, lines: Iterator[tuple[int, list[str]]]) -> _Header:
    header, section = _Header(), ""
    for number, words in lines:
        key, place = words[0].upper(), f"{path}:{number}"
        if key == "END_HEADER":
            return header
        if key.startswith(("ICCAP_", "USER_", "BEGIN_")):
            section = key
        elif section == "ICCAP_VALUES":
            name, text = words[0].lower().removeprefix("main."), " ".join(words[1:]).strip('" ')
            header.texts[name] = text
            if name in SETTINGS and text:
                header.constants[name] = _number(text, place, name)
            elif (meant := quantity(name)) in SETTINGS and text:
                with contextlib.suppress(EkvgenError):
                    header.constants.setdefault(meant, _number(text, place, meant))
        elif section.endswith("_INPUTS"):
            header.add_input(words, place)
        elif section.endswith("_OUTPUTS"):
            header.add_port(words)
    raise EkvgenError(f"{path} is not an IC-CAP .mdm file: it has no END_HEADER")


def read_mdm(path: Path, headings: Headings) -> list[Run]:
    """Every data block's columns, with the block's and the header's constants beside them."""
    numbered = enumerate(read_text(path, LARGEST).split("\n"), 1)
    lines = (
        (k, line.split())
        for k, line in numbered
        if line.strip() and not line.lstrip().startswith("!")
    )
    header = _header(path, lines)
    constants, promised = header.constants, header.rows
    blocks: list[dict[str, Array]] = []
    places: list[int] = []
    block: dict[str, float] | None = None
    names: list[str] = []
    rows: list[list[float]] = []
    for number, words in lines:
        key, place = words[0].upper(), f"{path}:{number}"
        if key == "BEGIN_DB" and block is None:
            block, names, rows = dict(constants), [], []
        elif block is None or key == "BEGIN_DB":
            raise EkvgenError(f"{place}: BEGIN_DB and END_DB do not pair up around this line")
        elif key == "END_DB":
            columns = dict(zip(names, np.array(rows).reshape(len(rows), len(names)).T, strict=True))
            blocks.append(
                {name: np.full(len(rows), value) for name, value in block.items()} | columns
            )
            block = None
        elif key.endswith("_VAR") and len(words) == 3:
            block[words[1].lower()] = _number(words[2], place)
        elif key.startswith("#"):
            names = " ".join(words).lstrip("#").lower().split()
        elif len(words) != len(names):
            raise EkvgenError(f"{place}: {len(words)} numbers under {len(names)} headings")
        else:
            rows.append([_reading(word, place) for word in words])
            places.append(number)
    if block is not None or not places or len(places) < promised:
        raise EkvgenError(
            f"{path} is cut short: it has {len(places)} rows" + f" of {promised}" * bool(promised)
        )
    shared = [name for name in blocks[0] if all(name in other for other in blocks)]
    columns = {name: np.concatenate([b[name] for b in blocks]) for name in shared}
    for name, (ratio, offset, master) in header.synced.items():
        if master in columns:
            columns.setdefault(name, ratio * columns[master] + offset)
    for port in header.ports:
        if port.mode == "v" and port.limit and port.name not in columns:
            raise EkvgenError(f"{path}: the source {port.name} has no value in some block")
    table = Table(str(path), columns, np.array(places))
    run = wired(table, header.ports, header.texts.get("comment", ""), headings)
    run.sign = _TYPES.get(header.texts.get("type", "").lower(), 0.0)
    return complete(run)
