"""The HTML report: shares as bars, and each device as a point on its gm/Id curve."""

import base64
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from ...support.plots import Panel, figure, with_palette
from ...support.render import render
from . import summary
from .bias import NO_CURRENT, Bias
from .results import CircuitResult

_BARS, _NAMED, _CURVES = 12, 8, 40
_MARKS = "o+sxD^v<"


def _panel(title: str, devices: Sequence[Bias]) -> Panel:
    """The first devices have a colour and a name, and the next ones a grey curve."""
    panel = Panel(title, "inversion coefficient", "gm/Id (1/V)", "x", shown=(0.0, 30.0))
    levels = [d.ic for d in devices]
    low, high = min(0.01, 0.3 * min(levels)), max(100.0, 3.0 * max(levels))
    for k, d in reversed(list(enumerate(devices[:_CURVES]))):
        ic, gm_id = d.curve[0] / d.ispec, d.curve[1]
        shown = (ic > low) & (ic < high)
        panel.add(ic[shown], gm_id[shown], "", "-" if k < _NAMED else ":", k if k < _NAMED else -1)
    rest = devices[_NAMED:]
    panel.add([d.ic for d in rest], np.array([d.gm / d.id for d in rest]), "", ".", -1)
    for k, d in enumerate(devices[:_NAMED]):
        label = d.part.name[-30:].lstrip("_") + " (linear)" * (d.region == "linear")
        panel.add([d.ic], [d.gm / d.id], label, _MARKS[k], k)
        panel.lines[-1][3].update(markersize=8, markeredgewidth=1.5)  # hollow: a pair coincides
    return panel


def page(result: CircuitResult, devices: Sequence[Bias]) -> str:
    every, top = summary.ranked(result, None), summary.ranked(result, _BARS)
    order = {row["name"]: k for k, row in reversed(list(enumerate([*top, *every])))}
    on = sorted((d for d in devices if d.id > NO_CURRENT), key=lambda d: order[d.part.name])
    kinds = {"NMOS": [d for d in on if d.sign > 0], "PMOS": [d for d in on if d.sign < 0]}
    panels = [_panel(title, own) for title, own in kinds.items() if own]
    found = result["compare"]
    return render(
        "circuit.html.j2",
        result=result,
        title=Path(result["netlist"]).name,
        headline=summary.headline(result),
        bars=list(zip(top, summary.device_table(result, top)[1:], strict=True)),
        widest=max([1e-9, *(max(r["mismatch_share"], r["noise_share"]) for r in top)]),
        table=summary.device_table(result, every),
        picture=base64.b64encode(with_palette(figure(panels))).decode() if panels else "",
        grey=max(map(len, kinds.values())) > _NAMED,
        corners=summary.corner_table(result),
        comparison=summary.comparison_tables(result, found, 8) if found else [],
        check=summary.reference_check(result),
    )
