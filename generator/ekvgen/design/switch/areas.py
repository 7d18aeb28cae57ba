"""A simulated error as Qa, Qb and Qc: the areas under the drain current in Gu and Chen's figure 1.

The clock's edge runs from t1 to t3, and the gate passes Vin + Vth at t2. Qa is the area while the
transistor is on. While it is off, Qc is the area under the level that the current has with the gate
fully off, and Qb is the rest. Times are in fall times, from t1.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...circuit.elements import Array
from ...circuit.switch import LEAD, TAIL, further
from ...language.ops import Real
from ...model.card import Card
from ...reference.evaluate import evaluate

LEVEL_OVER = 0.02  # the part of the edge over which the level is averaged


@dataclass(frozen=True)
class Areas:
    """One current in one transient. Charges count as an NMOS's do while it turns off."""

    charge: Array  # C, since the start of the record; its last value is qa + qb + qc
    t2: float
    off: tuple[float, float]  # the part of the edge that is below threshold
    level: float  # C per fall time
    qa: float
    qb: float
    qc: float
    time: Array


def times(samples: int, more: Real = 0.0) -> Array:
    return np.linspace(-LEAD, 1.0 + TAIL + more, samples)


def areas(charge: Array, t2: float, turning_on: bool = False, time: Array | None = None) -> Areas:
    """Split the charge that a transistor takes. `t2` is 1 if it never turns off."""
    knots = times(len(charge)) if time is None else time

    def at(t: float) -> float:
        return float(np.interp(t, knots, charge))

    start, end = (0.0, t2) if turning_on else (t2, 1.0)
    span = min(LEVEL_OVER, end - start)
    first = start if turning_on else end - span
    level = (at(first + span) - at(first)) / span if span else 0.0
    # What comes after the edge belongs to the state that the transistor is left in.
    until_t2 = at(t2) if t2 < 1.0 else charge[-1]
    qa = charge[-1] - until_t2 if turning_on else until_t2
    qc = level * (end - start)
    return Areas(charge, t2, (start, end), level, qa, charge[-1] - qa - qc, qc, knots)


def _dummy_charge(card: Card, v: Mapping[str, float], error: Array, time: Array) -> Array:
    """What the dummy takes from the output: its capacitances, summed along the waveform."""
    out = v["vin"] + error
    gate = np.interp(time, [0.0, 1.0], [v["low"], v["high"]])
    v_out, v_gate = (0.5 * (x[1:] + x[:-1]) for x in (out, gate))
    to_gate, to_out = ("cdg", "csg"), ("cdd", "cds", "csd", "css")
    c = evaluate(
        card, w=v["w_other"], l=v["l"], temp=v["temp"], vd=v_out, vs=v_out, vg=v_gate,
        freq=1e3, want=to_gate + to_out, nf=v.get("nf", card["NF"]),
    )  # fmt: skip
    steps = sum(c[k] for k in to_gate) * np.diff(gate) + sum(c[k] for k in to_out) * np.diff(out)
    return np.concatenate([[0.0], np.cumsum(steps)])


def last_overdrive(overdrives: Array, v: Mapping[str, Array]) -> Array:
    """That of the transistor which turns off last, as if two skewed edges were one.

    `overdrives` has a row for each, the NMOS's first.
    """
    swing, skew = v["high"] - v["low"], v["skew"] / v["fall_time"] * (len(overdrives) > 1)
    late = np.maximum([-skew, skew], 0.0)[: len(overdrives)] * (overdrives > 0.0)
    last: Array = np.max(np.minimum(overdrives, swing) + late * swing, axis=0) / (1.0 + abs(skew))
    return last


def split_error(
    kind: str, card: Card, v: Mapping[str, float], overdrive: float, error: Array
) -> dict[str, Areas]:
    """The areas of the "switch", and of the "dummy" if there is one, from output minus input.

    `card` is the first transistor's. A transmission gate is one switch, which is on while either
    transistor is: `overdrive` is from `last_overdrive`. A dummy turns on while the switch turns
    off, so no time separates their charges, and each current is split by itself.
    """
    swing = v["high"] - v["low"]
    charge = -card["SIGN"] * v["hold"] * error
    t2 = min(overdrive / swing, 1.0)
    skew = v.get("skew", 0.0) / v["fall_time"]
    time = times(len(error), further(v))
    if kind != "dummy":  # a transmission gate's two edges count as one
        return {"switch": areas(charge, t2, time=time / (1.0 + abs(skew)))}
    own, other = time - max(-skew, 0.0), time - max(skew, 0.0)
    taken = _dummy_charge(card, v, error, other)
    return {
        "switch": areas(charge - taken, t2, time=own),
        "dummy": areas(taken, 1.0 - t2, turning_on=True, time=other),
    }
