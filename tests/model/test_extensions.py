"""The extensions that let a card follow another model, each against what it promises."""

import numpy as np
import pytest

from ekvgen import Card, evaluate
from ekvgen.cards.physical import BARE_CORE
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


def test_thermal_noise_can_grow_with_the_inversion_coefficient():
    card, long = Card("n", "ekv3_s", {"ALL_NOI": 1}), {"l": 1e-4, "vd": 2.0, "freq": 1e3}
    growth = of(card.updated(KTHQ=0.01), "sid", **long) / of(card, "sid", **long)
    assert growth == pytest.approx(1 + 0.01 * of(card, "op_ic", **long), rel=0.02)
    assert growth[-1] > 2


@pytest.mark.parametrize("sign", [1, -1])
def test_sigma_ids_is_what_the_deviate_does_with_a_further_response(sign):
    base = Card("n", "ekv3_s", {"SIGN": sign, "VTO": 0.4 * sign, "MISMATCH": 1, "MM_AVT": 5e-9})
    card = base.updated(MM_GM=1.0, MM_GW=-6.0, MM_GS=2.0)
    at = {"vd": 0.8 * sign, "vg": sign * POINT["vg"]}
    up, down = (of(card, z_vfb=z, **at) for z in (0.01, -0.01))
    sigma = of(card, "op_sigma_ids", **at)
    assert np.abs(np.log(up / down)) / 0.02 * 2**0.5 == pytest.approx(sigma, rel=2e-3)
    change = (sigma - of(base, "op_sigma_ids", **at)) / 5e-3
    assert change[0] == pytest.approx(-5, abs=0.02) and 1 < change[-1] < 2
    assert np.array_equal(of(card, **at), of(base, **at))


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


@pytest.mark.parametrize("gated", [{}, {"RLDD": 2e-4, "KLDD": 0.5}])
def test_series_resistance_within_the_channel_is_that_of_resistors(gated):
    bare = Card("x", values=BARE_CORE | {"RLX": 0.0})
    real = bare.updated(RLX=3e-4, **gated)
    on = {"vg": np.array([0.9, 1.2])}
    for vd, close in ((1e-3, 0.05), (1.2, 0.15)):
        ideal, outer, inner = (of(c, vd=vd, **on) for c in (bare, real, real.updated(RDSINT=1)))
        assert (outer < 0.97 * ideal).all()
        assert ideal / inner - 1 == pytest.approx(ideal / outer - 1, rel=close)


@pytest.mark.parametrize(
    ("l", "w", "shift"),
    [
        (0.5, 1, 0.04), (2, 1, -0.02), (2, 9, 0.06), (0.5, 9, 0.0),  # at the knots
        (1, 1, 0.01), (2, 3, 0.02), (1, 3, 0.02),  # midway in the logarithm
        (0.2, 0.5, 0.04), (10, 20, 0.06),  # beyond the ends
    ],
)  # fmt: skip
def test_a_size_table_at_and_between_its_knots(l, w, shift):
    base = demo(variant="ekv3")
    table = base.updated(LREF=1.3e-7, LK1=5e-7, LK2=2e-6, WK1=1e-6, WK2=9e-6)
    table = table.updated(VTO_T11=0.04, VTO_T21=-0.02, VTO_T22=0.06)
    size = {"l": l * 1e-6, "w": 2 * w * 1e-6, "nf": 2}
    moved = base.updated(VTO=base["VTO"] + shift)
    assert of(table, **size) == pytest.approx(of(moved, **size), rel=1e-9, abs=0)


def test_calibration_changes_three_outputs_and_nothing_else():
    want = ["id", "ig", "cgg", "cdd", "sid", "op_gm", "op_ic", "op_ispec", "op_vth"]
    plain, one, other = (
        evaluate(shaped(KSPEC=k, DVTH=dv, BDVTH=0), want=want, freq=1e3, **POINT)
        for k, dv in ((0, 0), (1, 0), (2, 0.03))
    )
    assert all(np.array_equal(plain[name], other[name]) for name in want[:-3])
    assert other["op_ispec"] / one["op_ispec"] == pytest.approx(2.0)
    assert other["op_ic"] / one["op_ic"] == pytest.approx(0.5)
    assert other["op_vth"] - plain["op_vth"] == pytest.approx(0.03)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_empirical_factor_is_bounded(sign):
    base = Card("x", values={"KMOST": 0.7})
    small, large = (np.log(of(base.updated(KWI=sign * k), vg=0) / of(base, vg=0)) for k in (0.3, 9))
    assert small == pytest.approx(sign * 0.3, rel=0.01) and 0.65 < sign * large <= 0.7


def test_the_knee_acts_only_below_saturation_in_weak_inversion():
    base, point = Card("x"), {"vg": np.array([0, 0, 2.5]), "vd": np.array([1e-4, 0.8, 1e-4])}
    change = np.log(of(base.updated(KLIN=0.2), **point) / of(base, **point))
    assert change == pytest.approx([0.2, 0, 0], abs=0.01)


def test_every_extension_is_symmetric_and_smooth_at_zero_drain_voltage():
    card, vx = shaped(VDITS=0.026), 1e-4 * np.arange(-3, 4)[:, None]
    ids = of(card, "op_ids", vd=0.2 + vx, vs=0.2 - vx)
    assert ids == pytest.approx(-ids[::-1], rel=1e-6, abs=1e-25)
    # Ids / vx is even: it rises 8 / 3 as much to the third step as to the second; a kink gives 2.
    g = ids[4:] / vx[4:]
    assert (g[2] - g[0]) / (g[1] - g[0]) == pytest.approx(8 / 3, rel=0.03)
