"""A batch of circuits as an ngspice netlist and the commands that analyse it."""

import textwrap
from collections.abc import Callable, Iterator, Mapping

from ..cards.write import value_text
from ..circuit.elements import Ac, Analysis, Circuit, Mosfet, Noise, Op, Tran, TwoPole, Voltage
from ..language.ops import Real
from ..support.units import exact
from .noise_sums import Syntax, noise_node, summing
from .simulator import Batch, module_of

GMIN = 1e-12  # S: the default of ngspice, which stays
_PRECISE = "reltol=1e-8"
# ngspice's last resort, a transient towards the operating point, can be picoamperes off.
_NO_TRANSIENT = "optran 1 {0} {0} 0 0 0"
# Rounding in the current of a small resistor can exceed a tight tolerance for ever, in a source's
# current or on a node of high impedance. So each try is looser; the last may step gmin and sources.
TRIES = (
    ("abstol=1e-14 vntol=1e-10", 0),
    ("abstol=1e-11 vntol=1e-10", 0),
    ("abstol=1e-11 vntol=1e-7", 1),
)
_PRECISE_TRANSIENT = "reltol=1e-6 method=gear"
# At the femtosecond steps that start a fast edge, a charge's rounding is a current too.
TRANSIENT_TRIES = (
    ("abstol=1e-14 vntol=1e-9 chgtol=1e-18", 1),
    ("abstol=1e-11 vntol=1e-9 chgtol=1e-16", 1),
)
_SUMS = Syntax(
    "h{name} {plus} {minus} {sensed} {value}",
    "f{name} {plus} {minus} {sensed} {value}",
    "l{name} {plus} {minus} {value}",
)


def settings(values: Mapping[str, Real]) -> str:
    return " ".join(f"{name.lower()}={value_text(name, value)}" for name, value in values.items())


def model_lines(batch: Batch) -> list[str]:
    lines = []
    for k, card in enumerate(batch.cards):
        lines.append(f".model card{k} {module_of(card)}")
        lines += [f"+ {line}" for line in textwrap.wrap(settings(card.values), 96)]
    return lines


Placing = Callable[[Mosfet, str, str], str]  # a device's line, from its name and its nodes


def with_letter(batch: Batch, letter: str) -> Placing:
    return lambda device, name, nodes: (
        f"{letter}{name} {nodes} {batch.model(device)} {settings(device.instance)}"
    )


def _elements(batch: Batch, k: int, circuit: Circuit, place: Placing) -> Iterator[str]:
    def node(name: str) -> str:
        return batch.node(name, k)

    for number, element in enumerate(circuit.elements):
        if isinstance(element, Mosfet):
            yield place(element, node(element.name), " ".join(map(node, element.nodes)))
        elif isinstance(element, Voltage):
            points = " ".join(exact(x) for corner in element.corners for x in corner)
            ramp = f" pwl(0 {exact(element.dc)} {points})" if points else ""
            if element.sine:
                ramp = f" sin({' '.join(map(exact, (element.dc, *element.sine)))})"
            name = node(element.node)
            yield f"v{name} {name} 0 dc {exact(element.dc)} ac {exact(element.ac)}{ramp}"
        elif isinstance(element, TwoPole):
            ends = f"{node(element.plus)} {node(element.minus)}"
            yield f"{element.kind}{node(str(number + 1))} {ends} {exact(element.value)}"
    for statement, volts in ((".nodeset", circuit.hints), (".ic", circuit.initial)):
        yield from (f"{statement} v({node(name)})={exact(v)}" for name, v in volts.items())


def vector_name(batch: Batch, k: int, wanted: str) -> str:
    if "." in wanted:
        device, output = wanted.split(".")
        return f"@n{batch.node(device, k)}[{output}]"
    node = batch.node(wanted[2:-1], k)
    return f"v({node})" if wanted[0] == "v" else f"i(v{node})"


def _above_rounding(farads: float, stop: float) -> str:
    """Tolerances for a floating capacitor, whose charge is rounded anew in each iteration.

    That is a current over the shortest step, and a voltage on the plates' own small capacitance.
    Below them Newton's method fails, and each shorter step makes it worse.
    """
    charge = 1e-15 * farads  # a few last digits, at a few volts
    amperes, volts = max(charge / (1e-7 * stop), 1e-9), max(charge / 1e-16, 1e-9)
    return f"abstol={amperes:.3g} vntol={volts:.3g} chgtol=1e-16"


def tries(batch: Batch) -> tuple[tuple[str, int], ...]:
    """The tolerances to try in turn; one that is ignored, for a circuit that takes the defaults."""
    every = TRANSIENT_TRIES if isinstance(batch.analyses[0], Tran) else TRIES
    if batch.circuits[0].floating and isinstance(analysis := batch.analyses[0], Tran):
        return ((_above_rounding(float(batch.circuits[0].floating), float(analysis.stop)), 1),)
    return every if batch.circuits[0].precise else every[-1:]


def netlist(
    batch: Batch, models: list[str], attempt: tuple[str, int], steps: int, place: Placing
) -> tuple[list[str], list[list[str]]]:
    """The netlist's lines, without an end, and the commands of each analysis."""
    first, analysis = batch.circuits[0], batch.analyses[0]
    options = f"{_PRECISE_TRANSIENT if isinstance(analysis, Tran) else _PRECISE} {attempt[0]}"
    lines = ["ekvgen bench", *models, f".temp {exact(first.temp)}"]
    lines += [f".options {options}"] if first.precise else []
    for k, (circuit, own) in enumerate(zip(batch.circuits, batch.analyses, strict=True)):
        lines += _elements(batch, k, circuit, place)
        if isinstance(own, Noise):
            lines += summing(batch, k, own, _SUMS)
        else:
            names = " ".join(vector_name(batch, k, name) for name in own.wanted)
            lines += [f".save {line}" for line in textwrap.wrap(names, 90)]
    if not isinstance(analysis, Noise):
        return lines, commands(batch, 0, analysis, attempt, steps)
    every = (commands(batch, k, analysis, attempt, steps) for k in range(len(batch.circuits)))
    return [*lines, "vreference reference 0 dc 0 ac 1"], [step for one in every for step in one]


def commands(
    batch: Batch, k: int, analysis: Analysis, attempt: tuple[str, int], steps: int
) -> list[list[str]]:
    """For each plot that copy k needs. Only a noise analysis is for that copy alone."""
    precise = batch.circuits[0].precise
    aids = [_NO_TRANSIENT.format(attempt[1])] * precise
    if isinstance(analysis, Op):
        return [[*aids, "op"]]
    if isinstance(analysis, Tran):
        step = exact(analysis.stop / (steps if precise else analysis.samples))
        return [[f"tran {step} {exact(analysis.stop)}"]]
    at = f"lin 1 {exact(analysis.freq)} {exact(analysis.freq)}"
    if isinstance(analysis, Ac):
        return [[*aids, f"ac {at}"]]
    return [
        [*aids, f"noise v({noise_node(batch, k, number, weights)}) vreference {at}"]
        for number, weights in enumerate(analysis.wanted.values())
    ]
