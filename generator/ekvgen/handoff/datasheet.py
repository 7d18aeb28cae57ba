"""One page that shows what a card's transistors do."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np

from ..cards import physical
from ..cards.advice import advice, left_at_zero
from ..cards.compare import described
from ..design.gmid.quantities import biased_at, design_panels, usual_finger, usual_lengths
from ..model.card import Card
from ..support.plots import Panel, figure
from ..support.render import render
from ..support.units import engineering


def _model(card: Card) -> dict[str, Any]:
    vdd, w, lengths = (
        physical.usual_supply(card),
        usual_finger(card),
        usual_lengths(card)[[0, 3, 5]],
    )
    volts = np.linspace(0.0, vdd, 61)
    gates = np.linspace(0.4, 1.0, 4)[:, None] * vdd
    # Three transfer curves, then four output curves of the shortest device, in one evaluation.
    vgs = np.vstack([np.tile(volts, (3, 1)), np.tile(gates, (1, 61))])
    vds = np.vstack([np.full((3, 61), vdd), np.tile(volts, (4, 1))])
    found = biased_at(
        card, ("id", "op_vth"), vgs, vds, 0.0, w=w, l=np.append(lengths, [lengths[0]] * 4)[:, None]
    )
    current = np.abs(found["id"])
    labels = [engineering(l * card["SCALE"], "m", 3) for l in lengths]
    transfer = Panel(f"Transfer, |Vds| = {vdd:g} V", "|Vgs| (V)", "|Id| (A)", "y")
    output = Panel(f"Output, L = {labels[0]}", "|Vds| (V)", "|Id| (mA)")
    for label, row in zip(labels, current[:3], strict=True):
        transfer.add(volts, row, f"L = {label}")
    for gate, row in zip(gates[:, 0], current[3:], strict=True):
        output.add(volts, 1e3 * row, f"|Vgs| = {gate:.3g} V")
    picture = figure([transfer, output, *design_panels(card, lengths, 27.0)])
    rows = [
        (
            label,
            engineering(found["op_vth"][k, 0], "V", 3),
            engineering(current[k, -1], "A", 3),
            engineering(current[k, 0], "A", 3),
        )
        for k, label in enumerate(labels)
    ]
    return {
        "card": card,
        "vdd": vdd,
        "rows": rows,
        "advice": advice(card),
        "width": engineering(w * card["SCALE"], "m", 3),
        "missing": left_at_zero(card, ["leakage", "capacitance", "noise", "mismatch"]),
        "parameters": described(card),
        "picture": base64.b64encode(picture).decode(),
    }


def datasheet(cards: Sequence[Card]) -> str:
    return render("datasheet.html.j2", models=[_model(card) for card in cards])
