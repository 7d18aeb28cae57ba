"""The switch as a sampler, against the laws of one pole and the manual's example."""

import json

import numpy as np
import pytest

from ekvgen import switch_error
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
