"""The letters with which parameter analysers mark a reading: N is normal, and any other a fault."""

import re

_LETTERS = frozenset("NCTVXFGSUDE")
# "X 2.9559 nA", "C1.0E-03", or with its channel and its kind, "NAI+1.2E-09".
_MARKED = re.compile(r"([NCTVXFGSUDE])(?:[A-J][IVC](?=[-+])| +|(?=[-+]|\d+[.,]\d))([-+]?[.,]?\d.*)")
_HEADING = re.compile(r"(.*[ _])?(status|stat|flag|compliance)\W*\d*\W*|", re.I)
_UNIT = re.compile(r"[munpfa\u00b5]?[VAF]")
_FAULTS = _LETTERS - {"N"} | {"TRUE", "YES", "COMPLIANCE", "OVERFLOW", "*"}


def unmarked(cell: str) -> tuple[str, bool]:
    """A cell without its letter, and whether that tells of a fault."""
    match = _MARKED.fullmatch(cell) if cell[:1] in _LETTERS else None
    return (match[2], match[1] != "N") if match else (cell, False)


def joined_marks(row: list[str], width: int, spaced: bool) -> list[str]:
    """A row that is too long, with each lone letter joined to its number. So is each lone unit,
    if the cells are `spaced`.
    """
    row = row[: max(k + 1 for k, cell in enumerate(row) if cell)] if any(row[width:]) else row
    if not any(row[width:]):
        return row
    cells: list[str] = []
    for cell in row:
        if spaced and cells and cells[-1][-1:].isdigit() and _UNIT.fullmatch(cell):
            cells[-1] += f" {cell}"
        else:
            cells.append(cell)
    trailing = cells[-1] in _LETTERS
    joined: list[str] = []
    for cell in cells[::-1] if trailing else cells:
        if joined and joined[-1] in _LETTERS:
            joined[-1] += f" {cell}"
        else:
            joined.append(cell)
    return joined[::-1] if trailing else joined


def faults_in(heading: str, cells: list[str]) -> list[bool] | None:
    """Of a column of status letters, which rows it marks; None for any other column."""
    words = {cell.upper() for cell in cells} if _HEADING.fullmatch(heading) else set()
    if words - {""} and words <= _FAULTS | {"", "N", "OK", "FALSE", "NO", "NORMAL"}:
        return [cell.upper() in _FAULTS for cell in cells]
    return None
