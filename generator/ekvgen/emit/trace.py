"""Run the equations on symbols, and give the nodes the names that they have in Python."""

from __future__ import annotations

import inspect
import sys
from collections.abc import Callable, Container, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType
from typing import Any

import numpy as np

from ..language import branches, ops, smooth
from ..language.description import Description, Network
from ..language.ops import Real
from ..language.parameters import Values
from .graph import LEAVES, Effect, Function, Graph, Node


@dataclass(frozen=True)
class Traced:
    graph: Graph
    network: Network


@contextmanager
def _naming(graph: Graph, package: str, symbols: bool, known: Container[str]) -> Iterator[None]:
    """While active, a model function that returns names the nodes held in its local variables.

    A value that a function returns takes its caller's name. Names are cosmetic: no result
    depends on them. With `symbols`, constants keep theirs too. `known` are the model's parameters.
    """
    entered: list[int] = []
    returned: set[int] = set()

    def watch(frame: FrameType, event: str, result: Any) -> None:
        if event not in ("call", "return"):
            return
        module, code = frame.f_globals.get("__name__", ""), frame.f_code
        if not module.startswith((package, smooth.__name__, branches.__name__)):
            return
        if code.co_name.startswith("<"):
            return
        if event == "call":
            entered.append(len(graph.nodes))
            effect = graph.effects[-1]
            if code in ops.EFFECTS:
                own, fn = ops.EFFECTS[code]
                effect = Effect(own, ops.summary(fn), ops.citation(fn, known), effect.depth + 1)
            graph.effects.append(effect)
            return
        first = entered.pop()
        graph.effects.pop()
        for name, value in frame.f_locals.items():
            members = value._asdict().items() if hasattr(value, "_asdict") else [("", value)]
            for member, node in members:
                if not isinstance(node, Node) or node.graph is not graph or node.op in LEAVES:
                    continue
                free = not node.name or (node.index in returned and not member)
                if free and node.index >= first and not name.startswith("_"):
                    node.name, node.suffixes = f"{name}_{member}".rstrip("_"), ops.TAGS.get()
                    returned.discard(node.index)
        for node in result if isinstance(result, tuple) else [result]:
            if isinstance(node, Node) and node.index >= first:
                returned.add(node.index)

    previous, token = sys.getprofile(), ops.SYMBOL.set(graph.symbol if symbols else None)
    sys.setprofile(watch)
    try:
        yield
    finally:
        if resume := getattr(previous, "enable", None):  # setprofile cannot take cProfile's object
            resume()
        else:
            sys.setprofile(previous)
        ops.SYMBOL.reset(token)


def trace(
    model: Description, constants: Mapping[str, float] | None = None, *, readable: bool = True
) -> Traced:
    """The graph of a model. Parameters in `constants` are folded in.

    A `readable` graph calls its functions, and names its constants unless parameters are folded.
    """
    home = model.network.__module__
    package, symbols = home.rpartition(".")[0] or home, readable and not constants
    defined: dict[Callable[..., Real], Function] = {}

    def define(fn: Callable[..., Real]) -> Function:
        if fn not in defined:
            body = Graph(define)
            body.constants, body.prefix = graph.constants, graph.prefix
            arguments = [body.node("argument", (), n) for n in inspect.signature(fn).parameters]
            tags = ops.TAGS.set(())
            with _naming(body, package, symbols, model.parameters):
                result = fn(*arguments)
            ops.TAGS.reset(tags)
            cited = ops.citation(fn, model.parameters)
            defined[fn] = Function(fn.__name__, ops.summary(fn), cited, arguments, result)
        return defined[fn]

    graph = Graph(define if readable else None)
    graph.prefix = model.macro_prefix
    constants = constants or {}
    p = Values(
        {
            name: constants[name] if name in constants else graph.node("parameter", (), name)
            for name in model.parameters
        }
    )
    temperature = graph.node("temperature")

    def probe(plus: str, minus: str | None) -> Real:
        return graph.node("probe", (), (plus, minus))

    with _naming(graph, package, symbols, model.parameters), np.errstate(all="ignore"):
        net = model.network(p, temperature, probe)
    return Traced(graph, net)
