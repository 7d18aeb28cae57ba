"""How the tests judge a fitted card."""

import numpy as np

from ekvgen import evaluate


def rms(values):
    return float(np.sqrt(np.mean(np.square(values))))


def errors(card, point, current):
    counted = np.abs(current) >= 1e-9
    return np.log(evaluate(card, want="id", **point)["id"][counted] / current[counted])


def noise(card, w, l):
    """At 10 Hz and 10 MHz, in weak and in strong inversion, at given currents."""
    point = {"w": w, "l": l, "vd": 0.6 * card["SIGN"], "vg": card["SIGN"] * np.linspace(0, 1.2, 61)}
    current = np.log(np.abs(evaluate(card, want="id", **point)["id"]))
    spectra = np.log(evaluate(card, want="sid", freq=[[10], [1e7]], **point)["sid"])
    return np.exp([np.interp(np.log([1e-8 * w / l, 3e-6 * w / l]), current, s) for s in spectra])
