"""The operations that the equations are written in.

A value is a float, a NumPy array, or a `Carrier`: a number that carries something more, such as its
derivatives or the graph that made it. The equations cannot tell which they were given.

They may use `+ - * / **`, `abs`, comparisons, `&`, `|` and the functions below. `x ** 2` and
`x ** 3` are the products x * x and x * x * x, for any sign of x; other powers need x > 0.

`BOLTZMANN = Constant(1.3807e-23, "BOLTZMANN", "J/K")` is a float that keeps its name in generated
code, also in `4.0 * BOLTZMANN`. Arithmetic outside the equations' functions gives a plain float.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Container, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from types import CodeType
from typing import Any, TypeAlias, TypeVar, cast

import numpy as np

Real: TypeAlias = Any  # float, ndarray or Carrier
Condition: TypeAlias = Any  # bool, boolean ndarray or Carrier
F = TypeVar("F", bound=Callable[..., Any])

NUMPY: dict[str, Callable[..., Any]] = {
    "add": np.add,
    "sub": np.subtract,
    "mul": np.multiply,
    "div": np.divide,
    "neg": np.negative,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "log": np.log,
    "tanh": np.tanh,
    "abs": np.abs,
    "floor": np.floor,
    "pow": np.power,
    "max": np.maximum,
    "min": np.minimum,
    "lt": np.less,
    "le": np.less_equal,
    "gt": np.greater,
    "ge": np.greater_equal,
    "eq": np.equal,
    "ne": np.not_equal,
    "and": np.logical_and,
    "or": np.logical_or,
    "where": np.where,
}


def _forward(op: str) -> Callable[[Carrier, Real], Real]:
    return lambda self, other: self.apply(op, self, other)


def _reflected(op: str) -> Callable[[Carrier, Real], Real]:
    return lambda self, other: self.apply(op, other, self)


class Carrier:
    """A value that defines each operation for itself."""

    __slots__ = ()
    __array_ufunc__ = None  # NumPy then leaves `array * carrier` to us

    def apply(self, op: str, *args: Real) -> Real:
        """Apply one of the operations in `NUMPY`; `self` is among the arguments."""
        raise NotImplementedError

    def slope(self, node: str) -> Real:
        """Partial derivative with respect to the potential of a node."""
        raise NotImplementedError

    def call(self, fn: Callable[..., Real], args: tuple[Real, ...]) -> Real:
        """Apply a `function`; `self` is among the arguments."""
        return fn(*args)

    def suggest(self, name: str) -> None:
        """See `named`."""

    def branch(self, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        """`choose`, with `self` as the condition."""
        raise NotImplementedError

    __add__, __radd__ = _forward("add"), _reflected("add")
    __sub__, __rsub__ = _forward("sub"), _reflected("sub")
    __mul__, __rmul__ = _forward("mul"), _reflected("mul")
    __truediv__, __rtruediv__ = _forward("div"), _reflected("div")
    __and__, __rand__ = _forward("and"), _reflected("and")
    __or__, __ror__ = _forward("or"), _reflected("or")
    __lt__, __le__, __gt__, __ge__ = (_forward(op) for op in ("lt", "le", "gt", "ge"))
    __eq__, __ne__ = _forward("eq"), _forward("ne")
    __hash__ = object.__hash__

    __rpow__ = _reflected("pow")

    def __pow__(self, exponent: Real) -> Real:
        if isinstance(exponent, int | float) and exponent in (2, 3):
            return self * self if exponent == 2 else self * self * self
        return self.apply("pow", self, exponent)

    def __neg__(self) -> Real:
        return self.apply("neg", self)

    def __abs__(self) -> Real:
        return self.apply("abs", self)

    def __bool__(self) -> bool:
        raise TypeError("a model value cannot steer a Python 'if': use where() or choose()")


# While code is generated with the constants' names: what makes a symbol of one.
SYMBOL: ContextVar[Callable[[Constant], Carrier] | None] = ContextVar("symbol", default=None)


def _symbolic(method: str) -> Callable[..., Real]:
    def operator(self: Constant, *other: Real) -> Real:
        symbol = SYMBOL.get()
        return getattr(symbol(self) if symbol else float(self), method)(*other)

    return operator


class Constant(float):
    """A number with a name and a remark, such as its unit, for the reader of generated code."""

    name: str
    remark: str

    def __new__(cls, value: float, name: str = "", remark: str = "") -> Constant:
        self = super().__new__(cls, value)
        self.name, self.remark = name, remark
        return self

    __add__, __radd__ = _symbolic("__add__"), _symbolic("__radd__")
    __sub__, __rsub__ = _symbolic("__sub__"), _symbolic("__rsub__")
    __mul__, __rmul__ = _symbolic("__mul__"), _symbolic("__rmul__")
    __truediv__, __rtruediv__ = _symbolic("__truediv__"), _symbolic("__rtruediv__")
    __pow__, __rpow__ = _symbolic("__pow__"), _symbolic("__rpow__")
    __neg__ = _symbolic("__neg__")


def _operation(op: str) -> Callable[..., Real]:
    def operation(*args: Real) -> Real:
        for arg in args:
            if isinstance(arg, Carrier):
                return arg.apply(op, *args)
            if isinstance(arg, Constant) and (symbol := SYMBOL.get()):
                return symbol(arg).apply(op, *args)
        return NUMPY[op](*args)

    return operation


sqrt = _operation("sqrt")
exp = _operation("exp")
log = _operation("log")
tanh = _operation("tanh")
floor = _operation("floor")
power = _operation("pow")
maximum = _operation("max")
minimum = _operation("min")
_select = _operation("where")


def where(condition: Condition, then: Real, otherwise: Real) -> Real:
    """One of two values that are both cheap and safe to compute."""
    if isinstance(condition, bool | np.bool_):
        return then if condition else otherwise
    return _select(condition, then, otherwise)


def same_shape(record: Any, items: list[Real]) -> Any:
    """A tuple, or named tuple, of the same type as `record`."""
    return type(record)(*items) if hasattr(record, "_fields") else tuple(items)


def choose(condition: Condition, then: Any, otherwise: Any) -> Any:
    """One of two results, computing only the one that is needed.

    Each side is a value, a tuple of values, or a function of no arguments that returns one.
    A side may be undefined where it is not chosen.
    """
    first = then if callable(then) else lambda: then
    second = otherwise if callable(otherwise) else lambda: otherwise
    if isinstance(condition, Carrier):
        return condition.branch(first, second)
    if (count := np.count_nonzero(condition)) == getattr(condition, "size", 1):
        return first()
    if not count:
        return second()
    with np.errstate(all="ignore"):
        a, b = first(), second()
    if isinstance(a, tuple):
        return same_shape(a, [where(condition, x, y) for x, y in zip(a, b, strict=True)])
    return where(condition, a, b)


def ddx(value: Real, node: str) -> Real:
    """Derivative with respect to one node's potential. For operating-point outputs only."""
    return value.slope(node) if isinstance(value, Carrier) else 0.0


