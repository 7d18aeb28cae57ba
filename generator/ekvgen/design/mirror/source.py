"""The mirror with matched transistors, as a current source."""

import numpy as np
from scipy.special import exprel

from ...circuit.elements import Ac, Array, Noise, Solver, copies, take
from ...language.ops import Real
from ...model.card import Card
from ...model.constants import ZERO_CELSIUS
from ...model.instance.temperature import thermal_voltage
from ...reference.evaluate import evaluate
from ...reference.solver import Reference
from ..circuit.bias import saturation_voltage
from .circuit import Nodes, Point, gain, input_node, mirror_circuit, size_and_temp

SLOW = 1e-6  # Hz: below the pole of a picoampere mirror
PER_DECADE = 8


def least_output(card: Card, point: Point, nodes: Nodes) -> Array:
    """The output voltage at which the transistor that drives it has Vds = Vdsat.

    The model's vdsat grows without end as velocity saturation is turned off, so it counts only up
    to 4 UT above that of a long channel.
    """
    sign, gate = card["SIGN"], nodes[input_node(point)]
    source = nodes["g"] if point.get("cascode") else 0.0
    bias = {"vd": gate, "vg": gate, "vs": source, "vb": sign * point["vbs"]}
    op = evaluate(card, want=["op_vdss", "op_ic"], **bias, **size_and_temp(point))
    ut = thermal_voltage(point["temp"] + ZERO_CELSIUS)
    vdsat = np.minimum(op["op_vdss"], saturation_voltage(op["op_ic"], ut) + 4.0 * ut)
    least: Array = sign * source + vdsat
    return least


def systematic_error(solver: Solver, card: Card, point: Point, nodes: Nodes) -> Array:
    """Iout / (ratio Iref) - 1, without the digits that are the solver's rounding."""
    return np.round(gain(solver, card, point, nodes) - 1.0, 10) + 0.0


def errors_between(
    card: Card, point: Point, nodes: Nodes, low: Real, high: Real, steps: int
) -> Array:
    """(steps, N): the systematic error at output voltages from `low` to `high`."""
    count = copies(point, nodes)
    again = np.tile(np.arange(count), steps)
    vout = np.linspace(np.broadcast_to(low, count), np.broadcast_to(high, count), steps).ravel()
    gains = gain(Reference(), card, {**take(point, again), "vout": vout}, take(nodes, again))
    return gains.reshape(steps, count) - 1.0


def conductance(solver: Solver, card: Card, point: Point, nodes: Nodes) -> Array:
    return solver.run(mirror_circuit(card, point, nodes), Ac(("i(out)",), SLOW))["i(out)"].real


def noise_density(solver: Solver, card: Card, point: Point, nodes: Nodes, freq: Real) -> Array:
    """Of the output current, A^2/Hz."""
    analysis = Noise({"out": {"i(out)": 1.0}}, freq)
    return solver.run(mirror_circuit(card, point, nodes), analysis)["out"]


def frequencies(band: tuple[float, float]) -> Array:
    """An odd number, so that one is the band's geometric middle."""
    half = int(np.ceil(0.5 * PER_DECADE * np.log10(band[1] / band[0])))
    return np.geomspace(*band, 2 * half + 1)


def _noise(card: Card, point: Point, nodes: Nodes, band: tuple[float, float]) -> dict[str, Array]:
    freq, count = frequencies(band), copies(point, nodes)
    again = np.repeat(np.arange(count), len(freq))
    density = noise_density(
        Reference(), card, take(point, again), take(nodes, again), np.tile(freq, count)
    ).reshape(count, -1)
    power = np.maximum(density * freq, 1e-300)  # a power law from each frequency to the next
    parts = power[:, :-1] * exprel(np.diff(np.log(power))) * np.diff(np.log(freq))
    return {"noise": parts.sum(axis=1) ** 0.5, "noise_density": density[:, len(freq) // 2] ** 0.5}


def figures(
    card: Card, point: Point, nodes: Nodes, top: float, band: tuple[float, float], from_vout: bool
) -> dict[str, Array]:
    """By their keys in the result. The range of outputs runs from v_min, or vout, up to `top`."""
    v_in = np.asarray(card["SIGN"] * nodes[input_node(point)])
    v_min, vout = least_output(card, point, nodes), np.asarray(point.get("vout", v_in))
    low = vout if from_vout else v_min
    high = np.maximum(low, top)
    errors = errors_between(card, point, nodes, low, high, 9)
    with np.errstate(divide="ignore", over="ignore"):
        r_out = 1.0 / conductance(Reference(), card, point, nodes)
    return {
        "vout": vout,
        "error_systematic": systematic_error(Reference(), card, point, nodes),
        "vout_range": np.column_stack([low, high]),
        "error_range": np.column_stack([errors.min(axis=0), errors.max(axis=0)]),
        "r_out": r_out,
        "v_min": v_min,
        "v_in": v_in,
        **_noise(card, point, nodes, band),
    }
