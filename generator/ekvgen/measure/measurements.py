"""Measurements from any mix of files and arrays, as one table."""

import os
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import cast

import numpy as np

from ..circuit.rows import Rows, joined, select
from ..support.errors import EkvgenError
from ..support.files import PathLike
from .columns import runs_in
from .contradictions import contradictions
from .headings import VOLTAGES, Headings, shown, subject
from .mdm import read_mdm
from .names import Named, names_of, sign_in
from .plausible import at_compliance, check_directions, check_magnitudes, mend_lengths
from .ranges import too_cold
from .runs import Run, rows_of
from .sheets import Block, Columns, NoTable, block_of, read_blocks

MOST_FILES = 10_000
_PERHAPS = (".txt", ".dat")
_SUFFIXES = (".mdm", ".csv", ".tsv", ".xlsx", ".xlsm", ".xls", *_PERHAPS)

Sources = PathLike | Columns | Sequence[PathLike | Columns]


@dataclass(frozen=True)
class Measurements:
    """`rows` has INPUTS, the `file`'s place in `files`, and these, NaN where not measured:

    - id, ig, ib, into the terminal;
    - cap, which is -dQ(low)/dV(high). `high` and `low` add up d = 1, g = 2, s = 4 and b = 8;
    - sid at freq.

    `diode` is 1 for a junction alone, which is then the drain's. `sign` is the polarity that the
    file states, or 0.
    """

    files: list[Path]
    rows: Rows
    assumed: list[str]  # what came from a name, a title or a default, and in which files
    skipped: dict[str, str] = field(default_factory=dict)  # files, each with its reason
    ignored: dict[str, int] = field(default_factory=dict)  # headings, and in how many files
    dropped: dict[str, int] = field(default_factory=dict)  # points, by reason
    warnings: list[str] = field(default_factory=list)


@dataclass
class _File:
    rows: Rows
    assumed: list[str]
    ignored: list[str]
    dropped: Counter[str]
    bad_sheets: dict[str, EkvgenError]
    warnings: list[str] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)


def _paths(sources: Sequence[PathLike]) -> dict[Path, bool]:
    """The files, and whether each was named itself."""
    by_target: dict[Path, Path] = {}
    named = set()
    for source in map(Path, sources):
        paths = [source]
        if source.is_dir():
            paths = [
                path
                for path in sorted(source.rglob("*"))
                if path.suffix.lower() in _SUFFIXES and path.is_file()
                if not any(part.startswith((".", "~$")) for part in path.relative_to(source).parts)
            ]
        else:
            named.add(source.resolve())
        if not paths:
            raise EkvgenError(f"{source} has no .mdm, .csv, .xlsx or .xls file")
        by_target |= {path.resolve(): path for path in paths}
    order = sorted(by_target, key=lambda path: (path.suffix.lower() != ".mdm", path.name, path))
    return {by_target[key]: key in named for key in order}


def _separated(sources: Sources) -> tuple[list[PathLike], dict[Path, Block]]:
    """The paths, and the tables of arrays, each under a name that gives its place in the list."""
    paths, tables = [], {}
    single = isinstance(sources, str | os.PathLike | Columns) or not np.iterable(sources)
    for k, source in enumerate([sources] if single else cast(Sequence[object], sources), 1):
        if isinstance(source, str | os.PathLike):
            paths.append(source)
        elif isinstance(source, Columns):
            tables[Path(f"<table {k}>")] = block_of(f"<table {k}>", source)
        else:
            raise EkvgenError(
                f"measurements must be paths or mappings of columns, not {type(source).__name__}"
            )
    return paths, tables


def _runs(path: Path, headings: Headings) -> list[Run]:
    if path.suffix.lower() == ".mdm":
        return read_mdm(path, headings)
    return runs_in(read_blocks(path, headings), headings)


def _is_unrelated(path: Path, headings: Headings) -> bool:
    """A text file that names no measured quantity, such as a log."""
    if path.suffix.lower() not in _PERHAPS:
        return False
    try:
        blocks = read_blocks(path, headings)
    except EkvgenError as error:
        return isinstance(error, NoTable) or "not a text file" in str(error)
    return not any(headings.knows(text) for block in blocks for text in block.headings)


def _take_names(run: Run, names: list[tuple[str, Named]], overrides: Mapping[str, float]) -> None:
    """An option comes before a name."""
    for origin, named in names:
        for name, value in named.values.items():
            if subject(name) not in overrides:
                run.offer({name: value}, origin)
            elif name in VOLTAGES and not run.gives(name) and value != overrides.get(name):
                option = f"--{subject(name)} {overrides[subject(name)]:g}"
                run.conflicts.append(f"{origin} says {shown(name, value)}, but {option} is used")
    run.notes = run.notes + [
        f"{word} in {origin} is not taken for {name}: if it is that, give --{subject(name)}"
        for origin, named in names
        for name, word in named.doubts
        if not run.gives(name) and subject(name) not in overrides
    ]


