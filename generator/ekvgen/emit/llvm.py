"""The machine-code back end: a model's balances, and their derivatives, as LLVM text.

    void kernel(double *parameters, i64 varying, i64 *which, double *columns, i64 count,
                double *x, double *f, double *q, double *g, double *c, double *pinned)

`parameters` follows the parameter table, then the temperature. Row j of `columns` replaces
parameter `which[j]` point by point, and set-up runs again only where one of them changes. All
arrays have the points on their last axis, as in a `Stamp`; entries that are always 0 are not
written.
"""

import struct
from collections.abc import Callable

from ..language.description import Description, incidence
from ..language.ops import Real
from ..support.render import render
from .graph import Node, reachable
from .schedule import Assign, Statement, schedule
from .trace import trace

Slopes = dict[tuple[str, str | None], str]
_ARITHMETIC = {"add": "fadd", "sub": "fsub", "mul": "fmul", "div": "fdiv"}
_CALLS = {op: f"llvm.{op}.f64" for op in ("sqrt", "exp", "log", "floor", "pow")}
_CALLS |= {"abs": "llvm.fabs.f64", "tanh": "tanh"}
_PREDICATES = {"lt": "olt", "le": "ole", "gt": "ogt", "ge": "oge", "eq": "oeq", "ne": "une"}


def _constant(value: float) -> str:
    return "0x" + struct.pack(">d", value).hex()


ZERO, ONE = _constant(0.0), _constant(1.0)


def _weights(model: Description, plus: str, minus: str | None) -> dict[int, float]:
    return incidence([*model.terminals, *model.nodes], model.offsets, plus, minus)


class _Function:
    """One stage's instructions. Every value is a double, a condition too."""

    def __init__(self, model: Description, dynamic: bool, slopes: bool) -> None:
        self.model, self.dynamic, self.differentiate = model, dynamic, slopes and dynamic
        self.allocations: list[str] = []
        self.lines: list[str] = []
        self.values: dict[int, str] = {}
        self.slopes: dict[int, Slopes] = {}
        self.merged: dict[int, Slopes] = {}  # where each merge keeps its slopes

    def emit(self, instruction: str) -> str:
        name = f"%v{len(self.lines)}"
        self.lines.append(f"{name} = {instruction}")
        return name

    def arithmetic(self, op: str, a: str, b: str) -> str:
        if op == "mul" and ONE in (a, b):
            return b if a == ONE else a
        return self.emit(f"{_ARITHMETIC[op]} nsz contract double {a}, {b}")

    def select(self, flag: str, a: str, b: str) -> str:
        return self.emit(f"select i1 {flag}, double {a}, double {b}")

    def flag(self, value: str) -> str:
        return self.emit(f"fcmp une double {value}, {ZERO}")

    def element(self, array: str, row: int, strided: bool = True) -> str:
        offset = self.emit(f"mul i64 %count, {row}") if strided else row
        return self.emit(f"getelementptr double, ptr %{array}, i64 {offset}")

    def load(self, place: str) -> str:
        return self.emit(f"load double, ptr {place}")

    def store(self, value: str, place: str) -> None:
        self.lines.append(f"store double {value}, ptr {place}")

    def total(self, terms: list[tuple[float, str]]) -> str:
        """The sum of values with weights of 1 or -1."""
        result = ZERO
        for weight, value in terms:
            first = result == ZERO and weight > 0
            result = (
                value if first else self.arithmetic("add" if weight > 0 else "sub", result, value)
            )
        return result

    def read(self, value: Real) -> tuple[str, Slopes]:
        if not isinstance(value, Node):
            return _constant(float(value)), {}
        if not value.dynamic:
            return self.load(self.element("fixed", value.index, strided=False)), {}
        if value.op == "merge":
            slopes = {key: self.load(place) for key, place in self.merged[value.index].items()}
            return self.load(f"%m{value.index}"), slopes
        return self.values[value.index], self.slopes[value.index]

    def statements(self, block: list[Statement]) -> None:
        for statement in block:
            if isinstance(statement, Assign):
                self.assign(statement)
                continue
            flag = self.flag(self.read(statement.choice.condition)[0])
            label = f"b{len(self.lines)}"
            self.lines.append(f"br i1 {flag}, label %{label}_0, label %{label}_1")
            for k, side in enumerate(statement.sides):
                self.lines.append(f"{label}_{k}:")
                self.statements(side)
                self.lines.append(f"br label %{label}")
            self.lines.append(f"{label}:")

    def assign(self, statement: Assign) -> None:
        node = statement.target
        value, slopes = self.read(statement.value) if node.op == "merge" else self.compute(node)
        if not node.dynamic:
            self.store(value, self.element("fixed", node.index, strided=False))
        elif node.op != "merge":
            self.values[node.index], self.slopes[node.index] = value, slopes
        else:
            if node.index not in self.merged:
                self.merged[node.index] = {}
                self.allocations.append(f"%m{node.index} = alloca double")
            self.store(value, f"%m{node.index}")
            places = self.merged[node.index]
            for key, slope in slopes.items():
                if key not in places:  # 0 on the side that does not set it
                    places[key] = place = f"%m{node.index}_{len(places)}"
                    self.allocations += [
                        f"{place} = alloca double",
                        f"store double {ZERO}, ptr {place}",
                    ]
                self.store(slope, places[key])

    def compute(self, node: Node) -> tuple[str, Slopes]:
        op = node.op
        if op in ("parameter", "temperature"):
            row = [*self.model.parameters, None].index(node.detail)
            return self.load(self.element("parameters", row, strided=False)), {}
        if op == "probe":
            weights = _weights(self.model, *node.detail).items()
            volts = self.total([(w, self.load(self.element("x", k))) for k, w in weights])
            return volts, {node.detail: ONE} if self.differentiate else {}
        read = [self.read(arg) for arg in node.args]
        (a, _), (b, _) = read[0], read[-1]
        if op in _PREDICATES:
            return self.select(self.emit(f"fcmp {_PREDICATES[op]} double {a}, {b}"), ONE, ZERO), {}
        if op in ("and", "or"):
            return self.select(self.emit(f"{op} i1 {self.flag(a)}, {self.flag(b)}"), ONE, ZERO), {}
        if op in ("where", "max", "min"):
            predicate = "ogt" if op == "max" else "olt"
            flag = self.flag(a) if op == "where" else self.emit(f"fcmp {predicate} double {a}, {b}")
            (x, dx), (y, dy) = read[-2:]
            slopes = {
                key: self.select(flag, dx.get(key, ZERO), dy.get(key, ZERO)) for key in dx | dy
            }
            return self.select(flag, x, y), slopes
        if op in _CALLS:
            listed = ", ".join(f"double {value}" for value, _ in read)
            result = self.emit(f"call double @{_CALLS[op]}({listed})")
        else:
            result = self.emit(f"fneg double {a}") if op == "neg" else self.arithmetic(op, a, b)
        return result, self.chained(op, result, read)

    def chained(self, op: str, y: str, read: list[tuple[str, Slopes]]) -> Slopes:
        (a, _), (b, _), do = read[0], read[-1], self.arithmetic
        minus_one = _constant(-1.0)
        partials: dict[str, tuple[Callable[[], str], ...]] = {
            "add": (lambda: ONE, lambda: ONE),
            "sub": (lambda: ONE, lambda: minus_one),
            "neg": (lambda: minus_one,),
            "mul": (lambda: b, lambda: a),
            "div": (
                lambda: do("div", ONE, b),
                lambda: do("mul", do("mul", minus_one, y), do("div", ONE, b)),
            ),
            "sqrt": (lambda: do("div", _constant(0.5), y),),
            "exp": (lambda: y,),
            "log": (lambda: do("div", ONE, a),),
            "tanh": (lambda: do("sub", ONE, do("mul", y, y)),),
            "pow": (
                lambda: do("div", do("mul", b, y), a),
                lambda: do("mul", y, self.emit(f"call double @llvm.log.f64(double {a})")),
            ),
            "floor": (lambda: ZERO,),
            "abs": (
                lambda: self.select(self.emit(f"fcmp olt double {a}, {ZERO}"), minus_one, ONE),
            ),
        }
        slopes: Slopes = {}
        for k, (_, inner) in enumerate(read):
            factor = partials[op][k]() if inner else ONE
            for key, slope in inner.items():
                term = do("mul", factor, slope)
                slopes[key] = do("add", slopes[key], term) if key in slopes else term
        return slopes


