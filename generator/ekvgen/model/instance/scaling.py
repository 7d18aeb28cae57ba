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
    """Threshold, body factor and current factor against size.

    Returns VTO (V, with the card's sign), GAMMA before doping effects, and a shift of GAMMA
    (V^0.5) that comes after them.
    """
    per_root_area = _per_root_area(size)
    large_vt = e_folds_above(size.length, p.LVT) + e_folds_above(size.width, p.WVT)
    large_gamma = e_folds_above(size.length, p.LGAM) + e_folds_above(size.width, p.WGAM)
    finger_decades = log(maximum(1.0 + (p.NF - 1.0) * p.NFVTB, 1e-6)) / math.log(10.0)
    vto_sized = (
        p.VTO + p.AVTO * per_root_area + p.SIGN * (p.NFVTA * finger_decades - p.AVT * large_vt)
    )
    gamma_sized = p.GAMMA + p.AGAMMA * per_root_area
    return vto_sized, gamma_sized, -p.AGAM * large_gamma


@effect
def current_factor(p: Values, size: Size) -> Real:
    """Current factor against size."""
    end_loss = 1.0 + p.KA * zone_share(p.LA, size.length) + p.KB * zone_share(p.LB, size.length)
    off_bump = log(size.width / maximum(p.WKP1, 1e-30)) / maximum(abs(p.WKP3), 1e-30)
    bump = 1.0 + p.WKP2 * exp(-off_bump * off_bump)
    return p.KP * (1.0 + p.AKP * _per_root_area(size)) * bump / maximum(end_loss, 1e-3)


def _per_root_area(size: Size) -> Real:
    return 1e6 / sqrt(size.total_width * size.length)


def with_inverse(value: Real, coefficient: Real, size: Real) -> Real:
    """The usual first-order law in 1/size."""
    return value * (1.0 + coefficient / size)
