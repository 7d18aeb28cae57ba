"""Variables and statements as Verilog-A text."""

import re
from collections import Counter
from collections.abc import Container, Iterable, Sequence
from itertools import pairwise

from ..language.ops import Real
from .blocks import Block, Step, arranged, blocks_in, fused, interleaved, steps_in
from .graph import CONDITIONS, Effect, Node, reachable
from .infix import Infix, wrapped
from .names import Names
from .schedule import Assign, Statement, schedule
from .share import Shared


class Listing:
    """The code that computes some roots: variable names, then statements for each stage."""

    def __init__(
        self, roots: list[Real], reserved: Iterable[str], given: dict[str, Real] | None = None
    ) -> None:
        """`given` are values that must end in variables of those names."""
        self._shared = Shared([*roots, *(given or {}).values()])
        roots = [self._shared(root) for root in roots]
        given = {name: self._shared(value) for name, value in (given or {}).items()}
        self.nodes = reachable([*roots, *given.values()])
        self._names = Names(self.nodes, roots, reserved, given)
        self.variables = self._names.variables
        self._flags = {self.variables.get(n.index) for n in self.nodes if n.op in CONDITIONS}
        self._infix = Infix(self.variables)
        self._stages = {dynamic: self._stage(dynamic) for dynamic in (False, True)}
        self.outer: dict[str, list[str]] = {}  # by heading, the variables that are in no block
        self._declare(roots, given)

    def text(self, value: Real) -> str:
        return self._infix.value(self._shared(value))

    def declarations(self, names: Sequence[str], indent: int = 0) -> list[str]:
        kinds = {
            "real": [name for name in names if name not in self._flags],
            "integer": [name for name in names if name in self._flags],
        }
        lines = [f"{kind} {', '.join(chosen)};" for kind, chosen in kinds.items() if chosen]
        return (
            [part for line in lines for part in wrapped(" " * indent + line)] if indent else lines
        )

    def lines(self, dynamic: bool, indent: int) -> list[str]:
        """The statements of one stage."""
        lines = self._items(self._stages[dynamic])
        lines = lines[1:] if lines and not lines[0] else lines
        return [part.rstrip() for line in lines for part in wrapped(" " * indent + line)]

    def _variables_in(self, values: Iterable[Real]) -> set[str]:
        found: set[str] = set()
        for value in values:
            if isinstance(value, Node):
                name = self.variables.get(value.index)
                found |= {name} if name else self._variables_in(value.inputs())
        return found

    def _steps(self, statements: list[Statement]) -> list[Step]:
        """An if statement follows whatever was moved out of it."""
        steps = []
        for statement in sorted(statements, key=_last):
            if isinstance(statement, Assign):
                target, value = statement.target, statement.value
                name = self.variables[target.index]
                text = self._infix.definition(target) if value is target else self.text(value)
                reads = self._variables_in(target.inputs() if value is target else [value])
                if text != name:
                    steps.append(Step(target.effect, f"{name} = {text};", reads, {name}))
                continue
            choice = statement.choice
            then, otherwise = (fused(self._steps(side)) for side in statement.sides)
            writes = {name for step in then + otherwise for name in step.writes}
            reads = {name for step in then + otherwise for name in step.reads} - writes
            reads |= self._variables_in([choice.condition])
            text, effect = self.text(choice.condition), _owner(choice.effect, then + otherwise)
            steps.append(Step(effect, text, reads, writes, (then, otherwise)))
        return steps

    def _stage(self, dynamic: bool) -> list[Step | Block]:
        steps = self._steps(schedule(self.nodes, dynamic, lambda n: n.index in self.variables))
        effect = steps[-1].effect if steps else Effect()
        for name, value in self._names.copies if dynamic else ():
            text = f"{name} = {self.text(value)};"
            steps.append(Step(effect, text, self._variables_in([value]), {name}))
        return interleaved(arranged(steps)) if dynamic else arranged(steps)

    def _declare(self, roots: list[Real], given: Container[str]) -> None:
        """Put each variable in the smallest block that has all its uses, or else in `outer`."""
        stages = [*self._stages[False], *self._stages[True]]
        steps, final = list(steps_in(stages)), self._variables_in(roots)
        self._read = final | {name for step in steps for name in step.reads}
        touches = Counter(name for step in steps for name in step.reads | step.writes)
        touches.update(final)
        order = [
            n
            for n in dict.fromkeys(map(self.variables.__getitem__, sorted(self.variables)))
            if n not in given
        ]
        home: dict[str, Block] = {}
        for dynamic, stage in self._stages.items():
            for block in blocks_in(stage):
                block.name = self._names.unique(
                    f"{block.effect.name}_{'eval' if dynamic else 'setup'}"
                )
                here = Counter(n for s in steps_in(block.items) for n in s.reads | s.writes)
                home |= {name: block for name, count in here.items() if count == touches[name]}
        headings = {name: step.effect.heading for step in steps for name in step.writes}
        for name in order:
            if name in home:
                home[name].variables.append(name)
            else:
                self.outer.setdefault(headings[name], []).append(name)

    def _items(self, items: list[Step | Block]) -> list[str]:
        lines: list[str] = []
        for item in items:
            if isinstance(item, Block):
                body = self._items(item.items)
                lines += ["", f"// {item.effect.heading}"]
                lines += [*cited(item.effect.citation), f"begin : {item.name}"]
                lines += [f"    {line}" for line in self.declarations(item.variables) + body]
                lines += ["end", ""]
                continue
            # No path may skip a variable that is read elsewhere.
            skipped = sorted((item.writes - item.always_writes()) & self._read)
            lines += [f"{name} = {'0' if name in self._flags else '0.0'};" for name in skipped]
            lines += _statement(item)
        return [a for a, b in pairwise([*lines, ""]) if a.strip() or b.strip()]


def cited(citation: str) -> list[str]:
    """A comment line for each part of a citation."""
    parts = (re.sub(r"^See for (\w+),", r"For \1, see", f"See {x}") for x in citation.split("; "))
    return [f"//   {part}" for part in parts] if citation else []


def _owner(effect: Effect, steps: list[Step]) -> Effect:
    """Of an if statement: the effect that wrote it, unless all it does is to switch another."""
    inner = [step.effect for step in steps if step.effect.depth > effect.depth]
    first = {other for other in inner if other.depth == min(e.depth for e in inner)}
    switch = len(first) == 1 and (effect.depth <= 1 or steps[0].effect in first)
    return first.pop() if switch else effect


def _statement(step: Step) -> list[str]:
    if step.sides is None:
        return [step.text]
    then, otherwise = (
        ["    " + line for inner in side for line in _statement(inner)] for side in step.sides
    )
    if not then:
        return [f"if (!({step.text})) begin", *otherwise, "end"]
    rest = ["end else begin", *otherwise] if otherwise else []
    return [f"if ({step.text}) begin", *then, *rest, "end"]


def _last(statement: Statement) -> int:
    if isinstance(statement, Assign):
        return statement.target.index
    return max(_last(inner) for side in statement.sides for inner in side)
