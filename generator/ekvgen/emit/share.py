"""Compute a value once, though the equations ask for it under several conditions."""

from typing import Any

from ..language.ops import Real
from .graph import CONDITIONS, LEAVES, Node, Region, reachable, signature

# Defined for all arguments, and so safe where no condition asks for them.
_HARMLESS = CONDITIONS | {"add", "sub", "mul", "neg", "abs", "max", "min", "where"}
Path = list[tuple[int, int]]


def _around(node: Node) -> list[Region]:
    """The sides of the if statements that a node lies in, from the outermost."""
    found, region = [], node.region
    while region.choice is not None:
        if node.dynamic or not region.choice.condition.dynamic:
            found.append(region)
        region = region.choice.parent
    return found[::-1]


class Shared:
    """Rewrites the graph under some roots, so that equal nodes are one."""

    def __init__(self, roots: list[Real]) -> None:
        self._same: dict[int, Node] = {}
        before = -1
        while before < len(self._same):  # a node that has moved out may serve more of its equals
            before = len(self._same)
            self._join(reachable([self(root) for root in roots]))

    def _join(self, nodes: list[Node]) -> None:
        known: dict[tuple[Any, ...], list[Node]] = {}
        for node in nodes:
            if node.op in LEAVES:
                continue
            node.args, detail = tuple(map(self, node.args)), node.detail
            if node.op == "merge":
                detail.condition = self(detail.condition)
                detail = detail.condition.index
            equals = known.setdefault(signature(node.op, node.args, detail), [])
            if first := [earlier for earlier in equals if self._serves(earlier, node)][:1]:
                self._same[node.index] = kept = first[0]
                kept.also_made_under(node.tags)
                kept.shared |= node.shared
                kept.suggested = kept.suggested or node.suggested
                if not kept.name:
                    kept.name, kept.suffixes = node.name, node.suffixes
            else:
                equals.append(node)

    def __call__(self, value: Real) -> Real:
        """What now stands for a value."""
        while isinstance(value, Node) and value.index in self._same:
            value = self._same[value.index]
        return value

    def _path(self, node: Node) -> Path:
        return [
            (self(side.choice.condition).index, side.choice.sides.index(side))
            for side in _around(node)
            if side.choice
        ]

    def _serves(self, earlier: Node, later: Node) -> bool:
        """Whether a node is computed wherever its equal is needed, if need be by moving it out."""
        has, needs = self._path(earlier), self._path(later)
        if set(has) <= set(needs):
            return True
        common = max(k for k in range(len(has)) if has[:k] == needs[:k])
        free = not earlier.dynamic and earlier.op in _HARMLESS
        ready = all(set(self._path(arg)) <= set(has[:common]) for arg in earlier.inputs())
        choice = _around(earlier)[common].choice
        if choice and ready and earlier.op != "merge" and (free or common == len(needs)):
            earlier.region = choice.parent
            return True
        return False
