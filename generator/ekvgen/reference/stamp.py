"""One device's currents, charges and their derivatives at given node potentials.

The unknown of a node behind a resistor is its offset from its terminal, not its potential. The
current through a small resistor then keeps its precision, and never enters a terminal's balance.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from ..circuit.elements import Array
from ..language.ops import Real
from ..model.constants import ZERO_CELSIUS
from ..model.instance.device import set_up
from ..model.network import network
from ..model.parameters import Values
from ..model.variants import Variant, coordinates, incidence
from .dual import Dual, split


@dataclass
class Source:
    """A noise current: its weight in each balance, and its density."""

    weights: dict[int, float]
    density: Real
    exponent: Real | None = None


@dataclass
class Stamp:
    """n balances of N copies. The last axis of every array runs over the copies."""

    f: Array  # (n, N) current that leaves
    q: Array
    g: Array  # (n, n, N) df/dx
    c: Array  # dq/dx
    pinned: Array  # (n, N) unknowns that are 0, as their node is merged into another
    sources: list[Source] = field(default_factory=list)
    outputs: dict[str, Real] = field(default_factory=dict)

    @classmethod
    def zeros(cls, n: int, count: int) -> "Stamp":
        vectors, matrices = (n, count), (n, n, count)
        return cls(
            np.zeros(vectors), np.zeros(vectors), np.zeros(matrices), np.zeros(matrices),
            np.zeros(vectors, bool),
        )  # fmt: skip


class Evaluator:
    """A device with its set-up done. `values` are parameters: numbers, or arrays over copies."""

    def __init__(self, variant: Variant, values: Mapping[str, Real], celsius: Real) -> None:
        self.variant = variant
        with np.errstate(all="ignore"):
            self.device = set_up(Values(values), np.asarray(celsius, float)[()] + ZERO_CELSIUS)

    def stamp(self, x: Array, *, noise: bool = False, outputs: bool = False) -> Stamp:
        """The device at coordinates x, which include the noise node if `noise` is set."""
        variant = self.variant

        def probe(plus: str, minus: str | None) -> Dual:
            volts = sum(weight * x[k] for k, weight in incidence(variant, plus, minus).items())
            return Dual(volts, {(plus, minus): 1.0})

        with np.errstate(all="ignore"):
            net = network(variant, self.device, probe, noise=noise, outputs=outputs)
        result = Stamp.zeros(*x.shape)
        for branch in net.branches:
            rows = incidence(variant, branch.plus, branch.minus)
            for flow, vector, matrix in (
                (branch.current, result.f, result.g),
                (branch.charge, result.q, result.c),
            ):
                value, slopes = split(flow)
                by_column: dict[int, Real] = {}
                for pair, slope in slopes.items():
                    for k, weight in incidence(variant, *pair).items():
                        by_column[k] = by_column.get(k, 0.0) + weight * slope
                for j, sign in rows.items():
                    accumulate = np.add if sign > 0 else np.subtract
                    accumulate(vector[j], value, out=vector[j])
                    for k, slope in by_column.items():
                        accumulate(matrix[j, k], slope, out=matrix[j, k])
            if branch.short is not None:
                result.pinned[coordinates(variant, noise).index(branch.plus)] = branch.short
            result.sources += [Source(rows, split(n.density)[0], n.exponent) for n in branch.noise]
        result.outputs = {name: split(value)[0] for name, value in net.outputs.items()}
        return result
