"""The equations against independent solutions."""

import mpmath
import numpy as np
import pytest
from scipy.optimize import brentq

from ekvgen import Card, evaluate, load_card
from ekvgen.cards import physical
from ekvgen.circuit.elements import Noise, biased
from ekvgen.design.switch.formula import Switch
from ekvgen.model.instance.stress import mean_inverse_distance
from ekvgen.model.intrinsic.injection import injected_charge
from ekvgen.model.intrinsic.inversion import charge_at
from ekvgen.model.intrinsic.pinch_off import surface
from ekvgen.model.parameters import PARAMETERS
from ekvgen.model.variants import VARIANTS
from ekvgen.reference.solver import Reference
from support import demo, everything

LONG = {"w": 10e-6, "l": 10e-6}


def test_the_table_has_the_official_parameters():
    official = [row for row in PARAMETERS.values() if not row.extension]
    assert (sum(not row.instance for row in official), sum(row.instance for row in official)) == (
        251,
        11,
    )
    assert all(row.allows(row.default) and row.description for row in PARAMETERS.values())


def test_inversion_charge_is_near_the_exact_root():
    v = np.concatenate([np.linspace(-60, 60, 241), [-500, 2000]])
    exact = np.array([float(mpmath.lambertw(2 * mpmath.exp(x)).real / 2) for x in v])
    assert np.abs(charge_at(v) / exact - 1).max() < 4e-4


def test_pinch_off_potential_solves_its_equation():
    dev = physical.device(load_card("gu1996"), 27.0)
    gate = np.linspace(-150.05, 200, 120)
    exact = [
        brentq(
            lambda p, v=v: p + np.sign(p) * dev.body.gamma * np.sqrt(p + np.expm1(-p)) - v, -20, 300
        )
        for v in gate
    ]
    assert np.abs(surface(dev, gate + dev.vfb, 0.0, 0.0).psi_p - exact).max() < 0.05  # UT


@pytest.mark.parametrize("fingers", [1, 2, 7, 300])
def test_finger_average_equals_the_sum(fingers):
    assert mean_inverse_distance(0.2e-6, 0.9e-6, fingers) == pytest.approx(
        np.mean(1 / (0.2e-6 + 0.9e-6 * np.arange(fingers))), rel=1e-8
    )


@pytest.mark.parametrize("variant", VARIANTS)
def test_conductances_are_the_slopes_of_the_currents(variant):
    card, rng = everything(variant), np.random.default_rng(0)
    point = {"w": 2e-6, "l": 0.2e-6, "freq": 1e-3} | {
        f"v{x}": rng.uniform(0, 1.2 * (x != "b"), 30) for x in "dgsb"
    }
    found = evaluate(card, **point)
    largest = np.max([np.abs(found[f"g{x}{y}"]) for x in "dgsb" for y in "dgsb"], axis=0)
    for y in "dgsb":
        up, down = (evaluate(card, **point | {f"v{y}": point[f"v{y}"] + h}) for h in (1e-6, -1e-6))
        for x in "dgsb":
            assert (
                np.abs((up[f"i{x}"] - down[f"i{x}"]) / 2e-6 - found[f"g{x}{y}"]) < 1e-5 * largest
            ).all()


def test_outputs_agree_with_the_terminals_where_there_is_no_resistance():
    for model, s in (("full_n", 1), ("full_p", -1)):
        card = demo(model, "ekv3", RLX=0, KG=0, IBA=0, AGIDL=0, KQB=1)
        point = {
            "w": 2e-6,
            "l": 0.5e-6,
            "m": 2,
            "vd": s * np.array([0.8, 0.0]),
            "vs": s * np.array([0.0, 0.3]),
            "vg": s * 0.9,
        }
        pairs = {
            "id": "id",
            "ib": "ib",
            "gm": "gdg",
            "gmb": "gdb",
            "cggt": "cgg",
            "cgdt": "cgd",
            "cgst": "cgs",
            "cgbt": "cgb",
            "cddt": "cdd",
            "csst": "css",
            "sid": "sid_white",
        }
        r = evaluate(
            card,
            want=[
                *pairs.values(),
                *(f"op_{n}" for n in (*pairs, "ids", "vth", "vdsat", "gmid", "vds")),
            ],
            **point,
        )
        for inside, outside in pairs.items():
            assert r[f"op_{inside}"] == pytest.approx(r[outside], rel=1e-5, abs=0), inside
        assert list(np.sign([*r["op_ids"], *r["op_vds"], r["op_vth"][0], r["op_vdsat"][0]])) == [
            s,
            -s,
            s,
            -s,
            s,
            s,
        ]
        assert r["op_gm"][0] > 0 > r["op_gm"][1] and r["op_gmid"][0] > 0


