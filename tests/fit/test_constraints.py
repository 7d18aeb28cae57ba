"""Each constraint pulls on a card that breaks it, and on no other."""

import pytest

from ekvgen import Card, load_card
from ekvgen.cards.registry import CORE_KITS
from ekvgen.fit.constraints import (
    barrier_stays,
    diffusion,
    ideal_slope,
    reciprocal,
    steady_turn_on,
)
from ekvgen.fit.corners import in_order
from ekvgen.fit.rules import FallingEfficiency, RisingCurrent, factor_range, with_rising_current
from ekvgen.foundry.sampling import Span

SPAN = Span(1.0, 1.2, 0.13e-6, 2e-5, 0.15e-6, 5e-5)
PLAIN = Card("n", "ekv3", {"AQMI": 0.0})


@pytest.mark.parametrize(
    ("constraint", "fault"),
    [
        (ideal_slope, {"N0": 1.2}),
        (reciprocal, {"AQMI": 2.0, "TG": 0.0}),
        (steady_turn_on, {"KMB": -2.4, "QMB": 0.1}),
    ],
)
def test_a_constraint_sees_its_fault(constraint, fault):
    problem = constraint(SPAN)
    assert not problem.residuals(PLAIN).any()
    assert problem.weight * problem.residuals(PLAIN.updated(**fault)).max() > 5


@pytest.mark.parametrize("kit", CORE_KITS)
@pytest.mark.parametrize("kind", "np")
def test_the_kits_keep_the_constraints(kit, kind):
    """Within 0.005, so that `validate` passes."""
    card = load_card(kit, f"{kit}_{kind}")
    vdd = {"ihp130": 1.2, "sky130": 1.8, "gf180": 3.3}[kit]
    span = Span(card["SIGN"], vdd, *(card[name] for name in ("LMIN", "LMAX", "WMIN", "WMAX")))
    for constraint in (reciprocal, steady_turn_on):
        assert abs(constraint(span).residuals(card)).max() < 5, constraint.__name__


def test_a_wide_shaping_term_reaches_into_weak_inversion():
    bent = PLAIN.updated(GAMMA=1.2, VTO=0.8, KWI=-0.8, KMB=-0.7, QMB=0.1)
    assert not diffusion(SPAN, PLAIN).residuals(PLAIN).any()
    assert diffusion(SPAN, bent).residuals(bent).min() > 5


def test_only_dibl_with_a_low_built_in_potential_loses_its_barrier():
    problem = barrier_stays(SPAN)
    assert problem.weight * problem.residuals(PLAIN.updated(VBI=0.9)).max() > 10
    for values in ({}, {"VBI": 1.3}, {"VBI": 0.9, "ETAD": 0.0}):
        assert problem.residuals(PLAIN.updated(**values)).max() < 1e-6


@pytest.mark.parametrize(
    ("rule", "fault"),
    [
        (RisingCurrent, {"LAMW": -0.05, "LAMS": -0.05}),
        (RisingCurrent, {"KBODY": 3.0}),
        (FallingEfficiency, {"KWI": -2.0, "QWI": 0.1}),
    ],
)
def test_the_search_finds_a_broken_rule(rule, fault):
    card = PLAIN.updated(LETA=0.0, ETAD=0.5, GAMMA=0.15)
    assert not rule.search(SPAN, card, None, 0)[1]
    watched, broken = rule.search(SPAN, card.updated(**fault), None, 0)
    assert broken and len(watched.point["vd"]) == rule.watched * rule.run
    assert watched.pulling(card.updated(**fault)).residuals(card.updated(**fault)).max() > 0.1


def test_the_search_descends_to_where_several_limits_meet():
    """Only the longest, narrowest device falls."""
    card = PLAIN.updated(LETA=0.0, ETAD=0.0, LAMBDA=0.0, LREF=SPAN.lmin, WREF=SPAN.wmin)
    card = card.updated(LAMS=0.1, LAMW=0.1, LAMW_W2=-0.111, LAMW_L1=0.1, VLAM=1e3)
    watched, broken = RisingCurrent.search(SPAN, card, None, 0)
    worst = {name: values[0] for name, values in watched.point.items()}
    assert broken and (worst["w"], worst["l"]) == (SPAN.wmin, SPAN.lmax)


def test_a_corner_that_crosses_the_typical_card_breaks_its_order():
    faster, crossing = PLAIN.updated(VTO=0.25), PLAIN.updated(VTO=0.25, KP=0.8 * PLAIN["KP"])
    assert not in_order(PLAIN, 1.0).search(SPAN, faster, None, 0)[1]
    assert in_order(PLAIN, -1.0).search(SPAN, faster, None, 0)[1]
    assert in_order(PLAIN, 1.0).search(SPAN, crossing, None, 0)[1]


def test_a_slightly_falling_current_is_lifted_and_a_rising_one_is_left():
    clean = PLAIN.updated(LETA=0.0, ETAD=0.5, GAMMA=0.15, LAMW=2e-3, LAMS=2e-3)
    assert with_rising_current(SPAN, clean) == clean
    falling = clean.updated(LAMW=-2e-3, LAMS=-2e-3)
    assert RisingCurrent.search(SPAN, falling, None, 0)[1]
    mended = with_rising_current(SPAN, falling)
    assert not RisingCurrent.search(SPAN, mended, None, 0)[1] and mended["LAMS"] < 2.1e-3


def test_the_empirical_factor_keeps_its_bound():
    assert factor_range(SPAN, PLAIN) == (1.0, 1.0)
    wild = PLAIN.updated(KWI=-3.0, KSAT=3.0)
    low, high = factor_range(SPAN, wild)
    assert low < 0.06 and high > 8.0
    low, high = factor_range(SPAN, wild.updated(KMOST=0.693))
    assert 0.5 < low < 0.52 and 1.9 < high < 2.0
