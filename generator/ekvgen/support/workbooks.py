"""The cells of an Excel workbook, as text."""

import io
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from .errors import EkvgenError
from .files import MIB, read_bytes

LARGEST, LARGEST_UNPACKED, MOST_CELLS = 64 * MIB, 256 * MIB, 5_000_000
_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"

Grid = list[tuple[int, list[str]]]  # the rows that are not blank, each with its number
_Sheets = Iterator[tuple[str, Iterable[Sequence[object]]]]


def is_workbook(path: Path) -> bool:
    """By its content: some instruments call their text files .xls."""
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            return file.read(4) in (_XLSX, _XLS)
    except OSError:
        return False


def _xlsx(data: bytes) -> _Sheets:
    import openpyxl

    if (
        sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        > LARGEST_UNPACKED
    ):
        raise ValueError(f"it unpacks to more than the limit of {LARGEST_UNPACKED // MIB} MiB")
    for sheet in openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True):
        sheet.reset_dimensions()  # not every writer states them rightly
        yield sheet.title, sheet.iter_rows(values_only=True)


def _xls(data: bytes) -> _Sheets:
    import xlrd

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    coded = {xlrd.XL_CELL_ERROR: "#N/A", xlrd.XL_CELL_BOOLEAN: "boolean", xlrd.XL_CELL_DATE: "date"}
    for sheet in book.sheets():
        yield sheet.name, ([coded.get(c.ctype, c.value) for c in row] for row in sheet.get_rows())


def read_workbook(path: Path) -> dict[str, Grid]:
    """Each sheet by its name. A formula gives the value that was saved with it."""
    data, count = read_bytes(path, LARGEST), 0
    sheets: dict[str, Grid] = {}
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles and extensions
            for name, rows in (_xlsx if data.startswith(_XLSX) else _xls)(data):
                sheets[name] = []
                for number, row in enumerate(rows, 1):
                    if (count := count + len(row) + 1) > MOST_CELLS:
                        raise ValueError(f"it has more than the limit of {MOST_CELLS:,} cells")
                    if any(cells := ["" if cell is None else str(cell).strip() for cell in row]):
                        sheets[name].append((number, cells))
    except Exception as error:  # the libraries raise many kinds for a damaged file
        raise EkvgenError(f"{path} cannot be read as a workbook: {error}") from None
    width = {name: max((len(row) for _, row in grid), default=0) for name, grid in sheets.items()}
    if sum(width[name] * len(grid) for name, grid in sheets.items()) > MOST_CELLS:
        raise EkvgenError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
    return {
        name: [(number, row + [""] * (width[name] - len(row))) for number, row in grid]
        for name, grid in sheets.items()
    }
