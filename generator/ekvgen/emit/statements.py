"""Variables and statements as Verilog-A text."""

from collections import Counter
from collections.abc import Iterable

from ..language.ops import Real
from .graph import CONDITIONS, LEAVES, Node, called, reachable
from .infix import Infix, wrapped
from .schedule import Assign, If, Statement, schedule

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


class Listing:
    """The code that computes some roots: variable names, then statements for each stage."""

    def __init__(
        self, roots: list[Real], reserved: Iterable[str], given: dict[str, Real] | None = None
    ) -> None:
        """`given` are values that must end in variables of those names."""
        given = given or {}
        self.nodes = reachable([*roots, *given.values()])
        self._uses = Counter(arg.index for node in self.nodes for arg in node.inputs())
        self._uses.update(root.index for root in roots if isinstance(root, Node))
        self._taken = {name.lower() for name in (*reserved, *given)} | KEYWORDS
        self.variables: dict[int, str] = {}
        self._extra: list[tuple[str, Real]] = []
        for name, value in given.items():
            own = isinstance(value, Node) and value.op not in LEAVES
            if own and value.region.choice is None and value.index not in self.variables:
                self.variables[value.index] = name
            else:
                self._extra.append((name, value))
        self._given, self._given_names = set(self.variables), set(given)
        self._direct: set[int] = set()  # nodes that are computed straight into a merge's variable
        self._name_variables()
        self._crossing = self._read_by_evaluation()
        self._infix = Infix(self.variables)

    def _name_variables(self) -> None:
        inherited: dict[int, str] = {}
        for node in reversed(self.nodes):
            for arg in node.inputs():
                inherited[arg.index] = node.label or inherited.get(node.index, "value")
            if node.op == "merge":
                for side, arg in zip(node.detail.sides, node.args, strict=True):
                    alone = isinstance(arg, Node) and self._uses[arg.index] == 1
                    if alone and arg.region is side and arg.dynamic == node.dynamic:
                        self._direct.add(arg.index)
        for node in self.nodes:
            if node.index in self._given or node.index in self._direct:
                continue
            if node.op == "merge" or (node.label and self._worth_a_variable(node)):
                user = inherited.get(node.index, "value")
                sides = [arg.label for arg in node.args if isinstance(arg, Node) and arg.label]
                fallback = sides[0] if user == "value" and sides else f"{user}_part"
                self.variables[node.index] = self._unique(node.label or fallback)
        for call in (node for node in self.nodes if node.op == "call"):
            for inner in self._reentrant(call):
                self.variables[inner.index] = self._unique(f"{inherited[inner.index]}_inner")
        for node in reversed(self.nodes):
            for arg in node.args if node.op == "merge" else ():
                if isinstance(arg, Node) and arg.op == "merge" and arg.index in self._direct:
                    self.variables[arg.index] = self.variables[node.index]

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

    def _worth_a_variable(self, node: Node) -> bool:
        return (
            node.op not in LEAVES
            and not node.literal
            and (node.op not in CONDITIONS or self._uses[node.index] > 1)
        )

    def _unique(self, name: str) -> str:
        candidate, count = name, 1
        while candidate.lower() in self._taken:
            count += 1
            candidate = f"{name}_" if count == 2 else f"{name}_{count - 1}"
        self._taken.add(candidate.lower())
        return candidate

    def declared(self, dynamic: bool, kind: str) -> list[str]:
        """The variables of one stage that are of a kind, "real" or "integer"."""
        names = (
            self.variables[node.index]
            for node in self.nodes
            if node.index in self.variables
            and self.variables[node.index] not in self._given_names
            and node.dynamic == dynamic
            and (node.op in CONDITIONS) == (kind == "integer")
        )
        return list(dict.fromkeys(names))

    def text(self, value: Real) -> str:
        return self._infix.value(value)

    def lines(self, dynamic: bool, indent: int) -> list[str]:
        """The statements of one stage, with a comment wherever another effect begins."""
        lines: list[str] = []
        section = ""
        for statement in schedule(self.nodes, dynamic, lambda n: n.index in self.variables):
            targets = _targets(statement)
            if targets[0].effect.heading != section:
                section = targets[0].effect.heading
                lines += ["", f"// {section}"]
            if not dynamic and isinstance(statement, If):
                lines += [f"{name} = 0.0;" for name in self._read_later(targets)]
            lines += self._statement(statement)
        if dynamic:
            lines += [f"{name} = {self.text(value)};" for name, value in self._extra]
        pad = " " * indent
        lines = lines[1:] if lines and not lines[0] else lines
        return [part.rstrip() for line in lines for part in wrapped(pad + line)]

    def _read_by_evaluation(self) -> set[int]:
        found: set[int] = set()
        pending = [arg for node in self.nodes if node.dynamic for arg in node.inputs()]
        while pending:
            node = pending.pop()
            if not node.dynamic and node.index not in found:
                found.add(node.index)
                pending += [] if node.index in self.variables else node.inputs()
        return found

    def _read_later(self, targets: list[Node]) -> list[str]:
        """Set-up variables under a condition that the other stage reads: no path may skip them."""
        names = (
            self.variables[node.index]
            for node in targets
            if node.index in self._crossing and node.region.choice is not None
        )
        return list(dict.fromkeys(names))

    def _statement(self, statement: Statement) -> list[str]:
        if isinstance(statement, Assign):
            target, value = statement.target, statement.value
            name = self.variables[target.index]
            text = self._infix.definition(target) if value is target else self.text(value)
            return [] if text == name else [f"{name} = {text};"]
        then, otherwise = (
            ["    " + line for inner in side for line in self._statement(inner)]
            for side in statement.sides
        )
        condition = self.text(statement.choice.condition)
        if not then:
            return [f"if (!({condition})) begin", *otherwise, "end"]
        rest = ["end else begin", *otherwise] if otherwise else []
        return [f"if ({condition}) begin", *then, *rest, "end"]


def _targets(statement: Statement) -> list[Node]:
    if isinstance(statement, Assign):
        return [statement.target]
    return [node for side in statement.sides for inner in side for node in _targets(inner)]
