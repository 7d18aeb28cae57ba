"""Where the model spares itself an exponential, it loses no digit that the full form has."""

import numpy as np
import pytest

from ekvgen.language.smooth import exp_less_one
from ekvgen.model.extrinsic.junction import depletion_charge
from ekvgen.model.intrinsic.pinch_off import depleted

SMALL = np.geomspace(1e-14, 1.0, 200)


@pytest.mark.parametrize("sign", [1, -1])
def test_an_exponential_less_one_keeps_its_digits_near_zero(sign):
    x = sign * SMALL
    np.testing.assert_allclose(exp_less_one(x, 60.0), np.expm1(x), rtol=1e-10)


@pytest.mark.parametrize("grading", [0.1, 0.5, 0.8])
def test_a_junction_charge_keeps_its_digits_near_zero(grading):
    exact = 0.7 / (1 - grading) * np.expm1((1 - grading) * np.log1p(SMALL / 0.7))
    np.testing.assert_allclose(depletion_charge(SMALL, 1.0, 0.7, grading), exact, rtol=1e-10)


def test_the_tail_is_dropped_only_below_rounding():
    estimate = np.linspace(1.0, 80.0, 200)
    tail = -np.expm1(-estimate)
    exact = (np.sqrt(estimate + 10.0 - tail + 4.0) - 2.0) ** 2 + tail
    np.testing.assert_allclose(depleted(estimate + 10.0, estimate, 2.0), exact, rtol=1e-14)
