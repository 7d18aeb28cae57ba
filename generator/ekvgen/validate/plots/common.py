"""What the plots of all checks share."""

from collections.abc import Callable
from typing import NamedTuple

from ...circuit.elements import Array
from ...support.plots import Panel

GATE, GATE_MAGNITUDE = "gate voltage (V)", "|gate voltage| (V)"


class Judged(NamedTuple):
    """The check that a plot belongs to."""

    name: str
    simulator: str
    tolerance: float


# By the check's name. Each takes a `Judged`, and the check's curves by keyword.
Plots = dict[str, Callable[..., list[Panel]]]


def with_limits(panel: Panel, x: Array, ideal: float, tolerance: float) -> Panel:
    """The band that passes. An ideal of 0 has only an upper limit."""
    ends = [x.min(), x.max()]
    panel.add(ends, [ideal + tolerance] * 2, "limit", "--", 3)
    panel.shown = (ideal - 1.5 * tolerance if ideal else 0.0, ideal + 1.5 * tolerance)
    return panel.add(ends, [ideal - tolerance] * 2, "", "--", 3) if ideal else panel
