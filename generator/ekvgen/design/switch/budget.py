"""A sampler's errors in LSB, and the widths that keep their sum within half of one."""

from collections.abc import Callable
from functools import cache
from typing import cast

import numpy as np

from ...support.units import engineering
from .results import Budget, Widths
from .sampler import Sampler, harmonics

ALLOWED = 0.5  # LSB
REMEDIES = {
    "settling": "lower --rate, --hold or --source-resistance",
    "tracking": "lower --tone, --amplitude or --hold, or bootstrap the switch",
    "aperture": "shorten --fall-time, or sample on the bottom plate",
    "pedestal": "raise --hold, or sample on the bottom plate",
    "droop": "raise --hold or --l, or keep the signal off the rails",
    "noise": "raise --hold or --amplitude",
}


def budget(sampler: Sampler) -> Budget:
    """The signal is the full scale. Half of each cycle tracks, less the edge, and half holds."""
    v = sampler.v
    lsb, half = 2.0 * v["amplitude"] / 2.0 ** v["bits"], 0.5 / v["rate"]
    waves = zip(
        ("tracking", "pedestal", "aperture"), (sampler.tracked[1], *sampler.opening), strict=True
    )
    volts = {"settling": max(step.after(half - v["fall_time"]) for step in sampler.steps)}
    volts |= {name: float(np.abs(harmonics(wave)).max()) for name, wave in waves}
    volts |= {"droop": sampler.droop() * half, "noise": sampler.noise()}
    terms = {name: value / lsb for name, value in volts.items()}
    total, largest = sum(terms.values()), max(terms, key=terms.__getitem__)
    verdict = {"lsb": lsb, "total": total, "largest": largest, "meets": total <= ALLOWED}
    return cast(Budget, terms | verdict)


def widths(sampler: Callable[[float], Sampler], least: float, most: float) -> Widths:
    """The width with the least total, and the range about it that meets the budget, to 5 %."""
    at = cache(lambda w: budget(sampler(w)))
    tried = [float(w) for w in np.geomspace(least, most, 6)]

    def between(a: float, b: float) -> float:
        return float(f"{np.sqrt(a * b):.3g}")

    for _ in range(3):
        k = int(np.argmin([at(w)["total"] for w in tried]))
        tried = sorted(
            {*tried, *(between(tried[k], w) for w in tried[max(k - 1, 0) : k + 2] if w != tried[k])}
        )
    best = min(tried, key=lambda w: at(w)["total"])
    if not at(best)["meets"]:
        term = at(best)["largest"]
        limit = (
            f"no width from {engineering(least, 'm')} to {engineering(most, 'm')} meets it, and "
            f"{term} limits the best: {REMEDIES[term]}"
        )
        limit += "; more fingers (--nf) allow a wider one" * (best == most)
        return {"best": best, "least": None, "most": None, "limit": limit}

    def end(outwards: list[float]) -> float:
        good = best
        for bad in outwards:
            if not at(bad)["meets"]:
                while abs(np.log(bad / good)) > 0.05:
                    w = between(good, bad)
                    good, bad = (w, bad) if at(w)["meets"] else (good, w)
                break
            good = bad
        return good

    k = tried.index(best)
    return {"best": best, "least": end(tried[k::-1]), "most": end(tried[k:]), "limit": None}
