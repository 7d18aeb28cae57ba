"""Velocity saturation, of an order between 1 and 2, and channel-length modulation."""

from ...language.ops import Real, choose, effect, function, log, maximum, sqrt
from ...language.smooth import smooth_max
from ..instance.device import Device
from ..instance.scaling import with_inverse
from .pinch_off import Surface


def saturation_parameter(dev: Device) -> Real:
    """lambda_c = 2 UT / (UCRIT L): the lateral field, in critical fields, per unit of q_s - q_d."""
    lambda_c = 2.0 * dev.t.ut / (dev.ucrit * dev.size.length)
    return lambda_c


@function
def velocity_divisor(field: Real, order: Real) -> Real:
    """Low-field velocity over true velocity: 1 + field for order 1, a hypotenuse for order 2.

    The field is a magnitude.
    """
    linear_share = 2.0 - order
    field_weight = 1.0 + 2.0 * linear_share * linear_share / (0.1 + abs(linear_share) * field)
    return sqrt(1.0 + field * field * field_weight)


@function
def charge_drop(q_s: Real, lambda_c: Real) -> Real:
    """Fall of the inversion charge from the source to where the carriers reach full speed.

    With dq = q_s - q_sat, the gradual channel carries dq (1 + q_s + q_sat) / (1 + lambda_c dq), and
    carriers at full speed carry 2 q_sat / lambda_c. The two are equal where

        lambda_c dq (1 + dq) = 2 q_sat = 2 (q_s - dq).

    This is the positive root, in the form that does not cancel in weak inversion.
    """
    half_slope = 1.0 + 0.5 * lambda_c
    return 2.0 * q_s / (half_slope + sqrt(half_slope * half_slope + 2.0 * lambda_c * q_s))


@function
def saturating(v: Real, v_max: Real, softness: Real) -> Real:
    """An odd function of v, with slope 1 at the origin, that levels off at v_max.

    The result y solves (v^2 - y^2) (v_max^2 - y^2) = softness y^4, so a softness of 0 makes
    a sharp corner.
    """
    x = v / v_max
    x_sq = x * x
    return v / sqrt(smooth_max(1.0, x_sq, 4.0 * softness * x_sq))


@effect
def saturation(dev: Device, s: Surface, v_s: Real, v_ds: Real, q_s: Real) -> tuple[Real, ...]:
    """Velocity saturation: v_dsat, and the voltages over the gradual and the saturated channel.

    All are in UT, v_dsat above the source. `charge_drop` gives q_sat. The charge law puts
    it 2 q_sat + ln q_sat below v_p; that holds for a velocity law of order 1, and is scaled to the
    order DELTA. v_dsat stays above 3. This equals the report's (2.110)-(2.113).

    The report's (2.115) is half the difference of two square roots. Squaring it twice leaves the
    equation of `saturating`, with the softness k / (v_dsat + k) and k from (2.114).

    See report (2.110)-(2.115), in another form.
    """
    p, lambda_c = dev.p, saturation_parameter(dev)
    dq_sat = charge_drop(q_s, lambda_c)
    e_sat = lambda_c * dq_sat  # mean lateral field, in critical fields
    q_sat = 0.5 * e_sat * (1.0 + dq_sat)
    order_factor = (1.0 + e_sat) / velocity_divisor(e_sat, p.DELTA)
    v_dsat = smooth_max(s.v_p0 - v_s - (2.0 * q_sat + log(q_sat)) * order_factor, 3.0, 4.0)
    k_sat_unit = 16.0 * p.ACLM / p.DELTA
    k_sat = k_sat_unit * (q_sat + 0.25 * p.DELTA) / (1.0 + q_s)
    softness = (k_sat + 1e-13) / (v_dsat + k_sat)  # never quite a corner
    v_ds_eff = saturating(v_ds, v_dsat, softness)
    return v_dsat, v_ds_eff, v_ds - v_ds_eff


def junction_length(dev: Device) -> Real:
    """The length (m) over which the field grows in the saturated region."""
    l_junction = sqrt(dev.size.t_si * dev.p.XJ)
    return l_junction


@effect
def modulated_length(dev: Device, v_excess: Real) -> Real:
    """Channel-length modulation: the length that is left of the gradual channel (m).

    dL = LAMBDA l_c ln((alpha + u + sqrt(1 + 2 alpha u + u^2)) / (1 + alpha)), with alpha = l_c / (L
    - 2 l_c) and u = UT (v_ds - v_ds_eff) / (UCRIT l_c).

    See report (2.116)-(2.118).
    """
    p, length = dev.p, dev.size.length
    lambda_device = with_inverse(p.LAMBDA, p.WLAMBDA, dev.size.width) + p.TLAMBDA * dev.t.excess
    l_junction = junction_length(dev)

    def shortened() -> Real:
        alpha_clm = l_junction / maximum(length - 2.0 * l_junction, 0.1 * l_junction)
        clm_scale = 1.0 / (1.0 + alpha_clm)
        u_clm_scale = dev.t.ut / (dev.ucrit * l_junction)
        u_clm = u_clm_scale * v_excess
        field_growth_clm = (
            alpha_clm + u_clm + sqrt(1.0 + u_clm * (u_clm + 2.0 * alpha_clm))
        ) * clm_scale
        return maximum(length - lambda_device * l_junction * log(field_growth_clm), 0.02 * length)

    return choose(lambda_device != 0.0, shortened, length)
