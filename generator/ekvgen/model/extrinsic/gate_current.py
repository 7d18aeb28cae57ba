"""Tunnelling through the gate oxide, to the channel, the bulk and the overlapped diffusions."""

from typing import NamedTuple

from ...language.branches import Noise
from ...language.ops import Real, choose, effect, exp, function, maximum, minimum, sqrt
from ..bias import Bias, Leak, oriented, per_side
from ..constants import CHARGE
from ..instance.device import Device
from .overvoltage import BREAKDOWN


class GateCurrents(NamedTuple):
    """Amperes, out of the gate."""

    source: Real
    drain: Real
    bulk: Real


@function
def transparency(x: Real, u_b: Real) -> Real:
    """WKB probability, with x barrier heights over the oxide: direct, then Fowler-Nordheim.

    ln p_tun = -u_b (1 - (1 - x)^1.5) / x, without the second term above x = 1. The factor 1 -
    sqrt(1 - x) is cancelled, so x may be 0.

    See report (2.217).
    """

    def direct() -> Real:
        far_side = sqrt(1.0 - x)
        return (2.0 - x + far_side) / (1.0 + far_side)

    thickness = choose(x < 1.0, direct, lambda: 1.0 / x)
    return exp(-u_b * thickness)


@function
def transparency_slope(x: Real) -> Real:
    """Slope of ln(transparency) against x, per unit of u_b."""
    return choose(
        x < 1.0, lambda: (3.0 + x) / (4.0 + 2.0 * (2.0 + x) * sqrt(1.0 - x)), lambda: 1.0 / (x * x)
    )


@effect
def _oxide_barrier(dev: Device) -> tuple[Real, Real, Real, Real]:
    """The oxide's tunnelling barrier.

    See report (2.210)-(2.240).
    """
    p, t_ox = dev.p, dev.size.t_ox
    per_barrier = dev.t.ut / p.XB
    u_b = p.EB * t_ox / p.XB
    tunnel_unit = p.KG * dev.size.total_width * dev.t.ut * dev.t.ut / (t_ox * t_ox)
    psi_x_max = BREAKDOWN * t_ox / p.XB  # the transparency grows no further
    return per_barrier, u_b, tunnel_unit, psi_x_max


@effect
def channel_tunnelling(bias: Bias) -> list[Leak]:
    """Gate tunnelling to the channel and the bulk (A), and its noise.

    The density is 2 KG n_q q psi_ox p_tun (UT / t_ox)^2, linearised along the channel and split
    between its ends. The noise is 2 q I + KGFN I^2 / f.

    See report (2.210)-(2.236), and (2.256), (2.257) for the noise.
    """
    dev, ch, s = bias.dev, bias.channel, bias.channel.surface
    per_barrier, u_b, tunnel_unit, psi_x_max = _oxide_barrier(dev)

    def tunnelling() -> GateCurrents:
        v_stack = s.v_oxide + 2.0 * ch.q_s

        def depleting() -> tuple[Real, Real]:
            k_stack = sqrt(maximum(0.25 + v_stack * dev.inv_gamma_g2, 1e-2))
            return v_stack / (0.5 + k_stack), 1.0 / k_stack

        psi_ox, v_per_charge = choose(dev.p.TG * v_stack < 0.0, depleting, (v_stack, 2.0))
        psi_x = minimum(abs(psi_ox) * per_barrier, psi_x_max)
        tunnel_gain = tunnel_unit * dev.size.length * transparency(psi_x, u_b)

        # Supply and transparency are linearised along the channel, from the source.
        def to_channel() -> GateCurrents:
            q_fall = ch.i_net / (1.0 + 2.0 * ch.q_s)
            supply = ch.q_s * psi_ox
            supply_fall = q_fall * (psi_ox + v_per_charge * ch.q_s)
            barrier_rise = u_b * per_barrier * q_fall * v_per_charge * transparency_slope(psi_x)
            tunnel_gain_channel = tunnel_gain * ch.charges.n_q
            ig_whole = tunnel_gain_channel * (2.0 * supply - supply_fall) / (2.0 + barrier_rise)
            ig_source = tunnel_gain_channel * (3.0 * supply - supply_fall) / (3.0 + barrier_rise)
            return GateCurrents(ig_source, 2.0 * ig_whole - ig_source, 0.0)

        to = choose(psi_ox > 0.0, to_channel, lambda: (0.0, 0.0, -tunnel_gain * psi_ox * psi_ox))
        return GateCurrents(*to)

    i_gcs, i_gcd, i_gb = choose(dev.p.KG > 0.0, tunnelling, GateCurrents(0.0, 0.0, 0.0))
    i_gc_s, i_gc_d = oriented(bias.forward, i_gcs, i_gcd)
    i_tunnel = maximum(i_gcs + i_gcd, 0.0)
    s_shot = 2.0 * CHARGE * i_tunnel
    s_gate_flicker = dev.p.KGFN * i_tunnel * i_tunnel
    # As in EKV3, the bulk's part bypasses the substrate resistance. EKV3 draws the noise from
    # ground; the bulk contact stands in for that.
    noise = (Noise("shot", s_shot), Noise("flicker_g", s_gate_flicker, 1.0))
    return [Leak("g", "s", i_gc_s), Leak("g", "d", i_gc_d), Leak("bc", "g", -i_gb, noise)]


@function
def band_bending(v: Real, half_gamma: Real) -> Real:
    """Potential over a depleted plate that shares v >= 0 with the oxide."""
    depth = sqrt(v + half_gamma * half_gamma) - half_gamma
    return depth * depth


def _to_diffusion(dev: Device, volts: Real) -> Real:
    """Gate tunnelling (A) to a diffusion that lies `volts` below the gate."""
    p, t = dev.p, dev.t
    per_barrier, u_b, tunnel_unit, psi_x_max = _oxide_barrier(dev)

    def tunnelling() -> Real:
        v_gate_overlap = volts * t.inv_ut
        vfb_overlap = p.VFBOV * t.inv_ut
        half_gamma_gate, half_gamma_ov = (0.5 * x / t.root_ut for x in (p.GAMMAG, p.GAMMAOV))
        tunnel_unit_overlap = tunnel_unit * p.LOVIG
        v_above_flat = v_gate_overlap - vfb_overlap
        psi_ox = choose(
            v_above_flat > 0.0,
            lambda: v_gate_overlap - band_bending(v_above_flat, half_gamma_gate),
            lambda: v_gate_overlap + band_bending(-v_above_flat, half_gamma_ov),
        )
        abs_psi_ox = abs(psi_ox)
        psi_x = minimum(abs_psi_ox * per_barrier, psi_x_max)
        tunnel_gain = tunnel_unit_overlap * transparency(psi_x, u_b)
        return tunnel_gain * psi_ox * abs_psi_ox

    overlap_tunnels = p.KG * p.LOVIG > 0.0
    i_overlap = choose(overlap_tunnels, tunnelling, 0.0)
    return i_overlap


@effect
def overlap_tunnelling(bias: Bias) -> list[Leak]:
    """Gate tunnelling to the overlapped source and drain (A).

    I = KG W LOVIG (UT / t_ox)^2 psi_ox |psi_ox| p_tun.

    See report (2.237)-(2.240).
    """
    i = per_side(lambda side: _to_diffusion(bias.dev, bias.volts("g", side)))
    return [Leak("g", side, i[side]) for side in i]
