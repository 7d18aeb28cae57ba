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

    near: Real  # at the end with the first charge
    far: Real
    gate: Real
    n_q: Real  # the slope factor that they were computed with


@effect
def channel_charges(dev: Device, s: Surface, q_near: Real, q_far: Real) -> Charges:
    """Terminal charges."""
    cox_factor = dev.body.cox_factor
    q_sum = q_near + q_far
    q_diff = q_near - q_far
    q_total = abs(q_sum)  # the non-quasi-static unknowns may be negative during an iteration
    n_q = charge_slope(dev, s.psi_p, s.root_psi_p, s.gamma, q_total)
    inv_span = 1.0 / (1.0 + q_total)
    tilt = q_diff * inv_span
    bow = q_diff * tilt * (1 / 3)
    half_slope = 0.5 * cox_factor * n_q
    q_half = half_slope * (q_sum + bow)
    q_skew = half_slope * q_diff * (1 / 3 - tilt * tilt * (1 / 15))

    def depleting_gate() -> Real:
        v_near = s.v_oxide + 2.0 * cox_factor * q_near
        v_far = s.v_oxide + 2.0 * cox_factor * q_far
        k_near = poly_root(v_near, dev.inv_gamma_g2)
        k_far = poly_root(v_far, dev.inv_gamma_g2)
        inv_k = 1.0 / (k_near + k_far)
        k_spread = 0.8 * (1.0 + k_near * k_far * inv_k * inv_k) * bow
        k_curve = 2 / 3 * dev.inv_gamma_g2 * q_diff * q_diff * inv_k * inv_k
        q_ends = v_near / (1.0 + 2.0 * k_near) + v_far / (1.0 + 2.0 * k_far)
        return q_ends + cox_factor * inv_k * (k_spread + k_curve)

    def other_gate() -> Real:
        varactor = where(dev.p.TG > 0.0, dev.inv_gamma_g2, 0.0)
        return s.v_oxide / (0.5 + poly_root(-s.v_oxide, varactor)) + q_sum + cox_factor * bow

    q_gate = choose(dev.p.TG < 0.0, depleting_gate, other_gate)
    return Charges(q_half + q_skew, q_half - q_skew, q_gate, n_q)


def charge_unit(dev: Device) -> Real:
    """Coulombs per unit of `Charges`, for the whole width."""
    size = dev.size
    per_area = dev.p.COX * dev.body.cox_factor * dev.t.ut
    return per_area * size.charge_total_width * size.charge_length * (1.0 - dev.p.QOFF)
