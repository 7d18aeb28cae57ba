"""What the plots of all checks share."""

from collections.abc import Callable
from typing import NamedTuple

from ...support.plots import Panel

GATE, GATE_MAGNITUDE = "gate voltage (V)", "|gate voltage| (V)"


class Judged(NamedTuple):
    """The check that a plot belongs to."""

    name: str
    simulator: str
    tolerance: float


# By the check's name. Each takes a `Judged`, and the check's curves by keyword.
Plots = dict[str, Callable[..., list[Panel]]]
