"""The simulator against Python, on a 1:8 cascode mirror as a current source."""

import numpy as np

from ..cards import physical
from ..circuit.elements import Ac, Array, Circuit, Noise
from ..design.mirror.circuit import OUTPUT, diode, mirror_circuit, nominal
from ..design.mirror.source import SLOW
from .bench import Bench, Limit, bench, needs_ekv3, relative

RATIO = 8.0


def _cascode(b: Bench) -> tuple[Circuit, Array]:
    """In weak and in strong inversion, saturated and not; and the ideal output currents."""
    card, size = b.ekv3, physical.drawn(b.ekv3, 4e-6)
    w, l = b.plan.size(size, max(0.25 * size, b.plan.lmin))
    point = {"w": w, "l": l, "vbs": 0.0, "temp": 27.0, "ratio": RATIO, "cascode": True}
    gates = np.repeat(np.maximum(b.plan.vth + np.array([-0.1, 0.2]), [0.15, 0.3]), 2)
    point["iref"] = np.abs(diode(card, point, b.plan.sign * gates, "id")["id"])
    point["vout"] = gates * np.array([0.5, 2.0, 0.5, 2.0])
    return mirror_circuit(card, point, nominal(card, point)), RATIO * point["iref"]


@bench(
    "equivalence",
    needs_ekv3,
    cost=0.5,
    cascode=Limit(
        1e-5,
        "A 1:8 cascode mirror's output current, relative, in weak and strong inversion, saturated "
        "and not.",
    ),
    cascode_conductance=Limit(
        1e-3,
        "Its output conductance, relative. Below 0.01 % of the current a volt, that counts as the "
        "scale: the rest is rounding beside the drain's resistor.",
    ),
)
def cascode(b: Bench) -> None:
    circuit, current = _cascode(b)
    b.judge("cascode", relative(*(r["i(out)"] for r in b.both(circuit, OUTPUT))))
    simulated, expected = (r["i(out)"].real for r in b.both(circuit, Ac(("i(out)",), SLOW)))
    b.judge("cascode_conductance", relative(simulated, expected, 1e-4 * current))


@bench(
    "equivalence",
    needs_ekv3,
    cost=0.5,
    noise_cascode=Limit(1e-4, "The noise density of that mirror's output current at 1 kHz."),
)
def noise_cascode(b: Bench) -> None:
    found = b.both(_cascode(b)[0], Noise({"out": {"i(out)": 1.0}}, 1e3))
    b.judge("noise_cascode", relative(*(r["out"] for r in found)))
