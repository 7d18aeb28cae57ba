import numpy as np
import pytest

from ekvgen import gmid_table
from ekvgen.circuit.terminals import admittance, currents, drain_noise
from support import demo


@pytest.mark.parametrize("model", ["full_n", "full_p"])
def test_pygmid_opens_the_table_and_matches_ngspice(ngspice, tmp_path, model):
    from pygmid import Lookup

    card = demo(model)
    gmid_table(card, tmp_path, lengths=[0.2e-6, 1e-6], vds=[0.3, 0.6, 0.9], vsb=[0.0, 0.3])
    table, s = Lookup(str(tmp_path / f"{model}.mat")), card["SIGN"]
    vgs = np.array([0.29, 0.414, 0.602, 1.002])  # midway between the table's points
    point = {
        "w": 10e-6,
        "l": 1e-6,
        "vd": s * 0.6,
        "vg": s * vgs,
        "vs": 0.0,
        "vb": -s * 0.3,
        "freq": 1e3,
    }
    y, current = admittance(ngspice, card, point), s * currents(ngspice, card, point)[0]
    c = y.imag / (2e3 * np.pi)
    expected = {
        "ID": current,
        "GM": y[0, 1].real,
        "GDS": y[0, 0].real,
        "GMB": y[0, 3].real,
        "CGG": c[1, 1],
        "CGS": -c[1, 2],
        "CGD": -c[1, 0],
        "CDD": c[0, 0],
    }
    expected |= {
        "GM_ID": y[0, 1].real / current,
        "STH": drain_noise(ngspice, card.updated(KF=0), point),
        "SFL": drain_noise(ngspice, card, point | {"freq": 1.0}),
    }
    for name, values in expected.items():
        assert np.ravel(table.look_up(name, L=1.0, VGS=vgs, VDS=0.6, VSB=0.3)) == pytest.approx(
            values, rel=0.01, abs=0
        ), name
    density = table.look_up("ID_W", GM_ID=expected["GM_ID"][2], L=1.0, VDS=0.6, VSB=0.3)
    assert density == pytest.approx(current[2] / 10, rel=0.01)