def _grouped(notes: Mapping[str, list[str]]) -> list[str]:
    """Each note once, behind the files that have it."""
    files: dict[str, list[str]] = {}
    for label, own in notes.items():
        for note in dict.fromkeys(own):
            files.setdefault(note, []).append(label)
    short = {note: [*own[:1], f"{len(own) - 1} more"] for note, own in files.items() if own[2:]}
    return [f"{' and '.join(own)}: {note}" for note, own in (files | short).items()]


def _read(path: Path, top: Path, every: list[Run], overrides: Mapping[str, float]) -> _File:
    names = names_of(path, top)
    file = _File({}, [], [], Counter(), {})
    sheets: dict[str, list[Run]] = {}
    for run in every:
        sheets.setdefault(run.sheet, []).append(run)
        _take_names(run, names, overrides)
        if not run.sign:
            run.sign = sign_in(run.sheet) or sign_in(path.stem)
            if run.sign and "id" not in run.table.columns:
                run.notes.append(f"{'NMOS' if run.sign > 0 else 'PMOS'}, from the name")
    parts = []
    for sheet, runs in sheets.items():
        try:
            tables = [rows_of(run, overrides, file.assumed) for run in runs]
        except EkvgenError as error:
            file.bad_sheets[sheet] = error
            continue
        for run, table, clipped in zip(runs, tables, at_compliance(runs), strict=True):
            parts += [select(part, ~clipped) for part in table]
            file.dropped.update({"at compliance": int(clipped.sum()), **run.dropped})
            file.warnings += run.conflicts
            file.texts |= run.texts
            file.ignored += run.ignored
    if not parts:
        raise next(iter(file.bad_sheets.values()))
    file.rows = rows = joined(parts)
    if not len(rows["w"]):
        raise EkvgenError(f"{path}: every point is at compliance")
    for name in ("w", "l"):  # 0.15u and 150n are one size
        values, back = np.unique(rows[name], return_inverse=True)
        rows[name] = np.array([float(f"{value:.9g}") for value in values])[back]
    return file


def read_measurements(
    sources: Sources, overrides: Mapping[str, float], columns: Mapping[str, str] | None = None
) -> Measurements:
    """In `overrides`, w, l, nf, m and temp come before a file's content, and that before its name.
    Voltages, areas and perimeters there serve where a file has none. `columns` maps headings to
    quantities.
    """
    given, tables = _separated(sources)
    paths, headings = _paths(given) | dict.fromkeys(tables, True), Headings(columns or {})
    if not 1 <= len(paths) <= MOST_FILES:
        raise EkvgenError(f"{len(paths)} files were given: from 1 to {MOST_FILES} can be fitted")
    repeated = Counter(path.name for path in paths)
    label = {path: path.name if repeated[path.name] == 1 else str(path) for path in paths}
    folders = [folder for folder in map(Path, given) if folder.is_dir()]
    files: dict[Path, _File] = {}
    faults: dict[Path, EkvgenError] = {}

    def skip(path: Path, error: EkvgenError) -> None:
        if paths[path]:
            raise error
        if not _is_unrelated(path, headings):
            faults[path] = error
        files.pop(path, None)

    for path in paths:
        try:
            runs = runs_in([tables[path]], headings) if path in tables else _runs(path, headings)
            top = next((top for top in folders if top in path.parents), path.parent)
            files[path] = _read(path, top, runs, overrides)
        except EkvgenError as error:
            skip(path, error)
    mended = mend_lengths({label[path]: file.rows for path, file in files.items()})
    for path, file in list(files.items()):
        try:
            file.warnings += check_directions(path, file.rows, file.texts.get("id", "Id"))
            check_magnitudes(path, file.rows, file.texts)
        except EkvgenError as error:
            skip(path, error)
    if not files and not faults:
        raise EkvgenError(f"there is no table of measurements in {', '.join(map(str, given))}")
    if not files:
        first = next(iter(faults.values()))
        raise EkvgenError(
            f"none of {len(faults)} files can be used. " * (len(faults) > 1) + str(first)
        )
    if headings.unused and not faults:
        raise EkvgenError(f"--column: no file has a column {', '.join(headings.unused.values())}")
    read = list(files.values())
    skipped = {label[path]: _reason(str(path), error) for path, error in faults.items()} | {
        f"{label[path]} [{sheet}]": _reason(f"{path} [{sheet}]", error)
        for path, file in files.items()
        for sheet, error in file.bad_sheets.items()
    }
    rows = joined([f.rows | {"file": np.full(len(f.rows["w"]), k)} for k, f in enumerate(read)])
    return Measurements(
        list(files),
        rows,
        [*_grouped({label[path]: file.assumed for path, file in files.items()}), *mended],
        skipped,
        dict(Counter(text for file in read for text in dict.fromkeys(file.ignored))),
        dict(sum((file.dropped for file in read), Counter[str]())),
        [
            *too_cold(rows["temp"]),
            *_grouped({label[path]: file.warnings for path, file in files.items()}),
            *contradictions(rows, [label[path] for path in files]),
        ],
    )


def _reason(place: str, error: EkvgenError) -> str:
    text = str(error).removeprefix(place)
    return f"line {text[1:]}" if text[:1] == ":" and text[1:2].isdigit() else text.lstrip(": ")
