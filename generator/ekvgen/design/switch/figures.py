"""A sampler's figures as the keys of a result."""

import logging
from collections.abc import Iterable

import numpy as np

from ...cards.physical import stated_temperatures
from ...support.errors import SimulationError
from .results import Curves
from .sampler import Sampler

log = logging.getLogger("ekvgen")
SIMULATED = ("r_on", "settling_time", "noise", "droop", "thd")
FIGURES = (*SIMULATED, "r_on_max", "thd_sampled", "pedestal_sigma")


def figures(sampler: Sampler, names: Iterable[str] = FIGURES) -> dict[str, float | None]:
    """None for one that needs a tone, or that has no solution."""
    found: dict[str, float | None] = dict.fromkeys(names)
    for name in found:
        if "tone" in sampler.v or not name.startswith("thd"):
            try:
                value = getattr(sampler, name)()
                found[name] = value if np.isfinite(value) else None
            except SimulationError as error:
                log.warning("there is no %s: %s", name, error)
    return found


def curves(sampler: Sampler) -> Curves:
    ranges = np.array([stated_temperatures(card) for card in sampler.cards.values()])
    temps = np.linspace(max(-40.0, *ranges[:, 0]), min(125.0, *ranges[:, 1]), 4)
    vin = np.linspace(*sampler.ends, 25)
    return {
        "vin": vin.tolist(),
        "r_on": sampler.closed(vin)[0].tolist(),
        "temp": temps.tolist(),
        "droop": [sampler.droop(temp=temp) for temp in temps],
    }
