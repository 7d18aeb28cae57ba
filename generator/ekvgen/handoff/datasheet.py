"""One page that shows what a card's transistors do."""

import base64
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..cards import physical
from ..cards.advice import advice, left_at_zero
from ..cards.compare import described
from ..circuit.elements import Array, Results
from ..design.gmid.quantities import design_panels, uncalibrated_note, usual_finger, usual_lengths
from ..model.card import Card, has_mismatch
from ..reference.inversion import shapes_current
from ..support.plots import figure
from ..support.render import render
from ..support.units import engineering
from . import datasheet_plots as plots
from .datasheet_figures import against_length, against_level, pelgrom, saturation
from .datasheet_plots import label

LONGEST = 200.0  # shortest gates: a stated range is shown up to here
_UNITS = {"square": "A", "n": "", "vth": "V", "on": "A", "off": "A"}
_DISCLAIMER = re.compile(r"sign-off|not (for|a) real", re.I)  # such comments are not folded away


def _lengths(card: Card) -> Array:
    """The ends of the stated or the usual range, and round lengths between them."""
    low, high = usual_lengths(card)[[0, -1]] * card["SCALE"]
    high = min(card["LMAX"] or high, LONGEST * low)
    steps = np.outer(10.0 ** np.arange(-9, 0), [1, 1.5, 2, 3, 5]).ravel()
    inner = steps[(steps > 1.1 * low) & (steps < high / 1.1)]
    metres = np.unique([low, *inner, high])
    return np.array([float(f"{physical.drawn(card, l):.12g}") for l in metres])


def _cell(value: float, unit: str) -> str:
    if not np.isfinite(value):
        return "-"
    return engineering(value, unit, 3) if unit else f"{value:.2f}"


def _cells(figures: Mapping[str, Array], k: int) -> list[str]:
    return [_cell(figures[name][k], unit) for name, unit in _UNITS.items()]


def _stated_range(card: Card) -> str:
    def span(name: str, low: float, high: float) -> str:
        ends = [engineering(end, "m", 3) for end in (low, high) if end]
        words = "" if low and high else "from " if low else "up to "
        return f"{name} {words}{' to '.join(ends)}" if ends else ""

    parts = [span("L", card["LMIN"], card["LMAX"]), span("fingers", card["WMIN"], card["WMAX"])]
    if supply := physical.stated_supply(card):
        parts.append(f"up to {supply:g} V")
    if (temps := physical.stated_temperatures(card)) != physical.stated_temperatures(Card("x")):
        parts.append("{:g} to {:g} C".format(*temps))
    return ", ".join(filter(None, parts))


def _stated_errors(card: Card) -> list[tuple[str, str]]:
    """Those against the library, which `convert` leaves in a kit's comments."""
    start = f"{card.name}: RMS errors at unseen sizes: ".lower()
    said = next((note[len(start) :] for note in card.notes if note.lower().startswith(start)), "")
    found = re.findall(r"\s*([^,]+) (\d+\.\d+)(?:,|\.$)", said)
    return [(name, f"{100.0 * float(value):.1f} %") for name, value in found]


def _summary(
    card: Card, lengths: Array, vdd: float, w: float, figures: Mapping[str, Array], op: Results
) -> dict[str, Any]:
    """The opening table, with a column for each length."""
    rows = {
        title: [_cell(value, _UNITS[name]) for value in figures[name]]
        for title, name in (("Ispec L / W", "square"), ("n", "n"), ("Vth", "vth"))
    }
    lsat = saturation(card, lengths[0], vdd, w, figures["square"][0], figures["n"][0])
    areas = lengths * w * card["SCALE"] ** 2
    pairs = list(map(pelgrom, op["gm_id"], op["sigma"], areas))
    if has_mismatch(card):
        rows["AVT (mV um)"] = [_cell(1e9 * p.a_vt if p else np.nan, "") for p in pairs]
        rows["Aβ (% um)"] = [_cell(1e8 * p.a_beta if p else np.nan, "") for p in pairs]
    return {
        "range": _stated_range(card),
        "lengths": [label(card, l) for l in lengths],
        "rows": rows,
        "mismatch": has_mismatch(card),
        "sigma_misfit": max((p.misfit for p in pairs if p), default=None),
        "lsat": _cell(float(f"{lsat.length:.2g}"), "m"),
        "reached": lsat.reached,
        "errors": _stated_errors(card),
    }


def _single(card: Card) -> Card:
    return card.updated(NF=1, M=1)


def _model(given: Card, corners: Mapping[str, Card]) -> dict[str, Any]:
    card = _single(given)
    vdd, w, lengths = physical.usual_supply(card), usual_finger(card), _lengths(card)
    figures = against_length(card, lengths, vdd, w)
    skewed = {
        name: figures if own == given else against_length(_single(own), lengths, vdd, w)
        for name, own in corners.items()
    }
    at = np.unique(np.round(np.array([0.0, 0.2, 0.5, 1.0]) * (len(lengths) - 1)).astype(int))
    few = lengths[at]
    op = against_level(card, few, vdd, w)
    panels = {
        "length": plots.length_panels(1e6 * card["SCALE"] * lengths, skewed or {"": figures}),
        "Against bias": plots.curve_panels(card, few, vdd, w) + design_panels(card, few, 27.0),
        "Noise": plots.noise_panels(card, few, vdd, w, op),
        "Mismatch": plots.mismatch_panels(card, few, op),
        "On-resistance": plots.resistance_panels(card, few, vdd, w),
    }
    return {
        "card": given,
        "vdd": vdd,
        "corner": next((name for name, own in corners.items() if own == given), ""),
        "summary": _summary(card, few, vdd, w, {k: own[at] for k, own in figures.items()}, op),
        "rows": [(label(card, l), *_cells(figures, k)) for k, l in enumerate(lengths)],
        "corners": [(name, *_cells(own, 0)) for name, own in skewed.items()],
        "advice": [*advice(given), *filter(None, [uncalibrated_note(card)])],
        "inner": not card["KSPEC"] and not shapes_current(card),
        "width": label(card, w),
        "missing": left_at_zero(card, ["leakage", "capacitance", "noise", "mismatch"]),
        "parameters": described(given),
        "pictures": {
            name: base64.b64encode(figure(own, 3 if name == "length" else 2)).decode()
            for name, own in panels.items()
            if own
        },
    }


def datasheet(cards: Sequence[Card], corners: Mapping[str, Sequence[Card]] | None = None) -> str:
    def namesakes(card: Card) -> dict[str, Card]:
        every = (corners or {}).items()
        return {name: own for name, group in every for own in group if own.name == card.name}

    notes = dict.fromkeys(note for card in cards for note in card.notes)
    return render(
        "datasheet.html.j2",
        models=[_model(card, namesakes(card)) for card in cards],
        notes=[note for note in notes if all(note in card.notes for card in cards)],
        disclaimers=list(filter(_DISCLAIMER.search, notes)),
    )
