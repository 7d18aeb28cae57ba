"""Measurements in rows and columns."""

from pathlib import Path

from ..support.tables import read_table
from .headings import CURRENTS, METERS, SETTINGS, VOLTAGES, Headings
from .runs import Run

_ALIASES = {"ids": "id", "temperature": "temp", "width": "w", "length": "l", "cg": "cgg"}


def read_sheets(path: Path, headings: Headings) -> list[Run]:
    names = [*SETTINGS, *VOLTAGES, *CURRENTS, *METERS, "sid", "freq"]
    return [Run(read_table(path, ["vg"], names, aliases=_ALIASES, either={"vg": "vgs"}))]
