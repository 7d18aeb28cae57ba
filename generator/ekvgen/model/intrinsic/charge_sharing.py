"""Charge sharing: the junctions hold up part of the depletion charge, and the sides add to it."""

from ...language.ops import Real, choose, effect, maximum, minimum, sqrt
from ...language.smooth import smooth_max
from ..instance.device import MOST_SHARED, Device


@effect
def shared_with_junctions(dev: Device, vs: Real, vd: Real) -> Real:
    """Charge sharing: the part of the depletion charge that source and drain take."""
    body = dev.body

    def shared() -> Real:
        source_depth = sqrt(smooth_max(body.vbi + vs, 0.0, 1e-6))
        drain_depth = sqrt(smooth_max(body.vbi + vd, 0.0, 1e-6))
        return minimum(body.end_reach * (source_depth + drain_depth), MOST_SHARED)

    return choose(body.end_reach != 0.0, shared, 0.0)


def gate_division(dev: Device, end_share: Real) -> Real:
    """Gate voltage per unit of surface potential, apart from the depletion charge's own term.

    It exceeds 1 through the sides' capacitance and through depletion of the polysilicon.
    """
    body = dev.body
    unshared = dev.widening + body.poly * (1.0 + 2.0 * body.side_share)
    return maximum(unshared - 2.0 * body.poly * end_share, 1e-2)
