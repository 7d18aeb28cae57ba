"""Plots of a switch's error, of the kind in Gu and Chen's figures 1, 3 and 6 to 12."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ...circuit.elements import Array, take
from ...circuit.switch import further
from ...support.plots import Panel, some_of
from ...support.quantities import unit_of
from ...support.units import engineering
from .areas import Areas, times
from .results import Curves


def _unit(name: str) -> str:
    return "C" if name == "temp" else unit_of(name) or ""


def areas_panel(title: str, part: Areas, fall_time: float, unit: str = "fall times") -> Panel:
    """A drain current during the edge, with its three areas."""
    knots = part.time
    time = np.repeat(knots, 2)[1:-1]  # each interval has its mean current, so the areas are true
    micro = 1e6 / fall_time
    current = micro * np.repeat(np.diff(part.charge) / np.diff(knots), 2)
    at = np.searchsorted(time, part.t2)
    time, current = np.insert(time, at, [part.t2] * 2), np.insert(current, at, [current[at]] * 2)
    start, end = part.off
    later = np.arange(len(time)) > at
    off = (later if start > 0.0 else ~later) & (end > start)
    middle = np.repeat(0.5 * (time[::2] + time[1::2]), 2)
    level = micro * part.level * ((middle > start) & (middle < end))
    qa, qb, qc = (engineering(q, "C", 3) for q in (part.qa, part.qb, part.qc))
    panel = Panel(title, f"time ({unit})", "drain current (uA)")
    panel.add(time, current, colour=-1)
    panel.fill(time[~off], 0.0, current[~off], f"Qa = {qa}", 0)
    panel.fill(time[off], level[off], current[off], f"Qb = {qb}", 1)
    return panel.fill(part.off, 0.0, micro * part.level, f"Qc = {qc}", 2)


def _areas_panels(
    v: Mapping[str, Array], sweep: list[str], splits: Sequence[Mapping[str, Areas]]
) -> list[Panel]:
    """The switch's and the dummy's currents, at both ends of a sweep."""
    return [
        areas_panel(
            ", ".join(filter(None, [f"Simulated {name}", _label(v, sweep, k)])),
            part,
            v["edge"][k],
            "fall times" if v["edge"][k] == v["fall_time"][k] else "spans of both edges",
        )
        for k in some_of(len(splits), 2)
        for name, part in splits[k].items()
    ]


def _label(v: Mapping[str, Array], sweep: list[str], k: int) -> str:
    return f"{sweep[0]} = {engineering(v[sweep[0]][k], _unit(sweep[0]), 3)}" if sweep else ""


def _log_if_wide(values: Array) -> str:
    found = values[np.isfinite(values)]
    return "y" if found.size and 0.0 < 5.0 * found.min() < found.max() else ""


def curve_panels(curves: Curves) -> list[Panel]:
    vin, r_on = np.array(curves["vin"]), np.array(curves["r_on"])
    r_on[r_on > 100.0 * r_on.min()] = np.nan  # off
    resistance = Panel("On-resistance", "input (V)", "r_on (Ohm)", _log_if_wide(r_on))
    droop = Panel("Droop", "temperature (C)", "droop (V/s)", "y")
    return [
        resistance.add(vin, r_on),
        droop.add(curves["temp"], curves["droop"], "", "o-"),
    ]


def switch_panels(
    v: Mapping[str, Array],
    sweep: list[str],
    errors: Mapping[str, Any],
    waves: Mapping[str, Array],
    splits: Sequence[Mapping[str, Areas]],
    simulator: str,
) -> list[Panel]:
    when = "time (fall times)"
    voltage = Panel(f"Output: Python (lines), {simulator} (circles)", when, "output - input (mV)")
    current = Panel("Current out of the hold capacitor", when, "current x fall time (fC)")
    count = len(v["vin"])
    for colour, k in enumerate(some_of(count, 4)):
        label = _label(v, sweep, k)
        time = times(waves["reference"].shape[1], further(take(v, k)))
        for name, style, every in (("reference", "-", 1), ("simulated", "o", 10)):
            wave = waves[name][k]
            flow = -1e15 * v["hold"][k] * np.gradient(wave, time)
            voltage.add(time[::every], 1e3 * wave[::every], label * (every == 1), style, colour)
            current.add(time[::every], flow[::every], "", style, colour)
    marked = _areas_panels(v, sweep, splits)
    if not sweep:
        return [voltage, current, *marked]

    x, xlabel = v[sweep[0]], f"{sweep[0]} ({_unit(sweep[0])})"
    scales = "x" if x.min() > 0 and x.max() >= 30 * x.min() else ""
    total = Panel("Error voltage", xlabel, "output - input (mV)", scales)
    everything = errors["qa"] + errors["qb"] + errors["qc"]
    if errors["dv_analytic"] is not None:
        total.add(x, 1e3 * errors["dv_analytic"], "closed form")
        total.add(
            x, 1e3 * errors["dv_analytic"] * (1 - errors["qb"] / everything), "without Qb", "--"
        )
    total.add(x, 1e3 * errors["dv_reference"], "Python", "-", 2)
    total.add(x, 1e3 * errors["dv_simulated"], simulator, "o", 2)
    whose = "the NMOS's closed form" if errors["dv_analytic"] is None else "closed form"
    weak = Panel(f"Qb, {whose}", xlabel, "Qb / hold (mV)", scales)
    for key, label in (("qb", "both terms"), ("qb_edge", "edge"), ("qb_channel", "channel")):
        weak.add(x, 1e3 * errors[key] / v["hold"], label)
    charges = Panel(f"Charges: {whose} (lines), simulated", xlabel, "charge (fC)", scales)
    share = Panel(f"Shares of the error, {whose}", xlabel, "share (%)", scales)
    for colour, key in enumerate(("qa", "qb", "qc")):
        charges.add(x, 1e15 * errors[key], key.capitalize(), "-", colour)
        charges.add(x, 1e15 * errors[f"{key}_simulated"], "", "o", colour)
        share.add(x, 100 * errors[key] / everything, key.capitalize())
    tracking = [
        Panel(title, xlabel, label, scales + _log_if_wide(y)).add(x, y, "", "o-")
        for key, title, label in (
            ("r_on", "On-resistance", "r_on (Ohm)"),
            ("thd", "Tracking distortion", "thd")
            if "tone" in v
            else ("droop", "Droop", "droop (V/s)"),
        )
        for y in [np.array(errors[key], float)]
    ]
    return [*tracking, total, weak, charges, share, voltage, current, *marked]
