"""The simulator against Python, on circuits: an amplifier's step, the switch and the mirror."""

import numpy as np

from ..cards import physical
from ..circuit.elements import Array, Circuit, Mosfet, Tran, TwoPole, Voltage
from ..circuit.switch import switch_circuit
from ..design.mirror.circuit import OUTPUT, deviates, mirror_circuit, nominal
from ..design.switch.tool import closed_form
from ..model.card import Card
from ..model.constants import EPS_OX
from ..reference.evaluate import evaluate
from ..support.units import engineering
from .bench import Bench, Limit, bench, needs_ekv3, relative
from .equivalence import judge_pair
from .plan import Plan, grid

STEPPING = "The two integrate with different time steps."


@bench(
    "equivalence",
    needs_ekv3,
    cost=3.0,
    transient=Limit(
        5e-3, f"A stage's answer to an edge of five transit times, in its swing. {STEPPING}"
    ),
)
def transient(b: Bench) -> None:
    plan, s = b.plan, b.plan.sign
    w, l = plan.size(20.0 * plan.lmin, 4.0 * plan.lmin)
    on = evaluate(
        b.ekv3, w=w, l=l, vd=s * plan.vdd, vg=s * plan.vdd, want=["id", "op_cggt", "op_gm"]
    )
    edge = float(5.0 * on["op_cggt"] / max(float(on["op_gm"]), 1e-12))
    circuit = Circuit(
        (
            Mosfet("m1", ("out", "in", "0", "0"), b.card, {"W": w, "L": l}),
            Voltage("supply", s * plan.vdd),
            Voltage("in", 0.0, corners=((0.2 * edge, 0.0), (1.2 * edge, s * plan.vdd))),
            TwoPole("r", "supply", "out", plan.vdd / max(abs(float(on["id"])), 1e-12)),
            TwoPole("c", "out", "0", float(on["op_cggt"])),
        ),
        hints={"out": s * plan.vdd},
    )
    simulated, expected = (r["v(out)"] for r in b.both(circuit, Tran(("v(out)",), 3.0 * edge)))
    swing = np.ptp(expected, axis=1)
    errors = np.abs(simulated - expected).max() / swing
    b.judge("transient", errors, simulated=simulated, expected=expected, scale=swing)


def switch_points(plan: Plan, card: Card) -> dict[str, Array]:
    """The paper's test switch, scaled with the oxide thickness: on 25 nm it is the paper's own."""
    scale = float(f"{EPS_OX / card['COX'] / 25e-9:.2g}")
    axes = grid(
        vin=np.array([0.2, 0.4]) * plan.vdd, fall_time=np.array([50e-9, 500e-9, 5e-6]) * scale**2
    )
    vin = np.minimum(axes["vin"], 0.6 * (plan.vdd - plan.vth))
    l = max(physical.drawn(card, 5e-6 * scale), plan.lmin)
    w, l = plan.size(5.0 * l, l)
    fixed = {
        "w": w,
        "l": l,
        "hold": 1e-12 * scale,
        "high": plan.vdd,
        "low": 0.0,
        "temp": 27.0,
    }
    return {name: np.full(6, value) for name, value in fixed.items()} | {
        "vin": vin if plan.sign > 0 else plan.vdd - vin,
        "fall_time": axes["fall_time"],
    }


def _circuit(card: Card, v: dict[str, Array]) -> tuple[Circuit, Tran]:
    return switch_circuit("nmos" if card["SIGN"] > 0 else "pmos", {1: card, -1: card}, v)


def _judge_switch(b: Bench, name: str, card: Card, v: dict[str, Array]) -> Array:
    """Returns the simulator's error voltages."""
    simulated, expected = (r["v(out)"] - v["vin"][:, None] for r in b.both(*_circuit(card, v)))
    size = np.abs(expected[:, -1])
    b.judge(name, np.abs(simulated - expected)[:, -1] / size)
    errors = np.abs(simulated - expected).max(axis=1) / size
    cases = [
        f"input {vin:.3g} V, edge {engineering(time, 's', 3)}"
        for vin, time in zip(v["vin"], v["fall_time"], strict=True)
    ]
    b.judge(
        f"{name}_waveform", errors, simulated=simulated, expected=expected, scale=size, cases=cases
    )
    return np.asarray(simulated[:, -1])


_FINAL = Limit(1e-3, f"The error voltage, relative, at two inputs and three fall times. {STEPPING}")
_WAVE = Limit(5e-3, f"The whole waveform, in error voltages. {STEPPING}")


@bench("equivalence", needs_ekv3, cost=6.0, switch=_FINAL, switch_waveform=_WAVE)
def switch(b: Bench) -> None:
    _judge_switch(b, "switch", b.ekv3, switch_points(b.plan, b.ekv3))


@bench(
    "equivalence",
    lambda plan: None if isinstance(plan.card, Card) and plan.card["KQB"] else "",
    cost=3.0,
    switch_qb_off=_FINAL,
    switch_qb_off_waveform=_WAVE,
    switch_qb=Limit(
        0.15,
        "Qb on minus Qb off, against the paper's edge term over the hold capacitance. The paper "
        "releases it all at threshold; the model does so gradually, and a little flows back.",
    ),
)
def switch_qb(b: Bench) -> None:
    v = switch_points(b.plan, b.ekv3)
    without = _judge_switch(b, "switch_qb_off", b.ekv3.updated(KQB=0.0), v)
    on = b.run(*_circuit(b.ekv3, v))["v(out)"][:, -1] - v["vin"]
    edge = -b.plan.sign * b.ekv3["KQB"] * closed_form(b.ekv3, v)["qb_edge"] / v["hold"]
    b.judge("switch_qb", relative(on - without, edge))


@bench(
    "equivalence",
    needs_ekv3,
    cost=1.0,
    mirror=Limit(
        1e-5,
        "Each seeded sample's output current, relative, from 100 pA to 10 uA and 0 to 0.4 V of "
        "forward bias. The gate node's tolerance is multiplied by gm/Id.",
    ),
)
def mirror(b: Bench) -> None:
    card = b.ekv3
    constants = {"MM_AVFB": 5e-9, "MM_AGAMMA": 1e-8, "MM_ABETA": 1e-8}  # so that each deviate acts
    card = card.updated(**{name: card[name] or value for name, value in constants.items()})
    axes = grid(
        vbs=[0.0, 0.2, 0.4],
        iref=np.geomspace(1e-10, 1e-5, 6),
        sample=np.arange(1 if b.plan.coarse else 8),
    )
    size = physical.drawn(card, 10e-6)
    w, l = b.plan.size(size, max(size, b.plan.lmin))
    point = {"vbs": axes["vbs"], "iref": axes["iref"], "w": w, "l": l, "temp": 27.0}
    circuit = mirror_circuit(card, point, nominal(card, point), deviates(1, 0, len(point["vbs"])))
    simulated, expected = (
        b.plan.sign * r["i(out)"] / point["iref"] for r in b.both(circuit, OUTPUT)
    )
    judge_pair(b, "mirror", relative(simulated, expected), point["iref"], simulated, expected)
