"""The Verilog-A back end: one flat file for a model."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Mapping
from itertools import groupby
from typing import Any

from .. import __version__
from ..language.branches import Branch
from ..language.description import Check, Description
from ..language.ops import Real
from ..language.parameters import Parameter
from ..support.errors import EkvgenError
from ..support.render import render
from ..support.units import exact
from .graph import Function, Node, called, reachable
from .infix import wrapped
from .names import KEYWORDS
from .statements import Listing, cited
from .trace import trace

_MESSAGE_WIDTH = 84  # what their indentation leaves of a line


def _function(function: Function, reserved: list[str]) -> dict[str, Any]:
    taken = {name.lower() for name in reserved} | KEYWORDS
    for argument in function.arguments:
        if argument.detail.lower() in taken:
            argument.detail += "_in"
    arguments = [argument.detail for argument in function.arguments]
    listing = Listing([], [*reserved, *arguments], {function.name: function.result})
    return {
        "name": function.name,
        "summary": function.summary,
        "citation": cited(function.citation),
        "arguments": arguments,
        "declarations": listing.declarations([*arguments, *listing.outer.get("", [])], 8),
        "lines": listing.lines(True, 12),
    }


def _zero(value: Real) -> bool:
    return not isinstance(value, Node) and value == 0


def _name(branch: Branch) -> str:
    return f"br_{branch.plus}_{branch.minus}" if branch.minus else f"br_{branch.plus}"


def _contributions(branch: Branch, listing: Listing, densities: Counter[str]) -> list[str]:
    target, text = f"I({_name(branch)})", listing.text
    lines = [] if _zero(branch.current) else [f"{target} <+ {text(branch.current)};"]
    if not _zero(branch.charge):
        lines.append(f"{target} <+ ddt({text(branch.charge)});")
    for noise in branch.noise:
        if not _zero(noise.density):
            call = "white_noise(" if noise.exponent is None else "flicker_noise("
            exponent = "" if noise.exponent is None else f"{text(noise.exponent)}, "
            density = text(noise.density)
            densities[density] += 1
            if repeats := densities[density] - 1:
                lines.append("// The factor keeps OpenVAF from merging two sources of one density.")
                density = f"({density}) * (1.0 + {repeats}.0e-12)"
            lines.append(f'{target} <+ {call}{density}, {exponent}"{noise.name}");')
    collapse = f"V({_name(branch)}) <+ 0.0;"
    if not isinstance(branch.short, Node):
        return [collapse] if branch.short else lines
    rest = ["end else begin", *(f"    {line}" for line in lines)] if lines else []
    return [f"if ({text(branch.short)}) begin", f"    {collapse}", *rest, "end"]


def _check(check: Check, listing: Listing) -> list[str]:
    """A message has a line to itself, as a string cannot be broken."""
    values = ", ".join(map(listing.text, check.values))
    start = f'$strobe("{check.message}"'
    lines = [f"{start},", f"    {values});"] if values else [f"{start});"]
    lines += [f'$fatal(1, "{check.fatal}");'] if check.fatal else []
    if not isinstance(check.wrong, Node):
        return lines
    opening = wrapped(f"if ({listing.text(check.wrong)}) begin", _MESSAGE_WIDTH)
    return [*opening, *(f"    {line}" for line in lines), "end"]


def _span(parameter: Parameter) -> str:
    return "" if parameter.span == "(-inf:inf)" else f" from {parameter.span}"


def check_module_name(name: str) -> None:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,62}", name) or name.lower() in KEYWORDS:
        raise EkvgenError(
            f"{name!r} cannot name a Verilog-A module: use up to 63 letters, digits and "
            "underscores, starting with a letter, and no keyword"
        )


def module_source(model: Description, constants: Mapping[str, float] | None = None) -> str:
    """The file. `constants` are folded in, and are no longer parameters."""
    check_module_name(model.name)
    constants = constants or {}
    traced = trace(model, constants)
    net = traced.network
    roots = [value for b in net.branches for value in (b.current, b.charge, b.short)]
    # Each counts as one use: OpenVAF can lose one of two sources whose density is one variable.
    roots += {id(x): x for b in net.branches for noise in b.noise for x in noise[1:]}.values()
    checks = [c for c in net.checks if isinstance(c.wrong, Node) or c.wrong]
    roots += [value for check in checks for value in (check.wrong, *check.values)]
    nodes = reachable([*roots, *net.outputs.values()])
    functions = called(nodes)
    nodes += [node for function in functions.values() for node in reachable([function.result])]
    used = {node.detail for node in nodes if node.op == "constant"}
    reserved = [model.name, *model.parameters, *model.terminals, *model.nodes, *functions]
    reserved += map(_name, net.branches)
    listing = Listing(roots, reserved, net.outputs)
    densities = Counter[str]()
    contributions = {_name(b): _contributions(b, listing, densities) for b in net.branches}
    parameters = [row for row in model.parameters.values() if row.name not in constants]
    return render(
        "module.va.j2",
        version=__version__,
        model=model,
        constants=[(k, exact(c), c.remark) for k, c in traced.graph.constants.items() if k in used],
        branches=[(_name(b), b.plus, b.minus) for b in net.branches if contributions[_name(b)]],
        groups=[(title, list(rows)) for title, rows in groupby(parameters, lambda row: row.group)],
        default=lambda row: str(row.default) if row.integer else exact(row.default),
        span=_span,
        functions=[_function(f, [*reserved, *model.outputs]) for f in functions.values()],
        listing=listing,
        warnings=[line for c in checks if not c.fatal for line in _check(c, listing)],
        errors=[line for c in checks if c.fatal for line in _check(c, listing)],
        contributions=[
            part
            for lines in contributions.values()
            for line in lines
            for part in wrapped(" " * 8 + line)
        ],
    )
