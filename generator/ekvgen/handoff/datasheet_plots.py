"""The datasheet's panels, for one finger of width `w` under a supply of `vdd`."""

from collections.abc import Mapping

import numpy as np

from ..circuit.elements import Array, Results
from ..design.gmid.quantities import biased_at
from ..model.card import Card
from ..model.constants import CHARGE
from ..support.plots import Panel
from ..support.units import engineering
from .datasheet_figures import LEVELS, UT

_BY_IC = "inversion coefficient"


def label(card: Card, size: float) -> str:
    return engineering(size * card["SCALE"], "m", 3)


def _by_length(panel: Panel, card: Card, lengths: Array, x: Array, rows: Array) -> Panel:
    for l, row in zip(lengths, rows, strict=True):
        panel.add(x, row, f"L = {label(card, l)}")
    return panel


def _with_data(*panels: Panel) -> list[Panel]:
    return [p for p in panels if any(np.any(np.isfinite(y) & (y > 0.0)) for _, y, *_ in p.lines)]


def length_panels(microns: Array, corners: Mapping[str, Mapping[str, Array]]) -> list[Panel]:
    panels = []
    for title, name, ylabel, factor in (
        ("Specific current of a square", "square", "Ispec L / W (nA)", 1e9),
        ("Slope factor", "n", "n", 1.0),
        ("Threshold", "vth", "Vth (V)", 1.0),
    ):
        first = factor * np.nan_to_num(next(iter(corners.values()))[name][0])
        span = (first - 0.02 * abs(first), first + 0.02 * abs(first)) if first else None
        panels.append(Panel(title, "L (um)", ylabel, "x", shown=span))
        for corner, figures in corners.items():
            panels[-1].add(microns, factor * figures[name], corner * (name == "n"), "o-")
    return panels


def curve_panels(card: Card, lengths: Array, vdd: float, w: float) -> list[Panel]:
    volts, gates = np.linspace(0.0, vdd, 61), np.linspace(0.4, 1.0, 4) * vdd
    transfer = Panel(f"Transfer, |Vds| = {vdd:g} V", "|Vgs| (V)", "|Id| (A)", "y")
    rows = biased_at(card, ["id"], volts, vdd, 0.0, w=w, l=lengths[:, None])["id"]
    _by_length(transfer, card, lengths, volts, np.abs(rows))
    output = Panel(f"Output, L = {label(card, lengths[0])}", "|Vds| (V)", "|Id| (mA)")
    rows = biased_at(card, ["id"], gates[:, None], volts, 0.0, w=w, l=lengths[0])["id"]
    for gate, row in zip(gates, np.abs(rows), strict=True):
        output.add(volts, 1e3 * row, f"|Vgs| = {gate:.3g} V")
    return [transfer, output]


def noise_panels(card: Card, lengths: Array, vdd: float, w: float, op: Results) -> list[Panel]:
    freq, at = np.geomspace(10.0, 1e7, 31), [int(np.argmin(np.abs(LEVELS - 1.0)))]
    gates = np.nan_to_num(op["vgs"][:, at])
    sid = biased_at(card, ["sid"], gates, 0.5 * vdd, 0.0, w=w, l=lengths[:, None], freq=freq)["sid"]
    spectrum = Panel("Noise at the gate, IC = 1", "frequency (kHz)", "nV / √Hz", "xy")
    white = Panel("White noise", _BY_IC, "Sid / (4 kT gm)", "x")
    return _with_data(
        _by_length(spectrum, card, lengths, freq / 1e3, 1e9 * np.sqrt(sid) / op["gdg"][:, at]),
        _by_length(white, card, lengths, LEVELS, op["sid_white"] / (4.0 * CHARGE * UT * op["gdg"])),
    )


def mismatch_panels(card: Card, lengths: Array, op: Results) -> list[Panel]:
    sigma = op["sigma"]
    mirror = Panel("A pair's currents at one Vgs", _BY_IC, "sigma of ΔId / Id (%)", "xy")
    pair = Panel("A pair's offset at one current", _BY_IC, "sigma of ΔVgs (mV)", "xy")
    return _with_data(
        _by_length(mirror, card, lengths, LEVELS, 1e2 * sigma),
        _by_length(pair, card, lengths, LEVELS, 1e3 * sigma / op["gm_id"]),
    )


def resistance_panels(card: Card, lengths: Array, vdd: float, w: float) -> list[Panel]:
    volts, panels = np.linspace(0.0, vdd, 121), []
    for title, xlabel, vgs, vsb in (
        ("On-resistance, source at the bulk", "|Vgs| (V)", volts, 0.0),
        (f"As a switch, gate {vdd:g} V from the bulk", "|Vsb| (V)", vdd - volts, volts),
    ):
        g = biased_at(card, ["gdd"], vgs, 0.0, vsb, w=w, l=lengths[:, None])["gdd"]
        kohms = 1e-3 / np.where(g > 1e-2 * g.max(axis=1, keepdims=True).clip(1e-12), g, np.nan)
        panels.append(
            _by_length(Panel(title, xlabel, "Ron (kohm)", "y"), card, lengths, volts, kohms)
        )
    return _with_data(*panels)
