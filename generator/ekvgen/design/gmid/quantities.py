"""What gm/Id tables, sizing and the datasheet share: signs, usual sizes and the design curves."""

import logging
import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ...cards import physical
from ...cards.load import CardLike, section_names
from ...circuit.elements import Array, Results
from ...language.ops import Real
from ...model.card import Card
from ...reference.evaluate import check_points, evaluate
from ...reference.inversion import inversion, uncalibrated
from ...support.errors import EkvgenError
from ...support.plots import Panel
from ...support.units import engineering

log = logging.getLogger("ekvgen")
USUAL_FINGER = 10e-6  # m
USUAL_DIFFUSION = 0.29e-6  # m
_NO_DIFFUSION = 1e-9  # m: a kit's HDIF is below this if its library has no default junctions
AXES = ("L", "VGS", "VDS", "VSB")
# Each table, the result behind it, and its sign; 0 stands for the polarity.
TABLES = {
    "ID": ("id", 0),
    "VT": ("op_vth", 0),
    "IGD": ("op_igd", 0),
    "IGS": ("op_igs", 0),
    "GM": ("gdg", 1),
    "GMB": ("gdb", 1),
    "GDS": ("gdd", 1),
    "CGG": ("cgg", 1),
    "CGS": ("cgs", -1),
    "CSG": ("csg", -1),
    "CGD": ("cgd", -1),
    "CDG": ("cdg", -1),
    "CGB": ("cgb", -1),
    "CDD": ("cdd", 1),
    "CSS": ("css", 1),
    "STH": ("sid_white", 1),
    "SFL": ("sid_flicker", 1),
}


def biased_at(
    card: Card, want: Sequence[str], vgs: Real, vds: Real, vsb: Real, **rest: Real
) -> Results:
    """`evaluate` at 1 Hz by default, with voltages as for an NMOS."""
    s = card["SIGN"]
    freq = rest.pop("freq", 1.0)
    return evaluate(card, want=want, vg=s * vgs, vd=s * vds, vb=-s * vsb, freq=freq, **rest)


def designed_at(
    card: Card, want: Sequence[str], vgs: Real, vds: Real, vsb: Real, **rest: Real
) -> Results:
    """As `biased_at`; an uncalibrated card's `ic`, `ispec` and `vth` are read off its curves."""
    if not uncalibrated(card):
        return biased_at(card, want, vgs, vds, vsb, **rest)
    op = biased_at(card, list(dict.fromkeys([*want, "op_vdss"])), vgs, vds, vsb, **rest)
    found = inversion(card, vds=0.5 * physical.usual_supply(card), vsb=vsb, **rest)
    read = {"op_ispec": found.ispec}
    if "op_vth" in want:
        read["op_vth"] = op["op_vth"] + card["SIGN"] * (found.vth - found.inner_vth)
    if "op_ic" in want:
        saturated = biased_at(card, ["op_ids"], vgs, np.maximum(vds, op["op_vdss"]), vsb, **rest)
        read["op_ic"] = np.abs(saturated["op_ids"]) / found.ispec
    # A device that does not conduct has no curve to read.
    return op | {k: np.where(np.isfinite(read[k]), read[k], op[k]) for k in read if k in want}


def uncalibrated_note(card: Card) -> str:
    """Empty if the model's outputs serve."""
    return (
        f"{card.name} has empirical terms and no KSPEC: ic, Ispec and the threshold are read off "
        "its curves, and differ from the model's outputs. Convert or fit it again"
    ) * uncalibrated(card)


def as_for_nmos(card: Card, given: Mapping[str, ArrayLike | None]) -> dict[str, Array]:
    """Those of VGS, VDS and VSB that are given, with a PMOS's physical signs turned round.

    A negative VSB alone is forward bias, so it is turned only along with one of the others.
    """
    terminal = {"VGS": "vg", "VDS": "vd", "VSB": "vb"}
    volts = {
        name: check_points({terminal[name]: values})[terminal[name]]
        for name, values in given.items()
        if values is not None
    }
    if card["SIGN"] > 0:
        return volts
    negative = {name for name, v in volts.items() if v.size and -v.min() > v.max()}
    if negative == {"VSB"}:
        log.warning(
            "%s: a negative vsb alone is taken as forward bias. For reverse bias make it "
            "positive, or give a negative vds too",
            card.name,
        )
        return volts
    if negative and "VSB" not in negative and np.any(volts.get("VSB", 0.0) > 0.0):
        log.warning("%s: a positive vsb is taken as reverse bias", card.name)
    return {name: 0.0 - v if name in negative else v for name, v in volts.items()}


