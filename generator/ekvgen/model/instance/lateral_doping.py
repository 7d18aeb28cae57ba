"""Doping that varies along the channel (pockets, RSCE) and across it (isolation edges, INWE)."""

from ...language.ops import Real, effect, exp, function, log, maximum, sqrt
from ..parameters import Values
from .geometry import Size
from .scaling import with_inverse
from .temperature import Thermal


@function
def two_sided_share(extent: Real, size: Real) -> Real:
    """Weight of two Gaussian zones, one at each side of a channel."""
    zones = size / maximum(extent, 1e-12)
    return 2.0 * (1.0 - exp(-zones * zones)) / zones


@effect
def reverse_short_channel(p: Values, size: Size, t: Thermal) -> tuple[Real, Real, Real]:
    """Reverse short-channel effect (RSCE).

    With f(x) = 2 (1 - exp(-x^2)) / (COX x) at x = L / LR, the threshold rises by QLR f and the
    doping by the factor 1 + NLR f.

    Returns the threshold shift (V), the factor on GAMMA and the shift of PHIF (V).

    See report (2.32)-(2.34).
    """
    rsce_weight = two_sided_share(p.LR + p.WLR / size.width, size.length) / p.COX
    rsce_doping = maximum(1.0 + with_inverse(p.NLR, p.WNLR, size.width) * rsce_weight, 1e-6)
    return (
        with_inverse(p.QLR, p.WQLR, size.width) * rsce_weight,
        sqrt(rsce_doping),
        p.FLR * t.ut_nom * log(rsce_doping),
    )


@effect
def inverse_narrow_width(p: Values, size: Size) -> tuple[Real, Real]:
    """Inverse narrow-width effect (INWE).

    With the same f at x = W / WR, the threshold falls by QWR f and the doping by the factor 1 + NWR
    f.

    Returns the threshold shift (V) and the factor on GAMMA.

    See report (2.35), (2.36).
    """
    inwe_weight = two_sided_share(p.WR + p.LWR / size.length, size.width) / p.COX
    inwe_doping = maximum(1.0 + with_inverse(p.NWR, p.LNWR, size.length) * inwe_weight, 1e-6)
    return -with_inverse(p.QWR, p.LQWR, size.length) * inwe_weight, 1.0 / sqrt(inwe_doping)
