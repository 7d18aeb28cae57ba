"""Finding the tables in a text file, a workbook or a mapping of arrays."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

import numpy as np

from ..support.errors import EkvgenError
from ..support.files import MIB, read_text
from ..support.quantities import conversion
from ..support.tables import split_rows
from ..support.workbooks import Grid, is_workbook, read_workbook
from .headings import Headings, conditions_in
from .instruments import Channel, clarius_channels, easyexpert_channels, promised_rows
from .status import unmarked

LARGEST = 256 * MIB
_HEADING_WITHIN = 1000  # lines
_MOST_COLUMNS = 2000
_NUMBER = re.compile(
    r"[-+\u2212]?[.,]?\d[\d.,]*(e[-+\u2212]?\d+)? ?[a-z\u00b5\u03bc]{0,3}|nan", re.I
)
_NARROW = {ord(mark) + 0xFEE0: mark for mark in "0123456789.+-()"}  # from full-width forms
_OPENING = re.compile(r"[(\[{]")


class NoTable(EkvgenError):
    """Nothing in the file looks like measurements."""


@runtime_checkable
class Columns(Protocol):
    """Headings with their arrays: a mapping, or a DataFrame."""

    def items(self) -> Iterable[tuple[Any, Any]]: ...


@dataclass
class Block:
    """A row of headings, and what lies above and below it."""

    place: str
    line: int
    headings: list[str]
    rows: Grid
    above: Grid
    units: list[str] = field(default_factory=list)
    channels: list[Channel] = field(default_factory=list)
    delimiter: str = "\t"
    sheet: str = ""


def is_number(cell: str) -> bool:
    return len(cell) < 100 and bool(_NUMBER.fullmatch(cell))


def is_comment(row: list[str]) -> bool:
    """A spreadsheet's #DIV/0! or #N/A is none."""
    return row[0].startswith("#") and not re.fullmatch(r"#([A-Z/0]+[!?]|N/A|REF)", row[0])


def _is_data(row: list[str]) -> bool:
    numbers = (cell for cell in row if is_number(unmarked(cell)[0]))
    return len(list(islice(numbers, 2))) == 2 and not is_comment(row)


def _is_unit(cell: str) -> bool:
    try:
        return bool(conversion(cell, None)) or cell.lower().endswith(("hz", "hz)"))
    except EkvgenError:
        return True


def _units(row: list[str]) -> list[str]:
    """The row's cells without their brackets, if they are units."""
    cells = [re.sub(r"^[(\[](.*)[)\]]$", r"\1", cell.lstrip("# ")) for cell in row]
    mostly = 2 * sum(map(_is_unit, cells)) >= max(sum(c not in ("", "-") for c in cells), 1)
    return cells if mostly and not any(is_number(c) and c != "1" for c in cells) else []


def _understood(row: list[str], headings: Headings) -> int:
    return sum(headings.knows(cell) for cell in row[:_MOST_COLUMNS])


def _heading_at(grid: Grid, k: int) -> tuple[int, list[str]] | None:
    """If row k heads numbers: where they start, and the units between."""
    row = grid[k][1]
    if any(map(is_number, row)) or sum(map(bool, row)) < 2:
        return None
    units: list[str] = []
    for at, (_, below) in enumerate(grid[k + 1 : k + 20], k + 1):
        if not units and (units := _units(below)):
            continue
        if _is_data(below) and not is_title(below):
            return at, units
        if not (is_comment(below) or is_title(below)) and not re.fullmatch(
            r"[-=_]+", "".join(below)
        ):
            break
    return None


def _with_units(row: list[str], width: int) -> list[str]:
    """Headings such as "Vg, V", which a comma has cut in two, above rows of `width` cells."""
    joined = row[:1]
    for cell in row[1:] if len(row) > width else ():
        if cell and _is_unit(cell):
            joined[-1] += f" ({cell})"
        else:
            joined.append(cell)
    return joined if len(joined) == width else row


def is_title(row: list[str]) -> bool:
    """A line among the numbers, such as "# Vb = -1", that sets something for those below."""
    return (
        "=" in row[0] + "".join(row[1:2])
        and not is_number(row[0])
        and bool(
            (is_comment(row) or not _is_data(row) or row[1] == "=")
            and conditions_in(" ".join(row), [])
        )
    )


def _sections(block: Block) -> Iterator[Block]:
    """A table is cut at each title within it."""
    part = replace(block, rows=[])
    for line, row in block.rows:
        if is_title(row):
            if part.rows:
                yield part
                part = replace(block, rows=[], above=[])
            part.above.append((line, row))
        elif not is_comment(row):
            part.rows.append((line, row))
    if part.rows:
        yield part


def _plain(place: str, grid: Grid, headings: Headings) -> list[Block]:
    """A table under each row that names a quantity; failing that, under the first row of words."""
    named, first, after = [], [], 0
    for k in range(len(grid)):
        if k >= after and (below := _heading_at(grid, k)):
            first.append((k, *below))
            if _understood(grid[k][1], headings):
                named.append(first[-1])
                after = below[0]
    named, blocks, top = named or first[:1], [], 0
    for (k, start, units), end in zip(
        named, [*(k for k, *_ in named[1:]), len(grid)], strict=False
    ):
        # Words after the last numbers are a footer, or the next table's title.
        is_last = end == len(grid)
        while not _is_data(last := grid[end - 1][1]) and (
            is_comment(last) or not any(map(is_number, last if is_last else last[:1]))
        ):
            end -= 1
        above = grid[top:k] + [row for row in grid[k + 1 : start] if is_title(row[1])]
        heads = _with_units(grid[k][1], len(grid[start][1]))
        for block in _sections(Block(place, grid[k][0], heads, grid[start:end], above, units)):
            block.channels = easyexpert_channels(grid[top:k], len(block.rows))
            blocks.append(block)
        top = end
    return blocks


