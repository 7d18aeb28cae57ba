"""IC-CAP .mdm files."""

import contextlib
import math
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from ..circuit.elements import Array
from ..support.errors import EkvgenError
from ..support.files import MIB, read_text
from ..support.tables import Table
from ..support.units import ZERO_CELSIUS, parse_number

LARGEST = 256 * MIB
_FROM_HEADER = ("w", "l", "nf", "m", "ad", "as", "pd", "ps", "sa", "sb", "sd", "temp")
_SIZE = r"(?<![a-z0-9]){}(\d+)(?:([pu.])(\d+))?([un]?)(?![0-9])"


def from_file_name(name: str) -> dict[str, float]:
    """Sizes written as w0p42u, W0u15 or l130n, a multiplier as m2, and a temperature as 300K or
    85C.
    """
    found, name = {}, name.lower()
    for key in ("w", "l"):
        match = re.search(_SIZE.format(key), name)
        if match and (unit := match[4] or ("u" if match[2] == "u" else "")):
            found[key] = parse_number(f"{match[1]}.{match[3] or 0}{unit}")
    for key in ("m", "nf"):
        if match := re.search(rf"_{key}(\d+)(?![a-z0-9])", name):
            found[key] = float(match[1])
    if match := re.search(r"[~_](\d{2,3})k(?![a-z0-9])", name):
        found["temp"] = float(match[1]) - ZERO_CELSIUS
    elif match := re.search(r"[~_](-?\d{1,3})c(?![a-z0-9])", name):
        found["temp"] = float(match[1])
    return found


def _number(text: str, place: str) -> float:
    with contextlib.suppress(ValueError):
        if math.isfinite(value := float(text)):
            return value
    try:
        return parse_number(text, spectre=not text.lower().endswith("meg"))
    except EkvgenError as error:
        raise EkvgenError(f"{place}: {error}") from None


def _header(path: Path, lines: Iterator[tuple[int, list[str]]]) -> tuple[dict[str, float], int]:
    """The constants, and how many rows the sweeps promise (0 if that is not known)."""
    constants: dict[str, float] = {}
    section, rows = "", 1
    for number, words in lines:
        key, place = words[0].upper(), f"{path}:{number}"
        if key == "END_HEADER":
            return constants, rows
        if key.startswith(("ICCAP_", "USER_", "BEGIN_")):
            section = key
        elif section == "ICCAP_VALUES":
            name, text = words[0].lower().removeprefix("main."), " ".join(words[1:]).strip('" ')
            if name in _FROM_HEADER and text:
                constants[name] = _number(text, place)
        elif section.endswith("_INPUTS"):
            # A source's name says which terminal it is on. Its node letters may not.
            kinds = [word.upper() for word in words]
            at = next(
                (
                    k
                    for k, word in enumerate(kinds)
                    if k and word in ("CON", "LIN", "LIST", "LOG", "SYNC")
                ),
                0,
            )
            count_at = {"LIN": at + 4, "LIST": at + 2}.get(kinds[at], len(words))
            if kinds[at] == "CON" and at + 1 < len(words):
                constants[words[0].lower()] = _number(words[at + 1], place)
            elif kinds[at] != "SYNC":
                rows *= (
                    int(words[count_at])
                    if count_at < len(words) and words[count_at].isdecimal()
                    else 0
                )
    raise EkvgenError(f"{path} is not an IC-CAP .mdm file: it has no END_HEADER")


def read_mdm(path: Path) -> Table:
    """Every data block's columns, with the block's and the header's constants beside them."""
    numbered = enumerate(read_text(path, LARGEST).split("\n"), 1)
    lines = (
        (k, line.split())
        for k, line in numbered
        if line.strip() and not line.lstrip().startswith("!")
    )
    constants, promised = _header(path, lines)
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
            rows.append([_number(word, place) for word in words])
            places.append(number)
    if block is not None or not places or len(places) < promised:
        raise EkvgenError(
            f"{path} is cut short: it has {len(places)} rows" + f" of {promised}" * bool(promised)
        )
    shared = [name for name in blocks[0] if all(name in other for other in blocks)]
    return Table(
        str(path),
        {name: np.concatenate([b[name] for b in blocks]) for name in shared},
        np.array(places),
    )
