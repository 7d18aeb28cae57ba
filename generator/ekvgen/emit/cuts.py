"""Which intermediate values of a behavioural subcircuit become nodes, and in what units.

A behavioural source has no variables, so a value that is used twice is written twice, and the text
grows exponentially with depth. A node stops that, but in each Newton step it follows its inputs
only to first order. So nodes are made only where repeating would cost much.
"""

from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..language.ops import NUMPY, Real
from .graph import CONDITIONS, LEAVES, Node

REPEATED = 30  # operations: the most that is written again in place of a node
LONGEST = 150  # operations in one source
USUAL = 200  # the first samples are of normal use, from zero bias; the rest are extremes
MARGIN = 0.3  # how far the limits lie beyond the extremes, in their span


class Cut(NamedTuple):
    """The value is scale * y, or scale * softened(y), with y = offset + V(node) kept within limits.

    softened(y) is asinh(exp(y)): exponential below 0 and linear above. It suits a charge, which it
    keeps positive and makes nearly linear in the bias.
    """

    scale: float
    softened: bool
    offset: float
    low: float
    high: float


def sampled(nodes: list[Node], leaves: Mapping[object, Real]) -> dict[int, Real]:
    """Each node's values, given those of the leaves by their `detail`."""
    values: dict[int, Real] = {}
    with np.errstate(all="ignore"):
        for node in nodes:
            args = [values[a.index] if isinstance(a, Node) else a for a in node.args]
            if node.op in LEAVES:
                values[node.index] = leaves[node.detail]
            elif node.op == "merge":
                values[node.index] = np.where(values[node.detail.condition.index], *args)
            else:
                values[node.index] = NUMPY[node.op](*args)
    return values


def _cut(values: NDArray[np.float64], in_logarithm: bool) -> Cut:
    """Make the node 0 at zero bias, where a simulator starts, and about 1 V in normal use."""
    usual = np.abs(np.nan_to_num(values[:USUAL], posinf=0.0, neginf=0.0))
    typical = float(np.quantile(usual, 0.9))
    scale = 10.0 ** round(np.log10(typical)) if typical > 1e-30 else 1.0
    y = np.where(np.isfinite(values), values, np.median(usual)) / scale
    # Below its scale a softened value overshoots exponentially, so that scale is the knee of the
    # charges.
    if y.min() > 0.0 and y[:USUAL].min() < 1e-3 and (typical >= 0.1 or in_logarithm):
        knee = min(scale, 1.0)
        start, most = y[0] * scale / knee, (1.0 + MARGIN) * y.max() * scale / knee + 10.0
        start = start + np.log(-0.5 * np.expm1(-2.0 * start))
        return Cut(knee, True, float(f"{start:.3g}"), -np.inf, float(f"{most:.3g}"))
    low, high, margin = y.min(), y.max(), MARGIN * np.ptp(y) + 1.0
    # A limit has no slope, so there must be none at a 0 that the value really reaches, as at Vds =
    # 0.
    low = 0.1 * low if low > 1e-9 else low - margin
    offset = y[0] if 1e-3 < abs(y[0]) < 1e3 else 0.0
    return Cut(scale, False, *(float(f"{x:.3g}") for x in (offset, low, high + margin)))


def _may_cut(node: Node) -> bool:
    """Not under a condition on bias: a node is always computed, even where it is wild."""
    region = node.region
    while region.choice is not None:
        if region.choice.condition.dynamic:
            return False
        region = region.choice.parent
    return node.dynamic and node.op not in CONDITIONS and node.op not in LEAVES


def _in_logarithms(nodes: list[Node]) -> set[int]:
    """Each logarithm's argument, and its factors: their relative error counts, however small they
    are, and a linear node would overshoot below 0.
    """
    found: set[int] = set()
    for node in reversed(nodes):
        if node.op == "log" or (node.index in found and node.op in ("mul", "div", "sqrt")):
            found.update(arg.index for arg in node.args if isinstance(arg, Node))
    return found


def choose_cuts(nodes: list[Node], roots: list[Real], values: Mapping[int, Real]) -> dict[int, Cut]:
    """From the inputs up by how often a value is used, then down by how often it is written."""
    uses = Counter(arg.index for node in nodes for arg in node.inputs())
    written = Counter(root.index for root in roots if isinstance(root, Node))
    uses.update(written)
    sizes: dict[int, int] = {}
    chosen = set()
    for node in nodes:
        size = 1 + sum(sizes[arg.index] for arg in node.inputs()) if node.dynamic else 0
        if _may_cut(node) and ((uses[node.index] - 1) * size > REPEATED or size > LONGEST):
            chosen.add(node.index)
        sizes[node.index] = 2 if node.index in chosen else size
    for node in reversed(nodes):
        size = sizes[node.index]
        if _may_cut(node) and size > 6 and (written[node.index] - 1) * size > 3 * REPEATED:
            chosen.add(node.index)
        for arg in node.inputs():
            written[arg.index] += 1 if node.index in chosen else written[node.index]
    logged = _in_logarithms(nodes)
    return {index: _cut(np.atleast_1d(values[index]), index in logged) for index in sorted(chosen)}


def never_negative(
    nodes: list[Node], cuts: Mapping[int, Cut], values: Mapping[int, Real]
) -> set[int]:
    """The values that stay at or above 0 wherever Newton's method takes the nodes. They need no
    guard.
    """
    found: set[int] = set()
    for node in nodes:
        signs = [a.index in found if isinstance(a, Node) else a >= 0.0 for a in node.args]
        if node.index in cuts:
            safe = cuts[node.index].softened or cuts[node.index].low >= 0.0
        elif not node.dynamic:
            safe = bool(np.all(values[node.index] > 0.0))
        elif node.op in ("add", "mul", "div", "min", "merge"):
            safe = all(signs) or (node.op == "mul" and node.args[0] is node.args[1])
        else:
            safe = node.op in ("sqrt", "exp", "abs") or (node.op == "max" and any(signs))
        if safe:
            found.add(node.index)
    return found
