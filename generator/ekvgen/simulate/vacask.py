"""VACASK, the simulator that installs with pip."""

import re
import subprocess
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from ..circuit.elements import (
    Ac,
    Array,
    Circuit,
    ForeignCard,
    Mosfet,
    Noise,
    Op,
    Results,
    Tran,
    TwoPole,
    Voltage,
)
from ..support.errors import NoSolution, SimulationError
from ..support.files import check_room
from ..support.units import exact
from . import openvaf
from .ngspice_netlist import settings
from .noise_sums import Syntax, noise_node, summing
from .rawfile import read_raw
from .simulator import Batch, Simulator, in_turn, module_of

# Options for static analyses and for transients. Rounding can keep the first try from converging.
_TRIES = [
    ("reltol=1e-11 vntol=1e-11 abstol=1e-12", "reltol=1e-6 vntol=1e-9 abstol=1e-14 chgtol=1e-18"),
    ("reltol=1e-8 vntol=1e-7 abstol=1e-12", "reltol=1e-5 vntol=1e-7 abstol=1e-11 chgtol=1e-18"),
]
_LEAKING = ("reltol=1e-11 vntol=1e-11 abstol=1e-18", _TRIES[0][1])
_TWO_POLES = {"r": ("resistor", "r"), "c": ("capacitor", "c"), "i": ("isource", "dc")}
_LOADED = ("resistor", "capacitor", "inductor")
_BUILT_IN = ("vsource", "isource", "ccvs", "cccs")
_SUMS = Syntax(
    'h{name} ({plus} {minus}) ccvs ctlinst="{sensed}" gain={value}',
    'f{name} ({plus} {minus}) cccs ctlinst="{sensed}" gain={value}',
    "l{name} ({plus} {minus}) inductor l={value}",
)


def _source(name: str, source: Voltage) -> Iterator[str]:
    """A ramp is a stack of single edges, as VACASK has no piecewise-linear source."""
    if source.sine:
        dc, amplitude, freq = map(exact, (source.dc, *source.sine))
        yield f'v{name} ({name} 0) vsource type="sine" sinedc={dc} ampl={amplitude} freq={freq}'
        return
    points = [(0.0, source.dc), *source.corners]
    edges = [(a, b) for a, b in pairwise(points) if a[1] != b[1]]
    nodes = [name, *(f"{name}x{j}" for j in range(len(edges))), "0"]
    yield f"v{name} ({name} {nodes[1]}) vsource dc={exact(source.dc)} mag={exact(source.ac)}"
    for j, ((start, low), (end, high)) in enumerate(edges, 1):
        yield (
            f'v{nodes[j]} ({nodes[j]} {nodes[j + 1]}) vsource type="pulse" val0=0.0 '
            f"val1={exact(high - low)} delay={exact(start)} rise={exact(end - start)} "
            f"fall={exact(end - start)} width={exact(1e3 * end)}"
        )


def _elements(batch: Batch, k: int, circuit: Circuit) -> Iterator[str]:
    def node(name: str) -> str:
        return batch.node(name, k)

    for number, element in enumerate(circuit.elements):
        if isinstance(element, Mosfet):
            nodes = " ".join(map(node, element.nodes))
            values = settings(element.instance)
            if isinstance(element.card, ForeignCard):  # it leaves multiplicity to the simulator
                values = re.sub(r"\bm=", "$mfactor=", values)
            yield f"n{node(element.name)} ({nodes}) {batch.model(element)} {values}"
        elif isinstance(element, Voltage):
            yield from _source(node(element.node), element)
        elif isinstance(element, TwoPole):
            model, key = _TWO_POLES[element.kind]
            ends = f"{node(element.plus)} {node(element.minus)}"
            name = element.kind + node(str(number + 1))
            yield f"{name} ({ends}) {model} {key}={exact(element.value)}"


def _voltages(batch: Batch, key: str, field: str) -> str:
    pairs = [
        f'"{batch.node(name, k)}", {exact(volts)}'
        for k, circuit in enumerate(batch.circuits)
        for name, volts in getattr(circuit, field).items()
    ]
    return f" {key}={{{', '.join(pairs)}}}" if pairs else ""


