"""Which look-ups are judged, and how far a finished table's are from the model."""

from collections.abc import Callable, Mapping

import numpy as np

from ...circuit.elements import Array, Results
from ...model.card import Card
from .quantities import AXES, TABLES, biased_at
from .results import Accuracy

LEAST_IC = 1e-2
LEAST_VDS = 0.1  # V
HEADROOM = 0.1  # V above VDSAT, from where a device counts as saturated
JUDGED = ("ID", "GM", "GM_ID", "GDS", "CGG", "STH", "SFL")
REGIONS = {
    "saturated": f"IC >= {LEAST_IC:g}, VDS >= VDSAT + {HEADROOM:g} V",
    "linear": f"IC >= {LEAST_IC:g}, VDS from {LEAST_VDS:g} V to VDSAT + {HEADROOM:g} V",
}
_SAMPLES = 2000


def sample(card: Card, at: Mapping[str, Array], rest: Mapping[str, float]) -> Results:
    """The judged tables at any points, and whether each point is in each region."""
    stored = [name for name in JUDGED if name in TABLES]
    want = [TABLES[name][0] for name in stored] + ["op_ic", "op_vdss"]
    op = biased_at(card, want, at["VGS"], at["VDS"], at["VSB"], l=at["L"], **rest)
    values = {name: (TABLES[name][1] or card["SIGN"]) * op[TABLES[name][0]] for name in stored}
    with np.errstate(all="ignore"):
        values["GM_ID"] = values["GM"] / values["ID"]
    on = (op["op_ic"] >= LEAST_IC) & (at["VDS"] >= LEAST_VDS)
    saturated = at["VDS"] >= np.abs(op["op_vdss"]) + HEADROOM
    return values | {"saturated": on & saturated, "linear": on & ~saturated}


def accuracy(
    card: Card,
    axes: Mapping[str, Array],
    free: list[str],
    stored: Callable[[str], Array],
    rest: Mapping[str, float],
) -> Accuracy:
    """Errors of look-ups against the model, by region, by axis and by table.

    Each axis in `free` is tried midway between its points, with the others on theirs. "all" is
    anywhere between the points of all of them at once. Each figure is the worst of the samples.
    """
    from scipy.interpolate import interpn

    random, trials = np.random.default_rng(1), {}
    for moved in [*free, "all"] if free else []:
        at = {}
        for name, axis in axes.items():
            if name == moved:
                place = random.integers(len(axis) - 1, size=_SAMPLES) + 0.5
            elif moved == "all" and name in free:
                place = random.uniform(0, len(axis) - 1, _SAMPLES)
            else:
                place = random.integers(len(axis), size=_SAMPLES) + 0.0
            at[name] = np.interp(place, np.arange(len(axis)), axis)
        trials[moved] = sample(card, at, rest), np.column_stack([at[name] for name in AXES])
    errors: Accuracy = {region: {} for region in REGIONS}
    for key in JUDGED if free else ():
        with np.errstate(all="ignore"):
            table = np.nan_to_num(stored("GM") / stored("ID")) if key == "GM_ID" else stored(key)
        for moved, (exact, points) in trials.items():
            miss = np.abs(interpn([axes[name] for name in AXES], table, points) - exact[key])
            for region in REGIONS:
                if (inside := (exact[region] > 0) & (exact[key] != 0.0)).any():
                    worst = np.max(miss[inside] / np.abs(exact[key][inside]))
                    errors[region].setdefault(moved, {})[key] = float(worst)
    return errors
