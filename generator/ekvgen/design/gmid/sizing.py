"""Sizing a transistor, or finding a drawn one's operating point, on the model itself."""

import logging
import math
from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from ...cards import physical
from ...cards.advice import note_left_at_zero, warn_outside_range
from ...cards.load import CardLike, load_card
from ...model.card import Card, has_mismatch
from ...reference.evaluate import check_points
from ...support.errors import EkvgenError
from ...support.units import engineering
from .quantities import (
    TABLES,
    as_for_nmos,
    biased_at,
    check_finger,
    corner_name,
    designed_at,
    diffusion_length,
    fingers_for,
    uncalibrated_note,
    usual_finger,
)
from .results import SizedDevice

log = logging.getLogger("ekvgen")
MOST_FINGERS = 100_000
MOST_DEVICES = 100
Trial = Callable[[float, int], tuple[float, float]]
_CLOSE = 1e-5
_CAPACITANCES = ("cgg", "cgs", "cgd", "cgb", "cdd", "cdb", "css", "csb")
# What limits a level: at the low end of VGS, and at the supply.
_LIMITS = {
    "gm_id": (
        "Weak inversion limits it, to 1 / (n UT); cold, or reverse body bias, raises that",
        "The supply limits it",
    ),
    "ic": ("Below that the channel is off", "The supply limits it"),
    "current": (
        "Below that the channel is off: make it narrower or longer",
        "The supply limits it: make it wider or shorter, or raise vds",
    ),
}


def _gate_voltage(
    card: Card, key: str, level: float, vds: float, vsb: float, rest: dict[str, float]
) -> float:
    """Where gm/Id, on its falling branch, the inversion or the current is at a level."""
    low, high = -1.0, physical.usual_supply(card)
    at = designed_at if key == "ic" else biased_at
    for narrowing in range(3):
        vgs = np.linspace(low, high, 400)
        op = at(card, ("id", "gdg", "op_ic"), vgs, vds, vsb, **rest)
        with np.errstate(all="ignore"):
            falling = {"gm_id": np.abs(op["gdg"] / op["id"]), "ic": -op["op_ic"]}
        curve = np.where(op["op_ic"] > 1e-6, falling.get(key, -card["SIGN"] * op["id"]), -np.inf)
        above = np.flatnonzero(curve >= (level if key == "gm_id" else -level))
        if not narrowing and (not len(above) or above[-1] == len(vgs) - 1):
            ends = np.sort(np.abs([curve.max(), curve[-1]]))
            cause = f"it runs from {ends[0]:.3g} to {ends[1]:.3g}. {_LIMITS[key][bool(len(above))]}"
            raise EkvgenError(
                f"{key} = {level:g} is out of reach: up to VGS = {high:g} V "
                + (cause if np.isfinite(ends[0]) else "the channel is off")
            )
        last = min(above[-1], len(vgs) - 2) if len(above) else 0
        low, high = vgs[last], vgs[last + 1]
    return float(0.5 * (low + high))


def _report(card: Card, bias: dict[str, float], rest: dict[str, float]) -> dict[str, Any]:
    names = [source for source, _ in TABLES.values()] + ["cdb", "csb", "op_ic", "op_vdss"]
    names += ["op_sigma_vth", "op_sigma_ids"]
    op = designed_at(card, names, bias["vgs"], bias["vds"], bias["vsb"], **rest)
    at = {name: abs(float(value)) for name, value in op.items()}
    gm, white, flicker = at["gdg"], at["sid_white"], at["sid_flicker"]
    corner = None
    if white and flicker:
        later = biased_at(card, ["sid_flicker"], *bias.values(), freq=1e3, **rest)["sid_flicker"]
        if (slope := np.log10(flicker / float(later)) / 3.0) > 0.05:
            corner = float((flicker / white) ** (1.0 / slope))
    return {
        **{key: rest[key] for key in ("w", "l", "nf", "temp")},
        **bias,
        "id": at["id"],
        "gm": gm,
        "gm_id": gm / at["id"],
        "ic": at["op_ic"],
        "vth": at["op_vth"],
        "vdsat": at["op_vdss"],
        "gain": gm / float(op["gdd"]) if at["gdd"] else None,
        "ft": gm / (2.0 * np.pi * at["cgg"]) if at["cgg"] else None,
        "finger_width": rest["w"] / rest["nf"],
        "sigma_vth": at["op_sigma_vth"] if has_mismatch(card) else None,
        "sigma_id": at["op_sigma_ids"] if has_mismatch(card) else None,
        "gds": float(op["gdd"]),
        "gmb": float(op["gdb"]),
        **{c: (1.0 if c[1] == c[2] else -1.0) * float(op[c]) + 0.0 for c in _CAPACITANCES},
        "sid_thermal": white,
        "sid_flicker": flicker,
        "vn_thermal": white**0.5 / gm,
        "vn_flicker": flicker**0.5 / gm,
        "flicker_corner": corner,
    }


