"""Expressions as Verilog-A text."""

import math
import textwrap
from collections.abc import Mapping
from fractions import Fraction

from ..language.ops import Real
from ..support.units import exact
from .graph import Node

_BINARY = {
    "or": ("||", 1), "and": ("&&", 2), "eq": ("==", 3), "ne": ("!=", 3),
    "lt": ("<", 4), "le": ("<=", 4), "gt": (">", 4), "ge": (">=", 4),
    "add": ("+", 5), "sub": ("-", 5), "mul": ("*", 6), "div": ("/", 6),
}  # fmt: skip
_UNARY, _ATOM = 7, 8


_CLOSED_FORMS = {
    math.log(2.0): "ln(2.0)",
    math.log(10.0): "ln(10.0)",
    math.sqrt(0.5): "sqrt(0.5)",
    math.sqrt(2.0): "sqrt(2.0)",
    3.0 * math.sqrt(0.5): "(3.0 * sqrt(0.5))",
    3.0 / math.sqrt(2.0): "(3.0 / sqrt(2.0))",
    **{k * math.sqrt(2.0): f"({k}.0 * sqrt(2.0))" for k in (2, 3, 4, 6)},
}


def _constant(value: float) -> str:
    """A number, or the fraction or closed form that gives exactly that number."""
    text, fraction = exact(value), Fraction(float(value)).limit_denominator(500)
    if len(text) > 12 and abs(value) < 100 and float(fraction) == value:
        return f"({fraction.numerator}.0 / {fraction.denominator}.0)"
    return _CLOSED_FORMS.get(value, text)


class Infix:
    """Prints a node by its variable's name if it has one, else by its arguments."""

    def __init__(self, variables: Mapping[int, str]) -> None:
        self.variables = variables

    def value(self, value: Real) -> str:
        return self._operand(value, 0)

    def definition(self, node: Node) -> str:
        return self._expanded(node)[0]

    def _operand(self, value: Real, binding: int) -> str:
        if not isinstance(value, Node):
            text, strength = _constant(value), _UNARY if value < 0 else _ATOM
        elif value.index in self.variables:
            text, strength = self.variables[value.index], _ATOM
        else:
            text, strength = self._expanded(value)
        return f"({text})" if strength < binding else text

    def _expanded(self, node: Node) -> tuple[str, int]:
        op, args = node.op, node.args
        if op in _BINARY:
            symbol, strength = _BINARY[op]
            left = self._operand(args[0], 3 if strength <= 2 and not _is(args[0], op) else strength)
            right = self._operand(args[1], 3 if strength <= 2 else strength + 1)
            if right.startswith("-") and strength >= 5:
                right = f"({right})"
            return f"{left} {symbol} {right}", strength
        if op == "neg":
            return f"-{self._operand(args[0], _ATOM)}", _UNARY
        if op == "where":
            condition = self._operand(args[0], _ATOM)
            return f"{condition} ? {self._operand(args[1], 1)} : {self._operand(args[2], 1)}", 0
        return self._atom(node), _ATOM

    def _atom(self, node: Node) -> str:
        if node.op in ("parameter", "argument"):
            return str(node.detail)
        if node.op == "constant":
            return f"`{node.detail}"
        if node.op == "temperature":
            return "$temperature"
        if node.op == "probe":
            return f"V({', '.join(name for name in node.detail if name)})"
        listed = ", ".join(self.value(arg) for arg in node.args)
        if node.op == "ddx":
            return f"ddx({listed}, V({node.detail}))"
        name = node.detail.name if node.op == "call" else "ln" if node.op == "log" else node.op
        return f"{name}({listed})"


def _is(value: Real, op: str) -> bool:
    return isinstance(value, Node) and value.op == op


def wrapped(line: str, width: int = 100) -> list[str]:
    """Break a long statement before an operator, as far outside any brackets as possible.

    A long comment goes on as a comment.
    """
    indent = len(line) - len(line.lstrip())
    if line.startswith("//", indent):
        return textwrap.wrap(line, width, subsequent_indent=" " * indent + "// ")
    lines = []
    depth = 0
    while len(line) > width:
        best: tuple[float, int, int] | None = None
        level = depth
        for k in range(width):
            level += (line[k] == "(") - (line[k] == ")")
            if k < indent + 24 or line[k] != " ":
                continue
            loose = line[k - 1] == "," or line[k + 1 : k + 3] in (
                "+ ",
                "- ",
                "? ",
                ": ",
                "||",
                "&&",
            )
            if loose or line[k + 1 : k + 3] in ("* ", "/ "):
                cost = level + (0.0 if loose else 0.6) + (width - k) / 60
                if best is None or cost <= best[0]:
                    best = (cost, k, level)
        if best is None:
            break
        _, cut, depth = best
        lines.append(line[:cut])
        line = " " * (indent + 4) + line[cut + 1 :]
    return [*lines, line]
