"""The noiseless network that turns a weighted sum of currents into one node's voltage."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from ..circuit.elements import Noise
from ..language.ops import Real
from ..support.units import exact
from .simulator import Batch


class Syntax(NamedTuple):
    """A simulator's lines, with the fields name, plus, minus, sensed and value."""

    voltage: str  # a voltage that a source's current controls
    current: str  # a current, likewise
    inductor: str


def noise_node(batch: Batch, k: int, number: int, weights: Mapping[str, Real]) -> str:
    """The node whose voltage noise is a wanted result."""
    first = next(iter(weights))
    return batch.node(first[2:-1] if first[0] == "v" else f"sum{number}", k)


def summing(batch: Batch, k: int, analysis: Noise, syntax: Syntax) -> Iterator[str]:
    """Real weights go in series, and imaginary ones through an inductor."""
    for number, weights in enumerate(analysis.wanted.values()):
        if next(iter(weights))[0] == "v":
            continue
        out, below = noise_node(batch, k, number, weights), "0"
        for j, (name, weight) in enumerate(weights.items()):
            node, gain = f"{out}x{j}", complex(weight)
            term = {"name": node, "sensed": f"v{batch.node(name[2:-1], k)}"}
            yield syntax.voltage.format(**term, plus=node, minus=below, value=exact(gain.real))
            yield syntax.current.format(**term, plus="0", minus=out, value=exact(gain.imag))
            below = node
        henries = exact(1.0 / (2.0 * math.pi * analysis.freq))
        yield syntax.inductor.format(name=out, plus=out, minus=below, value=henries)
