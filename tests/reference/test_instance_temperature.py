"""DTEMP and fractions of a device, in Python and in `eval`."""

import numpy as np
import pytest

from ekvgen import EkvgenError, evaluate
from ekvgen.measure.measurements import read_measurements
from ekvgen.model.variants import VARIANTS
from ekvgen.reference.evaluate import CURRENTS, INSIDE, MATRICES, NOISE
from ekvgen.support.tables import read_table
from support import demo, everything

POINT = {"w": 2e-6, "l": 0.2e-6, "vd": np.array([0.05, 1.0, 0.6]), "vg": np.array([1.0, 0.6, 0.1])}


@pytest.mark.parametrize("variant", VARIANTS)
def test_dtemp_adds_to_the_temperature(variant):
    card, want = everything(variant), (*CURRENTS, *MATRICES, *NOISE, *INSIDE)
    hot = evaluate(card, temp=77, want=want, **POINT)
    for found in (
        evaluate(card, dtemp=50, want=want, **POINT),
        evaluate(card.updated(DTEMP=50), want=want, **POINT),
    ):
        for name in want:
            assert found[name] == pytest.approx(hot[name], rel=1e-9, abs=0), name
    assert np.all(np.abs(evaluate(card, **POINT)["id"] / hot["id"] - 1) > 1e-3)


def test_the_compiled_engine_takes_an_array_of_dtemp():
    rise = np.array([-60.0, 0.0, 50.0])
    found = evaluate(demo(), dtemp=rise, engine="compiled", **POINT)["id"]
    assert found == pytest.approx(evaluate(demo(), temp=27 + rise, **POINT)["id"], rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("on_card", "given"),
    [(0, {"temp": 0, "dtemp": -273.15}), (0, {"dtemp": [0, -400, 0]}), (-400, {}), (1e4, {})],
)
def test_the_sum_must_be_a_temperature(on_card, given):
    with pytest.raises(EkvgenError, match=r"temp \+ dtemp = \S+ is out of range.*above -273.15"):
        evaluate(demo(DTEMP=on_card), **POINT, **given)


def test_eval_reads_dtemp_and_a_fraction_of_a_device(cli, tmp_path):
    points, out = tmp_path / "points.csv", tmp_path / "out.csv"
    rows = "w,l,vd,vg,vs,vb,temp,dtemp,m\n2u,1u,1,1,0,0,77,0,1\n2u,1u,1,1,0,0,27,50,0.5\n"
    words = ("eval", "gu1996", "--points", points, "-o", out)
    points.write_text(rows)
    assert cli(*words)[0] == 0
    found = read_table(out, ["dtemp", "id", "cgg", "sid"]).columns
    assert list(found.pop("dtemp")) == [0, 50]
    for whole, half in found.values():
        assert half == pytest.approx(whole / 2, rel=1e-9, abs=0)

    points.write_text(rows + "2u,1u,1,1,0,0,-200,-100,1\n")
    for options in ((), ("--simulator", "vacask")):
        status, _, err = cli(*words, *options)
        assert status != 0 and "points.csv:4: temp + dtemp = -300" in err


def test_a_measurement_may_be_of_a_fraction_of_a_device(tmp_path):
    (path := tmp_path / "sweep.csv").write_text("w,l,m,vd,vg,id\n2u,1u,0.5,1,1,1u\n")
    assert list(read_measurements([path], {}).rows["m"]) == [0.5]