def test_threshold_output_is_vto_on_a_long_device():
    card = load_card("chen1996")
    assert evaluate(card, vd=0, vg=1, temp=card["TNOM"], want="op_vth", **LONG)[
        "op_vth"
    ] == pytest.approx(card["VTO"], abs=1e-9)


def test_long_channel_noise_is_the_same_in_both_modes():
    card, point = (
        load_card("gu1996"),
        {"vd": 3.0, "vg": np.linspace(0.3, 3, 10), "freq": 10.0, "want": "sid", **LONG},
    )
    thermal, induced, both = (
        evaluate(card, th_noi=a, nqs_noi=b, **point)["sid"] for a, b in ((1, 0), (0, 1), (1, 1))
    )
    assert induced == pytest.approx(thermal, rel=1e-4, abs=0)
    assert both == pytest.approx(thermal, rel=1e-4, abs=0)


def test_gate_noise_has_van_der_ziels_size_and_correlation():
    card = load_card("gu1996").updated(GAMMA=1e-3, CGSO=0, CGDO=0, DL=0, KQB=0)
    point = {"vd": 9.0, "vg": 8.0, "vs": 0.0, "vb": 0.0, **LONG}
    r = evaluate(card, freq=1e3, want=["sid", "sig", "cgg", "gdg"], **point)
    four_kt = 4 * 1.3807e-23 * 300.15
    assert r["sig"] == pytest.approx(
        four_kt * 4 / 3 * (2e3 * np.pi * r["cgg"]) ** 2 / (5 * r["gdg"]), rel=0.02, abs=0
    )
    k = float(np.sqrt(r["sid"] / r["sig"]))
    mixed = Reference().run(biased(card, point), Noise({"x": {"i(d)": 1.0, "i(g)": -1j * k}}, 1e3))[
        "x"
    ]
    assert mixed / (2 * r["sid"]) - 1 == pytest.approx(0.395, abs=0.005)  # S(ig, id) = +0.395 j


@pytest.mark.parametrize("flicker", [0, 1])
def test_m_equals_parallel_devices_noise_included(flicker):
    card = everything(LFNOI=flicker)
    point = {
        "w": 2e-6,
        "l": 0.2e-6,
        "vd": 0.8,
        "vg": 0.7,
        "freq": np.array([10, 1e9]),
        "want": ["id", "gdg", "cgg", "sid", "sig"],
    }
    one, four = (evaluate(card, m=m, **point) for m in (1, 4))
    for name in one:
        assert four[name] == pytest.approx(4 * one[name], rel=1e-9, abs=0)


def test_nqs_is_quasi_static_at_low_frequency_and_lags_at_high():
    point = {"w": 5e-6, "l": 2e-6, "vd": 1.0, "vg": 0.8, "freq": np.array([1e3, 5e9])}
    nqs, qs = (evaluate(demo(variant=v), **point) for v in ("ekv3_nqs", "ekv3_rf"))
    assert nqs["id"] == pytest.approx(qs["id"], rel=1e-9, abs=0)
    assert nqs["cgg"][0] == pytest.approx(qs["cgg"][0], rel=0.01, abs=0)
    assert nqs["cgg"][1] < 0.7 * qs["cgg"][1]


