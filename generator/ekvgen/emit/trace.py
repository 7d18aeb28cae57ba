"""Run the equations on symbols, and give the nodes the names that they have in Python."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

from .. import model
from ..language import branches, ops, smooth
from ..language.ops import Real
from ..model.instance.device import set_up
from ..model.network import Network, network
from ..model.parameters import PARAMETERS, Values
from ..model.variants import Variant
from .graph import LEAVES, Function, Graph, Node


@dataclass(frozen=True)
class Traced:
    graph: Graph
    network: Network


@contextmanager
def _naming(graph: Graph) -> Iterator[None]:
    """While active, a model function that returns names the nodes held in its local variables.

    A value that a function returns takes its caller's name. Names are cosmetic: no result
    depends on them.
    """
    entered: list[int] = []
    returned: set[int] = set()

    def watch(frame: FrameType, event: str, result: Any) -> None:
        if event not in ("call", "return"):
            return
        module, code = frame.f_globals.get("__name__", ""), frame.f_code
        if not module.startswith((model.__name__, smooth.__name__, branches.__name__)):
            return
        if code.co_name.startswith("<"):
            return
        if event == "call":
            entered.append(len(graph.nodes))
            graph.sections.append(ops.EFFECTS.get(code, graph.sections[-1]))
            return
        first = entered.pop()
        graph.sections.pop()
        suffix = "".join(f"_{tag}" for tag in reversed(ops.TAGS.get()))
        for name, value in frame.f_locals.items():
            members = value._asdict().items() if hasattr(value, "_asdict") else [("", value)]
            for member, node in members:
                if not isinstance(node, Node) or node.graph is not graph or node.op in LEAVES:
                    continue
                free = not node.name or (node.index in returned and not member)
                if free and node.index >= first and not name.startswith("_"):
                    node.name = f"{name}_{member}".rstrip("_") + suffix
                    returned.discard(node.index)
        for node in result if isinstance(result, tuple) else [result]:
            if isinstance(node, Node) and node.index >= first:
                returned.add(node.index)

    previous = sys.getprofile()
    sys.setprofile(watch)
    try:
        yield
    finally:
        sys.setprofile(previous)


def trace(
    variant: Variant,
    constants: Mapping[str, float] | None = None,
    *,
    functions: bool = True,
    noise: bool = True,
    outputs: bool = True,
) -> Traced:
    """The graph of a variant. Parameters in `constants` are folded in."""
    defined: dict[Callable[..., Real], Function] = {}

    def define(fn: Callable[..., Real]) -> Function:
        if fn not in defined:
            body = Graph(define)
            arguments = [body.node("argument", (), n) for n in inspect.signature(fn).parameters]
            tags = ops.TAGS.set(())
            with _naming(body):
                result = fn(*arguments)
            ops.TAGS.reset(tags)
            defined[fn] = Function(fn.__name__, ops.summary(fn), arguments, result)
        return defined[fn]

    graph = Graph(define if functions else None)
    constants = constants or {}
    p = Values(
        {
            name: constants[name] if name in constants else graph.node("parameter", (), name)
            for name in PARAMETERS
        }
    )
    temperature = graph.node("temperature")

    def probe(plus: str, minus: str | None) -> Real:
        return graph.node("probe", (), (plus, minus))

    with _naming(graph), np.errstate(all="ignore"):
        net = network(variant, set_up(p, temperature), probe, noise=noise, outputs=outputs)
    return Traced(graph, net)
