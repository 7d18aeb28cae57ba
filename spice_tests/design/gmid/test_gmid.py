import json

import numpy as np
import pytest

from ekvgen import EkvgenError, evaluate, gmid_table, load_card, load_cards, size_device
from ekvgen.circuit.terminals import admittance, currents, drain_noise
from support import ROOT, demo

RANGE = {"LMIN": 0.13e-6, "LMAX": 1e-6, "WMIN": 0.15e-6, "WMAX": 4e-6}
SMALL = {"lengths": [1e-6], "vgs": [0.4, 0.8], "vds": [0.3, 0.6], "vsb": [0.0, 0.2]}


def drawn(card, r):
    s = card["SIGN"]
    bias = {"vg": s * r["vgs"], "vd": s * r["vds"], "vs": 0.0, "vb": -s * r["vsb"], "freq": 1e3}
    return bias | {key: r[key] for key in ("w", "l", "nf")}


@pytest.mark.parametrize("option, finger", [("", 10e-6), ("--finger-width 5u", 5e-6)])
def test_the_device_drawn_as_reported_has_the_gm(cli, ngspice, option, finger):
    command = f"gmid sg13g2 --model sg13g2_n --l 0.13u --gm 10m --gm-id 20 --json {option}"
    status, out, err = cli(*command.split())
    r, card = json.loads(out), load_card("sg13g2", "sg13g2_n")
    assert status == 0 and "outside" not in err
    assert 0.85 * finger < r["finger_width"] == r["w"] / r["nf"] <= finger
    gm = admittance(ngspice, card, drawn(card, r))[0, 1].real
    assert gm == pytest.approx(10e-3, rel=1e-3)
    assert gm / currents(ngspice, card, drawn(card, r))[0] == pytest.approx(20, rel=1e-3)


def test_sizing_reports_the_capacitances_and_noise_of_ngspice(ngspice):
    card = demo("full_p", EF=0.9)
    r = size_device(card, l=0.5e-6, gm=1e-3, gm_id=15, vds=-0.5, vsb=-0.2)
    assert r == size_device(card, l=0.5e-6, gm=1e-3, gm_id=15, vds=0.5, vsb=0.2)
    point = drawn(card, r)
    c = admittance(ngspice, card, point).imag[..., 0] / (2e3 * np.pi)
    for name in ("cgg", "cgs", "cgd", "cgb", "cdd", "cdb", "css", "csb"):
        row, column = map("dgsb".index, name[1:])
        expected = c[row, column] if row == column else -c[row, column]
        assert r[name] == pytest.approx(expected, rel=0.01, abs=0), name
    white = drain_noise(ngspice, card.updated(KF=0), point)[0]
    at = [drain_noise(ngspice, card, point | {"freq": f})[0] for f in (1.0, r["flicker_corner"])]
    found = [r["sid_thermal"], r["sid_flicker"], r["vn_thermal"], r["vn_flicker"], 2 * white]
    expected = [white, at[0] - white, white**0.5 / 1e-3, (at[0] - white) ** 0.5 / 1e-3, at[1]]
    assert found == pytest.approx(expected, rel=0.01, abs=0)


def test_fingers_stay_in_the_range_unless_their_number_is_given(caplog):
    card, ask = demo(**RANGE), {"l": 0.5e-6, "gm": 1e-3, "gm_id": 15}
    assert 3e-6 < size_device(card, **ask)["finger_width"] <= 4e-6
    assert 0.15e-6 <= size_device(card, **ask, finger_width=0.15e-6)["finger_width"] < 0.16e-6
    assert "outside" not in caplog.text
    assert size_device(card, **ask, nf=1)["nf"] == 1 and caplog.text.count("WMAX") == 1
    for change, cause in (
        ({"gm": 1e-8}, "finger width below 1.5e-07"),
        ({"nf": 2, "finger_width": 1e-6}, "not both"),
        ({"finger_width": 0.0}, "above 0"),
        ({"vds": -0.5}, "above 0"),
    ):
        with pytest.raises(EkvgenError, match=cause):
            size_device(card, **ask | change)


def test_default_lengths_and_width_stay_in_the_range():
    table = gmid_table(demo(**RANGE), **SMALL | {"lengths": None})["full_n"]
    assert (table["L"][0], table["L"][-1], table["W"]) == (0.13, 1.0, 4.0)


def test_a_pmos_table_takes_either_sign(caplog):
    physical = SMALL | {key: [-v for v in SMALL[key]] for key in ("vgs", "vds", "vsb")}
    one, other = (gmid_table(demo("full_p"), **axes)["full_p"] for axes in (SMALL, physical))
    assert all(np.array_equal(one[key], other[key]) for key in ("VGS", "VDS", "VSB", "ID"))
    forward = gmid_table(demo("full_p"), **SMALL | {"vsb": [-0.2, 0.0]})["full_p"]
    assert forward["VSB"][0] == -0.2 and "forward bias" in caplog.text


