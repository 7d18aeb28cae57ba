"""Each MOSFET's bias, by one definition for all models.

IC is the current in saturation, at the device's gate and source voltages, over the specific
current. The saturation voltage is UT (2 sqrt(IC + 1/4) + 3): Binkley, Tradeoffs and Optimization
in Analog CMOS Design, 2008, chapter 3.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...circuit.elements import Array
from ...model.card import Card
from ...support.units import ZERO_CELSIUS
from .bench import Twin, currents
from .ekv import Cards, evaluated, foundry_instance, own_instance
from .parts import Part
from .solver import Solver

NO_CURRENT = 1e-11  # A
_VOLTS_PER_KELVIN = 8.617333e-5
_STEP = 2e-4  # V, to either side, for a conductance
_SATURATED = 0.2  # V: the least Vds of a gm/Id curve, which is enough at IC = 1
_GATES, _DRAINS = 160, 24  # steps of the sweeps
_BELOW = 0.6  # V: where a gate's sweep starts, below the source
_AT_ONE = 0.618  # gm/Id at IC = 1, over its peak


@dataclass
class Bias:
    """Of all the copies of one device. Signs are an NMOS's; the source is the end that acts so."""

    part: Part
    sign: float
    volts: list[float]  # of drain, gate, source and bulk
    drain: int  # the terminal that acts as one
    instance: dict[str, float]
    card: Card | None  # its own, or its kit's
    is_ekv: bool
    id: float = 0.0
    gm: float = 0.0
    gds: float = 0.0
    ic: float = 0.0
    ispec: float = 0.0
    forward: float = 0.0  # A, in saturation
    vdsat: float = 0.0
    curve: tuple[Array, Array] = (np.zeros(0), np.zeros(0))  # current, and gm/Id

    @property
    def point(self) -> dict[str, float]:
        return dict(zip(("vd", "vg", "vs", "vb"), self.volts, strict=True)) | self.instance

    def above_source(self, terminal: int) -> float:
        return self.sign * (self.volts[terminal] - self.volts[2 - self.drain])

    @property
    def vds(self) -> float:
        return self.above_source(self.drain)

    @property
    def margin(self) -> float:
        return self.vds - self.vdsat

    @property
    def region(self) -> str:
        if self.forward < NO_CURRENT:
            return "off"
        return "saturation" if self.margin >= 0.0 else "linear"


def _signs(solver: Solver, cards: Cards, voltages: Mapping[str, float]) -> list[float]:
    """Where a model does not say, the gate that turns it on does."""
    said: dict[object, float] = {}
    asked: dict[object, Part] = {}
    leaves = [(part, part.transistor) for part in solver.parts.mosfets if part.transistor]
    for part, leaf in leaves:
        if card := cards.own(part):
            said[leaf.model] = card["SIGN"]
        elif leaf.kind in ("nmos", "pmos"):
            said[leaf.model] = 1.0 if leaf.kind == "nmos" else -1.0
        else:
            asked.setdefault(leaf.model, part)
    twins = [Twin(p, [0.05 * s, 1.2 * s, 0.0, 0.0]) for p in asked.values() for s in (1.0, -1.0)]
    drains = [abs(found[0][0, 0]) for found in currents(solver, twins, voltages)]
    for model, n, p in zip(asked, drains[::2], drains[1::2], strict=True):
        said[model] = 1.0 if n > p else -1.0
    return [said[leaf.model] for _, leaf in leaves]


def _placed(solver: Solver, cards: Cards, voltages: Mapping[str, float]) -> list[Bias]:
    parts, found = solver.parts, []
    sections = [section for _, section in parts.hierarchy.source.libraries]
    kits = cards.kits.cards({p.model for p in parts.mosfets if not cards.own(p)}, sections)
    for part, sign in zip(parts.mosfets, _signs(solver, cards, voltages), strict=True):
        volts = [voltages.get(node, 0.0) for node in part.nodes]
        own = cards.own(part)
        instance = own_instance(part) if own else foundry_instance(part, parts.hierarchy.scale)
        card = own or (kits.get(part.model) if instance else None)
        drain = 0 if sign * (volts[0] - volts[2]) >= 0.0 else 2
        found.append(Bias(part, sign, volts, drain, instance, card, bool(own)))
    return found


def _at_terminals(
    solver: Solver, devices: Sequence[Bias], voltages: Mapping[str, float]
) -> list[tuple[Array, Array]]:
    """Sets the current and the conductances. Returns each one's current as its drain rises."""
    twins = [
        Twin(d.part, d.volts, follows={1: ("g", d.sign), d.drain: ("d", d.sign)}) for d in devices
    ]
    reach = max(0.6, 0.6 * float(np.ptp([v for d in devices for v in d.volts] or [0.0])))
    small = f"{-_STEP} {1.5 * _STEP} {_STEP}"
    rises = np.linspace(0.0, reach, _DRAINS + 1)
    sweeps = [("g", small), ("d", small), ("d", f"0 {reach * 1.001} {rises[1]}")]
    curves = []
    for d, found in zip(devices, currents(solver, twins, voltages, sweeps), strict=True):
        by_gate, by_drain, raised = (d.sign * own[d.drain] for own in found)
        d.id = float(by_gate[1]) + 0.0
        d.gm, d.gds = (float(i[2] - i[0]) / (2.0 * _STEP) for i in (by_gate, by_drain))
        curves.append((d.vds + rises, np.maximum(raised, 0.0)))
    return curves


