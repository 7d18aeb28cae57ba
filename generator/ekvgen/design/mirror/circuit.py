"""The current mirror as a circuit, and its seeded Monte Carlo samples.

A point has w, l, vbs (forward), iref and temp. It may have m, the reference's count of unit
transistors; ratio; cascode; and vout, a magnitude from the sources' rail. Without vout the output
is held at the input's nominal voltage, as in the paper's measurement.

A cascode is the stacked one: a second mirror of the same size on top, with the same bulk.
"""

from collections.abc import Mapping

import numpy as np

from ...cards.physical import usual_supply
from ...circuit.elements import (
    Array,
    Circuit,
    Mosfet,
    Op,
    Results,
    Solver,
    TwoPole,
    Voltage,
    copies,
    take,
)
from ...language.ops import Real
from ...model.card import Card
from ...reference.evaluate import evaluate
from ...reference.solver import Reference
from ...support.errors import EkvgenError, SimulationError

DEVIATES = ("Z_VFB", "Z_GAMMA", "Z_BETA")
CONSTANTS = ("MM_AVFB", "MM_AGAMMA", "MM_ABETA", "MM_AVT")
SATURATED = 0.1  # V: about 4 UT, the least drain voltage of a saturated transistor
MOST_SUPPLIES = 4.0  # the highest gate voltage
BLOCK = 200  # samples that one seed sequence, and one task, covers
OUTPUT = Op(("i(out)",))
Point = Mapping[str, Real]
Nodes = Mapping[str, Real]  # voltages, with their signs


def size_and_temp(point: Point) -> dict[str, Real]:
    return {name: point[name] for name in ("w", "l", "temp")}


def stack(point: Point) -> int:
    """Transistors in series on each side."""
    return 2 if point.get("cascode") else 1


def input_node(point: Point) -> str:
    return "in" if point.get("cascode") else "g"


