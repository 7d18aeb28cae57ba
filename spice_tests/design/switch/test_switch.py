import json

import numpy as np
import pytest

from ekvgen import load_card, switch_error
from support import ROOT

PAPER = {"w": 25e-6, "l": 5e-6, "vin": 1.0, "fall_time": 50e-9, "hold": 1e-12}


def test_switch_command(cli, ngspice, tmp_path):
    status, out, _ = cli(
        *"switch gu1996 --w 25u --l 5u --vin 1 --fall-time 500n --hold 1p --json --plot".split(),
        tmp_path / "s.svg",
    )
    r = json.loads(out)
    assert status == 0 and min(r[key] for key in ("qa", "qb", "qb_channel", "qb_edge", "qc")) > 0
    assert r["dv_analytic"] == pytest.approx(-(r["qa"] + r["qb"] + r["qc"]) / 1e-12)
    assert r["dv_simulated"] == pytest.approx(r["dv_reference"], rel=1e-3)
    assert r["dv_simulated"] == pytest.approx(r["dv_analytic"], rel=0.1)
    assert b"<svg" in (tmp_path / "s.svg").read_bytes()


def test_input_sweep_gives_offset_gain_and_nonlinearity(cli, ngspice, tmp_path):
    r = switch_error("gu1996", **PAPER | {"vin": [0.5, 1.5, 2.5]}, plot=tmp_path / "s.png")
    low, middle, high = r["dv_simulated"]
    line = r["linearity"]["simulated"]
    assert line["gain_error"] == pytest.approx((high - low) / 2)
    assert line["offset"] + 1.5 * line["gain_error"] == pytest.approx(np.mean(r["dv_simulated"]))
    assert line["nonlinearity"] == pytest.approx(abs(low + high - 2 * middle) / 3)
    assert (
        "nonlinearity"
        in cli(
            *"switch gu1996 --w 25u --l 5u --fall-time 50n --hold 1p".split(),
            *"--kind dummy --sweep vin=0:2:3".split(),
        )[1]
    )


@pytest.mark.parametrize(("kind", "vin"), [("nmos", 0.6), ("pmos", 1.2)])
def test_the_2d_edge_charge_in_python_and_ngspice(ngspice, kind, vin):
    switch = {"w": 5e-6, "l": 0.5e-6, "vin": vin, "fall_time": 1e-8, "hold": 2e-13, "high": 1.8}
    r = switch_error(ROOT / "examples" / "process.toml", kind=kind, **switch)
    assert r["dv_simulated"] == pytest.approx(r["dv_reference"], rel=1e-3)


def test_kinds_of_switch(ngspice):
    def error(kind, **changes):
        r = switch_error("gu1996", kind=kind, **PAPER | {"vin": 2.5} | changes)
        assert r["dv_simulated"] == pytest.approx(r["dv_reference"], abs=2e-5)
        return r

    nmos = error("nmos")
    pmos = error("pmos")
    assert (pmos["dv_simulated"], pmos["dv_analytic"]) == pytest.approx(
        (-nmos["dv_simulated"], -nmos["dv_analytic"]), rel=1e-3
    )
    assert abs(error("tgate")["dv_simulated"]) < 1e-5
    fast = {
        "fall_time": 1e-10
    }  # the charge then splits evenly, which is what a half-width dummy cancels
    assert abs(error("dummy", **fast)["dv_simulated"]) < 0.1 * abs(
        error("nmos", **fast)["dv_simulated"]
    )
    assert error("nmos", source_resistance=1e5)["dv_simulated"] < 1.5 * nmos["dv_simulated"]


@pytest.mark.parametrize("changes", [{}, {"KQD": 0, "KQSAT": 0}])
def test_a_fast_edge_on_a_long_gate(ngspice, changes):
    card = load_card("ihp130", "ihp130_n").updated(**changes)
    result = switch_error(card, w=2e-6, l=2e-6, vin=0.3, fall_time=1e-10, hold=1e-11)
    assert result["dv_simulated"] == pytest.approx(result["dv_reference"], rel=1e-3)
