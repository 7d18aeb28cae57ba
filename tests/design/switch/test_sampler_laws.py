"""Each kind of sampler, against what a designer would work out by hand."""

import numpy as np
import pytest

from ekvgen import Card, EkvgenError, load_card, switch_error
from ekvgen.circuit.elements import Mosfet
from ekvgen.circuit.switch import held, switch_circuit, tracking_circuit
from ekvgen.design.switch.sampler import Sampler
from ekvgen.reference.compiled import Compiled
from ekvgen.reference.solver import Reference

POINT = {"w": 4e-6, "l": 0.28e-6, "vin": 1.0, "fall_time": 1e-10, "hold": 2e-12, "high": 3.3}
TONE = {"amplitude": 0.6, "tone": 1e7}


@pytest.fixture(scope="module")
def kit():
    return load_card("gf180", "gf180_n")


def sampler(kind, card, **changes):
    return Sampler(kind, {1: card}, POINT | {"low": 0.0} | changes, Reference(Compiled))


def test_a_bootstrapped_gate_rides_on_the_input(kit):
    lifted, plain = (sampler(kind, kit, **TONE) for kind in ("bootstrapped", "nmos"))
    assert lifted.r_on() == pytest.approx(sampler("nmos", kit, high=4.3).r_on(), rel=1e-6)
    assert 20.0 * np.log10(plain.thd()) == pytest.approx(-40.0, abs=1.5)
    assert lifted.thd() < 0.1 * plain.thd()


def test_a_bottom_plate_adds_a_resistance_and_takes_the_input_out_of_the_pedestal(kit):
    plate, top = sampler("bottom-plate", kit), sampler("nmos", kit)
    bottom = sampler("nmos", kit, vin=0.0)
    assert plate.r_on() == pytest.approx(top.r_on() + bottom.r_on(), rel=1e-6)
    assert plate.noise() == pytest.approx(np.sqrt(1.380649e-23 * 300.15 / 2e-12), rel=0.02)
    lifted = sampler("bootstrapped-bottom-plate", kit)  # or the top's resistance moves it a little
    moved = [x.pedestal(1.2) - x.pedestal(0.4) for x in (lifted, top)]
    assert plate.pedestal(1.0) > 0.0 > top.pedestal(1.0) and abs(moved[0]) < 0.2 * abs(moved[1])


def test_a_bottom_plates_pedestal_is_read_once_the_plates_are_at_rest(kit):
    slow = sampler("bottom-plate", kit, vin=1.9)
    wave = held(slow.solver.run(*switch_circuit(slow.kind, slow.cards, slow.v | {"rest": 5e-9})))
    assert slow.pedestal(1.9) == pytest.approx(wave[0, -1] - 1.9, rel=1e-3)


def test_the_pedestals_spread_is_that_of_half_the_channels_charge():
    """A threshold that is higher by one sigma leaves Cox W L sigma less in the channel."""
    card = Card("one").updated(MM_AVT=5e-9, COX=5e-3, GAMMAG=1e3, AQMA=0.0, AQMI=0.0)
    point = {"w": 4e-6, "l": 1e-6, "vin": 0.0, "fall_time": 1e-11, "hold": 1e-10}
    sigma = card["MM_AVT"] / np.sqrt(2.0 * 4e-12)  # the constant is a pair's
    expected = 0.5 * 5e-3 * 4e-12 * sigma / 1e-10
    assert sampler("nmos", card, **point).pedestal_sigma() == pytest.approx(expected, rel=0.03)
    assert np.isnan(sampler("nmos", Card("bare"), **point).pedestal_sigma())


def test_droop_is_the_junctions_leakage_over_the_capacitor():
    card = Card("one").updated(VTO=1.5, JSD=1e-1, JSS=1e-1)
    leaky = sampler("nmos", card, l=1e-6, diffusion=1e-6)
    assert leaky.droop() == pytest.approx(1e-1 * 4e-12 / 2e-12, rel=0.01)
    assert leaky.droop(temp=85.0) > 100.0 * leaky.droop()


def test_only_a_kits_perimeter_has_the_gates_edge(kit):
    for card, perimeter in ((kit, 10e-6), (Card("bare"), 6e-6)):
        v = POINT | {"low": 0.0, "diffusion": 1e-6}
        size = tracking_circuit("nmos", {1: card}, v).of_type(Mosfet)[0].instance
        assert (size["AD"], size["PD"]) == pytest.approx((4e-12, perimeter), rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"tone": 1e6}, "need --amplitude"),
        ({"rate": 1e6}, "give --bits too"),
        ({"bits": 12, "amplitude": 0.5}, "needs a sample rate"),
        ({"w": None}, "--w must be given"),
        ({"w": None, "bits": 12, "l": [3e-7, 5e-7], **TONE}, "a sweep needs --w"),
        ({"nf": 1.5}, "whole number"),
        ({"diffusion": 1.0}, "from 0 to 100u"),
        ({"skew": 1e-10}, "only tgate and dummy"),
        ({"kind": "dummy", "skew": 1e-7}, "at most 100 fall times"),
        ({"bits": 8, "rate": 1e10, "amplitude": 0.5}, "half a cycle or more"),
        ({"amplitude": 1.1}, "leaves 0 to high"),
        ({"vin": 2.0, "amplitude": 0.9}, "does not turn on at vin = 2.*tgate or bootstrapped"),
    ],
)
def test_an_impossible_request_says_why(kit, changes, message):
    with pytest.raises(EkvgenError, match=message):
        switch_error(kit, **POINT | changes)
