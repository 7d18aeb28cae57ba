"""Each device's part of the output's variance, to first order.

A bench finds how one sigma of each deviate moves a device's terminal currents at fixed voltages.
In the circuit those currents are then injected as one noise source for each deviate. A noise
analysis solves the adjoint system once, and at DC gives the square of every source's effect.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ...circuit.elements import Array
from ...model.card import has_mismatch
from ...support.errors import NoSolution
from ...support.parallel import Progress
from .bench import Twin, can_stand_alone, currents, deviates_of
from .bias import Bias
from .deviates import deviates_in
from .ekv import evaluated
from .parts import Part
from .probe import NODE, Probe
from .solver import DC, Solver
from .text import whole_circuit

_STEP = 0.25  # sigmas, to either side
_SAMPLES_AT_ONCE = 100
_SMALL, _MOST_POINTS = 1e-4, 64  # sigmas, and points of a sweep
Injection = tuple[str, list[str], Array]  # a device's name, its nodes, and the currents into it


@dataclass
class Statistics:
    injections: list[Injection] = field(default_factory=list)
    origin: dict[str, str] = field(default_factory=dict)  # by device: "library" or "kit"
    deviates: set[str] = field(default_factory=set)  # that Monte Carlo draws
    unreachable: list[Part] = field(default_factory=list)  # random, but not on a bench


def from_library(varied: Solver, voltages: Mapping[str, float]) -> Statistics:
    """`varied` has the circuit with its libraries' mismatch on."""
    found, twins = Statistics(), []
    for part in varied.parts.all:
        if part.kind == "capacitor":
            continue
        if not can_stand_alone(part):
            texts = [part.element.text, *part.borrowed().values()]
            found.unreachable += [part] * bool(deviates_in(" ".join(texts)))
            continue
        deviates = deviates_of(varied.parts, part)
        found.deviates.update(deviates)
        volts = [voltages.get(node, 0.0) for node in part.nodes]
        still = dict.fromkeys(deviates, 0.0)
        twins += [Twin(part, volts, still | {z: s}) for z in deviates for s in (_STEP, -_STEP)]
    moved = [own[0][:, 0] for own in currents(varied, twins, voltages)]
    for twin, up, down in zip(twins[::2], moved[::2], moved[1::2], strict=True):
        change = (up - down) / (2.0 * _STEP)
        if change.any() or not up.any():  # else its mismatch is switched off
            found.injections.append((twin.part.name, twin.part.nodes, change))
            found.origin[twin.part.name] = "library"
    return found


def add_kits(statistics: Statistics, devices: Sequence[Bias], temp: float) -> None:
    """Where the library has no mismatch: the kit's of threshold and current factor."""
    lacking = [d for d in devices if d.part.name not in statistics.origin]
    points = {
        d.part: (d.card, d.point) for d in lacking if d.card and has_mismatch(d.card)
    }  # fmt: skip
    pair = evaluated(list(points.values()), temp, ("op_sigma_vth", "op_sigma_ids", "op_gmid"))
    for k, d in enumerate(d for d in lacking if d.part in points):
        threshold, whole, gm_id = (pair[f"op_{x}"][k] for x in ("sigma_vth", "sigma_ids", "gmid"))
        if abs(gm_id) * threshold > whole:  # the current responds less than to the gate
            threshold = whole / abs(gm_id)
        factor = max(whole**2 - (gm_id * threshold) ** 2, 0.0)
        sigma = np.sqrt(0.5 * ((d.gm * threshold) ** 2 + d.id**2 * factor))
        statistics.injections.append((d.part.name, d.part.nodes[:3:2], sigma * np.array([1, -1])))
        statistics.origin[d.part.name] = "kit"


def _injecting(injections: Sequence[Injection], controls: Sequence[str]) -> list[str]:
    """A volt between a deviate's two controlling nodes stands for one sigma of it."""
    return [
        f"gekv_{k}_{j} {node} 0 {controls[k]} {float(current)!r}"
        for k, (_, nodes, change) in enumerate(injections)
        for j, (node, current) in enumerate(zip(nodes, change, strict=True))
        if node != "0" and abs(current) > 1e-9 * np.abs(change).max()
    ]