def usual_lengths(card: Card) -> Array:
    """Six lengths from the shortest gate to 16 times the usual one, inside the card's range."""
    usual, longest = physical.usual_length(card), card["LMAX"] or np.inf
    low = card["LMIN"] or min(usual, 0.5 * longest)
    high = min(16.0 * max(usual, low), longest)
    lengths: Array = low * (high / low) ** (np.log2([1, 1.5, 2, 4, 8, 16]) / 4.0)
    return np.array([float(f"{physical.drawn(card, l):.12g}") for l in lengths])


def usual_finger(card: Card) -> float:
    """A finger's width as an instance value: 10 um, or the nearest inside the card's range."""
    metres = min(max(USUAL_FINGER, card["WMIN"]), card["WMAX"] or np.inf)
    return float(physical.drawn(card, metres))


def check_finger(card: Card, finger_width: float, l: Real) -> None:
    if not 0.0 < finger_width < np.inf:
        raise EkvgenError(f"the finger width is {finger_width:g}: it must be above 0")
    physical.check_size(card, finger_width, l)


def fingers_for(card: Card, w: float, finger_width: float) -> int:
    """The fewest fingers no wider than asked; one less if only that keeps them in the range."""
    count = max(math.ceil(w / finger_width * (1.0 - 1e-9)), 1)
    metres, narrowest = w * card["SCALE"], card["WMIN"] * (1.0 - 1e-9)
    if count > 1 and metres / count < narrowest <= finger_width * card["SCALE"]:
        return count - 1 if metres / (count - 1) <= (card["WMAX"] or np.inf) else count
    return count


def diffusion_length(card: Card, asked: float | None) -> float | None:
    """The length of drain and source as an instance value; None if the card's junctions serve."""
    if asked is not None:
        if not 0.0 <= asked * card["SCALE"] <= 1e-4:
            raise EkvgenError(f"diffusion = {asked:g} is out of range: it must be from 0 to 100u")
        return asked
    if card["AD"] or card["AS"] or card["HDIF"] * card["SCALE"] >= _NO_DIFFUSION:
        return None
    shortest = card["LMIN"] or physical.usual_length(card)
    return float(physical.drawn(card, max(USUAL_DIFFUSION, shortest)))


def corner_name(source: CardLike, section: str | None) -> str:
    if section is not None:
        return section.lower()
    return "tt" if "tt" in map(str.lower, section_names(source)) else "nominal"


def design_panels(
    card: Card,
    lengths: Sequence[float] | Array,
    temp: float,
    instance: Mapping[str, float] | None = None,
) -> list[Panel]:
    """gm/Id, ft, gain and current density in saturation, against inversion and against gm/Id."""
    rest = {"w": usual_finger(card), **(instance or {}), "temp": temp}
    vdd, w = physical.usual_supply(card), rest["w"]
    names = ("id", "gdg", "gdd", "cgg", "op_ic", "op_ids")
    vgs, l = np.linspace(-0.3, vdd, 240), np.array(lengths)[:, None]
    op = designed_at(card, names, vgs, 0.5 * vdd, 0.0, l=l, **rest)
    current, gm, gds, cgg, ic, channel = (np.abs(op[name]) for name in names)
    with np.errstate(all="ignore"):
        gm_id = gm / current
        curves = {
            ("Transit frequency", "ft (Hz)"): gm / (2.0 * np.pi * cgg),
            ("Intrinsic gain", "gm / gds"): gm / gds,
            ("Current density", "Id / W (A/m)"): current / (w * card["SCALE"]),
        }
        product = gm_id * gm / (2.0 * np.pi * cgg)
    shown = (ic > 1e-3) & (np.abs(current - channel) < 0.1 * channel)  # not where leakage rules
    peak = np.where(shown, gm_id, 0.0).argmax(axis=1)[:, None]
    falling = shown & (np.arange(len(vgs)) >= peak)
    by_ic = "inversion coefficient"
    against = ((by_ic, ic, shown, "xy"), ("gm / Id (1/V)", gm_id, falling, "y"))
    drawn: list[tuple[Any, ...]] = [
        ("Transconductance efficiency", "gm / Id (1/V)", gm_id, by_ic, ic, shown, "x"),
        ("Speed times efficiency", "ft gm / Id (Hz/V)", product, *against[1]),
        *((name, unit, y, *axis) for (name, unit), y in curves.items() for axis in against),
    ]
    panels: list[Panel] = []
    for title, ylabel, y, xlabel, x, kept, scales in drawn:
        panels.append(Panel(f"{title}, |Vds| = {0.5 * vdd:g} V", xlabel, ylabel, scales))
        for k, length in enumerate(lengths):
            label = f"L = {engineering(length * card['SCALE'], 'm', 3)}" if len(panels) < 3 else ""
            panels[-1].add(x[k, kept[k]], y[k, kept[k]], label)
    return panels
