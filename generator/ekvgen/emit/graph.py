"""The graph that the equations leave when they are given symbols.

Equal operations on equal arguments are one node, and constants are folded as the graph is built.
`choose` opens two regions; a node belongs to the region in which it was first needed.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from ..language.ops import NUMPY, SYMBOL, TAGS, Carrier, Constant, Real, same_shape

CONDITIONS = frozenset(("lt", "le", "gt", "ge", "eq", "ne", "and", "or"))
LEAVES = frozenset(("parameter", "temperature", "probe", "argument", "constant"))
_PI = Constant(np.pi, "PI", "circumference over diameter")
_COMMUTATIVE = frozenset(("add", "mul"))


class Effect(NamedTuple):
    """The innermost `effect` that was running, and how many were."""

    name: str = ""
    heading: str = ""
    citation: str = ""
    depth: int = 0


@dataclass(eq=False)
class Choice:
    """An if statement: a condition, and two regions."""

    condition: Node
    parent: Region
    effect: Effect
    sides: list[Region] = field(default_factory=list)


@dataclass(eq=False)
class Region:
    choice: Choice | None = None
    known: dict[tuple[Any, ...], Node] = field(default_factory=dict)

    @property
    def parent(self) -> Region | None:
        return self.choice.parent if self.choice else None


class Node(Carrier):
    """One operation. `detail` is a leaf's name, a called `Function`, or the `Choice` of a merge."""

    def __init__(self, graph: Graph, op: str, args: tuple[Real, ...], detail: Any = None) -> None:
        self.graph, self.op, self.args, self.detail = graph, op, args, detail
        self.index = len(graph.nodes)
        self.region = graph.region
        self.effect = graph.effects[-1]
        self.name: str | None = None
        self.suggested: str | None = None
        self.tags = TAGS.get()  # under which it was made
        self.suffixes: tuple[str, ...] = ()  # the tags under which it was named
        self.shared: set[str] = set()  # those of its tags that do not tell it apart
        self.dynamic: bool = op in ("probe", "argument") or any(a.dynamic for a in self.inputs())
        self.literal: bool = op == "constant" or (
            op not in LEAVES and all(a.literal for a in self.inputs())
        )
        graph.nodes.append(self)

    def also_made_under(self, tags: tuple[str, ...]) -> None:
        pairs = zip(self.tags, tags, strict=False)  # neighbours in a numbered row keep the number
        self.shared.update(own for own, other in pairs if own != other and not own.isdigit())

    def tagged(self, name: str, tags: tuple[str, ...]) -> str:
        return "_".join([name, *(tag for tag in reversed(tags) if tag not in self.shared)])

    @property
    def label(self) -> str | None:
        """Its name in Python, with the tags that tell it from its like."""
        return self.name and self.tagged(self.name, self.suffixes)

    def inputs(self) -> list[Node]:
        found = [a for a in self.args if isinstance(a, Node)]
        return [self.detail.condition, *found] if self.op == "merge" else found

    def apply(self, op: str, *args: Real) -> Real:
        return self.graph.operation(op, args)

    def slope(self, node: str) -> Real:
        return self.graph.node("ddx", (self,), node) if self.dynamic else 0.0

    def call(self, fn: Callable[..., Real], args: tuple[Real, ...]) -> Real:
        return self.graph.call(fn, args)

    def suggest(self, name: str) -> None:
        self.suggested = self.suggested or name

    def branch(self, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        return self.graph.branch(self, then, otherwise)


@dataclass(eq=False)
class Function:
    """A `function` of the model, traced once."""

    name: str
    summary: str
    citation: str
    arguments: list[Node]
    result: Real


def _is(value: Real, number: float) -> bool:
    return not isinstance(value, Node) and bool(value == number)


def _negated(value: Real) -> Real | None:
    return value.args[0] if isinstance(value, Node) and value.op == "neg" else None


def _same(a: Real, b: Real) -> bool:
    return a is b or (not isinstance(a, Node) and _is(b, a))


def _simplified(op: str, args: tuple[Real, ...]) -> Real | None:
    """A cheaper form with the same value, if there is one."""
    a, b = args[0], args[-1]
    if op == "add":
        if _is(a, 0) or _is(b, 0):
            return b if _is(a, 0) else a
        if (positive := _negated(b)) is not None:
            return a - positive
    elif op == "sub":
        if _is(a, 0) or _is(b, 0):
            return -b if _is(a, 0) else a
        if (positive := _negated(b)) is not None:
            return a + positive
    elif op == "mul":
        for factor, other in ((a, b), (b, a)):
            if _is(factor, 0) or _is(factor, 1) or _is(factor, -1):
                return 0.0 if _is(factor, 0) else other if _is(factor, 1) else -other
    elif op == "div" and (_is(a, 0) or _is(b, 1)):
        return a
    elif op == "pow" and (_is(b, 0) or _is(b, 1)):
        return a if _is(b, 1) else 1.0
    elif op == "neg":
        return _negated(a)
    elif op == "sqrt" and a.op == "mul" and a.args[0] is a.args[1]:
        return abs(a.args[0])  # OpenVAF would compile sqrt(x * x) to x
    elif op == "where" and _same(args[1], b):
        return b
    elif op in ("and", "or"):
        for flag, other in ((a, b), (b, a)):
            if not isinstance(flag, Node):
                return other if bool(flag) == (op == "and") else np.bool_(flag)
    return None


def signature(op: str, args: tuple[Real, ...], detail: Any) -> tuple[Any, ...]:
    """Equal for equal operations on equal arguments."""
    marks = [("node", a.index) if isinstance(a, Node) else ("number", float(a)) for a in args]
    return (op, detail, *(sorted(marks) if op in _COMMUTATIVE else marks))


class Graph:
    """All nodes of one module or function, in the order in which they were made."""

    def __init__(self, define: Callable[[Callable[..., Real]], Function] | None = None) -> None:
        """`define` traces a `function` on its own; without it, functions are expanded in place."""
        self.nodes: list[Node] = []
        self.top = self.region = Region()
        self.effects = [Effect()]
        self.constants: dict[str, Constant] = {}
        self.prefix = ""  # of the constants' names
        self.define = define

    def symbol(self, constant: Constant) -> Node:
        self.constants[self.prefix + constant.name] = constant
        return self.node("constant", (), self.prefix + constant.name)

    def _argument(self, value: Real) -> Real:
        if isinstance(value, Constant) and SYMBOL.get():
            return self.symbol(value)
        if isinstance(value, float) and SYMBOL.get() and value / np.pi in (0.5, 1.0, 2.0, 4.0):
            return value / np.pi * self.symbol(_PI)
        return value if isinstance(value, Node) else np.float64(value)

    def node(self, op: str, args: tuple[Real, ...] = (), detail: Any = None) -> Node:
        args = tuple(map(self._argument, args))
        key = signature(op, args, detail)
        region: Region | None = self.region
        while region is not None:
            if key in region.known:
                region.known[key].also_made_under(TAGS.get())
                return region.known[key]
            region = region.parent
        made = Node(self, op, args, detail)
        if op in LEAVES:
            made.region = self.top
        made.region.known[key] = made
        return made

    def operation(self, op: str, args: tuple[Real, ...]) -> Real:
        if op == "where" and not isinstance(args[0], Node):
            return args[1] if args[0] else args[2]
        if not any(isinstance(a, Node) for a in args):
            return NUMPY[op](*args)
        simpler = _simplified(op, args)
        return self.node(op, args) if simpler is None else simpler

    def call(self, fn: Callable[..., Real], args: tuple[Real, ...]) -> Real:
        return self.node("call", args, self.define(fn)) if self.define else fn(*args)

    def branch(self, condition: Node, then: Callable[[], Any], otherwise: Callable[[], Any]) -> Any:
        choice = Choice(condition, self.region, self.effects[-1])
        results = []
        for side in (then, otherwise):
            self.region = Region(choice)
            choice.sides.append(self.region)
            results.append(side())
        self.region = choice.parent

        def merge(a: Real, b: Real) -> Real:
            if _same(a, b):
                return a
            return Node(self, "merge", (self._argument(a), self._argument(b)), choice)

        first, second = results
        if isinstance(first, tuple):
            return same_shape(first, [merge(a, b) for a, b in zip(first, second, strict=True)])
        return merge(first, second)


def reachable(roots: list[Real]) -> list[Node]:
    """The nodes that some root depends on, arguments before their users."""
    seen: dict[int, Node] = {}
    pending = [root for root in roots if isinstance(root, Node)]
    while pending:
        node = pending.pop()
        if node.index not in seen:
            seen[node.index] = node
            pending += node.inputs()
    return [seen[index] for index in sorted(seen)]


def called(nodes: list[Node]) -> dict[str, Function]:
    """The functions that some nodes run, each after those that it calls itself."""
    found: dict[str, Function] = {}
    for node in nodes:
        if node.op == "call" and node.detail.name not in found:
            found |= called(reachable([node.detail.result])) | {node.detail.name: node.detail}
    return found
