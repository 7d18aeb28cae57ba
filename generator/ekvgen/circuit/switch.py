"""The sampling switch as circuits: input, switch and hold capacitor, in each part of a cycle.

`cards` has the NMOS at 1 and the PMOS at -1. `v` has w, l, vin, high, low, fall_time and hold. It
may have source_resistance, temp, skew, nf, the junctions' sizes or their length `diffusion`, a
time to `rest` after the edge, and w_other: the width of the transmission gate's PMOS, of the
dummy, or of the bottom plate's switch.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ..cards.physical import junctions
from ..language.ops import Real
from ..model.card import Card
from .elements import Array, Circuit, ForeignCard, Mosfet, Results, Tran, TwoPole, Voltage
from .rows import LAYOUT

BOOTSTRAPPED = ("bootstrapped", "bootstrapped-bottom-plate")
BOTTOM_PLATE = ("bottom-plate", "bootstrapped-bottom-plate")
COMPLEMENTARY = ("tgate", "dummy")  # the kinds with two clocks
KINDS = ("nmos", "pmos", *COMPLEMENTARY, "bootstrapped", *BOTTOM_PLATE)
LEAD, TAIL = 0.1, 0.2  # before and after the edge, in fall times
STRAY = 0.01  # from a bottom plate to ground while the switches close, in hold capacitors
Cards = Mapping[int, Card | ForeignCard]
Point = Mapping[str, Real]


def _transistors(kind: str, cards: Cards, v: Point, source: str) -> Iterator[Mosfet | Voltage]:
    def mosfet(name: str, nodes: tuple[str, ...], sign: int, w: Real) -> Mosfet:
        card, size = cards[sign], {"w": w} | {x: v[x] for x in ("l", "nf", *LAYOUT) if x in v}
        if np.any(length := v.get("diffusion", 0.0)):
            assert isinstance(card, Card)
            size |= junctions(card, w, v.get("nf", 1.0), length)
        return Mosfet(name, nodes, card, {key.upper(): value for key, value in size.items()})

    w, other = v["w"], v.get("w_other", v["w"])
    yield Voltage("top", v["high"])
    if kind != "pmos":
        yield mosfet("mn", ("out", "clock", source, "0"), 1, w)
    if kind in ("pmos", "tgate"):
        yield mosfet("mp", ("out", "clockbar", source, "top"), -1, w if kind == "pmos" else other)
    if kind == "dummy":
        yield mosfet("md", ("out", "clockbar", "out", "0"), 1, other)
    if kind in BOTTOM_PLATE:
        yield mosfet("mb", ("bottom", "early", "common", "0"), 1, other)
        yield Voltage("common", 0.0)


def _gates(kind: str, v: Point, signal: Voltage | None) -> list[Voltage]:
    """The clocks while the switch tracks a signal; with none, while it is open."""
    high, low = (v["high"], v["low"]) if signal else (v["low"], v["high"])
    clock = Voltage("clock", high)
    if signal and kind in BOOTSTRAPPED:
        lifted = tuple((time, volts + high) for time, volts in signal.corners)
        clock = Voltage("clock", signal.dc + high, corners=lifted, sine=signal.sine)
    return [clock, Voltage("clockbar", low), *[Voltage("early", high)] * (kind in BOTTOM_PLATE)]


def _sampler(kind: str, cards: Cards, v: Point, signal: Voltage, gates: list[Voltage]) -> Circuit:
    resistance = v.get("source_resistance", 0.0)
    source = "ina" if np.any(resistance) else "in"
    parts: list[Voltage | TwoPole] = [
        signal,
        *gates,
        TwoPole("c", "out", "bottom" if gates[2:] else "0", v["hold"]),
    ]
    if source != "in":
        parts.append(TwoPole("r", "in", source, np.maximum(resistance, 1e-3)))
    elements = (*parts, *_transistors(kind, cards, v, source))
    hints = {"out": signal.dc, source: signal.dc}
    floating = v["hold"] if kind in BOTTOM_PLATE else 0.0
    return Circuit(elements, v.get("temp", 27.0), hints, floating=floating)


def _plates(kind: str) -> tuple[str, ...]:
    return ("v(out)", "v(bottom)") if kind in BOTTOM_PLATE else ("v(out)",)


def held(results: Results) -> Array:
    """The voltage across the hold capacitor."""
    volts: Array = results["v(out)"] - results.get("v(bottom)", 0.0)
    return volts


def further(v: Point) -> Real:
    """What skew and rest add to the record of an edge, in fall times."""
    return (abs(v.get("skew", 0.0)) + v.get("rest", 0.0)) / v["fall_time"]


def switch_circuit(
    kind: str, cards: Cards, v: Point, slope: float = 0.0, lead: Real = LEAD
) -> tuple[Circuit, Tran]:
    """The switch opens, `lead` fall times after the start. The complement comes `skew` later.

    The input passes vin as the first edge begins, at a `slope` in V/s. Of a bottom-plate sampler
    only that plate's switch opens: what the other does later cannot change the plate's charge.
    """
    fall, skew = v["fall_time"], v.get("skew", 0.0) / v["fall_time"]
    first, stop = lead * fall, (lead + 1.0 + TAIL + further(v)) * fall
    signal = Voltage("in", v["vin"] - slope * first)
    if slope:
        signal = replace(signal, corners=((stop, signal.dc + slope * stop),))
    gates = []
    for on, off in zip(_gates(kind, v, signal), _gates(kind, v, None), strict=True):
        late = np.maximum(skew if on.node == "clockbar" else -skew, 0.0)
        # Rounded, so that one edge's end and the other's start are not a rounding error apart.
        start, end = (fall * (lead + np.round(late + x, 9)) for x in (0.0, 1.0))
        edge = ((start, on.dc + slope * start * bool(on.corners)), (end, off.dc))
        stays = kind in BOTTOM_PLATE and on.node != "early"
        gates.append(on if stays else replace(on, corners=edge))
    samples = 391 + round(300 * float(np.max(further(v))))
    return _sampler(kind, cards, v, signal, gates), Tran(_plates(kind), stop, samples)


def tracking_circuit(kind: str, cards: Cards, v: Point) -> Circuit:
    """The switch is closed, on a still input."""
    signal = Voltage("in", v["vin"])
    return _sampler(kind, cards, v, signal, _gates(kind, v, signal))


def tone_circuit(kind: str, cards: Cards, v: Point, periods: float) -> tuple[Circuit, Tran]:
    """The switch is closed, on a `tone` of an `amplitude` about vin, for some periods."""
    signal = Voltage("in", v["vin"], sine=(v["amplitude"], v["tone"]))
    analysis = Tran(("v(in)", *_plates(kind)), periods / v["tone"], 65, 1.0 / v["tone"])
    return _sampler(kind, cards, v, signal, _gates(kind, v, signal)), analysis


def closing_circuit(
    kind: str, cards: Cards, v: Point, before: float, edge: float, stop: float
) -> tuple[Circuit, Tran]:
    """The switch closes within `edge`, on a capacitor that holds the voltage `before`."""
    signal = Voltage("in", v["vin"])
    gates = [
        replace(off, corners=((edge, on.dc),))
        for on, off in zip(_gates(kind, v, signal), _gates(kind, v, None), strict=True)
    ]
    initial = {"out": before} | ({"bottom": 0.0} if kind in BOTTOM_PLATE else {})
    circuit = replace(_sampler(kind, cards, v, signal, gates), initial=initial, hints={})
    if kind in BOTTOM_PLATE:  # between two open switches, a card may leave it no capacitance at all
        stray = TwoPole("c", "bottom", "0", STRAY * v["hold"])
        circuit = replace(circuit, elements=(*circuit.elements, stray))
    return circuit, Tran(_plates(kind), stop, 1001)


def ports_circuit(kind: str, cards: Cards, v: Point, out: Real, closed: bool) -> Circuit:
    """The transistors alone, with an AC source in place of each plate of the capacitor."""
    signal = Voltage("in", v["vin"])
    plates = [Voltage("out", out, 1.0), *[Voltage("bottom", 0.0, 1.0)] * (kind in BOTTOM_PLATE)]
    gates = _gates(kind, v, signal if closed else None)
    elements = (signal, *plates, *gates, *_transistors(kind, cards, v, "in"))
    return Circuit(elements, v.get("temp", 27.0))