def drain_sigmas(
    solver: Solver,
    injections: Sequence[Injection],
    devices: Sequence[Bias],
    voltages: Mapping[str, float],
) -> dict[str, float]:
    """Of each device's Vds; empty if the sweep fails.

    Along one sweep each deviate makes a small cosine of its own, so a voltage's mean square is its
    variance. In a large circuit several share a cosine, with random signs, and that is an estimate.
    """
    count, random = len(injections), np.random.default_rng(0)
    points = min(count + 1, _MOST_POINTS)
    pairs = ((f"ekv_{1 + k % (points - 1)}", "0") for k in range(count))
    controls = [" ".join(pair[:: random.choice((-1, 1))]) for pair in pairs]
    lines = [
        f"bekv_{j} ekv_{j} 0 v={_SMALL}*cos({np.pi * j / points!r}*v(ekv_t))"
        for j in range(1, points)
    ]
    lines += ["vekv_t ekv_t 0 0.5", *_injecting(injections, controls)]
    lines += whole_circuit(solver.parts.hierarchy)
    # In HSPICE's dialect, ngspice starts each point of a sweep cold.
    lines += [f".nodeset v({node})={volts!r}" for node, volts in voltages.items()]
    try:
        steps = [[solver.fallback, f"dc vekv_t 0.5 {points} 1"]]
        (plot,) = solver.once(lines, steps) if count and devices else ({},)
    except NoSolution:
        return {}
    ends = {d.part.name: [plot.get(f"v({n})", 0.0) for n in d.part.nodes[:3:2]] for d in devices}
    return {name: float(np.std(a - b)) * 2**0.5 / _SMALL for name, (a, b) in ends.items()}


def variances(solver: Solver, probe: Probe, injections: Sequence[Injection]) -> dict[str, float]:
    """By device. Each source is the noise of one ohm, and one more, in a probe, is the measure."""
    if not injections:
        return {}
    lines = [f"eekv_sum ekv_sum {NODE} ekv_unit 0 1", "rekv_unit ekv_unit 0 1"]
    lines += [f"rekv_{k} ekv_{k} 0 1" for k in range(len(injections))]
    lines += _injecting(injections, [f"ekv_{k} 0" for k in range(len(injections))])
    (plot,) = solver.run(
        [*probe.lines, *lines, *whole_circuit(solver.parts.hierarchy)],
        [[f"noise v(ekv_sum) vekv_in lin 1 {DC} {DC} 1"]],
    )
    found = dict.fromkeys((name for name, _, _ in injections), 0.0)
    for k, (name, _, _) in enumerate(injections):
        effect = plot[f"onoise_rekv_{k}_thermal"][0] / plot["onoise_rekv_unit_thermal"][0]
        found[name] += float(effect) ** 2
    return found


def monte_carlo(
    varied: Solver,
    probe: Probe,
    deviates: set[str],
    fallback: str,
    count: int,
    seed: int,
    progress: Progress | None,
) -> Array:
    """The output of each sample that converges."""
    lines = [*probe.lines, *whole_circuit(varied.parts.hierarchy)]

    def values(samples: range) -> list[float]:
        steps = [
            [f"setseed {1 + (seed * 1_000_003 + k) % 2_000_000_000}", "reset", fallback, "op"]
            for k in samples
        ]
        try:
            return [float(p[f"v({NODE})"][0]) for p in varied.once(lines, steps, draw=deviates)]
        except NoSolution:
            half = len(samples) // 2
            return values(samples[:half]) + values(samples[half:]) if half else []

    found: list[float] = []
    for first in range(0, count, _SAMPLES_AT_ONCE):
        if progress:
            progress("Monte Carlo", first, count)
        found += values(range(first, min(first + _SAMPLES_AT_ONCE, count)))
    return np.array(found)
