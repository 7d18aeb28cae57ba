"""Charge where the gate overlaps a diffusion: a MOS capacitor with a doped plate on each side.

Whichever way the voltage points, one plate depletes and the other accumulates.
"""

import math

from ...language.ops import Real, choose, effect, exp, function, sqrt
from ..instance.device import Device
from ..intrinsic.pinch_off import depleted, flat_band_estimate, stiffness


@function
def after_accumulation(v: Real, plate_stiffness: Real) -> Real:
    """What is left of v for the oxide after an accumulated plate has taken its share."""
    half = 0.5 * v
    reach = half + 3.0 * plate_stiffness
    return half - 3.0 * plate_stiffness + sqrt(reach * reach - 6.0 * v)


@function
def between_doped_plates(v: Real, gamma_depleted: Real, gamma_accumulated: Real) -> Real:
    """Oxide voltage for v >= 0 over a depleting plate, the oxide and an accumulating plate."""
    stiff_accumulated = stiffness(gamma_accumulated)
    doping_ratio = gamma_depleted / gamma_accumulated
    weight = stiff_accumulated / (stiff_accumulated + doping_ratio)
    estimate = weight * flat_band_estimate(v / weight, stiffness(gamma_depleted) + doping_ratio)
    half_gamma = gamma_depleted * (
        0.5 + 3.0 / (3.0 * math.sqrt(2.0) * gamma_accumulated + v - estimate)
    )
    return after_accumulation(v - depleted(v, estimate, half_gamma), stiff_accumulated)


@function
def under_ideal_gate(v: Real, gamma: Real) -> Real:
    """Oxide voltage, with its sign, when only the diffusion bends its bands."""
    stiff = stiffness(gamma)

    def accumulating() -> Real:
        beyond = 0.5 * v - 3.0 * stiff * stiff
        return after_accumulation(v - 1.0 + exp(-beyond - abs(beyond)), stiff)

    return choose(
        v > 0.0, accumulating, lambda: v + depleted(-v, flat_band_estimate(-v, stiff), 0.5 * gamma)
    )


@effect
def overlap_charge(dev: Device, vg: Real, v: Real) -> Real:
    """Bias-dependent overlap charge on the gate (C), at the terminal with voltage v."""
    p, t = dev.p, dev.t

    def charged() -> Real:
        gamma_diffusion = p.GAMMAOV / t.root_ut
        gamma_overlap_gate = p.GAMMAGOV / t.root_ut
        overlap_unit = p.LOV * dev.size.charge_total_width * p.COX * dev.body.cox_factor * t.ut
        v_overlap = vg - p.VOV * v - p.VFBOV * t.inv_ut
        v_overlap_oxide = choose(
            p.TG < 0.0,
            lambda: choose(
                v_overlap > 0.0,
                lambda: between_doped_plates(v_overlap, gamma_overlap_gate, gamma_diffusion),
                lambda: -between_doped_plates(-v_overlap, gamma_diffusion, gamma_overlap_gate),
            ),
            lambda: under_ideal_gate(v_overlap, gamma_diffusion),
        )
        return overlap_unit * v_overlap_oxide

    return choose(p.LOV > 0.0, charged, 0.0)
