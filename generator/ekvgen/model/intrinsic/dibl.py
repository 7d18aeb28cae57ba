"""Drain-induced barrier lowering, from the quasi-two-dimensional potential at mid channel."""

from ...language.ops import Real, choose, effect, exp, maximum, sqrt
from ...language.smooth import smooth_min
from ..instance.device import Device


@effect
def barrier_lowering(dev: Device, vp: Real, vs: Real, vd: Real) -> Real:
    """Drain-induced barrier lowering: the rise of the pinch-off voltage."""
    body, length = dev.body, dev.size.length
    l_decay = dev.etad * dev.size.t_si * sqrt(2.0 * body.root_phi / body.gamma)

    def lowered() -> Real:
        half_channel = 0.5 * length / l_decay
        leverage = exp(-half_channel)
        body_leverage = 0.5 * leverage * dev.p.SIGMAD * half_channel / body.phi
        dibl_corner = 4.0 + 20.0 / half_channel
        dibl_rounding = dibl_corner * dibl_corner
        v_ends = smooth_min(vs, vd, dibl_rounding)
        v_mid = smooth_min(vp, v_ends, dibl_rounding)
        barrier = body.vbi - body.phi - v_mid
        mean_barrier = sqrt(maximum((barrier + vs) * (barrier + vd), 1e-6))
        return (2.0 * leverage + body_leverage * v_mid) * mean_barrier

    # In a longer channel the effect is below exp(-50).
    return choose((l_decay > 0.0) & (length < 100.0 * l_decay), lowered, 0.0)
