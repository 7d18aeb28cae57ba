"""The ngspice back end: a model as behavioural sources, which need no compiler."""

import math
import textwrap
from collections import Counter
from collections.abc import Callable, Iterator, Mapping

from ..language.branches import Branch
from ..language.description import Description
from ..language.ops import Real
from ..support.units import exact
from .cuts import Cut, choose_cuts, never_negative, sampled
from .graph import LEAVES, Node, reachable
from .infix import Infix
from .trace import trace

_LN_2 = exact(math.log(2.0))


class _Spice(Infix):
    """Expressions of `.param` lines and of behavioural sources."""

    def __init__(
        self,
        variables: Mapping[int, str],
        aliases: Mapping[str, str],
        safe: set[int],
        renamed: Mapping[str | None, str],
    ) -> None:
        super().__init__(variables)
        self.aliases, self.safe, self.renamed = aliases, safe, renamed

    def where_needed(self, node: Node) -> str:
        """A set-up value, or 0 if its effect is off: it may then be no number, which cannot be
        read.
        """
        text, region = self.definition(node), node.region
        while (choice := region.choice) is not None:
            if not choice.condition.dynamic:
                sides = (text, "0.0") if region is choice.sides[0] else ("0.0", text)
                text = "(({}) ? ({}) : ({}))".format(self.value(choice.condition), *sides)
            region = choice.parent
        return text

    def _expanded(self, node: Node) -> tuple[str, int]:
        if node.op in ("merge", "where"):
            condition, *sides = (
                (node.detail.condition, *node.args) if node.op == "merge" else node.args
            )
            return "(({}) ? ({}) : ({}))".format(*map(self.value, (condition, *sides))), 8
        if node.op == "div" and node.dynamic and not getattr(node.args[1], "dynamic", False):
            # A quotient's derivative divides by a square, and ngspice adds 1e-32 to every divisor.
            return f"{self._operand(node.args[0], 6)} * (1.0 / {self._operand(node.args[1], 7)})", 6
        if node.op == "neg":  # ngspice's two parsers each trip over some use of a unary minus
            return f"(0.0 - {self._operand(node.args[0], 6)})", 8
        return super()._expanded(node)

    def _operand(self, value: Real, binding: int) -> str:
        if not isinstance(value, Node):  # a folded constant's last digit differs between machines
            return _signed(float(f"{value:.12g}"))
        return super()._operand(value, binding)

    def _atom(self, node: Node) -> str:
        if node.op in ("parameter", "temperature"):
            return self.renamed.get(node.detail, str(node.detail).lower())
        if node.op == "probe":
            return f"v({','.join(self.aliases.get(name, name) for name in node.detail)})"
        # Newton's steps take nodes to values that the equations never give: no function may fail
        # there.
        if node.op in ("sqrt", "log") and node.dynamic and node.args[0].index not in self.safe:
            name, floor = ("sqrt", "1e-12") if node.op == "sqrt" else ("ln", "1e-300")
            return f"{name}(max({self.value(node.args[0])}, {floor}))"
        if node.op == "exp" and node.dynamic:
            return f"exp(min({self.value(node.args[0])}, 150.0))"
        return super()._atom(node)


def _reading(name: str, cut: Cut) -> str:
    y = f"v({name}) + {_signed(cut.offset)}" if cut.offset else f"v({name})"
    if cut.softened:
        y = f"(({y} < 30.0) ? asinh(exp({y})) : min({y}, {exact(cut.high)}) + {_LN_2})"
    else:
        y = f"min(max({y}, {_signed(cut.low)}), {_signed(cut.high)})"
    return y if cut.scale == 1.0 else f"({exact(cut.scale)} * {y})"


def _writing(text: str, cut: Cut) -> str:
    y = f"({text})" if cut.scale == 1.0 else f"({text}) * {exact(float(f'{1.0 / cut.scale:.3g}'))}"
    if cut.softened:
        y = f"ln(sinh(min(max({y}, 1e-300), 30.0))) + max({y} - 30.0, 0.0)"
    return f"{y} - {_signed(cut.offset)}" if cut.offset else y


def _signed(value: float) -> str:
    return f"({exact(value)})" if value < 0 else exact(value)


