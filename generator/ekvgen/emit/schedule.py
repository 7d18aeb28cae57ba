"""Order a graph's nodes into assignments and if statements, in two stages.

The set-up stage has everything that bias does not change. It is lifted out of conditions on bias,
but stays under conditions on parameters, so an effect that is switched off costs nothing.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from ..language.ops import Real
from .graph import LEAVES, Choice, Node, Region


@dataclass
class Assign:
    target: Node
    value: Real  # the target itself, or one side's value of a merge


@dataclass
class If:
    choice: Choice
    sides: tuple[list[Statement], list[Statement]] = field(default_factory=lambda: ([], []))


Statement = Assign | If


def schedule(nodes: list[Node], dynamic: bool, stored: Callable[[Node], bool]) -> list[Statement]:
    """The statements of one stage. Merges, and the nodes that `stored` picks, get variables."""
    top: list[Statement] = []
    opened: dict[Choice, If] = {}

    def statement(choice: Choice) -> If:
        if choice not in opened:
            opened[choice] = If(choice)
            block(choice.parent).append(opened[choice])
        return opened[choice]

    def block(region: Region) -> list[Statement]:
        choice = region.choice
        if choice is None:
            return top
        if choice.condition.dynamic and not dynamic:
            return block(choice.parent)
        return statement(choice).sides[choice.sides.index(region)]

    # Leaves come first: one that a branch is the first to read still lies outside that branch.
    for node in sorted(nodes, key=lambda node: node.op not in LEAVES):
        if node.dynamic != dynamic:
            continue
        if node.op == "merge":
            for side, value in zip(statement(node.detail).sides, node.args, strict=True):
                side.append(Assign(node, value))
        elif stored(node):
            block(node.region).append(Assign(node, node))
    return top
