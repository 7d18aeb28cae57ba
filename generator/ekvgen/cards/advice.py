"""What is legal on a card, or in its use, but probably not meant."""

import logging
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..model.card import Card
from ..model.ignored import CHARGE_SHAPE, ignored, is_set
from ..model.instance.size_terms import SIZE_TERMS
from ..model.intrinsic.dibl import decay_length
from ..model.parameters import PARAMETERS
from ..model.variants import TERMINALS, VARIANTS
from ..support.units import engineering
from .choice import listed
from .notes import unfinished
from .physical import clamp_onset, device, drawn, stated_supply, stated_temperatures, usual_length
from .slips import kelvin_slip, slips

log = logging.getLogger("ekvgen")
_CALIBRATION = "TKSPEC TKSPEC2 BKSPEC NSPEC DVTH TDVTH TDVTH2 BDVTH NDVTH".split()
_ROUNDING = 1e-9  # a size on a bound is inside
_NEAR = 2.0  # K: a card for 25 C serves at 27 C
_EXTRAPOLATED = ": results there are extrapolated"
_STRESS = ("KKP", "KVTO", "KGAMMA", "KETAD")
_COLDEST = -40.0  # Celsius
_DIBL_REACH = 16.0  # decay lengths: in a longer channel, DIBL is below a millivolt


def advice(card: Card) -> list[str]:
    """What is legal on a card, but probably not meant."""
    found = [f"{note} Do not design with this card" for note in unfinished(card)]
    if card["KQB"] and card["KJF"]:
        found.append(
            "KQB and KJF both put charge at the channel's ends: fit KJF with KQB on, or set one "
            "to 0"
        )
    if card["TH_NOI"] and card["NQS_NOI"] and not card["ALL_NOI"]:
        found.append(
            "TH_NOI and NQS_NOI are both on: channel noise is counted once here, and twice in the "
            "official model"
        )
    return found + _lost_barrier(card) + _without_effect(card) + lost_in_variant(card) + slips(card)


def lost_in_variant(card: Card, instance: Mapping[str, ArrayLike] | None = None) -> list[str]:
    """A line on the values that the card's variant ignores, if there are any.

    `instance` has overrides of the card's values, in either case.
    """
    given = {**card.values, **{name.upper(): x for name, x in (instance or {}).items()}}
    unused = [name for names in ignored(VARIANTS[card.variant]) for name in names]
    lost = [x for x in unused if x in given and np.any(is_set(x, np.asarray(given[x])))]
    if "DVTQ" in unused and "DVTQ" not in lost and np.any(given.get("LREF", 0.0)):
        terms = [name for name, value in given.items() if name[:5] == "DVTQ_" and np.any(value)]
        lost += ["the size terms of DVTQ"] if terms else []
    if not lost:
        return []
    if CHARGE_SHAPE[0] in unused:
        return [
            f"the charges of {card.variant} ignore {listed(lost)}, so its capacitances are not the "
            "card's, even at low frequency: the other variants keep them"
        ]
    return [f"{card.variant} ignores {listed(lost)}: ekv3_rf has those resistances"]


def in_variant(card: Card, variant: str | None) -> Card:
    """The card in the variant that a user asks for, if any, with a warning of what that ignores."""
    chosen = replace(card, variant=variant or card.variant)
    for text in lost_in_variant(chosen):
        log.warning("%s: %s", card.name, text)
    return chosen


def _lost_barrier(card: Card) -> list[str]:
    """Where VBI is below the inversion potential, the root in DIBL can reach zero."""
    if not (card["VBI"] and card["ETAD"]):
        return []
    length = card["LMIN"] or usual_length(card)
    w, l = drawn(card, np.array([card["WMIN"] or length, 30.0 * length])), drawn(card, length)
    dev = device(card, _COLDEST, W=w, L=l, NF=1, MISMATCH=0)
    felt = dev.size.length < _DIBL_REACH * decay_length(dev)
    if not (short := np.max(felt * (dev.body.phi - dev.body.vbi)) * dev.t.ut) > 0.0:
        return []
    return [
        f"VBI = {card['VBI']:g} V is {short:.2g} V below the inversion potential at {_COLDEST:g} C "
        f"and L = {engineering(length, 'm')}, so DIBL can put a spike into gm and gds: raise VBI "
        "by more than that, or set it to 0"
    ]


