"""The switch as a sampler, against the laws of one pole and the manual's example."""

import json

import numpy as np
import pytest

from ekvgen import load_card, switch_error
from ekvgen.design.switch.sampler import Sampler
from ekvgen.reference.compiled import Compiled
from ekvgen.reference.solver import Reference
from ekvgen.simulate.ngspice import Ngspice
from support import ROOT

POINT = {"w": 4e-6, "l": 0.28e-6, "vin": 1.0, "fall_time": 1e-10, "hold": 2e-12}


def test_one_pole_and_both_solvers(ngspice):
    r = switch_error("gf180", amplitude=0.01, tone=1e7, **POINT)
    assert r["noise"] == pytest.approx(np.sqrt(1.380649e-23 * 300.15 / 2e-12), rel=0.01)
    assert r["settling_time"] == pytest.approx(np.log(1e3) * r["r_on"] * 2e-12, rel=0.03)
    slope = np.polyfit(r["curves"]["vin"], r["curves"]["r_on"], 1)[0]
    assert r["thd"] == pytest.approx(np.pi * 1e7 * 2e-12 * slope * 0.01, rel=0.05)
    assert r["simulated"] == pytest.approx({key: r[key] for key in r["simulated"]}, rel=0.01)


def test_the_manuals_sampler_is_sized(cli, ngspice):
    lines = (ROOT / "docs/switch.md").read_text().splitlines()
    status, out, _ = cli(*next(x for x in lines if "--bits 12" in x).split()[1:], "--json")
    r = json.loads(out)
    assert status == 0 and r["budget"]["noise"] < r["budget"]["total"] <= 0.5
    assert r["widths"]["least"] < r["w"] <= r["widths"]["most"]


def test_no_width_meets_it(cli, ngspice):
    """The noise of 20 fF is 1.55 LSB, whatever the switch."""
    words = "--kind bootstrapped --l 0.28u --hold 20f --fall-time 50p --vin 1 --amplitude 0.6"
    status, out, _ = cli("switch", "gf180", *words.split(), "--bits", "12", "--rate", "5meg")
    assert status == 1 and "Misses the budget" in out
    assert "noise limits the best: raise --hold" in " ".join(out.split())


def test_skew_spoils_a_dummy(ngspice):
    def bend(skew):
        v = POINT | {"w_other": 2e-6, "low": 0.0, "high": 3.3, "skew": skew}
        dummy = Sampler("dummy", {1: load_card("gf180", "gf180_n")}, v, Reference(Compiled))
        low, middle, high = map(dummy.pedestal, (0.4, 1.0, 1.6))
        return abs(low + high - 2.0 * middle), middle

    (on_time, _), (early, pedestal) = bend(0.0), bend(-1e-10)
    assert early > 4.0 * on_time
    r = switch_error("gf180", kind="dummy", skew=-1e-10, diffusion=0.0, **POINT)
    assert r["dv_simulated"] == pytest.approx(pedestal, abs=1e-6)


def test_a_large_floating_capacitor_does_not_stall_a_fast_edge(ngspice):
    cards = {1: load_card("gu1996")}
    v = {"w": 1.1e-6, "l": 2e-6, "vin": 1.5, "fall_time": 4e-11, "hold": 1.2e-8}
    v |= {"low": 0.0, "high": 5.0}
    simulated, expected = (
        Sampler("bottom-plate", cards, v, solver).pedestal(1.5)
        for solver in (Ngspice(timeout=20.0), Reference(Compiled))
    )
    assert simulated == pytest.approx(expected, rel=1e-3)
