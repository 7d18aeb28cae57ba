"""Tunnelling through the gate oxide, to the channel, the bulk and the overlapped diffusions."""

from typing import NamedTuple

from ...language.ops import Real, choose, effect, exp, function, maximum, minimum, sqrt
from ..instance.device import Device
from ..intrinsic.channel import Channel
from .overvoltage import BREAKDOWN


class GateCurrents(NamedTuple):
    """Amperes, out of the gate."""

    source: Real
    drain: Real
    bulk: Real


@function
def transparency(x: Real, opacity: Real) -> Real:
    """WKB probability, with x barrier heights over the oxide: direct, then Fowler-Nordheim."""

    def direct() -> Real:
        far_side = sqrt(1.0 - x)
        return far_side + 1.0 / (1.0 + far_side)

    thickness = choose(x < 1.0, direct, lambda: 1.0 / x)
    return exp(-opacity * thickness)


@function
def thinning(x: Real) -> Real:
    """Slope of ln(transparency) against x, per unit of opacity."""
    return choose(
        x < 1.0, lambda: (3.0 + x) / (4.0 + 2.0 * (2.0 + x) * sqrt(1.0 - x)), lambda: 1.0 / (x * x)
    )


def _barrier(dev: Device) -> tuple[Real, Real, Real, Real]:
    p, t_ox = dev.p, dev.size.t_ox
    per_barrier = dev.t.ut / p.XB
    opacity = p.EB * t_ox / p.XB
    tunnel_unit = p.KG * dev.size.total_width * dev.t.ut * dev.t.ut / (t_ox * t_ox)
    most_heights = BREAKDOWN * t_ox / p.XB  # the transparency grows no further
    return per_barrier, opacity, tunnel_unit, most_heights


@effect
def channel_tunnelling(dev: Device, ch: Channel) -> GateCurrents:
    """Gate tunnelling to the channel and the bulk."""
    s = ch.surface

    def tunnelling() -> GateCurrents:
        per_barrier, opacity, tunnel_unit, most_heights = _barrier(dev)
        v_stack = s.v_oxide + 2.0 * ch.qs

        def depleting() -> tuple[Real, Real]:
            k_stack = sqrt(maximum(0.25 + v_stack * dev.inv_gamma_g2, 1e-2))
            return v_stack / (0.5 + k_stack), 1.0 / k_stack

        v_tunnel, v_per_charge = choose(dev.p.TG * v_stack < 0.0, depleting, (v_stack, 2.0))
        heights = minimum(abs(v_tunnel) * per_barrier, most_heights)
        flow = tunnel_unit * dev.size.length * transparency(heights, opacity)

        # Supply and transparency are linearised along the channel, from the source.
        def to_channel() -> GateCurrents:
            q_fall = ch.i_net / (1.0 + 2.0 * ch.qs)
            supply = ch.qs * v_tunnel
            supply_fall = q_fall * (v_tunnel + v_per_charge * ch.qs)
            barrier_rise = opacity * per_barrier * q_fall * v_per_charge * thinning(heights)
            flow_channel = flow * ch.charges.n_q
            ig_whole = flow_channel * (2.0 * supply - supply_fall) / (2.0 + barrier_rise)
            ig_source = flow_channel * (3.0 * supply - supply_fall) / (3.0 + barrier_rise)
            return GateCurrents(ig_source, 2.0 * ig_whole - ig_source, 0.0)

        to = choose(v_tunnel > 0.0, to_channel, lambda: (0.0, 0.0, -flow * v_tunnel * v_tunnel))
        return GateCurrents(*to)

    ig_channel = choose(dev.p.KG > 0.0, tunnelling, GateCurrents(0.0, 0.0, 0.0))
    return GateCurrents(*ig_channel)


@function
def band_bending(v: Real, half_gamma: Real) -> Real:
    """Potential over a depleted plate that shares v >= 0 with the oxide."""
    depth = sqrt(v + half_gamma * half_gamma) - half_gamma
    return depth * depth


@effect
def overlap_tunnelling(dev: Device, v: Real) -> Real:
    """Gate tunnelling (A) to a diffusion that lies v below the gate."""
    p, t = dev.p, dev.t

    def tunnelling() -> Real:
        per_barrier, opacity, tunnel_unit, most_heights = _barrier(dev)
        v_above_flat = v - p.VFBOV * t.inv_ut
        v_tunnel = choose(
            v_above_flat > 0.0,
            lambda: v - band_bending(v_above_flat, 0.5 * p.GAMMAG / t.root_ut),
            lambda: v + band_bending(-v_above_flat, 0.5 * p.GAMMAOV / t.root_ut),
        )
        v_size = abs(v_tunnel)
        heights = minimum(v_size * per_barrier, most_heights)
        flow = tunnel_unit * p.LOVIG * transparency(heights, opacity)
        return flow * v_tunnel * v_size

    return choose(p.KG * p.LOVIG > 0.0, tunnelling, 0.0)
