"""The biases and sizes at which a model is tested."""

from __future__ import annotations

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..cards import physical
from ..cards.advice import warn_outside_range
from ..circuit.elements import Array, ForeignCard, Solver
from ..circuit.terminals import currents
from ..language.ops import Real
from ..model.card import Card
from ..reference.evaluate import check_points, evaluate
from ..simulate.simulator import Simulator
from ..support.errors import EkvgenError, SimulationError

log = logging.getLogger("ekvgen")
TEMPS = (-40.0, 27.0, 125.0)


@dataclass(frozen=True)
class Plan:
    """Voltages are magnitudes. Sizes are as an instance takes them."""

    card: Card | ForeignCard
    sign: float
    vdd: float
    vth: float  # of the long device
    lmin: float
    temps: tuple[float, ...]
    sizes: tuple[tuple[float, float], ...] = ()  # further (w, l) that the user asked for
    coarse: bool = False  # fewer points
    partner: Plan | None = None  # the other polarity, for circuits

    @property
    def long(self) -> float:
        """A length and width at which size effects have faded."""
        return float(f"{60.0 * self.lmin:.2g}")

    def at(self, **given: Real) -> dict[str, Real]:
        """A point on the long device. Voltages are given as for an NMOS."""
        point = {"w": self.long, "l": self.long, "vd": 0.0, "vg": 0.0, "vs": 0.0, "vb": 0.0} | given
        return point | {name: self.sign * point[name] for name in ("vd", "vg", "vs", "vb")}

    def geometries(self) -> dict[str, Array]:
        """Long and wide; short, in even fingers under stress; smallest; narrow; odd fingers; the
        user's.
        """
        u = self.lmin
        rows = [
            (self.long, self.long, 1, 0),
            (80 * u, u, 4, 5 * u),
            (2 * u, u, 1, 0),
            (2 * u, 8 * u, 1, 3 * u),
        ]
        rows += [(30 * u, 2 * u, 3, 0), *((w, l, 1, 0) for w, l in self.sizes)]
        w, l, nf, sa = np.array(rows, dtype=float).T
        if isinstance(self.card, ForeignCard):
            return {"w": w, "l": l}
        return {"w": w, "l": l, "nf": nf, "sa": sa, "sb": 1.5 * sa, "sd": 0.6 * sa}


def grid(**axes: Sequence[float] | Array) -> dict[str, Array]:
    """Every combination, flattened; the last axis runs fastest."""
    mesh = np.meshgrid(*(np.asarray(values) for values in axes.values()), indexing="ij")
    return {name: values.ravel() for name, values in zip(axes, mesh, strict=True)}


def make_plan(
    card: Card | ForeignCard,
    solver: Simulator,
    vdd: float | None,
    lmin: float | None,
    temps: Sequence[float] | None,
    sizes: Sequence[tuple[float, float]],
) -> Plan:
    chosen = tuple(float(t) for t in temps or TEMPS)
    check_points({"temp": chosen} | ({} if lmin is None else {"l": lmin}))
    if vdd is not None and not 0.3 <= vdd <= 100.0:
        raise EkvgenError(f"vdd = {vdd:g} is out of range: it must be from 0.3 to 100 V")
    if isinstance(card, ForeignCard):
        return _by_simulation(
            Plan(card, 1.0, vdd or 1.2, 0.0, lmin or 0.13e-6, chosen, tuple(sizes)), solver
        )
    shortest, lmin = lmin, lmin or physical.drawn(card, physical.usual_length(card))
    plan = Plan(
        card, card["SIGN"], vdd or physical.usual_supply(card), 0.0, lmin, chosen, tuple(sizes)
    )
    for w, l in [(2.0 * lmin, lmin), *sizes]:
        check_points({"w": w, "l": l})
        physical.check_size(card, w, l)
    lengths = [l for _, l in sizes] + ([] if shortest is None else [shortest])
    warn_outside_range(card, [w for w, _ in sizes], lengths, 1)
    vth = evaluate(card, w=plan.long, l=plan.long, vd=0.0, vg=card["VTO"], want=["op_vth"])[
        "op_vth"
    ]
    return replace(plan, vth=float(plan.sign * vth), coarse=solver.slow)


def _by_simulation(plan: Plan, solver: Solver) -> Plan:
    """Polarity and threshold of a model that only the simulator knows."""
    vg = np.linspace(-plan.vdd, plan.vdd, 121)
    try:
        drain, _, source, _ = currents(solver, plan.card, plan.at(vd=0.01, vs=-0.01, vg=vg))
    except SimulationError as error:  # the benches will fail on it, each with its netlist
        log.warning("%s is taken for an NMOS, as its first sweep failed: %s", plan.card.name, error)
        return replace(plan, vth=plan.vdd / 3.0)
    channel = drain - source
    sign = 1.0 if channel[-1] > channel[0] else -1.0
    channel = channel if sign > 0 else channel[::-1]
    slope = np.gradient(channel, vg)
    steepest = int(np.argmax(slope))
    return replace(
        plan, sign=sign, vth=float(vg[steepest] - channel[steepest] / max(slope[steepest], 1e-30))
    )


def paired(plans: list[Plan]) -> list[Plan]:
    """Give each model a partner of the other polarity: the file's own, or its mirror image."""
    result = []
    for plan in plans:
        others = [other for other in plans if other.sign != plan.sign]
        partner = min(others, key=lambda other: abs(other.vdd - plan.vdd), default=None)
        if isinstance(plan.card, Card) and (
            partner is None or abs(partner.vdd / plan.vdd - 1.0) > 0.3
        ):
            partner = replace(plan, card=physical.complement(plan.card), sign=-plan.sign)
        result.append(replace(plan, partner=partner))
    return result
