"""Arithmetic in `.param` statements and parameter values. It is parsed, never run as code."""

import math
import operator
import re
from collections.abc import Callable

from ..errors import EkvgenError
from ..units import DIGITS, parse_number

DEEPEST = 50
_TOKEN = re.compile(rf"{DIGITS}(?:[eE][+-]?\d+)?[^\W\d_]*|[A-Za-z_]\w*|\*\*|[<>=!]=|&&|\|\||\S")
_BINARY: dict[str, tuple[int, Callable[[float, float], float]]] = {
    "||": (1, lambda a, b: bool(a or b)), "&&": (2, lambda a, b: bool(a and b)),
    "==": (3, operator.eq), "!=": (3, operator.ne),
    "<": (4, operator.lt), "<=": (4, operator.le), ">": (4, operator.gt), ">=": (4, operator.ge),
    "+": (5, operator.add), "-": (5, operator.sub), "*": (6, operator.mul),
    "/": (6, operator.truediv), "**": (8, math.pow), "^": (8, math.pow),
}  # fmt: skip
_FUNCTIONS: dict[str, Callable[..., float]] = {
    "sqrt": math.sqrt, "exp": math.exp, "ln": lambda x: math.log(x), "log": lambda x: math.log(x),
    "log10": math.log10, "abs": abs, "min": min, "max": max, "pow": math.pow,
    "pwr": lambda x, y: math.pow(abs(x), y), "int": math.trunc, "floor": math.floor,
    "ceil": math.ceil, "sin": math.sin, "cos": math.cos, "tanh": math.tanh, "atan": math.atan,
}  # fmt: skip
RANDOM = ("gauss", "agauss", "unif", "aunif")  # stand for their nominal value

Lazy = Callable[[], float]


class _Parser:
    def __init__(self, text: str, lookup: Callable[[str], float], spectre: bool) -> None:
        self.tokens = [*_TOKEN.findall(text.translate(str.maketrans("{}", "()"))), ""]
        self.at, self.depth, self.lookup, self.spectre = 0, 0, lookup, spectre

    def accept(self, token: str) -> bool:
        found = self.tokens[self.at] == token
        self.at += found and bool(token)
        return found

    def expect(self, token: str) -> None:
        if not self.accept(token):
            found = self.tokens[self.at]
            raise EkvgenError(f"unexpected {found!r}" if found else f"{token!r} is missing")

    def conditional(self) -> Lazy:
        value = self.binary(1)
        if not self.accept("?"):
            return value
        self.depth += 1
        then = self.conditional()
        self.expect(":")
        otherwise = self.conditional()
        self.depth -= 1
        return lambda: then() if value() else otherwise()

    def binary(self, weakest: int) -> Lazy:
        self.depth += 1
        if self.depth > DEEPEST:
            raise EkvgenError(f"it is nested more than {DEEPEST} deep")
        first, rest = self.operand(), []
        while (entry := _BINARY.get(self.tokens[self.at])) and entry[0] >= weakest:
            self.at += 1
            rest.append((entry[1], self.binary(entry[0] + 1)))
        self.depth -= 1

        def value() -> float:
            result = first()
            for apply, operand in rest:
                result = float(apply(result, operand()))
            return result

        return value

    def operand(self) -> Lazy:
        token = self.tokens[self.at]
        if not token:
            raise EkvgenError("it ends too early")
        self.at += 1
        if token in ("-", "+", "!"):
            inner = self.binary(7)
            return {"-": lambda: -inner(), "+": inner, "!": lambda: float(not inner())}[token]
        if token == "(":
            inner = self.conditional()
            self.expect(")")
            return inner
        if token[0] in "0123456789.":
            number = parse_number(token, spectre=self.spectre)
            return lambda: number
        if not token.isidentifier():
            raise EkvgenError(f"unexpected {token!r}")
        return self.call(token.lower()) if self.accept("(") else lambda: self.lookup(token)

    def call(self, name: str) -> Lazy:
        if name not in _FUNCTIONS and name not in RANDOM:
            raise EkvgenError(f"there is no function {name}; there are {', '.join(_FUNCTIONS)}")
        arguments = [self.conditional()]
        while self.accept(","):
            arguments.append(self.conditional())
        self.expect(")")
        if name in RANDOM:
            return arguments[0]
        return lambda: float(_FUNCTIONS[name](*(argument() for argument in arguments)))


def evaluate(text: str, lookup: Callable[[str], float], *, spectre: bool = False) -> float:
    """The value of a number or an expression; `lookup` gives the value of a name."""
    text = text.replace("\u2212", "-").strip("'\"")
    if re.fullmatch(
        rf"[+-]?{DIGITS}([eEdD][+-]?\d+)?([AFVm]/[mV]\S*|[a-zA-Z][AFV]/[mV]\S*)?", text
    ):
        return parse_number(text, spectre=spectre)
    parser = _Parser(text, lookup, spectre)
    value = parser.conditional()
    parser.expect("")
    try:
        result = value()
    except (ArithmeticError, ValueError, TypeError) as error:
        raise EkvgenError(f"it cannot be computed ({error})") from None
    if not math.isfinite(result):
        raise EkvgenError("its value is not finite")
    return result
