"""A result, or a sweep of results, as a table."""

from collections.abc import Mapping
from typing import Any

from ..support.units import engineering
from .console import print_table


def cell(value: Any, unit: str) -> str:
    if value is None:
        return "-"
    if isinstance(value, list):
        return " to ".join(cell(end, unit) for end in value)
    if unit == "um^2":
        return f"{1e12 * value:.4g} um^2"
    return (
        f"{100 * value:.4g} %"
        if unit == "%"
        else engineering(value, unit)
        if unit
        else f"{value:.4g}"
    )


def print_rows(result: Mapping[str, Any], rows: dict[str, tuple[str, str]]) -> None:
    """One line a quantity; in a sweep, one line a point."""
    shown = {key: row for key, row in rows.items() if key in result}
    if not (sweep := result.get("sweep")):
        print_table([(key, cell(result[key], unit), text) for key, (unit, text) in shown.items()])
        return
    count = len(result[sweep[0]])
    columns = [[name, *map(engineering, result[name])] for name in sweep]
    columns += [
        [key, *(cell(value, unit) for value in result[key] or [None] * count)]
        for key, (unit, _) in shown.items()
    ]
    print_table(list(zip(*columns, strict=True)))