def test_extensions_are_off_by_default():
    point = {"vd": 0.5, "vg": np.linspace(-1, 1.2, 9), "w": 1e-6, "l": 0.2e-6}
    plain = evaluate(Card("plain"), **point)
    armed = evaluate(
        Card("armed"), vnud=0, kldd=5, mm_avfb=1e-8, z_vfb=2, z_gamma=2, z_beta=2, **point
    )
    assert all((plain[name] == armed[name]).all() for name in plain)


@pytest.mark.parametrize("vbi", [0.874, 0.933, 1.0])
def test_edge_charge_is_the_papers_integral_and_empties_below_threshold(vbi):
    dev = physical.device(load_card("gu1996").updated(VBI=vbi), 27.0, W=25e-6, L=5e-6)
    v = np.array([0.0, 1.0, 2.0]) / dev.t.ut
    full, empty = (injected_charge(dev, dev.two_phif + v + u, v) for u in (40.0, -25.0 - v))
    assert full == pytest.approx(Switch.of(dev).qb(v * dev.t.ut)[1], rel=0.01, abs=0)
    assert (empty < 1e-4 * full).all()


@pytest.mark.parametrize("vin", [0.0, 0.5, 1.0, 2.0, 3.7])
def test_edge_charge_peaks_at_threshold_and_leaves_no_hump(vin):
    card = load_card("gu1996")
    switch = Switch.of(physical.device(card, 27.0, W=25e-6, L=5e-6))
    threshold = vin + switch.threshold(vin)
    vg = np.linspace(0.0, threshold + 0.3, 600)
    bias = {"vd": vin, "vs": vin, "vg": vg, "w": 25e-6, "l": 5e-6, "freq": 1.0}
    on, off = (-evaluate(card, **bias, kqb=kqb)["cdg"] for kqb in (1, 0))
    assert (np.diff(on) > 0).all()
    assert vg[np.argmax(on - off)] == pytest.approx(threshold, abs=0.06)
    assert np.sum(on - off) * vg[1] == pytest.approx(switch.qb(vin)[1], rel=0.01, abs=0)


def test_mismatch_follows_area_and_holds_the_flat_band_voltage():
    card = load_card("chen1996")
    nominal = physical.device(card, 27.0, W=2e-6, L=2e-6)
    for size in ({"W": 2e-6, "L": 2e-6}, {"W": 1e-6, "L": 1e-6, "M": 4}):
        gamma, vfb = (physical.device(card, 27.0, **size, **{z: 1.0}) for z in ("Z_GAMMA", "Z_VFB"))
        assert gamma.vfb == pytest.approx(nominal.vfb, rel=1e-12)
        assert gamma.body.gamma / nominal.body.gamma - 1 == pytest.approx(0.03293 / 2 / 2**0.5)
        assert vfb.vfb / nominal.vfb - 1 == pytest.approx(0.01332 / 2 / 2**0.5)


@pytest.mark.parametrize("ratio", [0.2, 5.0])
def test_doping_step_solves_poisson_for_two_layers(ratio):
    dev = physical.device(load_card("chen1996").updated(NUD=ratio, VNUD=0.5, DNUD=0.001), 27.0)
    step = np.sqrt(dev.body.phi + 0.5 / dev.t.ut)
    depth = np.linspace(4, 9, 12)  # in units in which the surface layer alone has psi = depth^2
    deep = np.maximum(depth - step, 0)
    psi = np.minimum(depth, step) ** 2 + ratio * deep * (deep + 2 * step)
    charge = dev.body.gamma * (depth + (ratio - 1) * deep)
    assert surface(dev, dev.vfb + psi + charge, 0.0, 0.0).psi_p == pytest.approx(
        psi, abs=0.6
    )  # UT: the carriers' tail


def test_gate_controlled_resistance_falls_with_gate_voltage():
    card, vg = load_card("gu1996"), np.array([2.0, 5.0])
    off, on = (
        1 / evaluate(card, vd=0, vg=vg, rldd=r, kldd=0.5, want="gdd", **LONG)["gdd"]
        for r in (0, 1e-2)
    )
    assert on - off == pytest.approx(2 * 1e3 / (1 + 0.5 * vg), rel=2e-3)
