"""Inner fringing charge: a junction's depletion charge that faces the gate.

An inversion layer screens it, as it pins the surface to the junction's potential.
"""

from ...language.ops import Real, choose, effect, function, maximum, sqrt
from ...language.smooth import smooth_max
from ..bias import Bias, oriented


@function
def fringe(v: Real, step: Real, bias_gain: Real, rounding: Real) -> Real:
    """Depletion charge, unscaled, of a junction at v that is a step above the surface."""
    return (1.0 + bias_gain * v) * sqrt(smooth_max(step, 0.0, rounding) + 1e-12)


@effect
def fringing_charges(bias: Bias) -> dict[str, Real]:
    """Inner fringing charge on source and drain (C).

    Q = KJF W (1 + CJF V) sqrt(Vbi + VFR + V - UT (psi_p - 2 q)).

    See report (2.201), (2.202).
    """
    dev, ch = bias.dev, bias.channel
    p, t = dev.p, dev.t

    def charged() -> tuple[Real, Real]:
        fringe_unit = p.KJF * dev.size.charge_total_width * t.root_ut
        fringe_gain = p.CJF * t.ut
        fringe_rounding = maximum(p.DFR, 1e-9)
        fringe_step = dev.body.vbi + p.VFR * t.inv_ut - ch.surface.psi_p
        source, drain = (
            fringe_unit * fringe(v, fringe_step + v + 2.0 * q, fringe_gain, fringe_rounding)
            for v, q in ((ch.v_s, ch.q_s), (ch.v_d_eff, ch.q_d))
        )
        return source, drain

    q_fringe_source, q_fringe_drain = choose(p.KJF > 0.0, charged, (0.0, 0.0))
    q_fringe_s, q_fringe_d = oriented(bias.forward, q_fringe_source, q_fringe_drain)
    return {"s": q_fringe_s, "d": q_fringe_d}
