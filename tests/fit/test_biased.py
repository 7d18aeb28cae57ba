"""Readings against `evaluate`, and their reverse-mode derivatives against differences of it."""

import numpy as np
import pytest

from ekvgen import Card, evaluate, load_cards
from ekvgen.circuit.rows import INPUTS, joined
from ekvgen.fit.biased import Biased
from ekvgen.foundry.sampling import Span

NAMES = "id ig ib gdg gdd gsb cgg cgd cdg cdd".split()
STEPPED = (
    "VTO KP GAMMA COX PHIF RLX UCRIT LAMBDA ETAD LETA N0 LOV CJD KG AQMI TCV WEDGE KWI".split()
)


@pytest.mark.parametrize("llvmlite", [True, False])
@pytest.mark.parametrize(
    ("source", "which", "names"), [("demo130", 0, NAMES), ("sg13g2", 1, NAMES[:3])]
)
def test_readings_and_their_derivatives(source, which, names, llvmlite, monkeypatch):
    for module in () if llvmlite else ("reference.compiled", "fit.biased"):
        monkeypatch.setattr(f"ekvgen.{module}.available", lambda: False)
    card = Card("any", "ekv3", load_cards(source)[which].values | {"RLX": 3e-4})
    span = Span(card["SIGN"], 1.2, 0.13e-6, 1e-5, 0.3e-6, 1e-5)
    rows = joined([span.scattered(span.sizes(7, 1), 5, temp, 1) for temp in (-40.0, 90.0)])

    def evaluated(**changes):
        point = {name: rows[name] for name in INPUTS}
        results = evaluate(
            card.updated(**changes), want=names, freq=1e3, engine="compiled", **point
        )
        return np.array([results[name] for name in names])

    biased, base = Biased(rows, names), evaluated()
    scale = np.abs(base) + 1e-6 * np.abs(base).max(axis=1, keepdims=True) + 1e-30
    assert biased.readings(card) / scale == pytest.approx(base / scale, abs=1e-3)
    stepped = [name for name in STEPPED if card[name]]
    changes = biased.changes(card, [{name: card[name] * (1 + 1e-7)} for name in stepped]) / 1e-7
    for k, name in enumerate(stepped):
        up, down = (evaluated(**{name: card[name] * (1 + step)}) for step in (1e-4, -1e-4))
        assert changes[..., k] / scale == pytest.approx(
            (up - down) / 2e-4 / scale, rel=2e-3, abs=2e-3
        ), name
    assert np.abs(changes / scale[..., None]).max(axis=(0, 1))[:6].min() > 0.01
