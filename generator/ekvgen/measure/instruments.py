"""The sources' settings, as Keysight EasyEXPERT and Keithley Clarius export them."""

import math
import re
from bisect import bisect
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest

import numpy as np

from ..circuit.elements import Array
from ..support.workbooks import Grid
from .headings import TERMINALS, VOLTAGES, quantity


@dataclass(frozen=True)
class Channel:
    """A source. Without a `start`, only a column can give its voltage."""

    voltage: str  # the headings that its columns have, or would have
    current: str = ""
    terminal: str = ""  # where the file says which it is on
    limit: float = 0.0
    start: float | None = None
    step: float = 0.0
    points: int = 0  # in each step; 0 if each step has columns of its own
    common: bool = False

    def volts(self, count: int, run: str) -> Array | None:
        if self.start is None or (self.step and not self.points and not run):
            return None
        steps = (
            np.arange(count) // self.points if self.points else np.full(count, int(run or 1) - 1)
        )
        return np.round(self.start + self.step * steps, 9)


def _number(cells: Sequence[str], place: int = 0) -> float | None:
    try:
        value = float(cells[place].replace(",", ".").replace("\u2212", "-"))
    except (ValueError, IndexError):
        return None
    return value if math.isfinite(value) else None


def _settings(rows: Grid) -> dict[str, list[str]]:
    lines = (row[1:] if row[0].lower() == "testparameter" else row for _, row in rows)
    return {row[0].lower(): row[1:] for row in lines if row}


def promised_rows(preamble: Grid) -> int:
    """How many rows an EasyEXPERT run says that it has; 0 if it does not say."""
    settings = _settings(preamble)
    points, steps = (_number(settings.get(f"dimension{k}", ())) or 0 for k in (1, 2))
    return int(points) * int(steps)


def easyexpert_channels(preamble: Grid, count: int) -> list[Channel]:
    """From the lines above a run of `count` rows."""
    settings = _settings(preamble)

    def value(key: str, place: int = 0) -> float | None:
        return _number(settings.get(f"measurement.{key}", ()), place)

    steps = int(value("secondary.count") or 0)
    points = int(_number(settings.get("dimension1", ())) or 0)
    points = points or (count // steps if steps > 0 and count % steps == 0 else 0)
    lists = (settings.get(f"channel.{key}", []) for key in ("vname", "iname", "mode", "func"))
    channels = []
    for k, (voltage, current, mode, role) in enumerate(zip_longest(*lists, fillvalue="")):
        mode, role = mode.upper(), role.upper()
        sweep = {"VAR1": "primary", "VAR2": "secondary"}.get(role)
        limit = (value(f"{sweep}.compliance") if sweep else value("bias.compliance", k)) or 0.0
        step = value("secondary.step")
        if not voltage:
            continue
        if mode == "COMMON":
            channels.append(Channel(voltage, current, start=0.0, common=True))
        elif mode not in ("V", ""):
            channels.append(Channel(voltage, current))
        elif role == "VAR2" and step is not None and points > 0:
            start = value("secondary.start")
            channels.append(Channel(voltage, current, "", limit, start, step, points))
        else:
            start = value("bias.source", k) if role == "CONST" else None
            channels.append(Channel(voltage, current, "", limit, start))
    # An application test has parameters, such as VsubsStart, whose use only the test knows.
    for k, name in enumerate(settings.get("name", ())):
        voltage = re.sub(r"(?i)start|stop", "", name)
        if quantity(voltage) in VOLTAGES and _number(settings.get("value", ()), k):
            channels.append(Channel(voltage))
    return channels


def clarius_channels(sheet: Grid, run: str) -> list[Channel]:
    """From the Settings sheet, where each run's block lies under the run's name.

    A sheet that was renamed gets only what all blocks agree on.
    """
    tops = [k for k, (_, row) in enumerate(sheet) if row[0] == "Device Terminal"]
    blocks = [_clarius_block(sheet[a:b]) for a, b in pairwise([*tops, len(sheet)])]
    for k, (_, row) in enumerate(sheet):
        if row[0] == run and not any(row[1:]) and (place := bisect(tops, k)) < len(tops):
            return blocks[place]
    return [
        channel if all(channel in other for other in blocks) else replace(channel, start=None)
        for channel in dict.fromkeys(channel for block in blocks for channel in block)
    ]


def _clarius_block(rows: Grid) -> list[Channel]:
    settings = _settings(rows)
    modes = settings.get("operation mode") or settings.get("forcing function", [])
    starts = settings.get("start/bias") or settings.get("start/level", [])
    lists = (settings.get("device terminal", []), settings.get("name", []), modes)
    channels = []
    for k, (label, name, mode) in enumerate(zip_longest(*lists, fillvalue="")):
        mode, terminal = mode.lower(), TERMINALS.get(label.lower(), "")
        if not label or mode in ("", "n/a", "open"):
            continue
        voltage = name if mode.startswith("voltage") and name not in ("", "N/A") else f"{label}V"
        start, step, limit = None, 0.0, 0.0
        if mode.startswith("voltage"):
            limit = _number(settings.get("compliance", ()), k) or 0.0
        if mode == "common":
            start = 0.0
        elif mode == "voltage bias":
            start = _number(starts, k)
        elif mode == "voltage step" and (size := _number(settings.get("step", ()), k)):
            start, stop = _number(starts, k), _number(settings.get("stop", ()), k)
            step = size if start is None or stop is None else math.copysign(size, stop - start)
        channels.append(
            Channel(voltage, f"{label}I", terminal, limit, start, step, common=mode == "common")
        )
    return channels
