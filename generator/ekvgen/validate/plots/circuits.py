"""The circuits that must converge and work."""

import numpy as np

from ...circuit.elements import Array
from ...support.plots import Panel
from .common import Judged, Plots


def inverter(_: Judged, vin: Array, out: Array) -> list[Panel]:
    return [Panel("Inverter", "input / supply", "output / supply").add(vin, out, "output", "o-")]


def ring(_: Judged, stop: float, out: Array) -> list[Panel]:
    time = np.linspace(0, stop, len(out))
    return [Panel("Ring oscillator", "time (s)", "node / supply").add(time, out, "first node")]


def differential_pair(_: Judged, vin: Array, p: Array, n: Array) -> list[Panel]:
    panel = Panel("Differential pair", "input difference (V)", "current / tail")
    return [panel.add(vin, p, "first load", "o-").add(vin, n, "second load", "o-")]


def amplifier_ac(_: Judged, freq: Array, gain: Array) -> list[Panel]:
    return [
        Panel("Follower", "frequency (Hz)", "gain", "xy", shown=(0.5, 2.0)).add(
            freq, np.abs(gain), "closed loop", "o-"
        )
    ]


def amplifier_noise(_: Judged, freq: Array, density: Array) -> list[Panel]:
    panel = Panel("Follower's noise", "frequency (Hz)", "V^2/Hz", "xy")
    return [panel.add(freq, density, "at the output", "o-")]


def sample_and_hold(_: Judged, time: Array, vin: Array, out: Array) -> list[Panel]:
    panel = Panel("Sample and hold", "time (phases)", "|V|")
    return [panel.add(time, vin, "input").add(time, out, "output")]


def cold_start(_: Judged, by_circuit: dict[str, tuple[Array, Array]]) -> list[Panel]:
    panel = Panel("Farthest node from Python's solution", "bias current (A)", "supplies", "xy")
    for name, (current, errors) in by_circuit.items():
        panel.add(np.abs(current), np.maximum(errors, 1e-12), name, "o")
    return [panel]


PLOTS: Plots = {
    "inverter": inverter,
    "ring": ring,
    "differential_pair": differential_pair,
    "amplifier_ac": amplifier_ac,
    "amplifier_noise": amplifier_noise,
    "sample_and_hold": sample_and_hold,
    "cold_start": cold_start,
}
