"""Flicker noise of the drain current at 1 Hz, for one device."""

from ...language.ops import Constant, Real, choose, effect, exp, log, maximum, where
from ..constants import CHARGE
from ..extrinsic.resistance import degeneration
from ..instance.device import Device
from ..intrinsic.channel import Channel

# NT counts traps per eV and cm^3; EKV3 converts it with this factor and a depth of 0.1 nm.
_TRAPS_PER_NT = Constant(
    1.6e25 * 1e-10, "TRAPS_PER_NT", "EKV3's factor on NT, with a depth of 0.1 nm"
)


@effect
def flicker_noise(dev: Device, ch: Channel, g_series: tuple[Real, Real]) -> Real:
    """Flicker noise of the channel (A^2/Hz at 1 Hz).

    S = KF gm^EF / (Cox W L). With LFNOI, it is the sum of fluctuations of carrier number, mobility
    and series resistance, with the equations of the 302.00 source.

    See report (2.245)-(2.247); for LFNOI, docs/model.md, Flicker; for ALL_NOI, docs/model.md, Noise
    of the whole current.
    """
    p, t, size = dev.p, dev.t, dev.size
    centre = dev.centre_share
    cox_effective = p.COX * dev.body.cox_factor
    q_diff = ch.q_s - ch.q_d

    def empirical() -> Real:
        flicker_unit = p.KF / (size.total_area * cox_effective)
        gm_charge = centre * t.inv_ut * ch.i_spec * q_diff / ch.surface.n_v
        return flicker_unit * exp(p.EF * log(maximum(abs(gm_charge), 1e-24)))

    def physical() -> Real:
        n_q, i_net = ch.charges.n_q, ch.i_net
        x_sum_lf = 1.0 + ch.q_s + ch.q_d
        per_carrier = CHARGE * t.inv_ut / (size.total_width * ch.length * cox_effective * n_q)
        lambda_c_lf = 2.0 * t.ut / (p.ECN * ch.length)
        lf_vsat_divisor = 1.0 + lambda_c_lf * q_diff
        lambda_i_lf = lambda_c_lf * i_net / lf_vsat_divisor
        x_drain_lf = 1.0 + 2.0 * ch.q_d - lambda_i_lf
        carrier_ratio = where(
            x_drain_lf > 1e-12,
            (1.0 + 2.0 * ch.q_s - lambda_i_lf) / maximum(x_drain_lf, 1e-12),
            1e-24,
        )
        coulomb_share = p.ALPHAC * t.ut * dev.body.cox_factor * n_q * ch.beta
        by_number = (
            0.5 * i_net * log(carrier_ratio) / (lf_vsat_divisor * lf_vsat_divisor * lf_vsat_divisor)
        )
        by_scattering = i_net * i_net * coulomb_share * (2.0 / x_sum_lf + coulomb_share)
        trap_weight = p.NT * (_TRAPS_PER_NT * CHARGE * CHARGE) / (cox_effective * n_q)
        from_traps = trap_weight * (by_number + by_scattering)
        from_hooge = p.ALPHAH * i_net * (i_net / x_sum_lf + 0.5 * (log(ch.q_s) - log(ch.q_d)))
        i_centre = centre * ch.i_spec
        g_loaded = (
            i_net * i_centre * t.inv_ut / degeneration(i_centre, dev, ch.q_s, ch.q_d, g_series)
        )
        from_series = p.SDR * (ch.q_s * ch.q_s + ch.q_d * ch.q_d) * g_loaded * g_loaded
        relative = maximum(per_carrier * (from_traps + from_hooge) + from_series, 0.0)
        return relative * centre * centre * ch.i_unit * ch.i_unit

    s_one_hertz = choose(p.LFNOI > 0.0, physical, lambda: choose(p.KF > 0.0, empirical, 0.0))
    return s_one_hertz
