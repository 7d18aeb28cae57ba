"""Velocity saturation, of an order between 1 and 2, and channel-length modulation."""

from ...language.ops import Real, choose, effect, function, log, maximum, sqrt
from ...language.smooth import smooth_max
from ..instance.device import Device
from ..instance.scaling import with_inverse
from .inversion import level


def field_ratio(dev: Device) -> Real:
    """Lateral field, in critical fields, per unit of charge difference along the channel."""
    field_per_charge = 2.0 * dev.t.ut / (dev.ucrit * dev.size.length)
    return field_per_charge


@function
def slowdown(field: Real, order: Real) -> Real:
    """Low-field velocity over true velocity: 1 + field for order 1, a hypotenuse for order 2."""
    linear = (2.0 - order) * field
    return sqrt(1.0 + field * field + 2.0 * linear * linear / (0.1 + abs(linear)))


@effect
def saturation(dev: Device, vp_s: Real, qs: Real, vds: Real) -> tuple[Real, Real]:
    """Velocity saturation.

    `vp_s` is the pinch-off voltage above the source. Returns the saturation voltage, and the part
    of `vds` that falls over the gradual channel.
    """
    p, ratio = dev.p, field_ratio(dev)
    # The charge at which carriers at their limiting velocity just carry the channel's current.
    sat_base = 2.0 + ratio
    sat_drive = 2.0 * ratio * qs
    sat_root = sqrt(sat_base * sat_base + 4.0 * sat_drive)
    q_sat = 2.0 * ratio * level(qs) / (sat_base + sat_drive + sat_root)
    sat_field = ratio * (qs - q_sat)
    sat_margin = (2.0 * q_sat + log(q_sat)) * (1.0 + sat_field) / slowdown(sat_field, p.DELTA)
    v_sat = smooth_max(vp_s - sat_margin, 3.0, 4.0)

    # An odd function of vds, with slope 1 at the origin, that levels off at v_sat.
    knee_gain = 4.0 * p.ACLM / p.DELTA
    knee = knee_gain * (4.0 * q_sat + p.DELTA) / (1.0 + qs)
    stretched = vds * sqrt(1.0 + knee / v_sat)
    knee_rounding = knee * v_sat + 1e-12
    v_plus = stretched + v_sat
    v_minus = stretched - v_sat
    knee_span = sqrt(v_plus * v_plus + knee_rounding) + sqrt(v_minus * v_minus + knee_rounding)
    return v_sat, 2.0 * stretched * v_sat / knee_span


def junction_length(dev: Device) -> Real:
    """The length (m) over which the field grows in the saturated region."""
    l_junction = sqrt(dev.size.t_si * dev.p.XJ)
    return l_junction


@effect
def modulated_length(dev: Device, v_excess: Real) -> Real:
    """Channel-length modulation: the length (m) that is left of the gradual channel."""
    p, length = dev.p, dev.size.length
    lambda_device = with_inverse(p.LAMBDA, p.WLAMBDA, dev.size.width) + p.TLAMBDA * (
        dev.t.ratio - 1.0
    )
    l_junction = junction_length(dev)

    def shortened() -> Real:
        entry = l_junction / maximum(length - 2.0 * l_junction, 0.1 * l_junction)
        entry_scale = 1.0 / (1.0 + entry)
        excess_scale = dev.t.ut / (dev.ucrit * l_junction)
        excess = excess_scale * v_excess
        growth = (entry + excess + sqrt(1.0 + excess * (excess + 2.0 * entry))) * entry_scale
        return maximum(length - lambda_device * l_junction * log(growth), 0.02 * length)

    return choose(lambda_device != 0.0, shortened, length)
