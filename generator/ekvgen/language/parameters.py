"""What a parameter is."""

import functools
import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .ops import Carrier, Real


@dataclass(frozen=True)
class Parameter:
    """One row of the parameter table."""

    name: str
    default: float
    unit: str
    span: str  # in Verilog-A notation, such as "[0:inf)" or "[-1:1] exclude 0"
    description: str
    group: str
    instance: bool = False
    extension: bool = False  # not in the official model

    @property
    def integer(self) -> bool:
        return isinstance(self.default, int)

    @functools.cached_property
    def bounds(self) -> tuple[float, float]:
        low, high = self.span.split()[0][1:-1].split(":")
        return float(low), float(high)

    def allows(self, value: Real) -> Real:
        """Whether a value, or each value of an array, is legal."""
        interval, *excluded = self.span.split(" exclude ")
        low, high = self.bounds
        legal = (value >= low if interval[0] == "[" else value > low) & (
            value <= high if interval[-1] == "]" else value < high
        )
        for text in excluded:
            legal = legal & (value != float(text))
        return legal & (value % 1 == 0) if self.integer else legal

    @property
    def legal(self) -> str:
        """The legal values, in words."""
        interval, *excluded = self.span.split(" exclude ")
        low, high = self.bounds
        limits = []
        if math.isfinite(low):
            limits.append(f"{'>=' if interval[0] == '[' else '>'} {low:g}")
        if math.isfinite(high):
            limits.append(f"{'<=' if interval[-1] == ']' else '<'} {high:g}")
        limits += [f"not {text}" for text in excluded]
        kind = "a whole number" if self.integer else "a finite number"
        return f"{kind} {' and '.join(limits)}".strip()


class Values:
    """Parameters' values, read as attributes: `p.VTO`."""

    def __init__(self, given: Mapping[str, Real]) -> None:
        for name, value in given.items():
            if type(value) is float:
                value = np.float64(value)
            elif not isinstance(value, Carrier):
                value = np.asarray(value, float)[()]
            self.__dict__[name] = value

    def __getattr__(self, name: str) -> Real:
        raise AttributeError(f"no parameter is named {name}")
