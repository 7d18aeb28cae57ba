"""The constants of a hand calculation, read off a card's curves.

Size terms and shaping leave UCRIT and MM_AVT without a meaning of their own, so these are found as
on a measured device.
"""

from typing import NamedTuple

import numpy as np

from ..circuit.elements import Array, Results
from ..design.gmid.quantities import biased_at, designed_at
from ..language.ops import Real
from ..model.card import Card, has_mismatch
from ..model.constants import ZERO_CELSIUS
from ..model.instance.temperature import thermal_voltage
from ..reference.inversion import inversion

UT = thermal_voltage(27.0 + ZERO_CELSIUS)
LEVELS = np.geomspace(0.01, 100.0, 33)  # of the inversion coefficient
_FITTED = LEVELS > 0.099
_FEWEST = 9  # levels: a decade
_STILL_RISING = 0.2  # d ln gm / d ln Id: 0.5 under the square law, and 0 at full speed
_DEVIATES, _STEP = ("z_vfb", "z_gamma", "z_beta"), 1e-3


class Saturation(NamedTuple):
    length: float  # m
    reached: bool  # if not, gm still rises at the supply, and the length is an upper bound


class Pelgrom(NamedTuple):
    """Of a pair's difference."""

    a_vt: float  # V m
    a_beta: float  # m
    misfit: float  # the largest relative error of the formula's sigma


def against_length(card: Card, lengths: Array, vdd: float, w: float) -> dict[str, Array]:
    found = inversion(card, vds=0.5 * vdd, w=w, l=lengths)
    ends = biased_at(card, ["id"], np.array([[vdd], [0.0]]), vdd, 0.0, w=w, l=lengths)
    on, off = np.abs(ends["id"])
    gate = np.nan_to_num(found.vth)
    op = designed_at(card, ["op_ispec", "op_vth"], gate, 0.5 * vdd, 0.0, w=w, l=lengths)
    square, vth = op["op_ispec"] * lengths / w, op["op_vth"]
    return {"square": square, "n": found.n, "vth": vth, "on": on, "off": off}


def _pair_sigma(card: Card, vgs: Array, vds: float, **size: Real) -> Array:
    """Of the relative difference of two drain currents, to first order."""
    steps = _STEP * np.eye(len(_DEVIATES), len(_DEVIATES) + 1, 1)[..., None, None]
    deviates = dict(zip(_DEVIATES, steps, strict=True))
    currents = biased_at(card, ["id"], vgs, vds, 0.0, mismatch=1, **deviates, **size)["id"]
    sigma: Array = np.sqrt(2.0 * ((currents[1:] / currents[0] - 1.0) ** 2).sum(axis=0)) / _STEP
    return sigma


def against_level(card: Card, lengths: Array, vdd: float, w: float) -> Results:
    """Over lengths and LEVELS, as for an NMOS; NaN above the supply or out of saturation."""
    size: dict[str, Real] = {"w": w, "l": lengths[:, None]}
    sweep, vds = np.linspace(-1.0, vdd, 240), 0.5 * vdd
    levels = designed_at(card, ["op_ic"], sweep, vds, 0.0, **size)["op_ic"]
    rising = np.log(np.maximum.accumulate(np.maximum(levels, 1e-30), axis=1))
    gates = np.array([np.interp(np.log(LEVELS), row, sweep, np.nan, np.nan) for row in rising])
    vgs = np.nan_to_num(gates)
    op = biased_at(card, ["id", "gdg", "sid_white", "op_vdss"], vgs, vds, 0.0, **size)
    kept = np.isfinite(gates) & (op["op_vdss"] < vds) & (op["gdg"] > 0.0)
    with np.errstate(all="ignore"):
        sigma = _pair_sigma(card, vgs, vds, **size) if has_mismatch(card) else np.nan * vgs
        op |= {"vgs": vgs, "gm_id": op["gdg"] / np.abs(op["id"]), "sigma": sigma}
    return {name: np.where(kept, values, np.nan) for name, values in op.items()}


def saturation(card: Card, l: float, vdd: float, w: float, square: float, n: float) -> Saturation:
    """Lsat, from gm's limit of Ispec L / (n UT Lsat); `square` is Ispec L / W.

    After Enz, Chicco and Pezzotta, IEEE Solid-State Circuits Magazine, 2017.
    """
    op = biased_at(card, ["id", "gdg"], np.linspace(0.0, vdd, 61), vdd, 0.0, w=w, l=l)
    with np.errstate(all="ignore"):
        ln_gm, ln_id = (np.log(np.abs(op[name][-2:])) for name in ("gdg", "id"))
        rise = (ln_gm[1] - ln_gm[0]) / (ln_id[1] - ln_id[0])
        length = square * w * card["SCALE"] / (n * UT * op["gdg"].max())
    return Saturation(float(length), bool(rise < _STILL_RISING))


def pelgrom(gm_id: Array, sigma: Array, area: float) -> Pelgrom | None:
    """The best fit, in the logarithm, to the relative current's sigma at LEVELS. Area is in m^2."""
    kept = _FITTED & (sigma > 0.0)
    if kept.sum() < _FEWEST:
        return None
    angles = np.linspace(0.0, 1.0, 2001) ** 2 * 0.5 * np.pi  # of A_beta against A_VT / 1 V
    shapes = np.hypot(np.outer(np.cos(angles), gm_id[kept]), np.sin(angles)[:, None])
    ratios = shapes / (sigma[kept] * area**0.5)
    sizes = np.exp(-np.log(ratios).mean(axis=1))
    ratios *= sizes[:, None]
    best = np.argmin((np.log(ratios) ** 2).sum(axis=1))
    misfit = np.abs(ratios[best] - 1.0).max()
    return Pelgrom(sizes[best] * np.cos(angles[best]), sizes[best] * np.sin(angles[best]), misfit)
