"""A table of points of any length, read a piece at a time with the headings of measurements."""

import contextlib
import csv
import logging
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path

import numpy as np

from ..circuit.elements import Array
from ..circuit.rows import BIAS
from ..support.errors import EkvgenError
from ..support.files import MIB, read_pieces
from ..support.tables import Table, column_values, decimal_comma
from ..support.workbooks import Grid, is_workbook
from .columns import cells_of, headings_of, scale_of, titled
from .headings import SETTINGS, VOLTAGES, Heading, Headings, subject, unit_for
from .runs import Run, origins_of, terminals
from .sheets import Block, is_comment, is_number, is_title, read_blocks, split, text_blocks

log = logging.getLogger("ekvgen")
LARGEST = 4096 * MIB
REQUIRED = ("w", "l", *BIAS)
_READ = (*SETTINGS, *VOLTAGES, "dtemp", "freq")


def _chosen(block: Block) -> dict[int, Heading]:
    """The columns that are read. A quantity's own name comes before any other heading for it."""
    meanings = headings_of(block, Headings({}))
    own = {h.name for h in meanings if h.text.lower().split("(")[0].strip() == h.name}
    used: dict[int, Heading] = {}
    for k, h in enumerate(meanings):
        if h.name not in _READ or (
            h.name in own and h.text.lower().split("(")[0].strip() != h.name
        ):
            continue
        if h.name in VOLTAGES and h.name not in BIAS and {h.name[:2], f"v{h.name[2]}"} <= own:
            continue
        if any(other.name == h.name for other in used.values()):
            raise EkvgenError(
                f"{block.place}:{block.line}: there are two columns {h.name}: remove one"
            )
        used[k] = h
    if unused := [text for k, text in enumerate(block.headings) if text and k not in used]:
        log.warning("%s: ignored columns: %s", block.place, ", ".join(unused))
    return used


class _Reader:
    """The rows below one row of headings."""

    def __init__(self, block: Block) -> None:
        self.block, self.used = block, _chosen(block)
        self.scales = {k: scale_of(block, heading)[:2] for k, heading in self.used.items()}
        self.titles = titled(block, unread := list[str]())
        for text in unread:
            log.warning("%s: %s in a title is not understood, and not used", block.place, text)
        self.comma: bool | None = None  # whether it is the decimal mark
        self.footer: Grid = []
        self.told = False

    def plain(self, text: str, before: int) -> Table | None:
        """The fast way, for a piece that has nothing but rows of plain numbers."""
        lines, mark = text.splitlines(), self.block.delimiter
        if self.comma is None or self.footer or '"' in text or "#" in text or not text.strip():
            return None
        if self.comma:
            if "." in text:
                return None
            lines = text.replace(",", ".").splitlines()
        width = len(self.block.headings)
        if mark != " " and {line.count(mark) for line in lines} != {width - 1}:
            return None
        with contextlib.suppress(ValueError):
            if mark == " ":
                cells = np.loadtxt(lines, ndmin=2)
                cells = cells.reshape(len(lines), width)[:, list(self.used)]
            else:
                cells = np.loadtxt(lines, delimiter=mark, usecols=list(self.used), ndmin=2)
            if len(cells) == len(lines) and np.isfinite(cells).all():
                numbers = dict(zip(self.used, cells.T, strict=True))
                return self._table(numbers, before + 1 + np.arange(len(lines)))
        return None

    def table(self, grid: Grid) -> Table | None:
        block = replace(self.block, rows=[])
        for line, row in grid:
            if is_title(row):
                raise EkvgenError(
                    f"{block.place}:{line}: a title cannot change a value within the points: "
                    "make it a column"
                )
            if is_comment(row) or row in (block.headings, block.units):
                continue
            if not any(map(is_number, row)):
                self.footer.append((line, row))
                continue
            block.rows += [*self.footer, (line, row)]  # words between rows are refused below
            self.footer = []
        del self.footer[1:]
        if not block.rows:
            return None
        cells = cells_of(block)
        table = Table(block.place, {}, np.array([line for line, _ in block.rows]))
        comma = self.comma or decimal_comma(
            table, {str(k): cells[k] for k in self.used}, block.delimiter
        )
        self.comma = comma
        numbers = {
            k: column_values(
                table, h.text, cells[k], comma, self.scales[k] != (1, 0), unit_for(h.name)
            )
            for k, h in self.used.items()
        }
        return self._table(numbers, table.lines)

    def _table(self, numbers: dict[int, Array], lines: Array) -> Table:
        columns = {
            self.used[k].name: self.scales[k][0] * values + self.scales[k][1]
            for k, values in numbers.items()
        }
        run = Run(Table(self.block.place, columns, lines))
        for heading in self.used.values():
            run.offer(heading.conditions, f"the heading {heading.text}")
        for name, (value, origin) in self.titles.items():
            run.offer({name: value}, origin)
        given = set(map(subject, columns))
        if relative := any(name in VOLTAGES and name not in BIAS for name in columns):
            columns |= terminals(run, {})
        if missing := [name for name in REQUIRED if name not in columns]:
            raise EkvgenError(
                f"{self.block.place}: no column {', '.join(missing)}: a header row with "
                f"{', '.join(REQUIRED)} is needed"
            )
        if not self.told:
            self.told = True
            grounded = ["the source is at 0 V, by default"] * (
                relative and "vs" not in given and not columns["vs"].any()
            )
            for text in (*origins_of(run), *grounded):
                log.info("%s: %s", self.block.place, text)
            for text in run.conflicts:
                log.warning("%s: %s", self.block.place, text)
        return run.table


def _tables(path: Path) -> Iterator[Table | None]:
    if is_workbook(path):
        first, *others = read_blocks(path, Headings({}))
        if others:
            raise EkvgenError(f"{others[0].place}: there is a second table: keep the points in one")
        yield _Reader(first).table(first.rows)
        return
    pieces = read_pieces(path, LARGEST)
    head = next(pieces, "")
    if not (blocks := text_blocks(path, head, Headings({}))):
        raise EkvgenError(
            f"{path} has no table: it needs a row of headings, {', '.join(REQUIRED)}, and rows of "
            "numbers below it"
        )
    block = next((b for b in blocks if "w" in map(str.lower, b.headings)), blocks[0])
    reader, before = _Reader(block), block.rows[0][0] - 1
    for text in chain(["".join(head.splitlines(keepends=True)[before:])], pieces):
        if (table := reader.plain(text, before)) is None:
            rows = split(text.splitlines(keepends=True), block.delimiter)
            table = reader.table([(before + line, row) for line, row in rows])
        yield table
        before += text.count("\n")
    for line, _ in reader.footer:
        log.warning("%s:%d: from here on there are no numbers, and no points", path, line)


def read_points(path: Path) -> Iterator[Table]:
    """Each piece's columns under their own names, in SI units and Celsius."""
    try:
        yield from filter(None, _tables(path))
    except csv.Error as error:
        raise EkvgenError(f"{path}: cannot be read as CSV: {error}") from None
