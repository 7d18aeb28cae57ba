"""Which values get a Verilog-A variable, and its name."""

from collections import Counter
from collections.abc import Iterable
from itertools import chain, count

from ..language.ops import Real
from .graph import CONDITIONS, LEAVES, Node, called

# Words of Verilog-AMS, and of its standard disciplines, that a Python name could be.
KEYWORDS = frozenset(
    "above abs access analog analysis and assign begin branch buf case cell charge config cross "
    "current "
    "ddt ddx default design disable discipline domain driver edge else end event exclude exp "
    "final floor flow flux for force from function generate ground hypot idt if inf initial inout "
    "input instance integer join large library ln log max medium min module nature nmos not or "
    "output parameter pmos position potential pow real reg release repeat sin slew small "
    "sqrt string table tan task temp temperature thermal theta time timer tran transition units "
    "use voltage wait while wire electrical logic magnetic".split()
)


_BY_OPERANDS = {
    "add": "{}_plus_{}", "sub": "{}_minus_{}", "mul": "{}_x_{}", "div": "{}_per_{}",
    "sqrt": "root_{}", "log": "ln_{}", "exp": "exp_{}", "abs": "abs_{}", "tanh": "tanh_{}",
    "neg": "minus_{}",
}  # fmt: skip
_LONGEST = 34


class Names:
    """A value gets a variable if it has a name in Python, or if it is used twice."""

    def __init__(
        self, nodes: list[Node], roots: list[Real], reserved: Iterable[str], given: dict[str, Real]
    ) -> None:
        """`given` are values that must end in variables of those names."""
        self._uses = Counter(a.index for node in nodes for a in node.args if isinstance(a, Node))
        choices = {node.detail for node in nodes if node.op == "merge"}
        self._uses.update(choice.condition.index for choice in choices)
        self._uses.update(x.index for x in (*roots, *given.values()) if isinstance(x, Node))
        self._taken = {name.lower() for name in (*reserved, *given)} | KEYWORDS
        self._steering = {choice.condition.index for choice in choices}
        self.variables: dict[int, str] = {}
        self.copies: list[tuple[str, Real]] = []  # given values that are computed under other names
        for name, value in given.items():
            own = isinstance(value, Node) and value.op not in LEAVES and not value.literal
            # An output does not rename what the equations go on to use.
            own = own and not (value.name and self._uses[value.index] > 1)
            if own and value.region.choice is None and value.index not in self.variables:
                self.variables[value.index] = name
            else:
                self.copies.append((name, value))
        self._name(nodes)

    def _name(self, nodes: list[Node]) -> None:
        users: dict[int, str] = {}  # the name of the first named value that each one goes into
        direct: set[int] = set()  # nodes that are computed straight into a merge's variable
        twins: dict[int, Node] = {}  # nodes that share the variable of a merge of the same name
        for node in reversed(nodes):
            for arg in node.inputs():
                users[arg.index] = node.name or users.get(node.index, "")
            if node.op == "merge":
                for side, arg in zip(node.detail.sides, node.args, strict=True):
                    inside = isinstance(arg, Node) and arg.region is side
                    if not inside or arg.dynamic != node.dynamic:
                        continue
                    if self._uses[arg.index] == 1:
                        direct.add(arg.index)
                    elif arg.label and node.label in (arg.label, None):
                        twins.setdefault(arg.index, node)
        settled = {*self.variables, *direct, *twins}
        wanted = [node for node in nodes if node.index not in settled and self._worth(node)]
        for node in sorted(wanted, key=lambda node: not node.name):
            name = node.label or self._invented(node, users.get(node.index))
            self.variables[node.index] = self.unique(name, node.effect.name)
        for call in (node for node in nodes if node.op == "call"):
            for inner in self._reentrant(call):
                self.variables[inner.index] = self.unique(f"{users[inner.index] or 'call'}_inner")
        for node in reversed(nodes):
            if node.index in twins:
                self.variables[node.index] = self.variables[twins[node.index].index]
            for arg in node.args if node.op == "merge" else ():
                if isinstance(arg, Node) and arg.op == "merge" and arg.index in direct:
                    self.variables[arg.index] = self.variables[node.index]

    def _worth(self, node: Node) -> bool:
        if node.op in LEAVES or node.literal:
            return False
        again = self._uses[node.index] > 1
        if node.name and node.index in self._steering:
            return True
        if node.op in CONDITIONS and node.op not in ("and", "or"):
            plain = all(self._is_word(arg) for arg in node.inputs())
            return again and (bool(node.name) or not plain)
        if node.op in CONDITIONS:
            return again
        if node.op == "neg" and self._is_word(node.args[0]):
            again = False
        return again or bool(node.name) or node.op == "merge"

    def _is_word(self, node: Node) -> bool:
        return node.op in LEAVES or self._worth(node)

    def _word(self, value: Real) -> str | None:
        if not isinstance(value, Node):
            return {0.5: "half", 1.0: "one", 2.0: "two", 3.0: "three", 4.0: "four"}.get(value)
        if value.op == "probe":
            return "_".join(["v", *filter(None, value.detail)])
        if value.op in LEAVES:
            return str(value.detail or value.op).lower()
        return self.variables.get(value.index)

    def _invented(self, node: Node, user: str | None) -> str:
        """A name for a value that has none in Python: after its operands, or else its use."""
        if node.suggested:
            return node.tagged(node.suggested, node.tags)
        words = [self._word(arg) for arg in node.args]
        named = [word for word in words if word]
        if node.op == "mul" and len(named) == 1 and len(node.inputs()) == 1:
            return f"{named[0]}_scaled"
        if node.op in _BY_OPERANDS and all(words):
            name = _BY_OPERANDS[node.op].format(*words)
            if node.op == "mul" and words[0] == words[1]:
                name = f"{words[0]}_sq"
            elif node.op == "mul" and not isinstance(node.args[0], Node):
                name = f"{words[0]}_{words[1]}"
            elif node.op == "mul" and [a.op for a in node.inputs()] == ["parameter", "probe"]:
                name = named[1]
            elif node.op == "div" and words[0] == "one":
                name = f"inv_{words[1]}"
            if len(name) <= _LONGEST:
                return name
        if node.op in CONDITIONS:
            return node.tagged(f"{node.effect.name or user}_on", node.tags)
        sides = [arg.label for arg in node.args if isinstance(arg, Node) and arg.label]
        if node.op == "merge" and sides:
            return sides[0]
        return node.tagged(f"{user or node.effect.name or node.op}_term", node.tags)

    def _reentrant(self, call: Node) -> list[Node]:
        """Calls among a call's arguments that run the same function: they need a variable.

        OpenVAF keeps one copy of a function's arguments, so f(a, f(b, c)) would lose a.
        """
        found, pending = {}, call.inputs()
        while pending:
            node = pending.pop()
            if node.index not in self.variables:
                if node.op == "call" and call.detail.name in called([node]):
                    found[node.index] = node
                else:
                    pending += node.inputs()
        return list(found.values())

    def unique(self, name: str, effect: str = "") -> str:
        """A name that is taken gets the first word of its effect, or else a number."""
        word = effect.partition("_")[0]
        qualified = [f"{name}_{word}"] if word and word not in name else []
        qualified += [f"{name}_value"] if name.lower() in KEYWORDS else []
        numbered = (f"{name}_{k}" for k in count(2))
        free = next(n for n in chain([name], qualified, numbered) if n.lower() not in self._taken)
        self._taken.add(free.lower())
        return free
