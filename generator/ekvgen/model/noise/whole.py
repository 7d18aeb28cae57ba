"""Noise of all the current that flows, and empirical excess noise (an extension).

In 302.00 the edge channel and the halo factor carry current but make no noise.
"""

from ...language.ops import Real, choose, effect, exp, log, maximum
from ..instance.device import Device
from ..intrinsic.channel import Channel, Strip
from ..intrinsic.velocity_saturation import saturation_parameter
from .thermal import long_channel_conductance


def _shares(ch: Channel) -> tuple[Real, Real]:
    share_weak = 1.0 / (1.0 + ch.q_s + ch.q_d)
    share_strong = 1.0 - share_weak
    return share_weak, share_strong


@effect
def whole_thermal_noise(dev: Device, ch: Channel, edge: Strip) -> Real:
    """Thermal noise of centre and edge, with every factor on their current (A^2/Hz).

    S = 4 k T g_n I_unit / UT, with the long channel's g_n of each strip. It is multiplied by
    exp(r^2 (KTHW w + KTHM 4 w (1 - w) + KTHS (1 - w)) + KTHV x^2 / (1 + x^2)), with w = 1 / (1 +
    q_s + q_d), r = (i_f - i_r) / (i_f + i_r) and the lateral field x in critical fields, and by 1 +
    KTHQ (i_f - i_r). At Vds = 0 both are 1, as equilibrium demands.

    See docs/model.md, Noise of the whole current.
    """
    p, (w_weak, w_strong) = dev.p, _shares(ch)
    gn_whole = sum(
        strip.share * long_channel_conductance(strip.q_s, strip.q_d) for strip in (ch.centre, edge)
    )
    r_balance = ch.i_net / (2.0 * ch.i_f - ch.i_net + 1e-100)
    e_lateral_sq = (saturation_parameter(dev) * (ch.q_s - ch.q_d)) ** 2
    by_inversion = p.KTHW * w_weak + (p.KTHS + 4.0 * p.KTHM * w_weak) * w_strong
    ln_excess = r_balance * r_balance * by_inversion + p.KTHV * e_lateral_sq / (1.0 + e_lateral_sq)
    heated = 1.0 + p.KTHQ * ch.i_net
    return dev.t.four_q * ch.i_unit * gn_whole * heated * exp(ln_excess)


@effect
def whole_flicker_noise(dev: Device, ch: Channel, edge: Strip) -> Real:
    """Flicker noise of centre and edge, with every factor on their current (A^2/Hz at 1 Hz).

    S = KF gm^EF (1 + KFQ (q_s + q_d))^2 exp(KFW w + KFM 4 w (1 - w)) / (Cox W L), with w = QFM /
    (QFM + q_s + q_d). The middle factor is the scattering by trapped charge.

    See docs/model.md, Noise of the whole current.
    """
    p, size = dev.p, dev.size

    def flickering() -> Real:
        kf_whole = p.KF / (size.total_area * p.COX * dev.body.cox_factor)
        q_fall = sum(strip.share * (strip.q_s - strip.q_d) for strip in (ch.centre, edge))
        gm_whole = dev.t.inv_ut * ch.i_unit * q_fall / ch.n
        scattered = 1.0 + p.KFQ * (ch.q_s + ch.q_d)
        w_flicker = p.QFM / (p.QFM + ch.q_s + ch.q_d)
        ln_flicker_excess = w_flicker * (p.KFW + 4.0 * p.KFM * (1.0 - w_flicker))
        ln_flicker = p.EF * log(maximum(abs(gm_whole), 1e-24)) + ln_flicker_excess
        return kf_whole * scattered * scattered * exp(ln_flicker)

    return choose(p.KF > 0.0, flickering, 0.0)
