"""Plots of a mirror: its output, and its mismatch as in Chen, Ho and Chang's figures 3 to 8."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...cards import physical
from ...circuit.elements import Array, take
from ...model.card import Card
from ...reference.solver import Reference
from ...support.plots import Panel
from .circuit import SATURATED, Point, diode, gain, linear_sigma, nominal, stack
from .formula import FAR_OFF, pair_of
from .source import conductance, frequencies, noise_density

_KEY = "equation (8) dashed"


def _currents(card: Card, point: Point) -> Array:
    """From weak inversion, or where saturation begins, up to what the supply drives."""
    volts = card["SIGN"] * np.linspace(SATURATED, physical.usual_supply(card) / stack(point), 200)
    op = diode(card, {**point, "vbs": 0.0}, volts, "op_ids", "op_ic")
    drawn = np.abs(op["op_ids"])
    weak = drawn[np.argmax(op["op_ic"] > 1e-3)]
    currents: Array = np.geomspace(min(weak, point["iref"]), max(drawn[-1], point["iref"]), 25)
    return currents


def source_panels(
    card: Card, point: Point, v_min: float, top: float, band: tuple[float, float]
) -> list[Panel]:
    """The mirror as a current source, with matched transistors."""
    python, nodes = Reference(), take(nominal(card, point), 0)
    volts = np.linspace(0.0, max(top, 1.2 * v_min), 161)[1:]
    swept, label = {**point, "vout": volts}, "output voltage, from the sources' rail (V)"
    errors = 100 * (gain(python, card, swept, nodes) - 1.0)
    near = (volts >= v_min) | (np.abs(errors) <= 3.0 * np.abs(errors[volts >= v_min]).max())
    error = Panel("Systematic error", label, "Iout / (ratio Iref) - 1 (%)")
    error.add(volts[near], errors[near])
    error.add([v_min] * 2, [errors[near].min(), errors[near].max()], "v_min", ":", -1)
    with np.errstate(divide="ignore"):
        ohms = 1.0 / conductance(python, card, swept, nodes)
    resistance = Panel("Output resistance", label, "r_out (Ohm)", "y").add(volts, ohms)
    freq = frequencies(band)
    noise = Panel("Output noise", "frequency (Hz)", "density (pA/sqrt(Hz))", "xy")
    noise.add(freq, 1e12 * np.sqrt(noise_density(python, card, point, nodes, freq)))
    return [error, resistance, noise]


def mismatch_panels(
    card: Card,
    point: Point,
    v: Mapping[str, Array],
    sweep: list[str],
    sigmas: Mapping[str, Any],
    errors: Array,
    target: float | None,
) -> list[Panel]:
    """Curves pass through `point`, the last of `v`, whose samples are `errors`.

    Sizes by equation (8) are left out where it is far off.
    """
    point, pair, um = dict(point), pair_of(card, point), 1e6 * card["SCALE"]
    area = point["w"] * point["l"] * card["SCALE"] ** 2
    most = 0.4 if 1.5 * pair.phif > 0.45 else float(pair.phif)
    counts, edges = np.histogram(100 * errors, bins=int(np.clip(np.sqrt(len(errors)), 5, 60)))
    histogram = Panel("Simulated samples", "Iout / (ratio Iref) - 1 (%)", "count")
    histogram.add(0.5 * (edges[1:] + edges[:-1]), counts, style="steps")

    by_current = Panel(f"Current: {_KEY}", "reference current (A)", "sigma (%)", "x")
    by_area = Panel(f"Area: {_KEY}", "1 / sqrt(W L) (1/um)", "sigma (%)")
    sigma = target or (float(f"{pair.sigma(area, 0.0):.1g}") if card["LREF"] else 0.1)
    # With size terms, the last two panels hold only near the point.
    source = "(8), constants held" if card["LREF"] else "equation (8)"
    contour = Panel(f"Size for {100 * sigma:.3g} %, {source}", "W (um)", "L (um)", "xy")
    currents = _currents(card, point)
    low, high = 0.7, 20.0
    for axis in "WL":  # inside the stated range, if the point is
        metres = float(point[axis.lower()]) * card["SCALE"] / (card["NF"] if axis == "W" else 1.0)
        low = max(low, min(card[f"{axis}MIN"] / metres, 1.0))
        high = min(high, max((card[f"{axis}MAX"] or np.inf) / metres, 1.0))
    growth = np.geomspace(low, high, 12)
    grown = pair_of(card, point | {x: point[x] * growth for x in "wl"})
    widths = np.sqrt(pair.least_area(sigma, 0.2)) * np.geomspace(0.2, 5.0, 9)
    for colour, vbs in enumerate(np.linspace(0.0, most, 3)):
        at, label = {**point, "vbs": vbs}, f"VBS = {vbs:.2g} V"
        following = {name: at[name] for name in at if name != "vout"}  # so that it stays saturated
        by_current.add(
            currents, 100 * linear_sigma(card, following | {"iref": currents}), label, "-", colour
        )
        by_current.add(currents[:9], 100 * pair.sigma(area, vbs) * np.ones(9), "", "--", colour)
        sized = at | {"w": point["w"] * growth, "l": point["l"] * growth}
        inverse = 1e-6 / (np.sqrt(area) * growth)
        by_area.add(inverse, 100 * linear_sigma(card, sized), label, "-", colour)
        by_area.add(inverse, 100 * grown.sigma(area * growth**2, vbs), "", "--", colour)
        contour.add(1e6 * widths, 1e6 * pair.least_area(sigma, vbs) / widths, label)
    biases = np.linspace(min(0.0, v["vbs"].min()), max(most, v["vbs"].max()), 17)
    by_bias = Panel(f"Back gate: {_KEY}", "forward bias VBS (V)", "sigma (%)")
    by_bias.add(biases, 100 * linear_sigma(card, {**point, "vbs": biases}), "", "-", 0)
    by_bias.add(biases, 100 * pair.sigma(area, biases), "", "--", 0)
    sides = Panel(f"Square gate, {source}", "W = L (um)", "forward bias VBS (V)")
    for level in (sigma, 0.5 * sigma):
        sides.add(1e6 * np.sqrt(pair.least_area(level, biases)), biases, f"sigma = {level:.3g}")

    inverse = 1.0 / (um * np.sqrt(v["w"] * v["l"]))
    for panel, x, names in (
        (by_current, v["iref"], {"iref"}),
        (by_bias, v["vbs"], {"vbs"}),
        (by_area, inverse, {"w", "l"}),
    ):
        shown = range(len(x)) if set(sweep) <= names else [len(x) - 1]
        panel.add(
            x[shown], 100 * np.take(sigmas["sigma_simulated"], shown), "Monte Carlo, 95 %", "o", -1
        )
        for k in shown:
            panel.add([x[k]] * 2, 100 * np.array(sigmas["interval_simulated"][k]), "", "-", -1)
    panels = [histogram, by_current, by_bias, by_area]
    return [*panels, contour, sides] if abs(sigmas["analytic_error"][-1]) <= FAR_OFF else panels