def _analyses(batch: Batch) -> list[str]:
    analysis, hints = batch.analyses[0], _voltages(batch, "nodeset", "hints")
    if isinstance(analysis, Op):
        return [f"op{hints}"]
    if isinstance(analysis, Tran):
        step = analysis.stop / (
            Simulator.transient_steps if batch.circuits[0].precise else analysis.samples
        )
        times = f"stop={exact(analysis.stop)} step={exact(step / 10)} maxstep={exact(step)}"
        return [f"tran {times}{hints}{_voltages(batch, 'ic', 'initial')}"]
    at = f"values=[{exact(analysis.freq)}]{hints}"
    if isinstance(analysis, Ac):
        return [f"ac {at}"]
    return [
        f'noise out="{noise_node(batch, k, number, weights)}" in="vreference" {at}'
        for k in range(len(batch.circuits))
        for number, weights in enumerate(analysis.wanted.values())
    ]


def _vector_name(batch: Batch, k: int, wanted: str) -> str:
    if "." in wanted:
        device, output = wanted.split(".")
        return f"n{batch.node(device, k)}.{output}"
    node = batch.node(wanted[2:-1], k)
    return node if wanted[0] == "v" else f"v{node}:flow(br)"


def _netlist(batch: Batch, modules: list[str], precise: tuple[str, str]) -> str:
    first, analysis = batch.circuits[0], batch.analyses[0]
    lines = ["ekvgen bench", *(f'load "{name}.osdi"' for name in (*modules, *_LOADED))]
    lines += [f"model {name} {name}" for name in (*_BUILT_IN, *_LOADED)]
    lines += [
        f"model card{k} {module_of(c)} {settings(c.values)}" for k, c in enumerate(batch.cards)
    ]
    lines.append("vreference (reference 0) vsource dc=0.0")
    saves = ["save default"]
    for k, (circuit, own) in enumerate(zip(batch.circuits, batch.analyses, strict=True)):
        lines += _elements(batch, k, circuit)
        lines += summing(batch, k, own, _SUMS) if isinstance(own, Noise) else []
        outputs = (_vector_name(batch, k, name).split(".") for name in own.wanted if "." in name)
        saves += [f'save p("{device}", "{output}")' for device, output in outputs]
    options = f'{precise[1]} tran_method="gear2"' if isinstance(analysis, Tran) else precise[0]
    lines += ["control", "abort always", f'options rawfile="binary" temp={exact(first.temp)}']
    lines += [f"options {options}"] if first.precise else []
    lines += [*saves, *(f"analysis a{k} {text}" for k, text in enumerate(_analyses(batch)))]
    return "\n".join([*lines, "endc", ""])


@dataclass(frozen=True)
class Vacask(Simulator):
    name = "vacask"

    def version(self) -> str:
        return openvaf.version()

    def execute(self, netlist: str, files: dict[str, bytes], analyses: int) -> list[Results]:
        """The vectors of the analyses a0, a1, ... of a netlist that has these files beside it."""
        with tempfile.TemporaryDirectory(prefix="ekvgen-") as name:
            folder = Path(name)
            for file, content in {**files, "bench.sim": netlist.encode()}.items():
                (folder / file).write_bytes(content)
            command = [str(openvaf.package().VACASK_CMD), "-qp", "bench.sim"]
            try:
                done = subprocess.run(
                    command, cwd=folder, capture_output=True, timeout=self.timeout, check=False
                )
            except subprocess.TimeoutExpired:
                raise SimulationError(f"vacask did not finish within {self.timeout:g} s") from None
            check_room(folder)
            raws = [folder / f"a{k}.raw" for k in range(analyses)]
            if done.returncode or not all(raw.exists() for raw in raws):
                said = " ".join((done.stdout + done.stderr).decode(errors="replace").split())
                raise NoSolution(f"vacask failed (exit status {done.returncode}): {said[-500:]}")
            return [read_raw(raw.read_bytes()) for raw in raws]

    def plots(self, batch: Batch) -> list[Results]:
        modules = {
            module_of(card): openvaf.compiled(self.source(card), packaged=True)
            for card in batch.cards
        }
        files = {f"{name}.osdi": osdi for name, osdi in modules.items()}
        count = len(_analyses(batch))

        def attempt(options: tuple[str, str]) -> list[Results]:
            return self.execute(_netlist(batch, [*modules], options), files, count)

        plots = in_turn(attempt, _TRIES)
        flows = [abs(x).max() for plot in plots for name, x in plot.items() if "flow" in name]
        # Within abstol, Newton's first step passes for the solution of a circuit that is off.
        off = isinstance(batch.analyses[0], Op) and flows and max(flows) < 1e-10
        return in_turn(attempt, [_LEAKING, *_TRIES]) if off else plots

    def density(self, plot: Results) -> Array:
        return self.vector(plot, "onoise").real

    def labels(self, batch: Batch, k: int, wanted: str) -> tuple[str, ...]:
        return (_vector_name(batch, k, wanted),)
