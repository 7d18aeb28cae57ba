"""Charge sharing: the junctions hold up part of the depletion charge, and the sides add to it."""

from ...language.ops import Real, choose, effect, maximum, minimum, sqrt
from ...language.smooth import smooth_max
from ..instance.device import MOST_SHARED, Device


@effect
def shared_with_junctions(dev: Device, v_s: Real, v_d: Real) -> Real:
    """Charge sharing: the part of the depletion charge that source and drain take.

    chsh_l (sqrt(v_bi + v_s) + sqrt(v_bi + v_d)), with voltages in UT.

    See report (2.80), (2.83).
    """
    body = dev.body

    def shared() -> Real:
        source_depth = sqrt(smooth_max(body.vbi + v_s, 0.0, 1e-6))
        drain_depth = sqrt(smooth_max(body.vbi + v_d, 0.0, 1e-6))
        return minimum(body.chsh_l * (source_depth + drain_depth), MOST_SHARED)

    return choose(body.chsh_l != 0.0, shared, 0.0)


def gate_slope(dev: Device, end_share: Real) -> Real:
    """Gate voltage per unit of surface potential, apart from the depletion charge's own term.

    It exceeds 1 through the sides' capacitance and through depletion of the polysilicon.
    """
    body = dev.body
    unshared = dev.n_side + body.poly_ratio * (1.0 + 2.0 * body.side_share)
    return maximum(unshared - 2.0 * body.poly_ratio * end_share, 1e-2)
