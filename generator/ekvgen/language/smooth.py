"""Smooth limiting functions."""

from .ops import Constant, Real, choose, exp, function, sqrt, where

EXP_LIMIT = Constant(60.0, "EXP_LIMIT", "above it, an exponential follows its tangent")
FADED = Constant(40.0, "FADED", "beyond it, exp(-x) is lost in the rounding of 1")
NEAR_ZERO = Constant(1e-5, "NEAR_ZERO", "below it, two terms of a series beat exp(x) - 1")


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
def levelled(x: Real, knee: Real, room: Real) -> Real:
    """Exactly x from -knee to knee; beyond, it levels off at (1 + room) times the knee."""

    def beyond() -> Real:
        excess = (abs(x) / knee - 1.0) / room
        return where(x > 0.0, knee, -knee) * (1.0 + room * excess / sqrt(1.0 + excess * excess))

    return choose(abs(x) > knee, beyond, x)


@function
def limited_exp(x: Real, limit: Real) -> Real:
    """An exponential that continues along its tangent above a limit."""
    return choose(x < limit, lambda: exp(x), lambda: exp(limit) * (1.0 + x - limit))


@function
def exp_less_one(x: Real, limit: Real) -> Real:
    """limited_exp(x, limit) - 1. Near 0 its series is quicker, and does not cancel."""
    return choose(abs(x) < NEAR_ZERO, lambda: x + 0.5 * x * x, lambda: limited_exp(x, limit) - 1.0)


def bounded_exp(x: Real) -> Real:
    """An exponential that cannot overflow."""
    return limited_exp(x, EXP_LIMIT)


def root_potential(psi: Real) -> Real:
    """Square root of a surface potential that may be negative (accumulation)."""
    return sqrt(smooth_max(psi, 1e-4, 1e-2))