def _count(trial: Trial, finger: float, narrowest: float, widest: float) -> int:
    """The fewest fingers of this width that give enough; one less if they would be too narrow."""
    short, enough, count = 0, MOST_FINGERS + 1, 1
    while enough - short > 1:
        change = trial(count * finger, count)[1]
        short, enough = (count, enough) if change > 1.0 + _CLOSE else (short, count)
        count = min(max(math.ceil(count * change), short + 1), enough - 1)
    if enough > MOST_FINGERS:
        raise EkvgenError(
            f"that needs more than {MOST_FINGERS} fingers: check the unit of --gm or --current"
        )
    if short and finger < widest and trial(enough * narrowest, enough)[1] < 1.0:
        return short
    return enough


def _width(trial: Trial, count: int, finger: float, narrowest: float) -> tuple[float, float]:
    """The total width and the gate voltage. Narrow-width effects rule out plain proportion."""
    w, low, high = count * finger, 0.0, np.inf
    for step in range(60):
        vgs, change = trial(w, count)
        if abs(change - 1.0) < _CLOSE:
            return w, vgs
        if w == count * narrowest and change < 1.0:
            raise EkvgenError(
                f"that needs a finger width below {narrowest:g}: make the gate longer"
                + (", or use fewer fingers" if count > 1 else "")
            )
        low, high = (w, high) if change > 1.0 else (low, w)
        w = max(w * change, count * narrowest)
        if low and high < np.inf and (step > 8 or not low < w < high):
            w = math.sqrt(low * high)
        elif step > 8 and not low:
            w = count * narrowest
    raise EkvgenError(
        "no width gives that: the device is limited by its resistances, so use more fingers"
    )


