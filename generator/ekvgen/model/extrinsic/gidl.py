"""Gate-induced drain and source leakage: band-to-band tunnelling at a junction under the gate."""

from ...language.ops import Real, choose, effect, exp, function, maximum
from ..instance.device import Device
from ..intrinsic.channel import Channel


@function
def band_to_band(bending: Real, v_junction: Real, v_tunnel: Real, half_strength: Real) -> Real:
    """Leakage, unscaled, for a band bending (V) beyond the onset and a junction bias (V)."""

    def leaking() -> Real:
        cube = v_junction * v_junction * v_junction
        # The floor removes a pole under forward bias.
        collected = cube / (maximum(half_strength + cube, 0.5 * half_strength) + 1e-9)
        return bending * exp(-v_tunnel / bending) * collected

    return choose(bending > 1e-9, leaking, 0.0)


@effect
def induced_leakage(dev: Device, ch: Channel) -> tuple[Real, Real]:
    """Gate-induced leakage (A) from source and from drain to the bulk."""
    p, ut = dev.p, dev.t.ut

    def leaking() -> tuple[Real, Real]:
        gidl_depth = 3.0 * dev.size.t_ox
        gidl_unit = p.AGIDL * dev.size.total_width / gidl_depth
        v_surface = dev.vfb + ch.surface.psi_p
        source, drain = (
            gidl_unit
            * band_to_band(
                ut * (v - v_other - v_surface + 2.0 * q_other) - p.EGIDL,
                ut * v,
                p.BGIDL * gidl_depth,
                p.CGIDL,
            )
            for v, v_other, q_other in (
                (ch.vs, ch.vd_gradual, ch.qd),
                (ch.vd_gradual, ch.vs, ch.qs),
            )
        )
        return source, drain

    i_gisl, i_gidl = choose(p.AGIDL > 0.0, leaking, (0.0, 0.0))
    return i_gisl, i_gidl