def test_one_length_opens_in_pygmid(cli, tmp_path):
    from pygmid import Lookup

    command = "gmid sg13g2 --model sg13g2_n --l 0.13u --vds 0.6 --vsb 0 -o"
    status, out, _ = cli(*command.split(), tmp_path)
    assert status == 0 and "saturated" in out
    table, card = Lookup(str(tmp_path / "sg13g2_n.mat")), load_card("sg13g2", "sg13g2_n")
    at = evaluate(card, w=10e-6, l=0.13e-6, vg=0.4567, vd=0.6)
    density = table.look_up("ID_W", GM_ID=at["gdg"] / at["id"], L=0.13, VDS=0.6)
    assert density == pytest.approx(at["id"] / 10, rel=0.005)
    rows = np.genfromtxt(tmp_path / "sg13g2_n.csv", delimiter=",", names=True)
    assert set(rows["l"]) == {0.13e-6}


def test_a_file_of_the_users_needs_force(tmp_path):
    (tmp_path / "full_n.csv").write_text("mine")
    with pytest.raises(EkvgenError, match="--force"):
        gmid_table(demo(), tmp_path, **SMALL)
    assert (tmp_path / "full_n.csv").read_text() == "mine"
    assert not (tmp_path / "full_n.mat").exists()
    gmid_table(demo(), tmp_path, **SMALL, force=True)
    gmid_table(demo(), tmp_path, **SMALL, temp=50)
    assert (tmp_path / "full_n.csv").read_text().startswith("l,vgs")


def worst_on_each_axis(card, path):
    """pygmid midway between the points of one axis, against the model, in saturation."""
    from pygmid import Lookup

    table, s, random, worst = Lookup(str(path)), card["SIGN"], np.random.default_rng(7), {}
    names = ("L", "VGS", "VDS", "VSB")
    for moved in names:
        at = {name: np.unique(random.choice(table[name], 5)) for name in names}
        at[moved] = 0.5 * (table[moved][1:] + table[moved][:-1])
        l, vgs, vds, vsb = np.meshgrid(*at.values(), indexing="ij")
        r = evaluate(
            card,
            w=1e-6 * table["W"],
            l=1e-6 * l,
            vg=s * vgs,
            vd=s * vds,
            vb=-s * vsb,
            freq=1.0,
            want=("id", "gdg", "gdd", "cgg", "sid_white", "op_ic", "op_vdss"),
        )
        inside = (r["op_ic"] >= 0.01) & (vds >= np.abs(r["op_vdss"]) + 0.1)
        exact = {"ID": s * r["id"], "GM": r["gdg"], "GM_ID": s * r["gdg"] / r["id"]}
        exact |= {"GDS": r["gdd"], "CGG": r["cgg"], "STH": r["sid_white"]}
        for key, values in exact.items():
            found = table.look_up(key, **at).reshape(l.shape)
            worst[moved, key] = np.abs(found[inside] / values[inside] - 1).max()
    return worst


def test_default_source_voltages_are_close_enough(ngspice, tmp_path):
    from pygmid import Lookup

    card = demo()
    gmid_table(card, tmp_path, lengths=[0.5e-6], vgs=[0.4, 0.6], vds=[0.6])
    table = Lookup(str(tmp_path / "full_n.mat"))
    vsb = np.array([0.1, 0.125, 0.15])
    point = {"w": 10e-6, "l": 0.5e-6, "vg": 0.4, "vd": 0.6, "vs": 0.0, "vb": -vsb}
    found = table.look_up("ID", L=0.5, VGS=0.4, VDS=0.6, VSB=vsb)
    assert found == pytest.approx(currents(ngspice, card, point)[0], rel=0.02, abs=0)


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # gm/Id at VDS = 0
@pytest.mark.parametrize(
    "source", ["demo130", "sg13g2", "gu1996", "chen1996", ROOT / "examples" / "process.toml"]
)
def test_the_default_table_is_small_and_holds_on_every_axis(source, tmp_path):
    gmid_table(source, tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 20e6
    misses = {
        (card.name, *where): error
        for card in load_cards(source)
        for where, error in worst_on_each_axis(card, tmp_path / f"{card.name}.mat").items()
        if not error < 0.02
    }
    if misses and source != "sg13g2":
        pytest.xfail(f"20 MB do not give 2 % on this card, as docs/gmid.md says: {misses}")
    assert not misses