def size_device(
    card: CardLike,
    *,
    l: float,
    w: float | None = None,
    gm: float | None = None,
    current: float | None = None,
    gm_id: float | None = None,
    ic: float | None = None,
    vds: float | None = None,
    vsb: float = 0.0,
    nf: int | None = None,
    finger_width: float | None = None,
    diffusion: float | None = None,
    temp: float = 27.0,
    model: str | None = None,
    section: str | None = None,
) -> SizedDevice:
    """The width, fingers and gate voltage that give a `gm` or a `current`, at a `gm_id` or an `ic`.

    With `w` the device is drawn already, and one of `current`, `gm_id` and `ic` sets its bias.
    Without `nf`, it has the fewest fingers no wider than `finger_width`, which defaults to 10 um
    inside the card's range. `diffusion` is the length of drain and source: by default the card's,
    or else 0.29 um or the shortest gate if that is longer. `vds` defaults to half the usual supply.
    A PMOS takes voltages and a current of either sign, and its results are positive.
    """
    chosen = load_card(card, model, section=section)
    if w is not None:
        if gm is not None or [current, gm_id, ic].count(None) != 2:
            raise EkvgenError(
                "a device with --w takes one of --current, --gm-id and --ic, and no --gm. Leave "
                "--w out to size it"
            )
    elif (gm is None) == (current is None) or (gm_id is None) == (ic is None):
        raise EkvgenError(
            "sizing needs one of --gm and --current, and one of --gm-id and --ic. For a drawn "
            "device give --w and --current"
        )
    if nf is not None and finger_width is not None:
        raise EkvgenError("sizing takes --nf or --finger-width, not both: it finds the other")
    volts = as_for_nmos(chosen, {"VDS": vds, "VSB": vsb})
    vds, vsb = float(volts.get("VDS", 0.5 * physical.usual_supply(chosen))), float(volts["VSB"])
    if current is not None and chosen["SIGN"] < 0:
        current = abs(current)
    levels = {"gm_id": gm_id, "ic": ic, "current": current}
    key, level = next((name, value) for name, value in levels.items() if value is not None)
    if not all(0.0 < x < np.inf for x in (gm, vds, *levels.values()) if x is not None):
        raise EkvgenError("gm, current, gm/Id, the inversion coefficient and vds must be above 0")
    check_points({"l": l, "nf": 1 if nf is None else nf, "w": 1.0 if w is None else w})
    finger = usual_finger(chosen) if finger_width is None else finger_width
    check_finger(chosen, finger, l)
    narrowest = 0.5 * physical.usual_length(chosen)
    if chosen["WMIN"]:
        narrowest = chosen["WMIN"] if nf is None else min(chosen["WMIN"], narrowest)
    narrowest = min(float(physical.drawn(chosen, narrowest)), finger)
    target = "id" if gm is None else "gdg"

    length = diffusion_length(chosen, diffusion)

    def instance(w: float, count: int) -> dict[str, float]:
        return {"w": w, "l": l, "nf": count, "temp": temp} | physical.junctions(
            chosen, w, count, length
        )

    def trial(w: float, count: int) -> tuple[float, float]:
        """The gate voltage of this device, and the factor by which it falls short."""
        vgs = _gate_voltage(chosen, key, level, vds, vsb, rest := instance(w, count))
        reached = biased_at(chosen, [target], vgs, vds, vsb, **rest)[target]
        return vgs, (gm or current or 0.0) / abs(float(reached))

    if w is None:
        widest = float(physical.drawn(chosen, chosen["WMAX"])) or np.inf
        count = _count(trial, finger, narrowest, widest) if nf is None else nf
        w, vgs = _width(trial, count, finger, narrowest)
    else:
        count = fingers_for(chosen, w, finger) if nf is None else nf
        physical.check_size(chosen, w, l, nf)
        vgs = _gate_voltage(chosen, key, level, vds, vsb, instance(w, count))
    bias = chosen["SIGN"] * np.array([vgs, vds, -vsb])
    warn_outside_range(chosen, w, l, count, temp=temp, vg=bias[0], vd=bias[1], vb=bias[2])
    note_left_at_zero(chosen, ("capacitance", "noise"), instance(w, count))
    if note := uncalibrated_note(chosen):
        log.warning("%s", note)
    sized = {"model": chosen.name, "corner": corner_name(card, section)}
    point = _report(chosen, {"vgs": vgs, "vds": vds, "vsb": vsb}, instance(w, count))
    point["diffusion"] = 2.0 * chosen["HDIF"] if length is None else length
    if vds < point["vdsat"]:
        log.warning(
            "%s, corner %s, l = %s: not saturated, as vds = %.3g V is below vdsat = %.3g V",
            *sized.values(), engineering(l, "m"), vds, point["vdsat"],
        )  # fmt: skip
    return cast(SizedDevice, sized | point)


def size_over(
    card: CardLike, lengths: Sequence[float], corners: Sequence[str | None], **request: Any
) -> list[SizedDevice]:
    """A device for each length, sized in the first corner and then kept, at the same current."""
    if (count := len(lengths) * len(corners)) > MOST_DEVICES:
        raise EkvgenError(
            f"lengths times corners make {count} devices: the limit is {MOST_DEVICES}"
        )
    devices: list[SizedDevice] = []
    for l in lengths:
        asked = request
        for corner in corners:
            try:
                devices.append(device := size_device(card, l=l, section=corner, **asked))
            except EkvgenError as error:
                if count == 1:
                    raise
                where = f"l = {engineering(l, 'm')}" + (f", corner {corner}" if corner else "")
                raise EkvgenError(f"{where}: {error}") from None
            if asked is request:
                asked = request | dict.fromkeys(("gm", "gm_id", "ic", "finger_width"))
                asked |= {"w": device["w"], "nf": device["nf"], "current": device["id"]}
    return devices
