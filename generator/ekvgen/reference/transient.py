"""Transients: second-order backward differences, with Newton's method on the whole waveform.

All time points are copies of the circuit, so one vectorised evaluation serves them all. The grid is
halved until two successive solutions agree, and their error is then extrapolated away.
"""

import numpy as np
import scipy.sparse
from scipy.interpolate import PchipInterpolator
from scipy.sparse.linalg import splu

from ..circuit.elements import Array, Results, Tran
from ..support.errors import SimulationError
from .newton import operating_point
from .system import System

_FIRST_STEPS, _MOST_STEPS = 64, 8192  # between two corners of the sources
_AGREEMENT = 2e-4  # of a waveform's swing


def _grid(system: System, stop: float, steps: int) -> Array:
    """Times that include every corner, and lie closest just after one."""
    corners = {t for source in system.forced.values() for t, _ in source.corners if t < stop}
    knots = np.array(sorted({0.0, stop, *corners}))
    u = np.linspace(0.0, 1.0, steps + 1)[1:]
    shape = 1.2 * u * u / (u + 0.2)
    return np.concatenate([[0.0], (knots[:-1, None] + np.diff(knots)[:, None] * shape).ravel()])


def _differences(times: Array, steps: int) -> Array:
    """Weights of the charge now, one step ago and two steps ago, in dq/dt."""
    h = np.diff(times)
    ratio = np.concatenate([[0.0], h[1:] / h[:-1]])
    ratio[::steps] = 0.0  # the past is no guide across a corner
    weights = np.array([(1 + 2 * ratio) / (1 + ratio), -(1 + ratio), ratio**2 / (1 + ratio)]) / h
    return np.concatenate([np.zeros((3, 1)), weights], axis=1)


def _solve(system: System, times: Array, steps: int, x: Array) -> Array:
    """Improve the guess x (n, T) until every time point balances."""
    count, free = len(times), system.free
    n, flat = len(free), system.take(np.zeros(count, int))
    for k, source in system.forced.items():
        x[k] = np.interp(times, *np.transpose([(0.0, source.dc), *source.corners]))
    weights = _differences(times, steps)
    inner, diagonal = np.ix_(free, free), np.eye(n)[:, :, None]
    for _ in range(150):
        stamp = flat.stamp(x)
        keep = ~stamp.pinned[free]
        live = keep[:, None] & keep[None]
        charge = stamp.q[free]
        residual = stamp.f[free].copy()
        blocks = []
        for lag, weight in enumerate(weights):
            residual += weight * (np.roll(charge, lag, axis=1) - charge)
            blocks.append(np.where(live, weight * np.roll(stamp.c[inner], lag, axis=2), 0.0))
        blocks[0] = np.where(live, blocks[0] + stamp.g[inner], diagonal)
        scale = 1.0 / (np.abs(blocks[0]).max(axis=1, keepdims=True) + 1e-200)
        data = np.stack([block * scale for block in reversed(blocks)]).transpose(3, 0, 1, 2)
        columns = np.maximum(np.arange(count)[:, None] + np.arange(-2, 1), 0).ravel()
        jacobian = scipy.sparse.bsr_matrix(
            (data.reshape(-1, n, n), columns, 3 * np.arange(count + 1)), shape=(n * count,) * 2
        ).tocsc()
        right = (residual * keep * scale[:, 0]).T.ravel()
        step = -splu(jacobian, permc_spec="NATURAL").solve(right).reshape(count, n).T
        length = np.abs(step).max(axis=0)
        x[free] += step * np.minimum(1.0, 0.2 / np.maximum(length, 1e-300))
        if length.max() < 1e-8:
            return x
    raise SimulationError("the Python reference's transient did not converge")


def transient(system: System, analysis: Tran) -> Results:
    """The node voltages of a system of one copy."""
    rows = [system.index[name[2:-1]] for name in analysis.wanted]
    steps = _FIRST_STEPS
    times = _grid(system, analysis.stop, steps)
    x = _solve(system, times, steps, np.repeat(operating_point(system)[0], len(times), axis=1))
    while steps < _MOST_STEPS:
        steps *= 2
        finer = _grid(system, analysis.stop, steps)
        guess = np.array([np.interp(finer, times, row) for row in x])
        coarse, times, x = x[rows], finer, _solve(system, finer, steps, guess)
        error = (x[rows, ::2] - coarse) / 3.0
        if (np.abs(error).max(axis=1) <= _AGREEMENT * np.ptp(x[rows], axis=1) + 1e-9).all():
            at = np.linspace(0.0, analysis.stop, analysis.samples)
            with np.errstate(all="ignore"):
                return {
                    name: PchipInterpolator(times, x[row])(at) + np.interp(at, times[::2], rest)
                    for name, row, rest in zip(analysis.wanted, rows, error, strict=True)
                }
    raise SimulationError("the Python reference's transient did not settle as its step was halved")
