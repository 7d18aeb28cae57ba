"""The closed form against values from the printed equations, and the paper's own figures."""

import numpy as np
import pytest

from ekvgen import load_card
from ekvgen.design.mirror.formula import pair_of
from ekvgen.design.mirror.tool import deviation


@pytest.fixture(scope="module")
def pair():
    return pair_of(load_card("chen1996"), {"w": 1e-5, "l": 1e-5, "temp": 27.0, "vbs": 0.0})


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


@pytest.mark.parametrize("skew", [1e-6, 0.37])
def test_the_interval_covers_the_true_sigma(skew):
    samples = np.exp(skew * np.random.default_rng(0).standard_normal((400, 500)))
    true = np.sqrt(np.expm1(skew**2) * np.exp(skew**2))
    covered = np.mean([low <= true <= high for _, (low, high) in map(deviation, samples)])
    assert 0.92 <= covered <= 0.99
