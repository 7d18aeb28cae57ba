"""Forward-mode derivatives with respect to the voltages that the equations probe."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..language.ops import NUMPY, Carrier, Real

Slopes = dict[tuple[str, str | None], Real]

# Partial derivatives of each operation, from its result and its arguments.
_PARTIALS: dict[str, tuple[Callable[..., Real], ...]] = {
    "div": (lambda y, a, b: 1.0 / b, lambda y, a, b: -y / b),
    "sqrt": (lambda y, a: 0.5 / y,),
    "exp": (lambda y, a: y,),
    "log": (lambda y, a: 1.0 / a,),
    "tanh": (lambda y, a: 1.0 - y * y,),
    "abs": (lambda y, a: np.where(a < 0.0, -1.0, 1.0),),
    "pow": (lambda y, a, b: b * y / a, lambda y, a, b: y * np.log(a)),
}


class Dual(Carrier):
    """A value, and its slope against each probe (a pair of nodes) that it depends on."""

    __slots__ = ("slopes", "value")

    def __init__(self, value: Real, slopes: Slopes) -> None:
        self.value, self.slopes = value, slopes

    def apply(self, op: str, *args: Real) -> Real:
        values = [arg.value if type(arg) is Dual else arg for arg in args]
        if op in ("max", "min"):
            return _selected(values[0] > values[1] if op == "max" else values[0] < values[1], *args)
        if op == "where":
            return _selected(*args)
        result = NUMPY[op](*values)
        if op not in _PARTIALS:
            return result
        slopes: Slopes = {}
        for arg, partial in zip(args, _PARTIALS[op], strict=True):
            if type(arg) is Dual:
                slopes = _sum(slopes, _scaled(arg.slopes, partial(result, *values)))
        return Dual(result, slopes)

    # Nine operations in ten are these, so they do without `apply`. Slopes are never changed in
    # place, and may be shared.
    def __add__(self, other: Real) -> Real:
        if type(other) is Dual:
            return Dual(self.value + other.value, _sum(self.slopes, other.slopes))
        return Dual(self.value + other, self.slopes)

    def __neg__(self) -> Real:
        return Dual(-self.value, _scaled(self.slopes, -1.0))

    def __sub__(self, other: Real) -> Real:
        if type(other) is not Dual:
            return Dual(self.value - other, self.slopes)
        slopes = dict(self.slopes)
        for probe, slope in other.slopes.items():
            slopes[probe] = slopes[probe] - slope if probe in slopes else -slope
        return Dual(self.value - other.value, slopes)

    def __rsub__(self, other: Real) -> Real:
        return Dual(other - self.value, _scaled(self.slopes, -1.0))

    def __mul__(self, other: Real) -> Real:
        if type(other) is not Dual:
            return Dual(self.value * other, _scaled(self.slopes, other))
        slopes = _sum(_scaled(self.slopes, other.value), _scaled(other.slopes, self.value))
        return Dual(self.value * other.value, slopes)

    __radd__, __rmul__ = __add__, __mul__

    def slope(self, node: str) -> Real:
        total = 0.0
        for (plus, minus), slope in self.slopes.items():
            if node in (plus, minus):
                total = total + slope if node == plus else total - slope
        return total


def _scaled(slopes: Slopes, factor: Real) -> Slopes:
    return {probe: slope * factor for probe, slope in slopes.items()}


def _sum(first: Slopes, second: Slopes) -> Slopes:
    if not first:
        return second
    total = dict(first)
    for probe, slope in second.items():
        total[probe] = total[probe] + slope if probe in total else slope
    return total


def split(value: Real) -> tuple[Real, Slopes]:
    """The plain value and the slopes of anything that the equations return."""
    return (value.value, value.slopes) if isinstance(value, Dual) else (value, {})


def _selected(condition: Any, then: Real, otherwise: Real) -> Real:
    if (count := np.count_nonzero(condition)) == condition.size:
        return then
    if not count:
        return otherwise
    (a, da), (b, db) = split(then), split(otherwise)
    slopes = {key: np.where(condition, da.get(key, 0.0), db.get(key, 0.0)) for key in da | db}
    return Dual(np.where(condition, a, b), slopes)
