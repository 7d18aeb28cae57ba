"""The simulator's results (`found`) over Python's (`expected`), and their difference."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from ...circuit.elements import Array
from ...support.plots import Panel
from ..equivalence import STEPS
from .common import GATE, Judged, Plots, with_limits


def _errors(check: Judged, x: Array, errors: Array, xlabel: str, scales: str = "y") -> Panel:
    panel = Panel("Error at every point", xlabel, "error", scales)
    panel.add(x, np.maximum(errors, 1e-17), "error", ".")
    return panel.add([np.min(x), np.max(x)], [check.tolerance] * 2, "limit", "--", 3)


def gate_sweeps(
    title: str,
    ylabel: str,
    scales: str,
    check: Judged,
    vg: Array,
    found: Array,
    expected: Array,
    errors: Array,
    point: dict[str, Array],
) -> list[Panel]:
    """The first five sweeps, and the errors of all."""
    panel = Panel(
        f"{title}: Python (lines), {check.simulator} (circles)", GATE, ylabel, scales, decades=13
    )
    if "y" in scales:
        found, expected = abs(found), abs(expected)
    for colour, first in enumerate(range(0, min(len(vg), 5 * STEPS), STEPS)):
        part = slice(first, first + STEPS)
        label = f"Vd = {point['vd'][first] + 0.0:.3g} V, Vs = {point['vs'][first] + 0.0:.3g} V"
        panel.add(vg[part], expected[part], label, "-", colour)
        panel.add(vg[part], found[part], "", "o", colour)
    return [panel, _errors(check, vg, errors, GATE)]


def _dots(check: Judged, panel: Panel, x: Array, found: Array, expected: Array) -> Panel:
    return panel.add(x, expected, "Python", ".", 0).add(x, found, check.simulator, "o", 1)


def noise(
    title: str,
    ylabel: str,
    scales: str,
    check: Judged,
    vg: Array,
    found: Array,
    expected: Array,
    errors: Array,
) -> list[Panel]:
    panel = Panel(title, GATE, ylabel, scales)
    return [_dots(check, panel, vg, found, expected), _errors(check, vg, errors, GATE)]


def mirror(check: Judged, iref: Array, found: Array, expected: Array, errors: Array) -> list[Panel]:
    xlabel = "reference current (A)"
    panel = Panel("Mirror: samples with mismatch", xlabel, "I2 / I1", "x")
    return [_dots(check, panel, iref, found, expected), _errors(check, iref, errors, xlabel, "xy")]


def waveforms(
    title: str,
    check: Judged,
    found: Array,
    expected: Array,
    scale: Array,
    cases: Sequence[str] = ("output",),
) -> list[Panel]:
    time, xlabel = np.linspace(0.0, 1.0, found.shape[1]), "time / stop time"
    overlay = Panel(f"{title}: Python (lines), {check.simulator} (circles)", xlabel, "V")
    errors = Panel("Difference", xlabel, "error")
    for k in range(len(found)):
        overlay.add(time, expected[k], cases[k] * (len(cases) == 1), "-", k).add(
            time[::10], found[k, ::10], "", "o", k
        )
        errors.add(time, np.abs(found[k] - expected[k]) / scale[k], cases[k], colour=k)
    return [overlay, with_limits(errors, time, 0.0, check.tolerance)]


PLOTS: Plots = {
    "dc": partial(gate_sweeps, "Drain current", "|Id| (A)", "y"),
    "conductance": partial(gate_sweeps, "gm", "|gdg| (S)", "y"),
    "capacitance": partial(gate_sweeps, "Cgg", "cgg (F)", ""),
    "noise_drain": partial(noise, "Drain noise", "Sid (A^2/Hz)", "y"),
    "noise_correlation": partial(noise, "Correlation", "Im(c)", ""),
    "transient": partial(waveforms, "Output"),
    "switch_waveform": partial(waveforms, "Error voltage"),
    "switch_qb_off_waveform": partial(waveforms, "Error voltage"),
    "mirror": mirror,
}
