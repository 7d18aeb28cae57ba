"""Thermal noise of the channel, and the noise that it induces in the gate and the bulk.

Densities are one-sided and for one device. The edge transistor adds none.
"""

from typing import NamedTuple

from ...language.ops import Real, choose, effect, function, log, maximum, named, where
from ..instance.device import Device
from ..intrinsic.channel import Channel
from ..intrinsic.velocity_saturation import saturation_parameter


class Induced(NamedTuple):
    """One noise current that reaches the drain, and moves charge on the gate."""

    density: Real  # A^2/Hz
    drain_gain: Real
    delay: Real  # gate charge per ampere, s
    lag: Real  # time constant of the pole in that current, s


def _unit(dev: Device) -> Real:
    noise_unit = dev.t.four_q * dev.centre_share
    return noise_unit


@function
def long_channel_conductance(q_s: Real, q_d: Real) -> Real:
    """The noise conductance g_n of a long channel, in I_spec / UT."""
    q_sum, q_diff = q_s + q_d, q_s - q_d
    return 0.5 * q_sum + q_diff * q_diff / (6.0 * (1.0 + q_sum))


@effect
def channel_noise(dev: Device, ch: Channel) -> Real:
    """Thermal noise of the channel (A^2/Hz).

    S = 4 k T g_n I_spec / UT. In a long channel g_n = (q_s + q_d) / 2 + (q_s - q_d)^2 / (6 x_sum),
    with x_sum = 1 + q_s + q_d.

    See report (2.243), (2.244); for ALL_NOI, docs/model.md, Noise of the whole current.
    """
    p = dev.p
    q_sum = ch.q_s + ch.q_d
    q_diff = ch.q_s - ch.q_d
    x_sum = 1.0 + q_sum
    gn_long = long_channel_conductance(ch.q_s, ch.q_d)

    # Carrier heating raises the noise, and velocity saturation lowers it.
    def short_channel() -> Real:
        lambda_c = saturation_parameter(dev)
        lambda_i = lambda_c * ch.i_net
        x_source_hot = maximum(abs(1.0 + 2.0 * ch.q_s - lambda_i), 1e-12)
        x_drain_hot = maximum(abs(1.0 + 2.0 * ch.q_d - lambda_i), 1e-12)
        gn_heated = (
            gn_long
            + 0.5 * lambda_i * (lambda_i + q_sum) / x_sum
            + 0.25 * lambda_c * lambda_i * (lambda_i - 1.0) * log(x_source_hot / x_drain_hot)
        )
        gn_vsat_divisor = 1.0 + lambda_c * q_diff
        gn_short = maximum(gn_heated, 0.0) / (gn_vsat_divisor * gn_vsat_divisor)
        return p.TH_NOI * gn_short + (1.0 - p.TH_NOI) * p.NQS_NOI * gn_long

    gn = choose(p.TH_NOI > 0.0, short_channel, lambda: p.NQS_NOI * gn_long)
    return named("s_unit", _unit(dev) * ch.i_spec) * gn


@effect
def induced_noise(dev: Device, ch: Channel) -> Induced:
    """Induced gate noise and its correlation with the drain, to first order in frequency.

    S_g = 4 k T (I_spec / UT) (omega / omega_spec)^2 gn_gate in A^2/Hz, and the cross density has j
    (omega / omega_spec) gn_cross. KIGT adds a pole at omega_spec / (KIGT gn_gate).

    See report (2.248)-(2.255); for KIGN, docs/model.md, Induced gate noise.
    """
    p, length = dev.p, dev.size.length
    q_sum = ch.q_s + ch.q_d
    x_sum = 1.0 + q_sum
    asymmetry = (ch.q_s - ch.q_d) / x_sum
    asymmetry_sq = asymmetry * asymmetry
    gate_shape = 22.5 * q_sum - asymmetry_sq * (x_sum * (9.0 - 2.5 * asymmetry_sq) - 7.5)
    gn_gate = gate_shape / (540.0 * x_sum * x_sum) + 1e-100
    gn_cross = asymmetry * (3.0 - asymmetry_sq) / 36.0
    transit_scale = p.KIGN * p.COX * length * length * dev.t.inv_ut / dev.body.n_q0
    transit_time = transit_scale / (ch.beta + 1e-30)
    i_noisy = where(p.ALL_NOI > 0.0, ch.i_unit, ch.i_spec)
    return Induced(
        density=p.NQS_NOI * (_unit(dev) * i_noisy) * gn_gate,
        drain_gain=gn_cross / gn_gate,
        delay=transit_time,
        lag=p.KIGT * gn_gate * transit_time,
    )