def _without_effect(card: Card) -> list[str]:
    """A line for each switch that leaves other values of the card unused."""
    unused = {
        "ALL_NOI is 1": ("TH_NOI", "LFNOI") if card["ALL_NOI"] else (),
        "ALL_NOI is 0": () if card["ALL_NOI"] else "KTHW KTHM KTHS KTHV KTHQ KFW KFQ".split(),
        "LREF is 0": () if card["LREF"] else SIZE_TERMS,
        "WREF is 0": [
            name for name in SIZE_TERMS if name[-2] in "WP" and card["LREF"] and not card["WREF"]
        ],
        "LK1 is 0": [
            name for name in SIZE_TERMS if name[-3] == "T" and card["LREF"] and not card["LK1"]
        ],
        "KSPEC is 0": () if card["KSPEC"] else _CALIBRATION,
    }
    given = {cause: [name for name in names if card[name]] for cause, names in unused.items()}
    return [
        f"{cause}, which leaves without effect: {listed(names)}"
        for cause, names in given.items()
        if names
    ]


def outside_range(card: Card, w: ArrayLike, l: ArrayLike, nf: ArrayLike | None = None) -> str:
    """One sentence on the sizes that leave LMIN, LMAX, WMIN and WMAX; empty if none does.

    `w` (all fingers), `l` and `nf` are instance values, before SCALE, and may be arrays.
    """
    found = []
    fingers = card["NF"] if nf is None else nf
    for what, x, size, count in (("length", "L", l, 1.0), ("finger width", "W", w, fingers)):
        low, high = card[f"{x}MIN"], card[f"{x}MAX"]
        if not (low or high) or not (metres := card["SCALE"] * np.divide(size, count)).size:
            continue
        for side, name, bound, worst, beyond in (
            ("below", "MIN", low, metres.min(), metres.min() < low * (1.0 - _ROUNDING)),
            ("above", "MAX", high, metres.max(), metres.max() > high * (1.0 + _ROUNDING)),
        ):
            if bound and beyond:
                found.append(
                    f"a {what} of {engineering(worst, 'm')} is {side} {x}{name} = "
                    f"{engineering(bound, 'm')}"
                )
    return f"{' and '.join(found)}{_EXTRAPOLATED}" if found else ""


def _outside_conditions(card: Card, v: Mapping[str, NDArray[np.float64]]) -> list[str]:
    """What leaves the stated supply and temperatures. A terminal that is not given is at 0 V."""
    found = []
    if "temp" in v:
        low, high = stated_temperatures(card)
        temp = v["temp"] + v.get("dtemp", card["DTEMP"])
        if temp.min() < low - _NEAR:
            found.append(f"{temp.min():g} C is below TEMPMIN = {low:g} C")
        if temp.max() > high + _NEAR and high != PARAMETERS["TEMPMAX"].default:
            found.append(f"{temp.max():g} C is above TEMPMAX = {high:g} C")
    if supply := stated_supply(card):

        def most(one: str, other: str) -> float:
            a, b = (v.get(f"v{x}", np.zeros(1)) for x in (one, other))
            return float(np.max(a - b))

        def across(one: str, other: str) -> float:
            return max(most(one, other), most(other, one))

        volts = {
            "|Vgs|": across("g", "s"),
            "|Vds|": across("d", "s"),
            "|Vgd|": most(*("gd" if card["SIGN"] > 0 else "dg")),  # where the drain is the source
            "|Vsb|": min(across("s", "b"), across("d", "b")),
        }
        if volts[worst := max(volts, key=volts.__getitem__)] > supply * (1.0 + _ROUNDING):
            found.append(f"{worst} = {volts[worst]:.4g} V is above VDDMAX = {supply:g} V")
    return found


def warn_outside_range(
    card: Card, w: ArrayLike, l: ArrayLike, nf: ArrayLike | None = None, **conditions: ArrayLike
) -> None:
    """One warning, however many points leave the card's stated range. Call it once in a tool.

    `conditions` are the temperature and the terminals' voltages, named as for `evaluate`.
    """
    v = {name: np.asarray(x, dtype=float) for name, x in conditions.items() if np.size(x)}
    sizes = outside_range(card, w, l, nf).removesuffix(_EXTRAPOLATED)
    if text := " and ".join(filter(None, [sizes, *_outside_conditions(card, v)])):
        log.warning("%s is used outside its stated range: %s", card.name, text + _EXTRAPOLATED)


