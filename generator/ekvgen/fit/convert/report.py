"""The page that shows a converted kit beside its library."""

import base64
from collections.abc import Sequence

import numpy as np

from ...model.card import Card
from ...support.plots import Panel, figure
from ...support.render import render
from ...support.units import engineering
from .circuits import FIGURES
from .judging import NOISE_AT, TITLES, Comparison
from .results import Conversion

SHOWN = (1, 5, 10)  # of the unseen sizes, from the shortest


def _overlays(c: Comparison, w: float, l: float) -> list[Panel]:
    b, gate = c.theirs, "|Vgs| (V)"
    panels = [
        Panel("Drain current", gate, "|Id| (A)", "y"),
        Panel("Transconductance efficiency", "|Id| (A)", "gm/Id (1/V)", "x"),
        Panel("Output conductance", gate, "gds (S)", "y"),
        Panel("Gate capacitance", gate, "Cgg (fF)"),
        Panel("Drain capacitance", gate, "Cdd (fF)"),
        Panel("Drain noise at half the supply", "|Id| (A)", "A^2/Hz", "xy"),
    ]
    here = (b["w"] == w) & (b["l"] == l) & (b["temp"] == 27.0) & (b["vb"] == 0.0)
    for colour, vd in enumerate(np.unique(np.abs(b["vd"]))):
        own = here & (np.abs(b["vd"]) == vd)
        on = own & (np.abs(b["id"]) > 1e-11)
        for y, style, label in ((b, "o", ""), (c.ours, "-", f"|Vds| = {vd:.3g} V")):
            vg, size = np.abs(b["vg"]), np.abs(y["id"]) + 1e-30
            curves = [(vg, size, on), (size, y["gdg"] / size, on), (vg, y["gdd"], on)]
            curves += [(vg, 1e15 * y[name], own) for name in ("cgg", "cdd")]
            for panel, (x, values, shown) in zip(panels, curves, strict=False):
                panel.add(x[shown], values[shown], label, style, colour)
    noise = c.their_noise
    here = (noise["w"] == w) & (noise["l"] == l) & (noise["vb"] == 0.0)
    for colour, freq in enumerate(NOISE_AT.values()):
        own = here & (noise["freq"] == freq) & (np.abs(noise["id"]) > 1e-11)
        current = np.abs(noise["id"][own])
        panels[-1].add(current, noise["sid"][own], "", "o", colour)
        panels[-1].add(current, c.our_noise[own], engineering(freq, "Hz"), "-", colour)
    return panels


def pictures(comparison: Comparison) -> dict[str, str]:
    """By size, in base 64."""
    sizes = sorted(set(zip(comparison.theirs["l"], comparison.theirs["w"], strict=True)))
    chosen = [sizes[min(k, len(sizes) - 1)] for k in SHOWN]
    return {
        f"W = {engineering(w, 'm')}, L = {engineering(l, 'm')}": base64.b64encode(
            figure(_overlays(comparison, w, l), columns=3)
        ).decode()
        for l, w in chosen
    }


def report_page(result: Conversion, cards: Sequence[Card], drawn: Sequence[dict[str, str]]) -> str:
    return render(
        "convert.html.j2",
        result=result,
        models=list(zip(cards, drawn, strict=True)),
        titles=TITLES,
        figures=FIGURES,
        engineering=engineering,
    )
