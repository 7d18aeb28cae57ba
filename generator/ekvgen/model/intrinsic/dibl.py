"""Drain-induced barrier lowering, from the quasi-two-dimensional potential at mid channel."""

from ...language.ops import Real, choose, effect, exp, maximum, sqrt
from ...language.smooth import smooth_min
from ..instance.device import Device


def decay_length(dev: Device) -> Real:
    """The length (m) over which a junction's potential fades along the channel."""
    l_decay = dev.etad * dev.size.t_si * sqrt(2.0 * dev.body.root_phi / dev.body.gamma)
    return l_decay


@effect
def barrier_lowering(dev: Device, v_p: Real, v_s: Real, v_d: Real) -> Real:
    """Drain-induced barrier lowering (DIBL): the rise of the pinch-off voltage.

    exp(-L / 2 l) (2 + SIGMAD L v_mid / (4 l phi)) sqrt((b + v_s) (b + v_d)) in UT, with the decay
    length l, b = v_bi - phi - v_mid and v_mid = min(v_p, v_s, v_d).

    See report (2.103)-(2.106).
    """
    body, length, l_decay = dev.body, dev.size.length, decay_length(dev)

    def lowered() -> Real:
        half_channel = 0.5 * length / l_decay
        dibl_decay = exp(-half_channel)
        dibl_body = 0.5 * dibl_decay * dev.p.SIGMAD * half_channel / body.phi
        dibl_corner = 4.0 + 20.0 / half_channel
        dibl_rounding = dibl_corner * dibl_corner
        v_ends = smooth_min(v_s, v_d, dibl_rounding)
        v_mid = smooth_min(v_p, v_ends, dibl_rounding)
        barrier = body.vbi - body.phi - v_mid
        mean_barrier = sqrt(maximum((barrier + v_s) * (barrier + v_d), 1e-6))
        return (2.0 * dibl_decay + dibl_body * v_mid) * mean_barrier

    # In a longer channel the effect is below exp(-50).
    return choose((l_decay > 0.0) & (length < 100.0 * l_decay), lowered, 0.0)