def warn_of_use(card: Card, point: Mapping[str, ArrayLike]) -> None:
    """One warning each for leaving the stated range, ignored values, kelvin, and overvoltage.

    `point` has any of `evaluate`'s arguments, in lower case; they may be arrays.
    """
    v = {name: np.asarray(value, dtype=float) for name, value in point.items()}
    if not all(values.size for values in v.values()):
        return
    sizes = {x: v.get(x, card[x]) * (v.get("scale", card["SCALE"]) / card["SCALE"]) for x in "wl"}
    conditions = {name: v[name] for name in ("temp", "dtemp", "vd", "vg", "vs", "vb") if name in v}
    warn_outside_range(card, sizes["w"], sizes["l"], v.get("nf"), **conditions)
    for lost in lost_in_variant(card, v):
        log.warning("%s: %s", card.name, lost)
    if any(np.any(v.get(name, 0.0)) for name in ("sa", "sb")) and not any(
        np.any(v.get(name.lower(), card[name])) for name in _STRESS
    ):
        log.warning("%s ignores sa and sb: it has no stress (%s)", card.name, ", ".join(_STRESS))
    if "temp" in v and (text := kelvin_slip("temp", v["temp"].max())):
        log.warning("%s", text)
    lowest = np.min(clamp_onset(card, {**v, "l": np.min(v.get("l", card["L"]))}))
    bulk = v.get("vb", np.zeros(1))
    for name in (f"v{x}" for x in TERMINALS[:3] if f"v{x}" in v):
        if max(v[name].max() - bulk.min(), bulk.max() - v[name].min()) <= lowest:
            continue  # and no array as large as the job was made
        volts, onset = np.broadcast_arrays(np.abs(v[name] - bulk), clamp_onset(card, v))
        if (beyond := volts > onset).any():
            first = np.argmax(beyond)
            log.warning(
                "%s: |%s - vb| = %.4g V is beyond the overvoltage clamp at %.4g V, so results "
                "there are not the transistor's; voltages are in volts, and VCLAMP moves the clamp",
                card.name, name, volts.flat[first], onset.flat[first],
            )  # fmt: skip
            return


def left_at_zero(
    card: Card, kinds: Iterable[str], instance: Mapping[str, ArrayLike] | None = None
) -> list[str]:
    """The effects that the card leaves at zero, each with the parameters that set it.

    `kinds` are what a tool reports: "noise", "capacitance", "leakage" (or only "junction leakage")
    and "mismatch". `instance` has instance parameters or overrides of the card's, in either case.
    """
    given = {name.upper(): value for name, value in (instance or {}).items()}

    def on(*names: str) -> bool:
        return any(np.any(given.get(name, card[name])) for name in names)

    def junction(*densities: str) -> bool:
        return any(
            (on(f"{name}{x}") and on("HDIF", f"A{x}"))
            or (on(f"{name}SW{x}") and on("HDIF", f"P{x}"))
            or on(f"{name}SWG{x}")
            for name in densities
            for x in "SD"
        )

    diodes = {"junction leakage (JSS and JSD, with HDIF or AS and AD)": junction("JS", "JTS")}
    effects = {
        "noise": {"flicker noise (KF)": on("KF")}
        if on("ALL_NOI")
        else {"flicker noise (KF or LFNOI)": on("KF", "LFNOI")},
        "capacitance": {
            "intrinsic capacitance (QOFF is 1)": not np.all(given.get("QOFF", card["QOFF"]) == 1),
            "junction capacitance (CJS and CJD, with HDIF or AS and AD)": junction("CJ"),
            "overlap capacitance (LOV, or CGSO and CGDO)": on("LOV", "CGSO", "CGDO"),
        },
        "junction leakage": diodes,
        "leakage": {
            **diodes,
            "gate leakage (KG)": on("KG"),
            "gate-induced drain leakage (AGIDL)": on("AGIDL"),
        },
        "mismatch": {
            "threshold mismatch (MM_AVT or MM_AVFB)": on("MM_AVT", "MM_AVFB"),
            # Pelgrom's constant has the body factor's part in it.
            "body-factor mismatch (MM_AGAMMA)": on("MM_AGAMMA", "MM_AVT"),
            "current-factor mismatch (MM_ABETA)": on("MM_ABETA"),
        },
    }
    return [name for kind in kinds for name, present in effects[kind].items() if not present]


def note_left_at_zero(
    card: Card, kinds: Iterable[str], instance: Mapping[str, ArrayLike] | None = None
) -> None:
    """Say in one line what `left_at_zero` finds. Call it once in a tool."""
    if missing := left_at_zero(card, kinds, instance):
        log.warning("%s leaves at zero: %s", card.name, "; ".join(missing))
