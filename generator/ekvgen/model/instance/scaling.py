"""Empirical dependence of threshold, body factor and mobility on length, width and fingers."""

import math

from ...language.ops import Real, effect, exp, function, log, maximum, sqrt
from ...language.smooth import smooth_max
from ..parameters import Values
from .geometry import Size


@function
def e_folds_above(size: Real, corner: Real) -> Real:
    """ln(size / corner) above the corner, 0 below it."""
    return smooth_max(log(size / corner), 0.0, 1e-2)


@function
def zone_share(zone: Real, length: Real) -> Real:
    """Mean, over a channel, of a disturbance that decays from its end within a zone."""
    zones = length / maximum(zone, 1e-30)
    return (1.0 - exp(-zones)) / zones


@effect
def size_scaling(p: Values, size: Size) -> tuple[Real, Real, Real]:
    """Threshold and body factor against size.

    dVT = -AVT max(ln(L / LVT), 0), rounded, and likewise for W and for GAMMA. An extension adds
    (NFVTW + NFVTP / L) (NF - 1) / W, for a library whose threshold goes with the whole width and
    not a finger's.

    Returns VTO (V, with the card's sign), GAMMA before doping effects, and a shift of GAMMA (V^0.5)
    that comes after them.

    See report (2.12), (2.13), (2.15)-(2.18); for NFVTW, docs/model.md, Threshold against the whole
    width.
    """
    per_root_area = _per_root_area(size)
    large_vt = e_folds_above(size.length, p.LVT) + e_folds_above(size.width, p.WVT)
    large_gamma = e_folds_above(size.length, p.LGAM) + e_folds_above(size.width, p.WGAM)
    more_fingers = p.NF - 1.0
    finger_decades = log(maximum(1.0 + more_fingers * p.NFVTB, 1e-6)) / math.log(10.0)
    per_whole_width = more_fingers / p.W / p.SCALE
    vt_fingers = p.NFVTA * finger_decades + per_whole_width * (p.NFVTW + p.NFVTP / (p.L * p.SCALE))
    vto_sized = p.VTO + p.AVTO * per_root_area + p.SIGN * (vt_fingers - p.AVT * large_vt)
    gamma_sized = p.GAMMA + p.AGAMMA * per_root_area
    return vto_sized, gamma_sized, -p.AGAM * large_gamma


@effect
def current_factor(p: Values, size: Size) -> Real:
    """Current factor against size (A/V^2).

    KP is divided by 1 + KA (LA / L) (1 - exp(-L / LA)) and the same term in KB, and multiplied by 1
    + WKP2 exp(-(ln(W / WKP1) / WKP3)^2).

    See report (2.14), (2.37), (2.38).
    """
    kp_l_divisor = 1.0 + p.KA * zone_share(p.LA, size.length) + p.KB * zone_share(p.LB, size.length)
    ln_w_kp = log(size.width / maximum(p.WKP1, 1e-30)) / maximum(abs(p.WKP3), 1e-30)
    kp_w = 1.0 + p.WKP2 * exp(-ln_w_kp * ln_w_kp)
    return p.KP * (1.0 + p.AKP * _per_root_area(size)) * kp_w / maximum(kp_l_divisor, 1e-3)


def _per_root_area(size: Size) -> Real:
    return 1e6 / sqrt(size.total_area)


def with_inverse(value: Real, coefficient: Real, size: Real) -> Real:
    """The usual first-order law in 1/size."""
    return value * (1.0 + coefficient / size)
