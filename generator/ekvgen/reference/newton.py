"""The operating point: damped Newton iteration over all copies at once."""

import numpy as np

from ..circuit import Array
from ..errors import SimulationError
from .stamp import Stamp
from .system import System

TOLERANCE = 1e-10  # V: the last step. Convergence is quadratic, so what is left is far smaller.
_ITERATIONS = 200


def solve_free(matrix: Array, right: Array, pinned: Array) -> Array:
    """Solve (n, n, N) systems for (n, k, N) right-hand sides; pinned unknowns come out as 0."""
    if not len(matrix):
        return right
    keep = ~pinned
    identity = np.eye(len(matrix))[:, :, None]
    matrix = np.where(keep[:, None] & keep[None], matrix, identity)
    scale = 1.0 / (np.abs(matrix).max(axis=1, keepdims=True) + 1e-200)
    left = np.moveaxis(matrix * scale + 1e-100 * identity, 2, 0)
    scaled = np.moveaxis(right * (scale * keep[:, None]), 2, 0)
    try:
        return np.moveaxis(np.linalg.solve(left, scaled), 0, 2)
    except np.linalg.LinAlgError:
        return np.moveaxis(np.linalg.pinv(np.nan_to_num(left)) @ scaled, 0, 2)


def _step(system: System, stamp: Stamp) -> Array:
    free = system.free
    return -solve_free(stamp.g[np.ix_(free, free)], stamp.f[free, None], stamp.pinned[free])[:, 0]


def _iterate(system: System, x: Array) -> Array:
    """Improve x in place. Returns which copies converged."""
    done = np.zeros(system.count, bool)
    active, part, free = np.arange(system.count), system, system.free
    widest = np.maximum(0.25, 0.25 * np.abs(x).max(axis=0))
    limit, previous = widest.copy(), np.zeros((len(free), system.count))
    for _ in range(_ITERATIONS):
        step = np.nan_to_num(
            _step(part, part.stamp(x[:, active])), nan=1.0, posinf=1e9, neginf=-1e9
        )
        length = np.abs(step).max(axis=0)
        # A step that undoes much of the last one signals a cycle: shorten the leash.
        last = previous[:, active]
        cycling = (step * last).sum(axis=0) < -0.5 * (last * last).sum(axis=0)
        relaxed = np.minimum(1.5 * limit[active], widest[active])
        limit[active] = np.where(cycling, 0.5 * np.abs(last).max(axis=0) + TOLERANCE, relaxed)
        step *= np.minimum(1.0, limit[active] / np.maximum(length, 1e-300))
        previous[:, active] = step
        x[np.ix_(free, active)] += step
        done[active] = length <= TOLERANCE * np.maximum(1.0, widest[active])
        if done.all():
            break
        if done[active].mean() > 0.5:
            active = np.flatnonzero(~done)
            part = system.take(active)
    return done


def operating_point(system: System) -> Array:
    """The coordinates at which every free node's currents balance."""
    x = system.start()
    if not len(system.free):
        return x
    with np.errstate(all="ignore"):
        stuck = np.flatnonzero(~_iterate(system, x))
        if len(stuck):  # raise the sources from zero
            part, forced = system.take(stuck), list(system.forced)
            target, ramped = x[:, stuck], np.zeros((system.size, len(stuck)))
            for share in np.linspace(0.0, 1.0, 41)[1:]:
                ramped[forced] = share * target[forced]
                done = _iterate(part, ramped)
            x[:, stuck], stuck = ramped, stuck[~done]
    if len(stuck):
        at = ", ".join(f"v({s.node}) = {x[k, stuck[0]]:g}" for k, s in system.forced.items())
        raise SimulationError(f"the Python reference found no operating point at {at}")
    return x
