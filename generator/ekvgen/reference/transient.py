"""Transients: second-order backward differences, with Newton's method on the whole waveform.

All time points are copies of the circuit, so one vectorised evaluation serves them all. The grid is
halved until two successive solutions agree, and their error is then extrapolated away.

A periodic steady state is one period, with the derivative of its Fourier series.
"""

from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.interpolate import PchipInterpolator
from scipy.sparse.linalg import splu

from ..circuit.elements import Array, Results, Tran, Voltage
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


def _drive(system: System, times: Array, x: Array) -> None:
    for k, source in system.forced.items():
        x[k] = np.interp(times, *np.transpose([(0.0, source.dc), *source.corners]))
        if source.sine:
            x[k] += source.sine[0] * np.sin(2.0 * np.pi * source.sine[1] * times)


def _start(system: System) -> Array:
    """The operating point, with the circuit's initial voltages held."""
    circuit = system.circuit
    held = (Voltage(node, volts) for node, volts in circuit.initial.items())
    circuit = replace(circuit, elements=(*circuit.elements, *held))
    return operating_point(System(circuit, 1, engine=system.engine))[0]


def _periodic(system: System, analysis: Tran) -> Array:
    """The coordinates (n, T) at which every time point of a period balances."""
    count, free = analysis.samples, system.free
    flat, unit = system.take(np.zeros(count, int)), np.eye(count)
    omega = 2j * np.pi * np.fft.fftfreq(count, analysis.period / count)
    d_dt = np.fft.ifft(omega[:, None] * np.fft.fft(unit, axis=0), axis=0).real
    x, inner = np.repeat(_start(system), count, axis=1), np.ix_(free, free)
    driven = x.copy()
    _drive(system, analysis.times, driven)
    forced, rest = list(system.forced), x.copy()
    for turn in range(1, 150):
        share = min(turn / 6.0, 1.0)  # the tone grows, so that the guess can follow it
        x[forced] = (rest + share * (driven - rest))[forced]
        stamp = flat.stamp(x)
        keep = ~stamp.pinned[free].ravel()
        charge = stamp.q[free] - stamp.q[free, :1]
        residual = (stamp.f[free] + charge @ d_dt.T).ravel()
        blocks = stamp.g[inner][:, :, None] * unit + stamp.c[inner][:, :, None] * d_dt
        matrix = blocks.swapaxes(1, 2).reshape(len(keep), -1)[np.ix_(keep, keep)]
        scale, step = 1.0 / (np.abs(matrix).max(axis=1) + 1e-200), np.zeros(len(keep))
        step[keep] = -np.linalg.solve(matrix * scale[:, None], residual[keep] * scale)
        length = np.abs(step).max()
        x[free] += step.reshape(-1, count) * min(1.0, 0.5 / max(length, 1e-300))
        if length < 1e-9 and share == 1.0:
            return x
    raise SimulationError("the Python reference found no periodic steady state")


def _solve(system: System, times: Array, steps: int, x: Array) -> Array:
    """Improve the guess x (n, T) until every time point balances."""
    count, free = len(times), system.free
    n, flat = len(free), system.take(np.zeros(count, int))
    _drive(system, times, x)
    weights = _differences(times, steps)
    inner, diagonal = np.ix_(free, free), np.eye(n)[:, :, None]
    for _ in range(150):
        stamp = flat.stamp(x)
        keep = ~stamp.pinned[free]
        keep[:, 0] &= not system.circuit.initial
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
    if analysis.period:
        return dict(zip(analysis.wanted, _periodic(system, analysis)[rows], strict=True))
    steps = _FIRST_STEPS
    times = _grid(system, analysis.stop, steps)
    x = _solve(system, times, steps, np.repeat(_start(system), len(times), axis=1))
    while steps < _MOST_STEPS:
        steps *= 2
        finer = _grid(system, analysis.stop, steps)
        guess = np.array([np.interp(finer, times, row) for row in x])
        coarse, times, x = x[rows], finer, _solve(system, finer, steps, guess)
        error = (x[rows, ::2] - coarse) / 3.0
        if (np.abs(error).max(axis=1) <= _AGREEMENT * np.ptp(x[rows], axis=1) + 1e-9).all():
            at = analysis.times
            with np.errstate(all="ignore"):
                return {
                    name: PchipInterpolator(times, x[row])(at) + np.interp(at, times[::2], rest)
                    for name, row, rest in zip(analysis.wanted, rows, error, strict=True)
                }
    raise SimulationError("the Python reference's transient did not settle as its step was halved")
