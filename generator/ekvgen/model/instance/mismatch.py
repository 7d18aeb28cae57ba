"""Random mismatch of flat-band voltage, body factor and current factor (an extension).

After Chen, Ho and Chang, IEEE Trans. Electron Devices, 1996, equation (9). The card's constants are
relative deviations of the difference of a pair, so one device gets 1/sqrt(2) of them. The body
factor varies at fixed flat-band voltage, which is what makes matching depend on back-gate bias.
"""

from ...language.ops import Real, effect_named, maximum, sqrt, where
from ..parameters import Values


def per_root_area(p: Values) -> Real:
    """1 / sqrt(drawn area of all parallel devices), 1/m."""
    mm_scale = 1.0 / (p.SCALE * sqrt(p.W * p.L * p.M))
    return mm_scale


@effect_named("mismatch")
def deviations(p: Values) -> tuple[Real, Real, Real]:
    """Mismatch: the flat-band voltage's deviation, and factors on body and current factor.

    Each factor is 1 + A z / sqrt(2 W L M), with A in metres: Chen, Ho and Chang, equation (9). The
    deviation is z / sqrt(2 W L M), to be multiplied by `flat_band_constant`.

    See docs/model.md, Mismatch.
    """
    spread = p.MISMATCH * 0.5**0.5 * per_root_area(p)
    return (
        p.Z_VFB * spread,
        maximum(1.0 + p.MM_AGAMMA * p.Z_GAMMA * spread, 1e-2),
        maximum(1.0 + p.MM_ABETA * p.Z_BETA * spread, 1e-2),
    )


def flat_band_constant(p: Values, flat_band: Real) -> Real:
    """A pair's flat-band difference times root area (V m), with the sign of the voltage.

    Pelgrom's constant shifts the gate voltage just as MM_AVFB does, so one deviate serves both.
    """
    from_vfb = p.MM_AVFB * flat_band
    return where(flat_band < 0.0, -1.0, 1.0) * sqrt(from_vfb * from_vfb + p.MM_AVT * p.MM_AVT)


def further_response(p: Values, ut: Real, q_s: Real, q_d: Real) -> Real:
    """What ln(Id) falls by for each volt of flat-band deviation, beyond gm/Id (1/V).

    Where doping raises the threshold it raises the vertical field too, and a lower gate does not.
    """
    mm_charge = q_s + q_d
    mm_overdrive = ut * mm_charge  # in units of 1 V
    return p.MM_GM + p.MM_GW / (1.0 + mm_charge) + p.MM_GS * mm_overdrive / (1.0 + mm_overdrive)


def pair_sigmas(
    p: Values, flat_band: Real, depletion: Real, gm_id: Real, further: Real
) -> tuple[Real, Real]:
    """First-order deviations of a pair's threshold difference (V) and relative current difference.

    `flat_band` and `depletion` are the two parts of the threshold that vary, in volts.
    """
    from_gate = flat_band_constant(p, flat_band)
    from_gamma = p.MM_AGAMMA * depletion
    variance = from_gate * from_gate + from_gamma * from_gamma
    scale = per_root_area(p)
    by_gate, by_gamma = (gm_id + further) * from_gate, gm_id * from_gamma
    by_threshold_sq = by_gate * by_gate + by_gamma * by_gamma
    return scale * sqrt(variance), scale * sqrt(by_threshold_sq + p.MM_ABETA * p.MM_ABETA)
