"""Thermal noise of the channel, and the noise that it induces in the gate and the bulk.

Densities are one-sided and for one device. The edge transistor adds none.
"""

from typing import NamedTuple

from ...language.ops import Real, choose, effect, log, maximum
from ..instance.device import Device
from ..intrinsic.channel import Channel
from ..intrinsic.velocity_saturation import field_ratio


class Induced(NamedTuple):
    """One noise current that reaches the drain, and moves charge on the gate."""

    density: Real  # A^2/Hz
    drain_gain: Real
    delay: Real  # gate charge per ampere, s


def _unit(dev: Device, ch: Channel) -> Real:
    noise_unit = dev.t.four_kt * dev.t.inv_ut * (1.0 - dev.edge_share)
    return noise_unit * ch.i_spec


@effect
def channel_noise(dev: Device, ch: Channel) -> Real:
    """Thermal noise of the drain current (A^2/Hz)."""
    p = dev.p
    q_sum = ch.qs + ch.qd
    q_diff = ch.qs - ch.qd
    span = 1.0 + q_sum
    gn_long = 0.5 * q_sum + q_diff * q_diff / (6.0 * span)

    # Carrier heating raises the noise, and velocity saturation lowers it.
    def short_channel() -> Real:
        ratio = field_ratio(dev)
        heat = ratio * ch.i_net
        carriers_source = maximum(abs(1.0 + 2.0 * ch.qs - heat), 1e-12)
        carriers_drain = maximum(abs(1.0 + 2.0 * ch.qd - heat), 1e-12)
        gn_heated = (
            gn_long
            + 0.5 * heat * (heat + q_sum) / span
            + 0.25 * ratio * heat * (heat - 1.0) * log(carriers_source / carriers_drain)
        )
        noise_drag = 1.0 + ratio * q_diff
        gn_short = maximum(gn_heated, 0.0) / (noise_drag * noise_drag)
        return p.TH_NOI * gn_short + (1.0 - p.TH_NOI) * p.NQS_NOI * gn_long

    gn = choose(p.TH_NOI > 0.0, short_channel, lambda: p.NQS_NOI * gn_long)
    return _unit(dev, ch) * gn


@effect
def induced_noise(dev: Device, ch: Channel) -> Induced:
    """Induced gate noise and its correlation with the drain, to first order in frequency."""
    p, length = dev.p, dev.size.length
    q_sum = ch.qs + ch.qd
    span = 1.0 + q_sum
    lean = (ch.qs - ch.qd) / span
    lean_sq = lean * lean
    gate_shape = 22.5 * q_sum - lean_sq * (span * (9.0 - 2.5 * lean_sq) - 7.5)
    gn_gate = gate_shape / (540.0 * span * span) + 1e-100
    gn_cross = lean * (3.0 - lean_sq) / 36.0
    transit_scale = p.COX * length * length * dev.t.inv_ut / dev.body.n_onset
    return Induced(
        p.NQS_NOI * _unit(dev, ch) * gn_gate,
        gn_cross / gn_gate,
        transit_scale / (ch.beta + 1e-30),
    )
