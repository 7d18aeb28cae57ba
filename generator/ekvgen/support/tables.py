"""CSV tables as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .errors import EkvgenError
from .files import MIB, PathLike, read_text
from .quantities import conversion, parse_quantity, unit_of

LARGEST = 1024 * MIB
_HEADER_WITHIN = 100  # lines
_NO_UNIT = {"", "-", "1", "1/1"}
_GROUPED = re.compile(r"[+-]?[1-9][0-9]{0,2}([.,])[0-9]{3}")


@dataclass(frozen=True)
class Table:
    path: str
    columns: dict[str, NDArray[Any]]
    lines: NDArray[Any]  # the line of the file that each row is on

    def refuse(self, row: int, cause: object) -> EkvgenError:
        return EkvgenError(f"{self.path}:{self.lines[row]}: {cause}")


def _heading(cell: str) -> tuple[str, str]:
    """A column's name in lower case, and the unit in brackets after it."""
    match = re.fullmatch(r"(.*?)\s*[(\[](.*)[)\]]", cell := cell.strip().lstrip("#").strip())
    name, unit = match.groups() if match else (cell, "")
    return re.sub(r"[ -]+", "_", name.lower()), unit.strip()


def _heading_unit(name: str, written: str, where: str) -> tuple[float, float]:
    """The factor and the offset that take a column to SI units, or to Celsius."""
    unit = unit_of(name)
    if written in _NO_UNIT:
        return 1.0, 0.0
    try:
        found = conversion(written, unit)
    except EkvgenError as error:
        raise EkvgenError(f"{where}: {error}") from None
    if found is None:
        remedy = f"it must be {unit}" if unit else "use SI units, and Celsius"
        raise EkvgenError(f"{where}: the unit {written!r} is not understood: {remedy}")
    return found


def split_rows(lines: list[str], first: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    if delimiter == " ":
        yield from ((k + 1, line.split()) for k, line in enumerate(lines) if k >= first)
        return
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True, strict=False)
    for row in reader:
        yield first + reader.line_num, row


def _find_header(
    path: str,
    lines: list[str],
    required: Sequence[str],
    aliases: Mapping[str, str],
) -> tuple[int, str, list[tuple[str, str]]]:
    best: list[str] = list(required)
    for number, line in enumerate(lines[:_HEADER_WITHIN]):
        line = line.lstrip("#")
        for delimiter in ",;\t| ":
            _, cells = next(split_rows([line[:100_000]], 0, delimiter), (0, []))
            headings = [(aliases.get(name, name), unit) for name, unit in map(_heading, cells)]
            missing = [name for name in required if name not in dict(headings)]
            if not missing:
                return number, delimiter, headings
            best = min(best, missing, key=len)
    raise EkvgenError(
        f"{path}: no column {', '.join(best)}: a header row with {', '.join(required)} is needed "
        f"in the first {_HEADER_WITHIN} lines"
    )


def check_width(place: str, row: list[str], headings: Sequence[str]) -> None:
    """A row has a cell under each heading, and nothing beyond them."""
    short = any(headings[len(row) :])
    if short or "".join(row[len(headings) :]).strip():
        width = max((k + 1 for k, text in enumerate(headings) if text), default=0)
        hint = " (with decimal commas, separate by semicolons)" * (not short)
        raise EkvgenError(f"{place}: {len(row)} cells under {width} headings{hint}")


def read_table(
    path: PathLike,
    required: Sequence[str],
    optional: Sequence[str] = (),
    *,
    aliases: Mapping[str, str] | None = None,
    labels: Sequence[str] = (),
) -> Table:
    """The named columns, in SI units; those in `labels` stay text. Other columns are ignored."""
    path = str(path)
    lines = read_text(path, LARGEST).splitlines(keepends=True)
    header, delimiter, headings = _find_header(path, lines, required, aliases or {})
    names = [name for name, _ in headings]
    places = {name: names.index(name) for name in (*required, *optional) if name in names}
    for name in places:
        if names.count(name) > 1:
            raise EkvgenError(f"{path}:{header + 1}: there are two columns {name}: remove one")
    numbers, cells = [], {name: list[str]() for name in places}
    try:
        for number, row in split_rows(lines, header + 1, delimiter):
            if not "".join(row).strip() or row[0].lstrip().startswith("#"):
                continue
            check_width(f"{path}:{number}", row, names)
            numbers.append(number)
            for name, k in places.items():
                cells[name].append(row[k].strip())
    except csv.Error as error:
        raise EkvgenError(f"{path}: cannot be read as CSV: {error}") from None
    if not numbers:
        raise EkvgenError(f"{path}: there are no rows below the header")
    table = Table(path, {}, np.array(numbers))
    numeric = {name: column for name, column in cells.items() if name not in labels}
    comma = decimal_comma(table, numeric, delimiter)
    for name, column in cells.items():
        if name in labels:
            table.columns[name] = np.array(column)
        else:
            where = f"{path}:{header + 1}: column {name}"
            scale, offset = _heading_unit(name, headings[places[name]][1], where)
            scaled = (scale, offset) != (1.0, 0.0)
            values = column_values(table, name, column, comma, scaled, unit_of(name))
            table.columns[name] = scale * values + offset
    return table


def decimal_comma(table: Table, cells: Mapping[str, list[str]], delimiter: str) -> bool:
    """Whether commas are decimal marks. A mark that could as well group thousands is refused."""
    if delimiter == "," and not any("," in "".join(column) for column in cells.values()):
        return False
    marked = {
        mark: [
            (k, cell) for column in cells.values() for k, cell in enumerate(column) if mark in cell
        ]
        for mark in ".,"
    }
    if marked["."] and marked[","]:
        (row, cell), (other_row, other) = marked[","][0], marked["."][0]
        raise table.refuse(
            row,
            f"{cell!r} has a comma, but {other!r} on line {table.lines[other_row]} has a point: "
            "use one decimal mark, and no thousands separators",
        )
    doubtful = marked[","] or (marked["."] if delimiter == ";" else [])
    if doubtful and all(_GROUPED.fullmatch(cell) for _, cell in doubtful):
        row, cell = doubtful[0]
        raise table.refuse(row, f"{cell!r} may be a decimal or thousands: save it as plain CSV")
    return bool(marked[","])


def column_values(
    table: Table, name: str, cells: list[str], comma: bool, scaled: bool, unit: str | None
) -> NDArray[Any]:
    """A cell may have a scale or a unit of its own, unless the heading has `scaled` it."""
    values, known = np.empty(len(cells)), dict[str, float]()
    for row, cell in enumerate(cells):
        if cell in known:
            values[row] = known[cell]
            continue
        text = cell.replace(",", ".") if comma else cell
        try:
            values[row] = float(text if "_" not in text else "")
        except ValueError:
            if scaled or not cell:
                cause = f"{cell!r} is not a plain number" if cell else "the cell is empty"
                raise table.refuse(row, f"column {name}: {cause}") from None
            try:
                values[row] = known[cell] = parse_quantity(text, unit)
            except EkvgenError as error:
                raise table.refuse(row, f"column {name}: {error}") from None
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        raise table.refuse(row, f"column {name}: {cells[row]!r} is not a finite number")
    return values


def table_text(columns: Mapping[str, NDArray[Any]], digits: int = 12) -> str:
    """Columns of numbers as CSV."""
    buffer = io.StringIO()
    matrix = np.column_stack(np.broadcast_arrays(*columns.values())) + 0.0
    np.savetxt(
        buffer, matrix, fmt=f"%.{digits}g", delimiter=",", header=",".join(columns), comments=""
    )
    return buffer.getvalue()
