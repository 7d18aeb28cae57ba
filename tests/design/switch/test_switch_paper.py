"""The closed form against values from the printed equations, and the paper's own figures."""

import numpy as np
import pytest

from ekvgen import load_card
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
