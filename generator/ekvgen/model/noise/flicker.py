"""Flicker noise of the drain current at 1 Hz, for one device."""

from ...language.ops import Real, choose, effect, exp, log, maximum, where
from ..constants import CHARGE
from ..extrinsic.resistance import degeneration
from ..instance.device import Device
from ..intrinsic.channel import Channel

# NT counts traps per eV and cm^3; EKV3 converts it with this factor and a depth of 0.1 nm.
_TRAPS_PER_NT = 1.6e25 * 1e-10


@effect
def flicker_noise(dev: Device, ch: Channel, g_series: tuple[Real, Real]) -> Real:
    """Flicker noise (A^2/Hz at 1 Hz): empirical, or from traps, mobility and series resistance."""
    p, t, size = dev.p, dev.t, dev.size
    centre = 1.0 - dev.edge_share
    cox_effective = p.COX * dev.body.cox_factor
    q_diff = ch.qs - ch.qd

    def empirical() -> Real:
        flicker_unit = p.KF / (size.total_width * size.length * cox_effective)
        gm_charge = centre * t.inv_ut * ch.i_spec * q_diff / ch.surface.n_v
        return flicker_unit * exp(p.EF * log(maximum(abs(gm_charge), 1e-24)))

    def physical() -> Real:
        n_q, i_net = ch.charges.n_q, ch.i_net
        span = 1.0 + ch.qs + ch.qd
        per_carrier = CHARGE * t.inv_ut / (size.total_width * ch.length * cox_effective * n_q)
        trap_field = 2.0 * t.ut / (p.ECN * ch.length)
        trap_drag = 1.0 + trap_field * q_diff
        trap_heat = trap_field * i_net / trap_drag
        left_at_drain = 1.0 + 2.0 * ch.qd - trap_heat
        carrier_ratio = where(
            left_at_drain > 1e-12,
            (1.0 + 2.0 * ch.qs - trap_heat) / maximum(left_at_drain, 1e-12),
            1e-24,
        )
        coulomb_share = p.ALPHAC * t.ut * dev.body.cox_factor * n_q * ch.beta
        by_number = 0.5 * i_net * log(carrier_ratio) / (trap_drag * trap_drag * trap_drag)
        by_scattering = i_net * i_net * coulomb_share * (2.0 / span + coulomb_share)
        trap_weight = p.NT * (_TRAPS_PER_NT * CHARGE * CHARGE) / (cox_effective * n_q)
        from_traps = trap_weight * (by_number + by_scattering)
        from_hooge = p.ALPHAH * i_net * (i_net / span + 0.5 * (log(ch.qs) - log(ch.qd)))
        i_centre = centre * ch.i_spec
        g_loaded = i_net * i_centre * t.inv_ut / degeneration(i_centre, dev, ch.qs, ch.qd, g_series)
        from_series = p.SDR * (ch.qs * ch.qs + ch.qd * ch.qd) * g_loaded * g_loaded
        relative = maximum(per_carrier * (from_traps + from_hooge) + from_series, 0.0)
        return relative * centre * centre * ch.i_unit * ch.i_unit

    s_one_hertz = choose(p.LFNOI > 0.0, physical, lambda: choose(p.KF > 0.0, empirical, 0.0))
    return s_one_hertz