def llvm_ir(model: Description, slopes: bool) -> str:
    """The kernel. Without `slopes` it gives the currents alone."""
    traced = trace(model, readable=False)
    branches, names = traced.network.branches, [*model.terminals, *model.nodes]
    flows = {"f": [b.current for b in branches]} | (
        {"q": [b.charge for b in branches]} if slopes else {}
    )
    nodes = reachable(
        [*(flow for kind in flows.values() for flow in kind), *(b.short for b in branches)]
    )
    set_up, evaluate = (_Function(model, dynamic, slopes) for dynamic in (False, True))
    for stage in (set_up, evaluate):
        stage.statements(schedule(nodes, stage.dynamic, lambda _: True))

    sums: dict[tuple[str, int], list[tuple[float, str]]] = {}
    for vector, values in flows.items():
        for branch, flow in zip(branches, values, strict=True):
            value, by_probe = evaluate.read(flow)
            columns: dict[int, list[tuple[float, str]]] = {}
            for pair, slope in by_probe.items():
                for k, weight in _weights(model, *pair).items():
                    columns.setdefault(k, []).append((weight, slope))
            by_column = {k: evaluate.total(terms) for k, terms in columns.items()}
            for j, sign in _weights(model, branch.plus, branch.minus).items():
                sums.setdefault((vector, j), []).append((sign, value))
                for k, slope in by_column.items():
                    sums.setdefault(("g" if vector == "f" else "c", j * len(names) + k), []).append(
                        (sign, slope)
                    )
    for branch in (b for b in branches if b.short is not None):
        sums["pinned", names.index(branch.plus)] = [(1.0, evaluate.read(branch.short)[0])]
    for (array, row), terms in sums.items():
        evaluate.store(evaluate.total(terms), evaluate.element(array, row))
    return render("kernel.ll.j2", set_up=set_up, evaluate=evaluate, fixed=len(traced.graph.nodes))
