"""Measurements from any mix of files, as one table."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ..circuit.elements import Array
from ..support.errors import EkvgenError
from ..support.files import PathLike
from ..support.tables import Table, read_table
from .mdm import from_file_name, read_mdm
from .points import check_rows

log = logging.getLogger("ekvgen")
MOST_FILES = 10_000
SIZE = ("w", "l", "nf", "m")
LAYOUT = ("ad", "as", "pd", "ps", "sa", "sb", "sd")
BIAS = ("vd", "vg", "vs", "vb")
INPUTS = (*SIZE, *LAYOUT, "temp", *BIAS)
MEASURED = ("id", "ig", "ib", "cgg")
_DEFAULTS = dict.fromkeys((*LAYOUT, "vs", "vb"), 0.0) | {"nf": 1.0, "m": 1.0, "temp": 27.0}
_ALIASES = {"ids": "id", "temperature": "temp", "width": "w", "length": "l", "cg": "cgg"}
_FROM_SOURCE = {"vgs": "vg", "vds": "vd", "vbs": "vb"}

Rows = dict[str, Array]  # INPUTS, MEASURED (NaN where not measured), and the number of the `file`


@dataclass(frozen=True)
class Measurements:
    files: list[Path]
    rows: Rows
    assumed: list[str]  # what no file said


def select(rows: Rows, which: Array) -> Rows:
    return {name: values[which] for name, values in rows.items()}


def joined(parts: Sequence[Rows]) -> Rows:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def with_defaults(rows: Rows) -> Rows:
    return {name: np.full(len(rows["w"]), value) for name, value in _DEFAULTS.items()} | rows


def numbered(rows: Rows, keys: Sequence[str]) -> Array:
    """The same number for rows that agree in these columns; numbers follow the columns' order."""
    table = np.column_stack([rows[key] for key in keys]) + 0.0
    numbers: Array = np.unique(table, axis=0, return_inverse=True)[1].ravel()
    return numbers


def _paths(sources: Sequence[PathLike]) -> list[Path]:
    found: dict[Path, Path] = {}
    for source in map(Path, sources):
        inside = (
            p
            for p in source.rglob("*")
            if p.suffix.lower() in (".mdm", ".csv") and not p.name.startswith(".")
        )
        paths = sorted(inside) if source.is_dir() else [source]
        if not paths:
            raise EkvgenError(f"{source} has no .mdm or .csv file")
        found |= {path.resolve(): path for path in paths}
    if not 1 <= len(found) <= MOST_FILES:
        raise EkvgenError(f"{len(found)} files were given: from 1 to {MOST_FILES} can be fitted")
    return [
        found[key]
        for key in sorted(found, key=lambda path: (path.suffix.lower() != ".mdm", path.name, path))
    ]


def _table(path: Path) -> Table:
    if path.suffix.lower() == ".mdm":
        table = read_mdm(path)
        for alias, name in (_ALIASES | _FROM_SOURCE).items():
            if alias in table.columns and name not in table.columns:
                table.columns[name] = table.columns.pop(alias)
        return table
    table = read_table(
        path, ["vg"], [*INPUTS, *MEASURED, *_FROM_SOURCE], aliases=_ALIASES, either={"vg": "vgs"}
    )
    for alias, name in _FROM_SOURCE.items():
        if alias in table.columns and name not in table.columns:
            table.columns[name] = table.columns[alias] + table.columns.get("vs", 0.0)
    return table


def read_measurements(sources: Sequence[PathLike], overrides: Mapping[str, float]) -> Measurements:
    """`overrides` (w, l, nf, m, temp) come before a file's content, and that before its name."""
    paths, parts, assumed = _paths(sources), [], set()
    for number, path in enumerate(paths):
        table = _table(path)
        count, found = len(table.lines), table.columns
        if "id" not in found and "cgg" not in found:
            raise EkvgenError(
                f"{path} has neither a drain current, id, nor a gate capacitance, cgg"
            )
        known = from_file_name(path.stem) | found | dict(overrides)
        known = ({} if "id" in found else {"vd": known.get("vs", 0.0)}) | known
        if missing := [name for name in INPUTS if name not in known and name not in _DEFAULTS]:
            remedy = "give --w and --l" if missing[0] in SIZE else "add that column"
            raise EkvgenError(f"{path} does not give {' or '.join(missing)}: {remedy}")
        assumed |= {"temp"} - set(known)
        rows = {
            name: np.array(np.broadcast_to((_DEFAULTS | known).get(name, np.nan), count))
            for name in (*INPUTS, *MEASURED)
        }
        check_rows(Table(table.path, rows, table.lines), list(INPUTS))
        if np.any(huge := (rows["l"] > 0.01) | (rows["w"] > 1.0)):
            raise table.refuse(
                int(np.argmax(huge)),
                "w and l must be in metres, or have a unit in the heading: l (um)",
            )
        parts.append(rows | {"file": np.full(count, number)})
    rows = joined(parts)
    for name in ("w", "l"):  # 0.15u and 150n are one size
        values, back = np.unique(rows[name], return_inverse=True)
        rows[name] = np.array([float(f"{value:.9g}") for value in values])[back]
    return Measurements(
        paths, rows, ["no temperature is recorded in some files: 27 C is assumed"] * bool(assumed)
    )
