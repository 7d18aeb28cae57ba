"""The extensions that let a card follow another model, each against what it promises."""

import numpy as np
import pytest

from ekvgen import Card, evaluate
from support import demo, shaped

POINT = {"w": 2e-6, "l": 5e-7, "vd": 0.8, "vg": np.linspace(0.1, 1.2, 12)}
Q, K = 1.602e-19, 1.3807e-23


def of(card, name="id", **point):
    return evaluate(card, want=[name], **(POINT | point))[name]


def test_size_terms_are_a_card_with_that_size_s_values():
    base, x, y = demo(variant="ekv3"), 0.13 / 0.5, 0.2 / 1.0
    sized = base.updated(LREF=1.3e-7, WREF=2e-7, VTO_L1=0.1, VTO_P2=0.2, KP_L3=0.5, KP_W2=-0.4)
    plain = base.updated(
        VTO=base["VTO"] + 0.1 * x**0.5 + 0.2 * x * y, KP=base["KP"] * np.exp(0.5 * x * x - 0.4 * y)
    )
    assert of(sized, nf=2) == pytest.approx(of(plain, nf=2), rel=1e-9)


def test_size_terms_stop_growing_below_the_reference_size():
    base = demo(variant="ekv3")
    sized = base.updated(LREF=1e-6, VTO_L3=0.05)
    assert of(sized) == pytest.approx(of(base.updated(VTO=base["VTO"] + 0.05)), rel=1e-9)


def test_the_threshold_follows_a_parabola():
    base = demo(variant="ekv3", TNOM=27)
    curved, moved = base.updated(TCV2=2e-6), base.updated(VTO=base["VTO"] - 2e-6 * 70**2)
    for temp in (-43, 97):
        assert of(curved, temp=temp) == pytest.approx(of(moved, temp=temp), rel=1e-6)


def test_shaping_scales_weak_inversion_and_keeps_its_slope():
    base, weak = Card("n", "ekv3_s"), {"l": 1e-5, "vg": np.array([-0.1, 0.0])}
    assert of(base.updated(KWI=0.3), **weak) / of(base, **weak) == pytest.approx(np.exp(0.3), 1e-3)


def test_stored_charge_saturates_earlier_and_leaves_the_gate_alone_at_rest():
    base, long = Card("n", "ekv3_s"), {"w": 1e-5, "l": 1e-5, "vg": 1.5}
    early = base.updated(KQD=1.5, KQSAT=5)
    assert of(early, "cdd", vd=0.8, **long) < 0.8 * of(base, "cdd", vd=0.8, **long)
    for name in ("cgg", "cgd", "cdg"):
        assert of(early, name, vd=0, **long) == pytest.approx(of(base, name, vd=0, **long), 1e-6)


def test_edge_and_halo_make_shot_noise_only_with_all_noi():
    card = Card("n", "ekv3_s", {"WEDGE": 2e-7, "DPHIEDGE": -0.08, "PDITS": 1e-3})
    weak = {"vg": -0.05, "freq": 1e3}
    shot = 2 * Q * of(card, **weak)
    assert of(card, "sid", **weak) / shot < 0.5
    assert of(card.updated(ALL_NOI=1), "sid", **weak) / shot == pytest.approx(1, abs=0.03)
    excess = of(card.updated(ALL_NOI=1, KTHW=0.5), "sid", **weak) / shot
    assert excess == pytest.approx(np.exp(0.5), rel=0.03)


def test_excess_noise_vanishes_in_equilibrium():
    card, rest = shaped(KF=0, KG=0), {"vd": 0.0, "l": 1e-5, "w": 1e-5, "freq": 1e3}
    ratio = of(card, "sid", **rest) / (4 * K * 300.15 * of(card, "gdd", **rest))
    assert ratio == pytest.approx(1, abs=0.06)


def test_induced_noise_levels_off():
    base, slow = Card("n", "ekv3_s"), {"l": 3e-5, "vg": 0.6, "freq": np.array([1e10, 1e11])}
    rise = [np.divide(*of(card, "sid", **slow)[::-1]) for card in (base, base.updated(KIGT=3))]
    assert rise == pytest.approx([100, 1], rel=0.02)


def test_the_charge_can_have_a_threshold_of_its_own():
    base, rest = Card("n", "ekv3_s"), {"w": 1e-5, "l": 1e-5, "vd": 0.0}

    def half_way(card):
        vg = np.linspace(0, 1, 201)
        return np.interp(0.25, -of(card, "cgd", vg=vg, **rest) / (1e-10 * card["COX"]), vg)

    assert half_way(base) - half_way(base.updated(DVTQ=0.05)) == pytest.approx(0.055, abs=0.008)


def test_outer_fringing_grows_with_length():
    base, off = Card("n", "ekv3_s", {"DL": 0, "DW": 0}), {"l": 3e-6, "vg": -0.5}
    added = of(base, "cgd", **off) - of(base.updated(CFRL=4e-11), "cgd", **off)
    assert added == pytest.approx(4e-11 * 2e-6 * np.log(4), rel=1e-6, abs=0)


@pytest.mark.parametrize(
    ("values", "ideality"), [({"JSD": 1e-7, "TNJ": 1}, 1), ({"JREC": 1e-4}, 2)]
)
def test_a_junction_s_slope_follows_temperature(values, ideality):
    forward = {"ad": 1e-8, "vg": -1.0, "vd": np.array([-0.4, -0.45]), "temp": -40}
    low, high = of(Card("n", "ekv3_s", values), "ib", **forward)
    assert np.log(high / low) == pytest.approx(0.05 * Q / (ideality * K * 233.15), rel=1e-3)


def test_the_halo_factor_can_be_made_smooth_at_zero_drain_voltage():
    card = Card("n", "ekv3_s", {"PDITS": 1e-4, "FPROUT": 8e6, "DDITS": 0.7})
    vx = np.array([1e-5, 1e-4])

    def kink(card):
        conductance = of(card, vd=vx, vs=-vx, vg=0.3) / vx
        return abs(conductance[1] / conductance[0] - 1)

    assert kink(card.updated(VDITS=0.026)) < 0.02 * kink(card)
    assert of(card.updated(VDITS=0.026)) == pytest.approx(of(card), rel=1e-3)
