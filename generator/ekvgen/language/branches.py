"""Branches: what flows between two nodes."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from .ops import Condition, Real

Probe = Callable[[str, str | None], Real]  # volts between two nodes; None is ground


class Noise(NamedTuple):
    name: str
    density: Real  # A^2/Hz, at 1 Hz if it has an exponent
    exponent: Real | None = None  # of 1/f


@dataclass
class Branch:
    """Current and charge flow from `plus` to `minus`, which may be ground (None)."""

    plus: str
    minus: str | None
    current: Real = 0.0
    charge: Real = 0.0
    noise: list[Noise] = field(default_factory=list)
    short: Condition | None = None  # where it holds, `plus` is merged into `minus`


class Branches(dict[tuple[str, str | None], Branch]):
    """At most one branch for each pair of nodes."""

    def __missing__(self, pair: tuple[str, str | None]) -> Branch:
        self[pair] = Branch(*pair)
        return self[pair]

    def add(self, plus: str, minus: str | None, current: Real = 0.0, charge: Real = 0.0) -> None:
        branch = self[plus, minus]
        branch.current = branch.current + current
        branch.charge = branch.charge + charge
