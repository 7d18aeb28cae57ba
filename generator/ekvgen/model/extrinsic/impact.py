"""Impact ionisation in the saturated region."""

from ...language.ops import Real, choose, effect, exp, maximum
from ..instance.device import Device
from ..intrinsic.channel import Channel
from ..intrinsic.velocity_saturation import junction_length


@effect
def multiplication(dev: Device, ch: Channel) -> Real:
    """Impact ionisation: drain-to-bulk current per unit of channel current."""
    p = dev.p

    def ionising() -> Real:
        ionising_field = p.IBB * maximum(1.0 + p.IBBT * dev.t.rise, 1e-3)
        v_ionising = ionising_field * junction_length(dev)
        v_hot = dev.t.ut * (ch.vds - 2.0 * p.IBN * ch.v_sat)
        # Below this voltage the result is under exp(-70).
        return choose(
            70.0 * v_hot > v_ionising,
            lambda: p.IBA / ionising_field * v_hot * exp(-v_ionising / v_hot),
            0.0,
        )

    return choose(p.IBA > 0.0, ionising, 0.0)