def deviates(seed: int, first: int, count: int, pairs: int = 1) -> Array:
    """(2 pairs, 3, count) standard-normal deviates. A sample's depend only on seed and number."""
    blocks = range(first // BLOCK, (first + count - 1) // BLOCK + 1)
    drawn = [
        np.hstack(list(np.random.default_rng([seed, block]).standard_normal((pairs, BLOCK, 2, 3))))
        for block in blocks
    ]
    return np.concatenate(drawn)[first % BLOCK :][:count].transpose(1, 2, 0)


def _transistor(card: Card, point: Point, number: int, nodes: str, z: Array | None) -> Mosfet:
    """Odd numbers carry the reference, and even ones the output."""
    units = card["M"] * point.get("m", 1.0) * (1.0 if number % 2 else point.get("ratio", 1.0))
    size = {"W": point["w"], "L": point["l"], "M": units}
    size |= dict(zip(DEVIATES, (0.0,) * 3 if z is None else z[number - 1], strict=True))
    return Mosfet(f"m{number}", (*nodes.split(), "b"), card, size)


def _reference_side(
    card: Card, point: Point, z: Array | None = None
) -> tuple[Mosfet | Voltage | TwoPole, ...]:
    return (
        _transistor(card, point, 1, "g g 0", z),
        *([_transistor(card, point, 3, "in in g", z)] if point.get("cascode") else []),
        Voltage("b", card["SIGN"] * point["vbs"]),
        TwoPole("i", "0", input_node(point), card["SIGN"] * point["iref"]),
    )


def diode(card: Card, point: Point, vg: Real, *want: str) -> Results:
    """The reference transistor alone, with its gate and drain at `vg`."""
    vb, units = card["SIGN"] * point["vbs"], card["M"] * point.get("m", 1.0)
    return evaluate(card, vd=vg, vg=vg, vb=vb, m=units, want=want, **size_and_temp(point))


def carries(card: Card, point: Point, vg: Real) -> Array:
    """Whether the reference transistor takes iref or more at this gate voltage."""
    op = diode(card, point, vg, "id", "ig")
    enough: Array = card["SIGN"] * (op["id"] + op["ig"]) >= point["iref"]
    return enough


def _enough(card: Card, point: Point) -> Array:
    """The first of some gate voltages at which the transistor carries iref."""
    for top in np.array([1.0, MOST_SUPPLIES]) * usual_supply(card):
        vg = card["SIGN"] * np.linspace(0.0, top, 25)[:, None]
        if (enough := carries(card, point, vg)).any(axis=0).all():
            first: Array = vg[enough.argmax(axis=0), 0]
            return first
    raise EkvgenError(
        f"iref is too large for this size: the gate would be beyond {top:.3g} V; raise W / L"
    )


def nominal(card: Card, point: Point) -> dict[str, Array]:
    """The voltages of the reference side: the gate "g", and a cascode's input "in"."""
    start = _enough(card, point)
    hints = {"g": start} | {input_node(point): stack(point) * start}
    circuit = Circuit(_reference_side(card, point), point["temp"], hints=hints)
    try:
        found = Reference().run(circuit, Op(tuple(f"v({node})" for node in hints)))
    except SimulationError:
        raise EkvgenError(
            f"no gate voltage gives iref = {np.min(point['iref']):g} A: is it below the device's "
            "leakage?"
        ) from None
    return {node: found[f"v({node})"] for node in hints}


def gate_voltage(card: Card, point: Point) -> Array:
    """The nominal gate voltage at each point."""
    return nominal(card, point)["g"]


def mirror_circuit(card: Card, point: Point, nodes: Nodes, z: Array | None = None) -> Circuit:
    """`nodes` are the nominal ones. Without deviates `z` the transistors match."""
    card, sign, hints = card.updated(MISMATCH=1), card["SIGN"], dict(nodes)
    vout = sign * point["vout"] if "vout" in point else nodes[input_node(point)]
    if point.get("cascode"):
        output = [
            _transistor(card, point, 2, "x g 0", z),
            _transistor(card, point, 4, "out in x", z),
        ]
        hints["x"] = sign * np.minimum(sign * nodes["g"], 0.9 * sign * vout)
    else:
        output = [_transistor(card, point, 2, "out g 0", z)]
    elements = (*_reference_side(card, point, z), *output, Voltage("out", vout, ac=1.0))
    return Circuit(elements, point["temp"], hints=hints)


def gain(solver: Solver, card: Card, point: Point, nodes: Nodes, z: Array | None = None) -> Array:
    """Iout / (ratio Iref)."""
    current = solver.run(mirror_circuit(card, point, nodes, z), OUTPUT)["i(out)"]
    found: Array = card["SIGN"] * current / (point.get("ratio", 1.0) * point["iref"])
    return found


def ratios(
    solver: Solver, card: Card, point: Point, nodes: Nodes, seed: int, first: int, count: int
) -> Array:
    """The gain of some samples of one point."""
    return gain(solver, card, point, nodes, deviates(seed, first, count, stack(point)))


def _slopes(card: Card, point: Point, nodes: Nodes, steps: Array) -> Array:
    """(K, N): the change of ln(I2) for each of K steps (transistors, 3, K, N) of the deviates."""
    kinds, count = steps.shape[2:]
    again = np.tile(np.arange(count), 2 * kinds)
    z = np.concatenate([steps, -steps], axis=2).reshape(len(steps), 3, -1)
    nodes = {node: np.broadcast_to(volts, count)[again] for node, volts in nodes.items()}
    up, down = gain(Reference(), card, take(point, again), nodes, z).reshape(2, kinds, count)
    slopes: Array = (up - down) / (up + down)
    return slopes


def sensitivities(card: Card, point: Point) -> Array:
    """(4, N): the first-order sigma of ln(I1 / I2) at one bias, if each of CONSTANTS were 1."""
    step, nodes = 1e-4, nominal(card, point)
    root_area = card["SCALE"] * np.sqrt(point["w"] * point["l"])
    rows = []
    for name, deviate in zip(CONSTANTS, (0, 1, 2, 0), strict=True):
        z = np.zeros((2, 3, 1, copies(point)))
        z[1, deviate] = np.sqrt(2.0) * step * root_area
        unit = card.updated(**{key: float(key == name) for key in CONSTANTS})
        rows.append(_slopes(unit, point, nodes, z)[0] / (step * root_area))
    return np.array(rows)


def linear_sigma(card: Card, point: Point, nodes: Nodes | None = None) -> Array:
    """The compact model's first-order sigma: what Monte Carlo tends to for a large device."""
    step, kinds = 0.02, 6 * stack(point)  # of each of all transistors' deviates in turn
    z = step * np.eye(kinds).reshape(-1, 3, kinds, 1) * np.ones(copies(point))
    slopes = _slopes(card, point, nodes or nominal(card, point), z)
    sigma: Array = np.linalg.norm(slopes, axis=0) / step
    return sigma
