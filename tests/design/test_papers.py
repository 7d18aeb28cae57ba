"""The closed forms against values from the printed equations, and the papers' own figures."""

import numpy as np
import pytest

from ekvgen import load_card
from ekvgen.design.mirror.tool import deviation, pair_of
from ekvgen.design.switch.tool import closed_form

SWITCH = {
    "w": 25e-6,
    "l": 5e-6,
    "hold": 1e-12,
    "high": 5.0,
    "low": 0.0,
    "temp": 27.0,
    "vin": 1.0,
    "fall_time": 5e-6,
}


def switch(card=None, **changes):
    return closed_form(card or load_card("gu1996"), SWITCH | changes)


@pytest.fixture(scope="module")
def pair():
    return pair_of(load_card("chen1996"), {"w": 1e-5, "l": 1e-5, "temp": 27.0, "vbs": 0.0})


@pytest.mark.parametrize(
    ("vin", "expected"),
    [
        (1.0, (0.7382, 50.71, 5.071, 13.49, 0.2873, 3.676)),
        (2.0, (0.8799, 50.71, 5.071, 22.35, 0.2327, 3.496)),
    ],
)
def test_switch_table(vin, expected):
    slow, fast = switch(vin=vin), switch(vin=vin, fall_time=50e-9)
    charges = 1e15 * np.array(
        [fast["qa"], *(slow[name] for name in ("qa", "qc", "qb_channel", "qb_edge"))]
    )
    assert [slow["vth"], *charges] == pytest.approx(expected, rel=5e-3)


def test_qb_depends_on_what_the_paper_says():
    base = switch()
    assert switch(hold=5e-12, fall_time=1e-8)["qb"] == base["qb"]
    assert switch(l=2e-6)["qb_edge"] == base["qb_edge"]
    shares = [r["qb"] / (r["qa"] + r["qb"] + r["qc"]) for r in (base, switch(vin=2.0))]
    assert shares == pytest.approx([0.18, 0.12], abs=0.005)
    edges = [1e15 * switch(load_card("gu1996").updated(VBI=vbi))["qb_edge"] for vbi in (0.874, 1.0)]
    assert edges == pytest.approx([0.94, 13.95], rel=0.01)


def test_the_papers_90_percent_share_is_not_reproduced():
    card = load_card("gu1996").updated(CGDO=0.4e-15 / 25e-6)
    r = switch(card, vin=3.7, fall_time=np.array([50e-9, 5e-6]))
    assert r["qb"] / (r["qa"] + r["qb"] + r["qc"]) == pytest.approx([0.14, 0.33], abs=0.04)


def test_mismatch_table(pair):
    area = 1e12 * pair.least_area(0.1, np.array([0.0, 0.3, 0.4]))
    found = [
        area[0],
        area[2],
        *(1e6 * np.sqrt(pair.least_area(0.05, np.array([0.0, 0.4])))),
        *(area[0] / area[1:]),
    ]
    assert found == pytest.approx([31.13, 9.35, 11.16, 6.12, 2.16, 3.33], rel=5e-3)
    assert found == pytest.approx([31, 9.5, 11.3, 6.2, 2.2, 3.3], rel=0.03)


def test_equations_6_and_7_are_the_slopes_of_equation_5(pair):
    for name, slope in (("gamma", pair.by_gamma(0.2, 0.3)), ("vfb", pair.by_vfb(0.2))):
        up, down = (
            type(pair)(**vars(pair) | {name: getattr(pair, name) * f}).current(0.3, 0.2)
            for f in (1 + 1e-6, 1 - 1e-6)
        )
        assert np.log(up / down) / 2e-6 == pytest.approx(slope, rel=1e-6)


def test_least_bias_inverts_sigma(pair):
    assert pair.sigma(16e-12, pair.least_bias(0.1, 16e-12)) == pytest.approx(0.1)
    assert (pair.least_bias(0.1, 1e-10), pair.least_bias(0.01, 1e-12)) == (0.0, None)


@pytest.mark.parametrize("skew", [1e-6, 0.37])
def test_the_interval_covers_the_true_sigma(skew):
    samples = np.exp(skew * np.random.default_rng(0).standard_normal((400, 500)))
    true = np.sqrt(np.expm1(skew**2) * np.exp(skew**2))
    covered = np.mean([low <= true <= high for _, (low, high) in map(deviation, samples)])
    assert 0.92 <= covered <= 0.99
