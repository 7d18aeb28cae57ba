"""Between physical quantities and a card's electrical parameters."""

import math
import re
from collections.abc import Mapping
from types import SimpleNamespace
from typing import cast

import numpy as np

from ..language.ops import Real
from ..model.card import Card
from ..model.constants import CHARGE, EPS_OX, EPS_SI, ZERO_CELSIUS
from ..model.extrinsic.overvoltage import voltage_limit
from ..model.instance.device import Device, set_up
from ..model.instance.device import flat_band as flat_band_at
from ..model.instance.geometry import SMALLEST, effective_size
from ..model.instance.temperature import fermi_potential, thermal, thermal_voltage
from ..model.parameters import Values
from ..support.errors import EkvgenError

INTRINSIC = 1.45e16  # m^-3, at 300 K
LARGE = 1e-2  # m: a length and width at which no size effect is left

# The most that an instance's size can be (m, or m^2): a fixed part, and a factor on the width.
_LARGEST = {
    "w": (0.1, 0.0),
    **dict.fromkeys(("l", "sa", "sb", "sd"), (LARGE, 0.0)),
    **dict.fromkeys(("as", "ad"), (3e-7, 1e-3)),
    **dict.fromkeys(("ps", "pd"), (0.05, 4.0)),
}
_WIDE_FINGER = 1e-3  # m: a power device may be wider than the most, in fingers up to this

_STATED = re.compile(
    r"(\S+) is \S+, for L .*, up to (\d{1,2}(?:\.\d+)?) V\b(?:, (-?\d+) to (\d+) C)?"
)

# The official defaults describe a 130 nm process. These leave the charge core alone.
BARE_CORE = {
    "TG": 0.0, "AQMA": 0.0, "AQMI": 0.0, "E0": 1e15, "E1": 1e15, "UCRIT": 1e12, "LAMBDA": 0.0,
    "DL": 0.0, "DW": 0.0, "QLR": 0.0, "NLR": 0.0, "QWR": 0.0, "NWR": 0.0, "LETA": 0.0,
    "WETA": 0.0, "NCS": 0.0, "ETAD": 0.0, "LOV": 0.0,
}  # fmt: skip


def device(card: Card, celsius: Real, **instance: Real) -> Device:
    """A card's device at a temperature, with instance parameters in upper case."""
    with np.errstate(all="ignore"):
        return set_up(Values({**card.values, **instance}), celsius + ZERO_CELSIUS)


def body_factor(doping: float, cox: float) -> float:
    """GAMMA (V^0.5) of a doping (m^-3) under an oxide capacitance (F/m^2)."""
    return math.sqrt(2.0 * CHARGE * EPS_SI * doping) / cox


def doping_of(gamma: Real, cox: float) -> Real:
    return (gamma * cox) ** 2 / (2.0 * CHARGE * EPS_SI)


def fermi(doping: float, celsius: float) -> float:
    """Fermi potential (V) of a doping."""
    t = thermal(Values({"TNOM": 300.0 - ZERO_CELSIUS}), celsius + ZERO_CELSIUS)
    return float(fermi_potential(thermal_voltage(300.0) * math.log(doping / INTRINSIC), t))


def flat_band(card: Card, celsius: float | None = None) -> float:
    """The flat-band voltage (V, with its physical sign) of a large device."""
    dev = device(card, card["TNOM"] if celsius is None else celsius, L=LARGE, W=LARGE, MISMATCH=0)
    return float(card["SIGN"] * dev.vfb * dev.t.ut)


def with_flat_band(card: Card, vfb: float) -> Card:
    """The card with the VTO that gives this flat-band voltage."""
    return card.updated(VTO=card["VTO"] + vfb - flat_band(card))


def threshold_drift(card: Card) -> float:
    """TCV (V/K) under a degenerate gate, whose flat-band voltage moves with the Fermi potential."""
    fixed, celsius = card.updated(TCV=0.0), card["TNOM"]

    def offset(at: float) -> float:
        dev = device(fixed, at)
        return flat_band(fixed, at) + card["SIGN"] * float(0.5 * dev.two_phif * dev.t.ut)

    return 0.5 * (offset(celsius + 1.0) - offset(celsius - 1.0))


def complement(card: Card) -> Card:
    """The mirror image of a card: the other polarity, with every current and voltage negated."""
    signed = ("SIGN", "VTO", "AVTO", "TCV", "TCV2", "TCVL", "TCVW", "TCVWL")
    values = {**card.values, **{name: -card[name] for name in signed if card[name]}}
    return Card(f"{card.name}_complement", card.variant, values, card.notes)


def at_reference_size(card: Card) -> Device:
    """The device of a card with size terms, at the size where they all act in full."""
    l, w = (drawn(card, size) for size in (card["LREF"], card["WREF"] or 10.0 * card["LREF"]))
    return device(card, card["TNOM"], L=l, W=w, NF=1, MISMATCH=0)


def threshold(card: Card) -> float:
    """VTO; under size terms, where it means nothing alone, its value at the reference size."""
    if not card["LREF"]:
        return card["VTO"]
    dev = at_reference_size(card)
    return float(card["SIGN"] * dev.t.ut * (dev.vfb - flat_band_at(0.0, dev.body, dev.n_side)))


