"""Plots of a switch's error, of the kind in Gu and Chen's figures 3 and 6 to 12."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ...circuit.elements import Array
from ...support.plots import Panel, some_of
from ...support.units import engineering
from .circuit import LEAD, TAIL

UNITS = {
    "w": "m", "l": "m", "w_other": "m", "vin": "V", "high": "V", "low": "V", "fall_time": "s",
    "hold": "F", "source_resistance": "Ohm", "temp": "C",
}  # fmt: skip


def switch_panels(
    v: Mapping[str, Array],
    sweep: list[str],
    found: Mapping[str, Any],
    waves: Mapping[str, Array],
    simulator: str,
) -> list[Panel]:
    time = np.linspace(-LEAD, 1.0 + TAIL, waves["reference"].shape[1])
    when = "time (fall times)"
    voltage = Panel(f"Output: Python (lines), {simulator} (circles)", when, "output - input (mV)")
    current = Panel("Current out of the hold capacitor", when, "current x fall time (fC)")
    count = len(v["vin"])
    for colour, k in enumerate(some_of(count, 4)):
        label = f"{sweep[0]} = {engineering(v[sweep[0]][k], UNITS[sweep[0]], 3)}" if sweep else ""
        for name, style, every in (("reference", "-", 1), ("simulated", "o", 10)):
            wave = waves[name][k]
            flow = -1e15 * v["hold"][k] * np.gradient(wave, time)
            voltage.add(time[::every], 1e3 * wave[::every], label * (every == 1), style, colour)
            current.add(time[::every], flow[::every], "", style, colour)
    if not sweep:
        return [voltage, current]

    x, xlabel = v[sweep[0]], f"{sweep[0]} ({UNITS[sweep[0]]})"
    scales = "x" if x.min() > 0 and x.max() >= 30 * x.min() else ""
    total = Panel("Error voltage", xlabel, "output - input (mV)", scales)
    everything = found["qa"] + found["qb"] + found["qc"]
    if found["dv_analytic"] is not None:
        total.add(x, 1e3 * found["dv_analytic"], "closed form")
        total.add(
            x, 1e3 * found["dv_analytic"] * (1 - found["qb"] / everything), "without Qb", "--"
        )
    total.add(x, 1e3 * found["dv_reference"], "Python", "-", 2)
    total.add(x, 1e3 * found["dv_simulated"], simulator, "o", 2)
    weak = Panel("Weak-inversion error, closed form", xlabel, "Qb / hold (mV)", scales)
    for key, label in (("qb", "both terms"), ("qb_edge", "edge"), ("qb_channel", "channel")):
        weak.add(x, 1e3 * found[key] / v["hold"], label)
    charges = Panel("Charges, closed form", xlabel, "charge (fC)", scales)
    share = Panel("Shares of the error, closed form", xlabel, "share (%)", scales)
    for key in ("qa", "qb", "qc"):
        charges.add(x, 1e15 * found[key], key.capitalize())
        share.add(x, 100 * found[key] / everything, key.capitalize())
    return [total, weak, charges, share, voltage, current]
