"""Values and derivatives stay finite far outside normal use."""

import math

import numpy as np
import pytest

from ekvgen import Card, evaluate
from ekvgen.model.parameters import PARAMETERS
from ekvgen.model.variants import VARIANTS, coordinates
from ekvgen.reference.evaluate import CURRENTS, INSIDE, MATRICES, NOISE
from ekvgen.reference.stamp import Evaluator
from support import demo, everything

ALL = (*CURRENTS, *MATRICES, *NOISE, *INSIDE)


def wild_points(count, seed):
    rng = np.random.default_rng(seed)
    reach = rng.choice([1.0, 5.0, 50.0], count)
    point = {f"v{x}": reach * rng.choice([-1, 0, 1, *rng.uniform(-1, 1, 9)], count) for x in "dgsb"}
    size = {"w": 10 ** rng.uniform(-7, -4, count), "l": 10 ** rng.uniform(-7.3, -4, count)}
    return point | size | {"temp": rng.choice([-55.0, 27.0, 175.0], count), "sa": 1e-6, "sb": 1e-6}


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize(
    "make", [lambda v: Card("default", v), everything, lambda v: demo("full_p", v, TG=1, LFNOI=1)]
)
def test_terminals_to_50_volts(make, variant):
    found = evaluate(make(variant), want=ALL, **wild_points(300, 1))
    assert [name for name in ALL if not np.isfinite(found[name]).all()] == []


def edges(row):
    """Each finite end of a range, or just inside it if it is open; and just beside what it
    excludes.
    """
    near = 1e-3 * (abs(row.default) or 1.0)
    candidates = [
        x + shift
        for x in (*row.bounds, 0.0, 1.0 if "exclude 1" in row.span else 0.0)
        if math.isfinite(x)
        for shift in ((0.0,) if row.allows(x) else (-near, near))
    ]
    return sorted({x for x in candidates if row.allows(x)})


@pytest.mark.parametrize("variant", ["ekv3_s", "ekv3_nqs"])
@pytest.mark.parametrize("base", [{}, {"LFNOI": 1, "TG": 1}])
def test_each_parameter_at_the_edges_of_its_range(variant, base):
    card = everything(variant, **base)
    cases = [(name, value) for name, row in PARAMETERS.items() for value in edges(row)]
    repeats = 24
    point = wild_points(repeats * len(cases), 2)
    given = {**card.values, "W": point["w"], "L": point["l"], "SA": 1e-6, "SB": 1e-6}
    values = {
        name: np.array(np.broadcast_to(given.get(name, row.default), point["w"].shape), float)
        for name, row in PARAMETERS.items()
    }
    for k, (name, value) in enumerate(cases):
        values[name][k * repeats : (k + 1) * repeats] = value
    x = np.zeros((len(coordinates(VARIANTS[variant], noise=True)), len(point["w"])))
    x[:4] = [point[f"v{terminal}"] for terminal in "dgsb"]
    with np.errstate(all="ignore"):
        stamp = Evaluator(VARIANTS[variant], values, point["temp"]).stamp(
            x, noise=True, outputs=True
        )
    arrays = [
        stamp.f,
        stamp.q,
        stamp.g,
        stamp.c,
        *stamp.outputs.values(),
        *(s.density for s in stamp.sources),
    ]
    finite = np.all(
        [np.isfinite(a + 0 * x[0]).reshape(-1, x.shape[1]).all(axis=0) for a in arrays], axis=0
    )
    assert sorted({cases[k // repeats] for k in np.flatnonzero(~finite)}) == []
    assert all(np.min(source.density) >= 0 for source in stamp.sources)
