"""Gate-induced drain and source leakage: band-to-band tunnelling at a junction under the gate."""

from ...language.ops import Real, choose, effect, exp, function, maximum
from ..bias import Bias, Leak, oriented


@function
def band_to_band(bending: Real, v_junction: Real, v_btbt: Real, c_gidl: Real) -> Real:
    """Leakage, unscaled, for a band bending (V) beyond the onset and a junction bias (V)."""

    def leaking() -> Real:
        cube = v_junction * v_junction * v_junction
        # The floor removes a pole under forward bias.
        collected = cube / (maximum(c_gidl + cube, 0.5 * c_gidl) + 1e-9)
        return bending * exp(-v_btbt / bending) * collected

    return choose(bending > 1e-9, leaking, 0.0)


@effect
def induced_leakage(bias: Bias) -> list[Leak]:
    """Gate-induced drain and source leakage (GIDL, GISL) to the bulk (A).

    I = AGIDL W (V / 3 t_ox) exp(-3 t_ox BGIDL / V) Vdb^3 / (CGIDL + Vdb^3), with V the band bending
    beyond EGIDL.

    See report (2.206)-(2.209).
    """
    dev, ch = bias.dev, bias.channel
    p, ut = dev.p, dev.t.ut

    def leaking() -> tuple[Real, Real]:
        gidl_depth = 3.0 * dev.size.t_ox
        gidl_unit = p.AGIDL * dev.size.total_width / gidl_depth
        v_btbt = p.BGIDL * gidl_depth
        v_surface = dev.vfb + ch.surface.psi_p
        source, drain = (
            gidl_unit
            * band_to_band(
                ut * (v - v_other - v_surface + 2.0 * q_other) - p.EGIDL,
                ut * v,
                v_btbt,
                p.CGIDL,
            )
            for v, v_other, q_other in (
                (ch.v_s, ch.v_d_eff, ch.q_d),
                (ch.v_d_eff, ch.v_s, ch.q_s),
            )
        )
        return source, drain

    i_gisl, i_gidl = choose(p.AGIDL > 0.0, leaking, (0.0, 0.0))
    i_btbt_s, i_btbt_d = oriented(bias.forward, i_gisl, i_gidl)
    return [Leak("s", "b", i_btbt_s), Leak("d", "b", i_btbt_d)]
