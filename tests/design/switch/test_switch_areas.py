"""The three areas, and their picture, on currents whose areas are known."""

import numpy as np
import pytest

from ekvgen.design.switch.areas import areas, times
from ekvgen.design.switch.plots import areas_panel

TIME = times(391)
EDGE = np.clip(TIME, 0.0, 1.0)
# A current of 5 until 0.6; then one of 2, and on top of it a decay whose area is 0.3.
FALLING = np.where(EDGE < 0.6, 5 * EDGE, 3 + 2 * (EDGE - 0.6) - 0.3 * np.expm1(50 * (0.6 - EDGE)))
RISING = np.interp(1.0 - TIME, TIME, FALLING) - FALLING[-1]  # the same, backwards
LATE = np.maximum(TIME - 1.0, 0.0)  # 0.2 more, after the edge


@pytest.mark.parametrize(
    ("charge", "t2", "turning_on", "expected"),
    [
        (FALLING, 0.6, False, (3.0, 0.3, 0.8)),
        (FALLING + LATE, 0.6, False, (3.0, 0.5, 0.8)),
        (RISING, 0.4, True, (-3.0, -0.3, -0.8)),
        (EDGE, 0.995, False, (0.995, 0.0, 0.005)),
        (EDGE + LATE, 1.0, False, (1.2, 0.0, 0.0)),
        (EDGE, 0.0, True, (1.0, 0.0, 0.0)),
    ],
)
def test_the_areas_are_found_and_shaded(charge, t2, turning_on, expected):
    part = areas(charge, t2, turning_on)
    assert (part.qa, part.qb, part.qc) == pytest.approx(expected, abs=1e-6)
    shaded = [
        np.trapezoid(np.broadcast_to(top - bottom, np.shape(x)), x)
        for x, bottom, top, *_ in areas_panel("", part, 1e6).areas
    ]
    assert shaded == pytest.approx(expected, abs=1e-6)