def named(name: str, value: Real) -> Real:
    """The value. Should generated code need a variable for it, and no local name it, this does."""
    if isinstance(value, Carrier):
        value.suggest(name)
    return value


def function(fn: F) -> F:
    """Mark a function of plain values that is used often: it is emitted once, and called."""

    @functools.wraps(fn)
    def call(*args: Real) -> Real:
        for arg in args:
            if isinstance(arg, Carrier):
                return arg.call(fn, args)
        return fn(*args)

    return cast(F, call)


EFFECTS: dict[CodeType, tuple[str, Callable[..., Any]]] = {}  # the name and the function of each


def summary(fn: Callable[..., Any]) -> str:
    """The first line of a function's docstring."""
    return (fn.__doc__ or fn.__name__).splitlines()[0].rstrip(".")


def citation(fn: Callable[..., Any], parameters: Container[str]) -> str:
    """The last paragraph of a function's docstring, after its opening "See "; empty without that.

    Semicolons divide it. A part that starts with "for P," is left out unless P is in `parameters`.
    """
    last = " ".join((fn.__doc__ or "").rpartition("\n\n")[2].split())
    if not last.startswith("See "):
        return ""
    parts = last[4:].rstrip(".").split("; ")
    return "; ".join(x for x in parts if x[:4] != "for " or x[4:].split(",")[0] in parameters)


def effect(fn: F) -> F:
    """Mark a physical effect: its `summary` and its `citation` head its generated code."""
    return effect_named(fn.__name__.strip("_"))(fn)


def effect_named(name: str) -> Callable[[F], F]:
    """`effect`, for a function whose own name would make a poor one for its blocks."""

    def mark(fn: F) -> F:
        EFFECTS[fn.__code__] = name, fn
        return fn

    return mark


TAGS: ContextVar[tuple[str, ...]] = ContextVar("tags", default=())


@contextmanager
def tagged(tag: str) -> Iterator[None]:
    """Tell apart repeated uses of the same equations: their generated names end in the tag."""
    token = TAGS.set((*TAGS.get(), tag))
    try:
        yield
    finally:
        TAGS.reset(token)