def _names(
    nodes: list[Node], cuts: Mapping[int, Cut], roots: list[Real]
) -> tuple[dict[int, str], dict[int, str]]:
    """Of the `.param` lines, and of the nodes."""
    uses = Counter(arg.index for node in nodes for arg in node.inputs())
    crossing = {arg.index for node in nodes if node.dynamic for arg in node.inputs()}
    crossing |= {root.index for root in roots if isinstance(root, Node)}
    taken: Counter[str] = Counter()
    parameters: dict[int, str] = {}
    inner: dict[int, str] = {}
    for node in nodes:
        shared = (
            not node.dynamic
            and node.op not in LEAVES
            and (uses[node.index] > 1 or node.index in crossing)
        )
        if shared or node.index in cuts:
            stem = ("k_" if shared else "x_") + (node.label or "part").lower()
            taken[stem] += 1
            (parameters if shared else inner)[node.index] = (
                stem if taken[stem] == 1 else f"{stem}__{taken[stem]}"
            )
    return parameters, inner


def _branch(branch: Branch, spice: _Spice) -> Iterator[str]:
    plus, minus = (spice.aliases.get(node, node) for node in (branch.plus, branch.minus or "0"))
    label, current = f"{branch.plus}_{branch.minus}", branch.current
    if plus == minus:
        return
    if isinstance(current, Node):
        linear = (
            current.op == "mul"
            and isinstance(probe := current.args[1], Node)
            and probe.detail == (branch.plus, branch.minus)
        )
        if linear and not getattr(current.args[0], "dynamic", False):
            yield f"g_{label} {plus} {minus} {plus} {minus} {{{spice.value(current.args[0])}}}"
        else:
            yield f"b_{label} {plus} {minus} i = {{{spice.value(current)}}}"
    if isinstance(branch.charge, Node):
        # The charge becomes an inductor's flux, whose rate is the current: so it is conserved. A
        # capacitor's current would have to settle to 1 pA, which rounding prevents in short steps.
        # A real capacitor, taken off the charge again, gives each terminal a pivot that cannot
        # vanish.
        charge = f"({spice.value(branch.charge)}) * k_elastance - 0.25 * v({plus},{minus})"
        yield f"c_{label} {plus} {minus} {{0.25 * k_capacitance}}"
        yield f"bq_{label} 0 q_{label} i = {{{charge}}}"
        yield f"lq_{label} q_{label} 0 {{k_capacitance}}"
        yield f"gq_{label} {plus} {minus} q_{label} 0 1"


def elements(
    model: Description,
    constants: Mapping[str, float],
    inputs: Callable[[list[tuple[str, str]]], Mapping[object, Real]],
    *,
    kelvin: str,
    capacitance: str,
    renamed: Mapping[str, str] | None = None,
) -> list[str]:
    """The lines inside a subcircuit, without noise and outputs.

    Parameters that are not in `constants` are read in lower case, or as `renamed`. `kelvin` and a
    typical `capacitance` are expressions. Given the probed pairs of nodes, `inputs` samples their
    voltages, those parameters and the temperature (under None), as `cuts.USUAL` describes.
    """
    branches = trace(model, constants, readable=False).network.branches
    aliases = {
        b.plus: b.minus or "0" for b in branches if not isinstance(b.short, Node) and b.short
    }
    roots = [
        flow
        for b in branches
        if b.plus not in aliases or b.short is None
        for flow in (b.current, b.charge)
    ]
    nodes = reachable(roots)
    samples = sampled(nodes, inputs([n.detail for n in nodes if n.op == "probe"]))
    cuts = choose_cuts(nodes, roots, samples)
    parameters, inner = _names(nodes, cuts, roots)
    readings = {index: _reading(inner[index], cut) for index, cut in cuts.items()}
    leaves: dict[str | None, str] = {None: kelvin}
    leaves.update((renamed or {}).items())
    spice = _Spice(parameters | readings, aliases, never_negative(nodes, cuts, samples), leaves)

    lines = [
        f".param k_capacitance = {{{capacitance}}}",
        ".param k_elastance = {1.0 / k_capacitance}",
    ]
    lines += [
        f".param {parameters[n.index]} = {{{spice.where_needed(n)}}}"
        for n in nodes
        if n.index in parameters
    ]
    for node in (n for n in nodes if n.index in cuts):
        text = _writing(spice.definition(node), cuts[node.index])
        name = inner[node.index]
        # So large a load that gmin stepping, which shunts every node, leaves the value as it is.
        lines += [f"b{name} 0 {name} i = {{1e9 * ({text})}}", f"g{name} {name} 0 {name} 0 1e9"]
    lines += [line for branch in branches for line in _branch(branch, spice)]
    return [
        part
        for line in lines
        for part in textwrap.wrap(
            line, 100, subsequent_indent="+ ", break_long_words=False, break_on_hyphens=False
        )
    ]
