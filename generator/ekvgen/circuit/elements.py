"""Circuits and analyses, as the reference and every simulator read them.

Any value may be an array of length N. The circuit then stands for N independent copies.

Results are named `v(node)`, `i(node)` for the current that the voltage source at a node drives into
the circuit, and `device.output` for an operating-point output.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, is_dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from ..language.ops import Real
from ..model.card import Card

GROUND = "0"
Array = NDArray[Any]
Results = dict[str, Array]
T = TypeVar("T")


@dataclass(frozen=True)
class ForeignCard:
    """A card for someone else's four-terminal MOSFET, which only a simulator can evaluate."""

    name: str
    module: str
    values: Mapping[str, float]
    code: str | bytes = field(repr=False)  # Verilog-A source, or a compiled OSDI library


@dataclass(frozen=True)
class Mosfet:
    name: str
    nodes: tuple[str, ...]  # drain, gate, source, bulk
    card: Card | ForeignCard
    instance: Mapping[str, Real]  # instance parameters, by upper-case name


@dataclass(frozen=True)
class Voltage:
    """A source from a node to ground. `corners` are further (time, volts) points of a ramp.

    In their place, `sine` is the amplitude and the frequency of a tone about `dc`.
    """

    node: str
    dc: Real
    ac: Real = 0.0
    corners: tuple[tuple[Real, Real], ...] = ()
    sine: tuple[Real, Real] | None = None


@dataclass(frozen=True)
class TwoPole:
    """A resistor ("r"), a capacitor ("c"), or a current ("i") that flows from plus to minus."""

    kind: str
    plus: str
    minus: str
    value: Real


@dataclass(frozen=True)
class Circuit:
    elements: tuple[Mosfet | Voltage | TwoPole, ...]
    temp: Real = 27.0  # Celsius
    hints: Mapping[str, Real] = field(default_factory=dict)  # where Newton's method starts
    initial: Mapping[str, Real] = field(default_factory=dict)  # held until a transient starts
    precise: bool = True  # False: the simulator's default tolerances
    floating: Real = 0.0  # F: a capacitor between free nodes, whose rounding is a current

    def of_type(self, kind: type[T]) -> list[T]:
        return [element for element in self.elements if isinstance(element, kind)]

    @property
    def nodes(self) -> list[str]:
        names = [node for device in self.of_type(Mosfet) for node in device.nodes]
        names += [node for part in self.of_type(TwoPole) for node in (part.plus, part.minus)]
        names += [source.node for source in self.of_type(Voltage)]
        return [node for node in dict.fromkeys(names) if node != GROUND]


@dataclass(frozen=True)
class Op:
    """The operating point. Each result has one value for each copy."""

    wanted: tuple[str, ...]


@dataclass(frozen=True)
class Ac:
    """The complex response to the sources' `ac` values."""

    wanted: tuple[str, ...]
    freq: Real


@dataclass(frozen=True)
class Noise:
    """Noise densities. Each result is that of a weighted sum of `i(node)`, or of one `v(node)`."""

    wanted: Mapping[str, Mapping[str, Real]]
    freq: Real


@dataclass(frozen=True)
class Tran:
    """Waveforms at `samples` evenly spaced times from 0 to `stop`: a row for each copy.

    With a `period`, they are of the steady state, which must be reached a period before `stop`.
    They then divide that last period evenly, without its end.
    """

    wanted: tuple[str, ...]
    stop: Real
    samples: int = 201
    period: Real = 0.0

    @property
    def times(self) -> Array:
        """Those of one copy's samples."""
        first = self.stop - self.period if self.period else 0.0
        return np.linspace(first, self.stop, self.samples, endpoint=not self.period)


Analysis = Op | Ac | Noise | Tran


class Solver(Protocol):
    """The Python reference, or a simulator."""

    def run(self, circuit: Circuit, analysis: Analysis) -> Results: ...


_WHOLE = (str, float, int, np.generic, Card, ForeignCard)


def _parts(item: Any) -> dict[Any, Any]:
    if isinstance(item, _WHOLE):
        return {}
    if is_dataclass(item):
        return dict(vars(item))
    if isinstance(item, Mapping):
        return dict(item)
    return dict(enumerate(item)) if isinstance(item, tuple) else {}


def _arrays(item: Any) -> Iterator[Array]:
    if isinstance(item, np.ndarray) and item.ndim:
        yield item
    for part in _parts(item).values():
        yield from _arrays(part)


def copies(*items: Any) -> int:
    """How many copies some circuits and analyses stand for."""
    return max((len(array) for array in _arrays(items)), default=1)


def _taker(item: Any) -> Callable[[Any], Any] | None:
    """None if all copies are alike."""
    if isinstance(item, np.ndarray):
        return item.__getitem__ if item.ndim else None
    parts = _parts(item)
    if not (varying := {key: pick for key, part in parts.items() if (pick := _taker(part))}):
        return None
    is_mapping = isinstance(item, Mapping)

    def taken(index: Any) -> Any:
        values = parts | {key: pick(index) for key, pick in varying.items()}
        if is_mapping:
            return values
        return tuple(values.values()) if isinstance(item, tuple) else type(item)(**values)

    return taken


def taker(item: T) -> Callable[[Any], T]:
    """`take` for many indices: the item is searched for arrays once."""
    return _taker(item) or (lambda _: item)


def take(item: T, index: Any) -> T:
    """Some copies of a circuit or an analysis. An integer index leaves plain numbers."""
    return taker(item)(index)


def biased(
    card: Card | ForeignCard, point: Mapping[str, Real], ac: Mapping[str, Real] | None = None
) -> Circuit:
    """One device, `m1`, with a source at each terminal.

    `point` has vd, vg, vs and vb, and may have temp and instance parameters, all in lower case.
    """
    ac = ac or {}
    other = ("vd", "vg", "vs", "vb", "temp", "freq")
    instance = {name.upper(): value for name, value in point.items() if name not in other}
    sources = (Voltage(x, point[f"v{x}"], ac.get(x, 0.0)) for x in "dgsb")
    return Circuit((Mosfet("m1", tuple("dgsb"), card, instance), *sources), point.get("temp", 27.0))
