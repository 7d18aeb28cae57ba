"""Smooth limiting functions."""

from .ops import Real, choose, exp, function, sqrt

EXP_LIMIT = 60.0


@function
def smooth_max(x: Real, y: Real, rounding: Real) -> Real:
    """The larger of x and y, with the corner rounded over sqrt(rounding)."""
    gap = x - y
    return 0.5 * (x + y + sqrt(gap * gap + rounding))


@function
def smooth_min(x: Real, y: Real, rounding: Real) -> Real:
    """The smaller of x and y, with the corner rounded over sqrt(rounding)."""
    gap = x - y
    return 0.5 * (x + y - sqrt(gap * gap + rounding))


@function
def bounded_exp(x: Real) -> Real:
    """An exponential that continues along its tangent where it would otherwise overflow."""
    return choose(x < EXP_LIMIT, lambda: exp(x), lambda: exp(EXP_LIMIT) * (x - (EXP_LIMIT - 1.0)))


def root_potential(psi: Real) -> Real:
    """Square root of a surface potential that may be negative (accumulation)."""
    return sqrt(smooth_max(psi, 1e-4, 1e-2))
