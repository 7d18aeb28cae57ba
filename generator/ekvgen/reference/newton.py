"""The operating point: damped Newton iteration over all copies at once."""

import numpy as np

from ..circuit.elements import Array
from ..support.errors import SimulationError
from .stamp import Stamp
from .system import System

TOLERANCE = 1e-10  # V: the last step. Convergence is quadratic, so what is left is far smaller.
_PLAIN, _RELAXING = 60, 500  # iterations
_SHUNTS = np.geomspace(1e-9, 1e9, 55)  # S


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


def _step(system: System, stamp: Stamp, shunt: float = 0.0, among: Array | None = None) -> Array:
    free = system.free
    matrix, right, pinned = stamp.g[np.ix_(free, free)], stamp.f[free, None], stamp.pinned[free]
    if among is not None:
        matrix = matrix[..., among] + shunt * np.eye(len(free))[:, :, None]
        right, pinned = right[..., among], pinned[:, among]
    step: Array = np.nan_to_num(-solve_free(matrix, right, pinned)[:, 0], nan=1e9)
    return step.clip(-1e9, 1e9)


def _relaxed(system: System, stamp: Stamp, step: Array, limit: Array) -> Array:
    """The longest step within the limit that capacitors on every node would let time take.

    Unlike Newton's, it cannot turn against the currents where an avalanche folds the curve back.
    """
    step = step.copy()
    for shunt in _SHUNTS:
        length = np.abs(step).max(axis=0)
        uphill = ((step * stamp.f[system.free]).sum(axis=0) > 0.0) & (length > 1e-3)
        if not len(wrong := np.flatnonzero(uphill | (length > limit))):
            break
        step[:, wrong] = _step(system, stamp, shunt, wrong)
    return step


def _iterate(system: System, x: Array, first: Stamp | None, relaxing: bool = False) -> Array:
    """Improve x in place; `first` is its stamp, if known. Returns which copies converged."""
    done = np.zeros(system.count, bool)
    active, part, free = np.arange(system.count), system, system.free
    widest = np.maximum(0.25, 0.25 * np.abs(x).max(axis=0))
    limit, previous = widest.copy(), np.zeros((len(free), system.count))
    for _ in range(_RELAXING if relaxing else _PLAIN):
        stamp, first = first or part.stamp(x[:, active]), None
        step = _step(part, stamp)
        done[active] = np.abs(step).max(axis=0) <= TOLERANCE * np.maximum(1.0, widest[active])
        if relaxing:
            step = _relaxed(part, stamp, step, limit[active])
        # A step that undoes much of the last one signals a cycle: shorten the leash.
        last = previous[:, active]
        cycling = (step * last).sum(axis=0) < -0.5 * (last * last).sum(axis=0)
        longer = np.minimum(1.5 * limit[active], widest[active])
        limit[active] = np.where(cycling, 0.5 * np.abs(last).max(axis=0) + TOLERANCE, longer)
        step *= np.minimum(1.0, limit[active] / np.maximum(np.abs(step).max(axis=0), 1e-300))
        previous[:, active] = step
        x[np.ix_(free, active)] += step
        if done.all():
            break
        if done[active].mean() > 0.5:
            active = np.flatnonzero(~done)
            part = system.take(active)
    return done


def operating_point(system: System, *, outputs: bool = False) -> tuple[Array, Stamp]:
    """The coordinates at which every free node's currents balance, and the stamp there."""
    x, free = system.start(), system.free
    with np.errstate(all="ignore"):
        first = system.stamp(x, outputs=outputs)
        if (first.pinned[free] | (first.f[free] == 0.0)).all():  # as in a card without resistors
            return x, first
        stuck = np.flatnonzero(~_iterate(system, x, first))
        if len(stuck):
            part = system.take(stuck)
            again = part.start()
            done = _iterate(part, again, None, relaxing=True)
            x[:, stuck], stuck = again, stuck[~done]
    if len(stuck):
        at = ", ".join(f"v({s.node}) = {x[k, stuck[0]]:g}" for k, s in system.forced.items())
        raise SimulationError(f"the Python reference found no operating point at {at}")
    return x, system.stamp(x, outputs=outputs)