def _easyexpert(place: str, grid: Grid) -> list[Block]:
    blocks: list[Block] = []
    above: Grid = []
    for line, row in grid:
        if (tag := row[0].lower()) == "dataname":
            blocks.append(Block(place, line, row[1:], [], above))
            above = []
        elif tag == "datavalue" and blocks:
            blocks[-1].rows.append((line, row[1:]))
        else:
            above.append((line, row))
    for block in blocks:
        if len(block.rows) < (promised := promised_rows(block.above)):
            raise EkvgenError(
                f"{place}:{block.line}: the run is cut short: {len(block.rows)} rows of {promised}"
            )
        block.channels, block.above = easyexpert_channels(block.above, len(block.rows)), []
    return [block for block in blocks if block.rows]


def _blocks(place: str, grid: Grid, headings: Headings) -> list[Block]:
    if any(row[0].lower() == "dataname" for _, row in grid):
        return _easyexpert(place, grid)
    return _plain(place, grid, headings)


def _bracketed(row: list[str]) -> list[str]:
    """Cells joined again where a comma within brackets has cut them, as in gain(1,1). A
    spreadsheet keeps that cut, whatever separator it then saves.
    """
    cells, start = list[str](), None
    for cell in row:
        cells.append(cell)
        depth = sum(map(cell.count, "([{")) - sum(map(cell.count, ")]}"))
        if depth > 0:
            start = len(cells) - 1
        elif depth < 0 and start is not None:
            cells[start:], start = [",".join(cells[start:])], None
    return cells


def split(lines: list[str], delimiter: str) -> Iterator[tuple[int, list[str]]]:
    lines = [line if line.isascii() else line.translate(_NARROW) for line in lines]
    for number, row in split_rows(lines, 0, delimiter):
        if delimiter == " ":  # a unit in brackets stays with its name
            line = lines[number - 1].strip()
            words = re.sub(r"^#\s+", "#", line)
            row = re.findall(r"[(\[]\S*|[^\s(\[]+(?:\s*[(\[][^)\]]{0,80}[)\]]+)?", words)
        elif _OPENING.search(lines[number - 1]):
            row = _bracketed(row)
        if any(cells := [cell.strip() for cell in row]):
            yield number, cells


def text_blocks(path: Path, text: str, headings: Headings) -> list[Block]:
    lines = text.splitlines(keepends=True)

    def fit(delimiter: str) -> tuple[int, int]:
        try:
            head = list(islice(split(lines, delimiter), _HEADING_WITHIN + 20))
        except csv.Error:
            return 0, 0
        blocks = _plain(str(path), head, headings)
        return (_understood(blocks[0].headings, headings), 1) if blocks else (0, 0)

    tagged = re.search(r'^ *"?DataName"? *([,;\t|])', text, re.I | re.M)
    delimiter = tagged[1] if tagged else max(";\t,| ", key=fit)
    try:
        blocks = _blocks(str(path), list(split(lines, delimiter)), headings)
    except csv.Error as error:
        raise NoTable(f"{path}: cannot be read as CSV: {error}") from None
    for block in blocks:
        block.delimiter = delimiter
    return blocks


def _workbook(path: Path, headings: Headings) -> list[Block]:
    sheets, blocks = read_workbook(path), []
    settings = sheets.get("Settings", [])
    if any(row[0] == "Device Terminal" for _, row in settings):
        sheets = {name: grid for name, grid in sheets.items() if name not in ("Settings", "Calc")}
    for name, grid in sheets.items():
        for block in _blocks(f"{path} [{name}]", grid, headings):
            block.sheet = name
            block.channels += clarius_channels(settings, name)
            blocks.append(block)
    return blocks


def block_of(place: str, columns: Columns) -> Block:
    """Arrays as the cells of a file, so that both are read alike. A number fills its column."""
    headings, arrays = [], []
    for heading, values in columns.items():
        try:
            cells = np.ma.filled(np.ma.asarray(values).astype(str), "")
        except (TypeError, ValueError):
            raise EkvgenError(f"{place}: column {heading} must be an array or a number") from None
        headings.append(str(heading))
        arrays.append(np.where(np.isin(cells, ("None", "<NA>")), "", np.char.strip(cells)))
    shapes = {array.shape: text for text, array in zip(headings, arrays, strict=True) if array.ndim}
    if len(shapes) > 1:
        sizes = ", ".join(f"{text} has {shape}" for shape, text in shapes.items())
        raise EkvgenError(f"{place}: the columns must have one shape, but {sizes}")
    if not shapes or 0 in next(iter(shapes)):
        raise EkvgenError(f"{place} has no rows: give an array for each heading, such as vg and id")
    rows = np.column_stack([array.ravel() for array in np.broadcast_arrays(*arrays)]).tolist()
    return Block(place, 0, headings, list(enumerate(rows, 1)), [])


def read_blocks(path: Path, headings: Headings) -> list[Block]:
    if is_workbook(path):
        blocks = _workbook(path, headings)
    else:
        blocks = text_blocks(path, read_text(path, LARGEST), headings)
    if not blocks:
        raise NoTable(
            f"{path} has no table: it needs a row of headings, such as vg,vd,id, above its numbers"
        )
    if any(len(block.headings) > _MOST_COLUMNS for block in blocks):
        raise EkvgenError(f"{path} has more than the limit of {_MOST_COLUMNS} columns")
    return blocks
