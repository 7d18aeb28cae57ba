"""The device far beyond any supply, where only Newton's method takes it.

EKV3's currents do not keep rising there, so a forced current would find a second solution at
kilovolts. So beyond a limit, the voltage that the transistor sees between a terminal and the bulk
levels off, and a clamp conducts to the bulk. Inside the limit nothing changes.
"""

from ...language.ops import Constant, Real, choose, effect, function, maximum, minimum, where
from ...language.smooth import levelled
from ..bias import Bias, Leak
from ..instance.device import Device

BREAKDOWN = Constant(2e9, "OXIDE_BREAKDOWN", "V/m: no oxide survives it")
# An extended drain stands far more than its gate oxide does, if the channel is long enough.
LATERAL_BREAKDOWN = Constant(1e8, "DRAIN_BREAKDOWN", "V/m along the channel")
EXTENDED_DRAIN = Constant(100.0, "EXTENDED_DRAIN", "V: the most that length adds to the range")
LEAST_CLAMP = Constant(1e3, "LEAST_CLAMP", "S per metre of width")


def voltage_limit(dev: Device) -> Real:
    """The volts between a terminal and the bulk at which the device's range ends."""
    p, size = dev.p, dev.size
    v_by_oxide = BREAKDOWN * size.t_ox
    v_by_junction = 1.5 * maximum(p.BVS, p.BVD)
    v_by_length = minimum(LATERAL_BREAKDOWN * size.l_printed, EXTENDED_DRAIN)
    v_breakdown = maximum(maximum(v_by_oxide, v_by_junction), v_by_length)
    v_limit = where(p.VCLAMP > 0.0, p.VCLAMP, v_breakdown)
    return v_limit


def limited(dev: Device, volts: Real) -> Real:
    """A voltage against the bulk, as the transistor sees it."""
    return levelled(volts, voltage_limit(dev), 1.0)


@function
def clamped(v: Real, v_limit: Real, g_far: Real) -> Real:
    """Current beyond a limit: as the eighth power of the excess, then with a conductance g_far."""

    def conducting() -> Real:
        excess = abs(v) - v_limit
        onset = excess / (excess + v_limit)
        onset_sq = onset * onset
        return g_far * where(v > 0.0, excess, -excess) * onset * onset_sq * onset_sq * onset_sq

    return choose(abs(v) > v_limit, conducting, 0.0)


@effect
def clamp_currents(bias: Bias) -> list[Leak]:
    """Overvoltage clamp: currents from gate, source and drain to the bulk (A).

    I = g x (x / (x + limit))^7, with x the volts beyond the limit.

    A simulator takes two close iterates for convergence, so no Newton step may end at the limit
    unless a solution lies there. Hence the soft onset: Newton's method walks down it as down a
    diode's curve. The clamp outweighs the fully open channel, so the last step lands inside,
    unless the device's own current is falling there: such a step is thrown out, and walks again.

    See docs/model.md, Far beyond the supply.
    """
    dev = bias.dev
    size, v_limit = dev.size, voltage_limit(dev)
    g_clamp = size.total_width * (LEAST_CLAMP + 30.0 * dev.kp * v_limit / size.length)
    i_clamp_g, i_clamp_s, i_clamp_d = (clamped(bias.volts(x, "b"), v_limit, g_clamp) for x in "gsd")
    return [Leak("g", "b", i_clamp_g), Leak("s", "b", i_clamp_s), Leak("d", "b", i_clamp_d)]
