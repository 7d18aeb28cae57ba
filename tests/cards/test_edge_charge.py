"""`edge_charge = "2d"` against tables of Poisson's equation in two dimensions."""

import numpy as np
import pytest

from edge_cases import PROFILES, TABLES, card_of, cases, cdg, edge_charge, errors, threshold
from ekvgen import load_cards
from ekvgen.model.parameters import PARAMETERS
from support import ROOT

FRESH, SURVEY = TABLES / "fresh.csv", TABLES / "survey.csv"


@pytest.mark.parametrize("table", [FRESH, pytest.param(SURVEY, marks=pytest.mark.thorough)])
@pytest.mark.parametrize("profile", ["abrupt", "steep"])
def test_nine_in_ten_are_within_15_percent(table, profile):
    assert np.mean(np.abs(errors(table, profile)) <= 0.15) >= 0.9


@pytest.mark.parametrize("profile", PROFILES)
def test_cdg_rises_through_threshold_alike_for_both_polarities(profile):
    for case in cases(FRESH, profile)[:4]:
        vg = np.linspace(0.0, threshold(case) + 0.3, 200)
        lengths = np.array([[2 * case["ld"] + 40 * case["tox"]], [case["lg"]]])
        nmos, pmos = (cdg(card_of(case, s), case["vin"], vg, 1e-5, lengths) for s in (1, -1))
        assert (np.diff(nmos) > 0).all()
        assert pmos == pytest.approx(nmos, rel=1e-6, abs=0)


def test_the_card_is_official_and_keeps_its_whole_overlap():
    for case in (cases(FRESH, profile)[0] for profile in PROFILES):
        card = card_of(case)
        assert not any(PARAMETERS[name].extension for name in card.values)
        assert card["LOV"] + card["CGDO"] / card["COX"] == pytest.approx(case["ld"], rel=1e-8)


def test_no_overlap_and_a_threshold_below_zero_still_give_a_card():
    case = cases(SURVEY, "abrupt")[0]
    usual = card_of(case)
    assert edge_charge(case | {"ld": 0.0}) == pytest.approx(case["q_edge"], rel=0.15, abs=0)
    for vfb in (-5.0, 3.0):
        assert card_of(case | {"vfb": vfb})["KJF"] == pytest.approx(usual["KJF"], rel=0.5)


def test_each_corner_is_predicted_from_its_own_oxide():
    example = ROOT / "examples" / "process.toml"
    for slow, fast in zip(*(load_cards(example, section=s) for s in ("ss", "ff")), strict=True):
        assert fast["KJF"] != slow["KJF"] and fast["GAMMAOV"] < slow["GAMMAOV"]
        assert all(c["GAMMAGOV"] == c["GAMMAG"] for c in (slow, fast) if c["TG"])
