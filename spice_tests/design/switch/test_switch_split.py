"""The simulated Qa, Qb and Qc, against known overlaps and against small-signal capacitances."""

import numpy as np
import pytest

from ekvgen import Card, evaluate, load_card, switch_error

# So large a hold capacitor stays at the input, and so fast an edge lets nothing flow back.
STIFF = {"w": 25e-6, "l": 5e-6, "fall_time": 1e-10, "hold": 1e-9, "high": 5.0}
KIT = {"w": 2e-6, "l": 5e-7, "fall_time": 1e-9, "hold": 1e-10, "high": 1.2}
OVERLAP = 7.76e-15


def parts(r):
    found = np.array([r[f"{q}_simulated"] for q in ("qa", "qb", "qc")])
    lost = (1 if r["kind"] == "pmos" else -1) * np.multiply(r["hold"], r["dv_simulated"])
    assert found.sum(axis=0) == pytest.approx(lost, rel=1e-9, abs=1e-24)
    return found


def quasi_static(card, r, vin, w):
    """Each area as an integral of Cdg over the gate voltage, in the voltages of an NMOS."""
    s = card["SIGN"]

    def cdg(vg):
        at = {"vd": s * vin, "vs": s * vin, "vg": s * vg}
        return -evaluate(card, w=w, l=r["l"], want="cdg", **at)["cdg"]

    threshold = vin + abs(r["vth"])
    on, off = np.linspace(threshold, r["high"], 2000), np.linspace(0.0, threshold, 2000)
    qc = cdg(0.01 * r["high"]) * threshold  # the middle of the edge's last 2 %
    return np.array([np.trapezoid(cdg(on), on), np.trapezoid(cdg(off), off) - qc, qc])


def near(expected, rel):
    return pytest.approx(expected, rel=rel, abs=0)


@pytest.mark.parametrize(("kind", "vin"), [("nmos", 1.0), ("pmos", 4.0)])
def test_a_constant_overlap_leaves_only_the_channels_own_qb(ngspice, kind, vin):
    r = switch_error(load_card("gu1996").updated(KQB=0.0), kind=kind, vin=vin, **STIFF)
    _, qb, qc = parts(r)
    assert r["turn_off_time"] == near(1e-10 * (5.0 - 1.7382) / 5.0, 1e-4)
    assert qc == near(OVERLAP * 1.7382, 2e-3)
    assert 0.0 < qb < 0.04 * qc


@pytest.mark.parametrize(
    ("name", "model", "vin", "changes"),
    [
        ("gu1996", None, 1.0, {}),
        ("ihp130", "ihp130_n", 0.3, KIT),
        ("ihp130", "ihp130_p", 0.9, KIT),
    ],
)
def test_the_parts_are_the_quasi_static_charges(ngspice, name, model, vin, changes):
    card = load_card(name, model)
    r = switch_error(card, vin=vin, **STIFF | changes)
    expected = quasi_static(card, r, vin if card["SIGN"] > 0 else r["high"] - vin, r["w"])
    assert parts(r) == near(expected, 0.02)


def test_a_dummy_takes_back_each_part(ngspice):
    card = load_card("gu1996")
    r = switch_error(card, kind="dummy", vin=1.0, w_other=5e-6, **STIFF)
    assert parts(r) == near(0.6 * quasi_static(card, r, 1.0, 25e-6), 0.02)


def test_a_transmission_gate_is_off_when_its_last_transistor_is(ngspice):
    card = load_card("gu1996").updated(KQB=0.0)
    r = switch_error(card, kind="tgate", vin=[1.0, 4.0], w_other=50e-6, **STIFF)
    assert r["turn_off_time"] == near([1e-10 * (5.0 - 1.7382) / 5.0] * 2, 1e-4)
    assert parts(r)[2] == near([-OVERLAP * 1.7382] * 2, 2e-3)


def test_a_late_complement_keeps_a_transmission_gate_on(ngspice):
    card = load_card("gu1996").updated(KQB=0.0)
    r = switch_error(card, kind="tgate", vin=4.0, skew=1e-10, **STIFF)
    assert r["turn_off_time"] == near(1e-10 + 1e-10 * (5.0 - 1.7382) / 5.0, 1e-4)
    assert parts(r)[2] == near(-OVERLAP * 1.7382, 2e-3)


def test_the_barest_card_and_a_switch_that_stays_on(ngspice, tmp_path):
    point = {"w": 2e-6, "l": 1e-6, "vin": 0.1, "fall_time": 1e-9, "hold": 1e-12, "high": 1.2}
    r = switch_error(Card("bare"), low=[0.0, 1.0], plot=tmp_path / "s.svg", **point)
    off, on = parts(r).T
    assert off[0] > 0 and off[2] > 0
    assert list(on[1:]) == [0.0, 0.0] and r["turn_off_time"][1] == 1e-9
    assert "Qb = " in (tmp_path / "s.svg").read_text()
