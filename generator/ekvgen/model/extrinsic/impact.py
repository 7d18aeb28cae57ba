"""Impact ionisation in the saturated region."""

from ...language.ops import Real, choose, effect, exp, maximum, named
from ..bias import Bias, Leak, oriented
from ..intrinsic.velocity_saturation import junction_length


@effect
def impact_ionisation(bias: Bias) -> list[Leak]:
    """Impact ionisation: current from the electrical drain to the bulk (A).

    I = Ids (IBA / IBB) V exp(-IBB l_c / V), with V = Vds - 2 IBN Vdsat.

    See report (2.241), (2.242).
    """
    dev, ch, p = bias.dev, bias.channel, bias.dev.p

    def ionising() -> Real:
        ionising_field = p.IBB * maximum(1.0 + p.IBBT * dev.t.rise, 1e-3)
        v_ionising = ionising_field * junction_length(dev)
        ionising_gain = p.IBA / ionising_field
        v_ib = dev.t.ut * (ch.v_ds - 2.0 * p.IBN * ch.v_dsat)
        # Below this voltage the result is under exp(-70).
        return choose(
            70.0 * v_ib > v_ionising,
            lambda: ionising_gain * v_ib * exp(-v_ionising / v_ib),
            0.0,
        )

    multiplication = choose(p.IBA > 0.0, ionising, 0.0)
    i_impact = multiplication * named("i_centre_net", ch.centre_share * ch.i_unit * ch.i_net)
    i_impact_s, i_impact_d = oriented(bias.forward, 0.0, i_impact)
    return [Leak("s", "b", i_impact_s), Leak("d", "b", i_impact_d)]