def _curves(solver: Solver, devices: Sequence[Bias], voltages: Mapping[str, float]) -> None:
    twins, spans = [], []
    for d in devices:
        volts, source = list(d.volts), d.volts[2 - d.drain]
        spans.append(max(d.above_source(1) + 0.3, 1.5) + _BELOW)
        volts[d.drain] = source + d.sign * max(d.vds, _SATURATED)
        volts[1] = source - d.sign * _BELOW
        twins.append(Twin(d.part, volts, follows={1: ("g", d.sign * spans[-1])}))
    found = currents(solver, twins, voltages, [("g", f"0 1.0001 {1.0 / _GATES}")])
    for d, span, (own,) in zip(devices, spans, found, strict=True):
        logs = np.log(np.maximum(d.sign * own[d.drain], 1e-30))
        current, slope = np.exp(0.5 * (logs[1:] + logs[:-1])), np.diff(logs) * _GATES / span
        # Below the last fall, or near the leakage, the current is not the channel's.
        start = max([0, *(np.flatnonzero((slope <= 0.0) & (current < 1e-3 * current.max())) + 2)])
        keep = (np.arange(len(slope)) >= start) & (logs[:-1] > np.log(1e-13))
        d.curve = current[keep], slope[keep]


def _own_specific_current(current: Array, gm_id: Array, ut: float) -> float:
    """Where gm/Id has fallen to 0.618 of its peak. A square law has no peak: there, to 1/UT."""
    if not len(current):
        return NO_CURRENT
    top = int(np.argmax(gm_id))
    level = 1.0 / ut if gm_id[top] > 1.1 / ut else _AT_ONE * gm_id[top]
    falling = np.minimum.accumulate(gm_id[top:])
    return float(np.exp(np.interp(-level, -falling, np.log(current[top:]))))


def saturation_voltage(ic: Array, ut: float | Array) -> Array:
    return ut * (2.0 * np.sqrt(ic + 0.25) + 3.0)


def biases(
    solver: Solver, cards: Cards, voltages: Mapping[str, float], *, curves: bool
) -> list[Bias]:
    """`curves`: the gm/Id curve of every device, and not only of those that have no card."""
    devices = _placed(solver, cards, voltages)
    ut = _VOLTS_PER_KELVIN * (solver.temp + ZERO_CELSIUS)
    raised = _at_terminals(solver, devices, voltages)
    _curves(solver, [d for d in devices if curves or not d.card], voltages)
    points = [(d.card, d.point) for d in devices if d.card]
    inner = evaluated(points, solver.temp, ("op_ispec", "op_ic"))
    known = zip(inner["op_ispec"], inner["op_ic"], strict=True)
    for d, (vds, current) in zip(devices, raised, strict=True):
        d.ispec, own = (
            map(float, next(known)) if d.card else (_own_specific_current(*d.curve, ut), 0.0)
        )
        spare = np.maximum.accumulate(vds - saturation_voltage(current / d.ispec, ut))
        d.forward = float(np.interp(0.0, spare, current))
        d.ic = own if d.is_ekv else d.forward / d.ispec
        d.ispec = d.forward / d.ic if d.forward and d.ic else d.ispec
        d.vdsat = float(saturation_voltage(np.array(d.ic), ut))
    return devices


def reference_errors(devices: Sequence[Bias], temp: float) -> dict[str, float]:
    """For each EKV3 device, the largest relative difference of Id, gm and gds from Python's."""
    ours = [d for d in devices if d.is_ekv]
    want = ("id", "is", "gdg", "gsg", "gdd", "gss")
    python = evaluated([(d.card, d.point) for d in ours if d.card], temp, want)
    errors = {}
    for k, d in enumerate(ours):
        x, floor = "dgs"[d.drain], NO_CURRENT * d.instance.get("m", 1.0)
        slope = 1e3 * floor + 1e-2 * max(abs(d.gm), abs(d.gds))
        errors[d.part.name] = max(
            float(abs(simulated - expected) / (abs(expected) + least))
            for simulated, expected, least in (
                (d.id, d.sign * python[f"i{x}"][k], 1e3 * floor),
                (d.gm, python[f"g{x}g"][k], slope),
                (d.gds, python[f"g{x}{x}"][k], slope),
            )
        )
    return errors
