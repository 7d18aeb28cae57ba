"""Terminal charges of a stretch of channel, from the inversion charge at its two ends.

The inversion charge is split between the ends after Ward and Dutton. The bulk takes what is left,
so charge is conserved by construction.
"""

from typing import NamedTuple

from ...language.ops import Real, choose, effect, where
from ..instance.device import Device
from .pinch_off import Surface
from .polydepletion import charge_slope, poly_gate_charge, poly_root


class Charges(NamedTuple):
    """Magnitudes in units of Cox UT per area: positive in inversion."""

    source: Real  # at the end with the first charge
    drain: Real
    gate: Real
    n_q: Real  # the slope factor that they were computed with


@effect
def channel_charges(dev: Device, s: Surface, q_s: Real, q_d: Real) -> Charges:
    """Slope factor n_q, and normalised charges of source (near), drain (far) and gate.

    KPART, an extension, makes the difference of the two ends' charges 1 + KPART times as large.

    See report (2.121)-(2.132); for KPART, docs/model.md, Charge partition.
    """
    partition = 1.0 + dev.p.KPART
    return stretch_charges(dev, s, q_s, q_d, partition)


def stretch_charges(
    dev: Device, s: Surface, q_s: Real, q_d: Real, partition: Real = 1.0
) -> Charges:
    """The same for any stretch of channel, as a part of the caller's effect.

    With s = q_s + q_d, d = q_s - q_d and x_sum = 1 + s, source and drain have n_q (s / 2 + d^2 / (6
    x_sum) +- (d / 6) (1 - d^2 / (5 x_sum^2))), and a metal gate has v_oxide + s + d^2 / (3 x_sum),
    in Cox UT. Report (2.121)-(2.132).
    """
    cox_factor = dev.body.cox_factor
    q_ends = q_s + q_d
    dq_ends = q_s - q_d
    q_total = abs(q_ends)  # the non-quasi-static unknowns may be negative during an iteration
    n_q = charge_slope(dev, s.psi_p, s.root_psi_p, s.gamma, q_total)
    inv_x_sum = 1.0 / (1.0 + q_total)
    asymmetry = dq_ends * inv_x_sum
    q_curvature = dq_ends * asymmetry * (1 / 3)
    half_n_q = 0.5 * cox_factor * n_q
    q_half = half_n_q * (q_ends + q_curvature)
    q_skew = partition * half_n_q * dq_ends * (1 / 3 - asymmetry * asymmetry * (1 / 15))

    def depleting_gate() -> Real:
        return poly_gate_charge(s.v_oxide, q_s, q_d, q_curvature, cox_factor, dev.inv_gamma_g2)

    def other_gate() -> Real:
        varactor = where(dev.p.TG > 0.0, dev.inv_gamma_g2, 0.0)
        q_gate_empty = s.v_oxide / (0.5 + poly_root(-s.v_oxide, varactor))
        return q_gate_empty + q_ends + cox_factor * q_curvature

    q_gate = choose(dev.p.TG < 0.0, depleting_gate, other_gate)
    q_near, q_far = q_half + q_skew, q_half - q_skew
    return Charges(source=q_near, drain=q_far, gate=q_gate, n_q=n_q)


def charge_unit(dev: Device) -> Real:
    """Coulombs per unit of `Charges`, for the whole width."""
    size = dev.size
    cox_effective = dev.p.COX * dev.body.cox_factor
    per_area = cox_effective * dev.t.ut
    return per_area * size.charge_total_width * size.charge_length * (1.0 - dev.p.QOFF)
