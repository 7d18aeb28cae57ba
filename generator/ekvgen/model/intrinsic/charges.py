"""Terminal charges of a stretch of channel, from the inversion charge at its two ends.

The inversion charge is split between the ends after Ward and Dutton. The bulk takes what is left,
so charge is conserved by construction.
"""

from typing import NamedTuple

from ...language.ops import Real, choose, effect, where
from ..instance.device import Device
from .pinch_off import Surface
from .polydepletion import charge_slope, poly_root


class Charges(NamedTuple):
    """Magnitudes in units of Cox UT per area: positive in inversion."""

    source: Real  # at the end with the first charge
    drain: Real
    gate: Real
    n_q: Real  # the slope factor that they were computed with


@effect
def channel_charges(dev: Device, s: Surface, q_s: Real, q_d: Real) -> Charges:
    """Slope factor n_q, and normalised charges of source, drain and gate.

    With s = q_s + q_d, d = q_s - q_d and x_sum = 1 + s, source and drain have n_q (s / 2 + d^2 / (6
    x_sum) +- (d / 6) (1 - d^2 / (5 x_sum^2))), and a metal gate has v_oxide + s + d^2 / (3 x_sum),
    in Cox UT. Report (2.121)-(2.132).
    """
    cox_factor = dev.body.cox_factor
    q_sum = q_s + q_d
    q_diff = q_s - q_d
    q_total = abs(q_sum)  # the non-quasi-static unknowns may be negative during an iteration
    n_q = charge_slope(dev, s.psi_p, s.root_psi_p, s.gamma, q_total)
    inv_x_sum = 1.0 / (1.0 + q_total)
    asymmetry = q_diff * inv_x_sum
    q_curvature = q_diff * asymmetry * (1 / 3)
    half_n_q = 0.5 * cox_factor * n_q
    q_half = half_n_q * (q_sum + q_curvature)
    q_skew = half_n_q * q_diff * (1 / 3 - asymmetry * asymmetry * (1 / 15))

    # The mean of the two ends' oxide voltages, and what the charge's curvature adds to it.
    def depleting_gate() -> Real:
        v_stack_source, v_stack_drain = (s.v_oxide + 2.0 * cox_factor * q for q in (q_s, q_d))
        k_source, k_drain = (
            poly_root(v, dev.inv_gamma_g2) for v in (v_stack_source, v_stack_drain)
        )
        q_ends = 0.5 * (v_stack_source / (0.5 + k_source) + v_stack_drain / (0.5 + k_drain))
        inv_k = 1.0 / (k_source + k_drain)
        k_asymmetry = (k_source - k_drain) * inv_k
        dq_poly = q_diff * inv_k
        q_profile = q_curvature * (1.0 - 0.2 * k_asymmetry * k_asymmetry)
        q_poly = 2 / 3 * dev.inv_gamma_g2 * dq_poly * dq_poly
        return q_ends + cox_factor * inv_k * (q_profile + q_poly)

    def other_gate() -> Real:
        varactor = where(dev.p.TG > 0.0, dev.inv_gamma_g2, 0.0)
        return (
            s.v_oxide / (0.5 + poly_root(-s.v_oxide, varactor)) + q_sum + cox_factor * q_curvature
        )

    q_gate = choose(dev.p.TG < 0.0, depleting_gate, other_gate)
    return Charges(source=q_half + q_skew, drain=q_half - q_skew, gate=q_gate, n_q=n_q)


def charge_unit(dev: Device) -> Real:
    """Coulombs per unit of `Charges`, for the whole width."""
    size = dev.size
    per_area = dev.p.COX * dev.body.cox_factor * dev.t.ut
    return per_area * size.charge_total_width * size.charge_length * (1.0 - dev.p.QOFF)
