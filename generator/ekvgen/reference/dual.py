"""Forward-mode derivatives with respect to the voltages that the equations probe."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from ..language.ops import NUMPY, Carrier, Real

Slopes = dict[tuple[str, str | None], Real]

# Partial derivatives of each operation, from its result and its arguments; None stands for 1.
_PARTIALS: dict[str, tuple[Callable[..., Real] | None, ...]] = {
    "add": (None, None),
    "sub": (None, lambda y, a, b: -1.0),
    "mul": (lambda y, a, b: b, lambda y, a, b: a),
    "div": (lambda y, a, b: 1.0 / b, lambda y, a, b: -y / b),
    "neg": (lambda y, a: -1.0,),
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
                factor = None if partial is None else partial(result, *values)
                for probe, slope in arg.slopes.items():
                    term = slope if factor is None else slope * factor
                    slopes[probe] = slopes[probe] + term if probe in slopes else term
        return Dual(result, slopes)

    def slope(self, node: str) -> Real:
        total = 0.0
        for (plus, minus), slope in self.slopes.items():
            if node in (plus, minus):
                total = total + slope if node == plus else total - slope
        return total


def split(value: Real) -> tuple[Real, Slopes]:
    """The plain value and the slopes of anything that the equations return."""
    return (value.value, value.slopes) if isinstance(value, Dual) else (value, {})


def _selected(condition: Any, then: Real, otherwise: Real) -> Real:
    if condition.all():
        return then
    if not condition.any():
        return otherwise
    (a, da), (b, db) = split(then), split(otherwise)
    slopes = {key: np.where(condition, da.get(key, 0.0), db.get(key, 0.0)) for key in da | db}
    return Dual(np.where(condition, a, b), slopes)