def _in_comments(card: Card) -> tuple[str, ...] | None:
    """The supply and temperatures in a converted card's comments, for this model or for all."""
    stated = {m[1].lower(): m.groups()[1:] for m in map(_STATED.match, card.notes) if m}
    only = set(stated.values())
    return stated.get(card.name.lower(), only.pop() if len(only) == 1 else None)


def is_converted(card: Card) -> bool:
    """Whether its comments say that it is made from a foundry's library."""
    return _in_comments(card) is not None


def stated_supply(card: Card) -> float | None:
    """VDDMAX (V); without it, the supply in a converted card's comments."""
    if card["VDDMAX"]:
        return card["VDDMAX"]
    return float(stated[0]) if (stated := _in_comments(card)) else None


def stated_temperatures(card: Card) -> tuple[float, float]:
    """TEMPMIN and TEMPMAX (Celsius); without them, those in a converted card's comments."""
    if not {"TEMPMIN", "TEMPMAX"} & set(card.values) and (said := _in_comments(card)) and said[1]:
        return float(said[1]), float(said[2])
    return card["TEMPMIN"], card["TEMPMAX"]


def usual_supply(card: Card) -> float:
    """The stated supply (V), or 0.4 V a nanometre of oxide, up to 5 V, well above threshold."""
    by_oxide = min(4e8 * EPS_OX / card["COX"], 5.0)
    return stated_supply(card) or round(max(by_oxide, 1.0, abs(threshold(card)) + 0.6), 1)


def usual_length(card: Card) -> float:
    """A shortest gate (m) that suits the oxide: 40 oxide thicknesses of effective channel."""
    offset = min(card["DL"] + card["XL"], 0.0)
    return float(f"{40.0 * EPS_OX / card['COX'] - offset:.2g}")


def drawn(card: Card, metres: Real) -> Real:
    """The instance value that gives a size, on a card that may scale its sizes."""
    return metres / card["SCALE"]


def junctions(card: Card, w: Real, nf: Real, diffusion: Real | None) -> dict[str, Real]:
    """Areas and perimeters. Fingers share diffusions; with an even number the source is outside.

    A kit takes its library's perimeter, which goes all round. EKV3's leaves out the gate's edges.
    """
    if diffusion is None:
        return {}
    sizes, gate_edges = {}, 0.0 if is_converted(card) else w
    for side, count in (("d", (nf + 1) // 2), ("s", nf // 2 + 1)):
        sizes[f"a{side}"] = count * diffusion * w / nf
        around = 2.0 * count * (diffusion + w / nf)
        sizes[f"p{side}"] = (around - gate_edges) * (diffusion > 0.0)
    return sizes


def clamp_onset(card: Card, point: Mapping[str, Real]) -> Real:
    """The volts against the bulk at which the overvoltage clamp starts. Names are in lower case."""
    own = {name.upper(): value for name, value in point.items() if name not in ("w", "nf")}
    p = Values({**card.values, **own})
    with np.errstate(all="ignore"):  # the limit needs only the size, and a whole device is slow
        return voltage_limit(cast(Device, SimpleNamespace(p=p, size=effective_size(p))))


def check_dimensions(card: Card, point: Mapping[str, Real]) -> None:
    """Refuse an instance's size that is surely in the wrong unit. Names are in lower case."""
    scale, w, nf = (point.get(name, card[name]) for name in ("scale", "w", "nf"))
    for name, (fixed, per_width) in _LARGEST.items():
        if name not in point and not card[name]:
            continue
        most = fixed + per_width * scale * w if per_width else fixed
        if name == "w":
            most = np.maximum(most, _WIDE_FINGER * nf)
        area = name in ("as", "ad")
        given = point.get(name, card[name])
        own = 1.0 if name in ("sa", "sb", "sd") else scale  # the model does not scale these
        size = given * (own * own if area else own)
        small = size < (0.999 * SMALLEST if name in ("w", "l") else 0.0)
        if not np.any(wrong := small | (size > most * (1.0 + 1e-9))):
            continue
        given, size, factor, small = (
            np.broadcast_to(x, np.shape(wrong)).flat[np.argmax(wrong)]
            for x in (given, size, own, small)
        )
        if factor != 1.0:
            remedy = f"SCALE = {factor:g} makes it {size:g} {'m^2' if area else 'm'}"
        elif area:
            remedy = "areas are in square metres, so 1 um^2 is 1e-12 or 1p"
        else:
            remedy = "sizes are in metres, such as 1e-6 or 1u"
        raise EkvgenError(f"{name} = {given:g} is too {'small' if small else 'large'}: {remedy}")


def check_size(card: Card, w: Real, l: Real, nf: Real | None = None) -> None:
    """Refuse a size that leaves no channel, or that is surely in the wrong unit."""
    nf = card["NF"] if nf is None else nf
    check_dimensions(card, {"w": np.asarray(w), "l": np.asarray(l), "nf": np.asarray(nf)})
    size = device(card, card["TNOM"], W=w, L=l, NF=nf).size
    if np.any(size.length <= SMALLEST) or np.any(size.width <= SMALLEST):
        raise EkvgenError(
            f"w = {np.min(w):g}, l = {np.min(l):g} leaves {card.name} no channel after DW and DL"
        )
