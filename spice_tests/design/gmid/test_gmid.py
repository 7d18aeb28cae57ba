import json

import numpy as np
import pytest

from ekvgen import EkvgenError, evaluate, gmid_table, load_card, size_device
from ekvgen.circuit.terminals import admittance, currents, drain_noise
from ekvgen.design.gmid import table as table_module
from ekvgen.design.gmid.axes import choose_axes
from support import demo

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


def test_junctions_count_where_the_kit_gives_them_no_size(ngspice):
    card, axes = load_card("sky130", "sky130_n"), {"lengths": 0.15e-6, "vgs": 0.9, "vds": 0.9}
    table = gmid_table(card, **axes, vsb=0.0)["sky130_n"]
    assert table["DIFFUSION"] == 0.29
    assert table["CDD"].flat[0] == pytest.approx(6.88e-15, rel=0.02, abs=0)
    bare = gmid_table(card, **axes, vsb=0.0, diffusion=0.0)["sky130_n"]
    assert bare["CDD"].flat[0] == pytest.approx(3.79e-15, rel=0.02, abs=0)
    r = size_device(card, w=8e-6, nf=2, l=0.15e-6, current=1e-4)
    sizes = {"ad": 1.16e-12, "pd": 8.58e-6, "as": 2.32e-12, "ps": 17.16e-6}
    c = admittance(ngspice, card, drawn(card, r) | sizes).imag[..., 0] / (2e3 * np.pi)
    assert [r["cdd"], r["css"]] == pytest.approx([c[0, 0], c[2, 2]], rel=0.005, abs=0)


@pytest.mark.parametrize("nf", [1, 2, 3])
def test_a_diffusion_as_long_as_the_cards_changes_nothing(nf):
    card, ask = demo(DW=0.0), {"w": 6e-6, "l": 1e-6, "nf": nf, "current": 1e-5}
    own, given = (size_device(card, **ask, diffusion=x) for x in (None, 2 * card["HDIF"]))
    for key in ("cdd", "css", "diffusion"):
        assert given[key] == pytest.approx(own[key], rel=2e-3, abs=0), key


def test_a_long_device_has_a_positive_gds(cli):
    command = "gmid gf180 --model gf180_n --l 20u --current 4u --gm-id 5.5 --vds 0.45 --json"
    r = json.loads(cli(*command.split())[1])
    assert r["gds"] > 0 and r["gain"] == pytest.approx(r["gm"] / r["gds"])


def test_a_drawn_device_has_its_current_and_mismatch(cli, ngspice):
    command = "gmid gf180 --model gf180_p --w 20u --l 1u --current -10u --vsb 0.3 --json"
    r, card = json.loads(cli(*command.split())[1]), load_card("gf180", "gf180_p")
    assert (r["w"], r["corner"]) == (20e-6, "tt")
    assert currents(ngspice, card, drawn(card, r))[0] == pytest.approx(-10e-6, rel=1e-4)
    assert admittance(ngspice, card, drawn(card, r))[0, 1].real == pytest.approx(r["gm"], rel=1e-3)
    pelgrom = demo(MM_AVT=4e-9, MM_AVFB=0.0, MM_AGAMMA=0.0)
    sigma = size_device(pelgrom, w=10e-6, l=10e-6, current=1e-6)["sigma_vth"]
    assert sigma == pytest.approx(0.4e-3, rel=0.01)
    assert size_device("gu1996", w=10e-6, l=5e-6, current=1e-6)["sigma_vth"] is None


def test_each_length_is_sized_in_the_first_corner_and_kept(cli):
    command = "gmid gf180 --model gf180_n --l 0.5u,1u --corner tt,ss --gm 100u --gm-id 15 --json"
    devices = json.loads(cli(*command.split())[1])["devices"]
    assert [d["l"] for d in devices] == [0.5e-6, 0.5e-6, 1e-6, 1e-6]
    slow = load_card("gf180", "gf180_n", section="ss")
    for tt, ss in (devices[:2], devices[2:]):
        assert (tt["gm"], tt["gm_id"]) == pytest.approx((1e-4, 15), rel=1e-4)
        assert (ss["corner"], ss["w"]) == ("ss", tt["w"]) and ss["vgs"] > tt["vgs"] + 0.03
        assert evaluate(slow, **drawn(slow, ss))["id"] == pytest.approx(tt["id"], rel=1e-4)


@pytest.mark.parametrize(
    "options, cause",
    [
        ("--w 10u --l 5u --current 1", "The supply limits it: make it wider"),
        ("--w 10u --l 5u --current 1e-20", "the channel is off"),
        ("--l 5u,6u --gm 1m --gm-id 50", "l = 5 um: gm_id = 50 is out of reach"),
        ("--l 5u --gm 1m --gm-id 50", "Weak inversion limits it"),
        ("--w 10u --l 5u --current 1u --gm-id 5", "takes one of"),
        ("--w 10u --l 5u --current 1u --diffusion 0.29", "from 0 to 100u"),
        ("--l 5u:9u:101 --gm 1m --gm-id 5", "the limit is 100"),
        ("--l 5u:9u:100 --vgs 0:2:100 --vds 0:2:100 --vsb 0:1:31", "the limit is 30 million"),
        ("--tolerance 2", "0.02 is 2 %"),
        ("--corner tt,ss", "one corner"),
    ],
)
def test_an_impossible_request_says_what_limits_it(cli, options, cause):
    status, _, err = cli("gmid", "gu1996", *options.split())
    assert status == 2 and cause in err


@pytest.mark.parametrize("single", [False, True])
def test_a_table_made_in_blocks_is_whole_in_its_file(tmp_path, monkeypatch, single):
    from scipy.io import loadmat

    titles = []
    monkeypatch.setattr(table_module, "figure", lambda _, title: titles.append(title) or b"")
    monkeypatch.setattr("ekvgen.design.gmid.files._KEPT_BYTES", 10 if single else 10**6)
    monkeypatch.setattr("ekvgen.design.gmid.files.MOST_CSV_ROWS", 80 if single else 81)
    monkeypatch.setattr("ekvgen.design.gmid.files.CSV_ROWS", 16)
    monkeypatch.setattr(table_module, "_BLOCK", 20)
    monkeypatch.setattr(table_module, "_BLOCKS_AT_ONCE", 4)
    monkeypatch.setattr(table_module, "MOST_IN_DOUBLE", 0 if single else 81)
    axes = {"lengths": [1e-6, 2e-6, 3e-6]} | dict.fromkeys(("vgs", "vds", "vsb"), (0.3, 0.5, 0.9))
    gmid_table("gf180", tmp_path, model="gf180_n", section="ss", keep=False, **axes)
    table = loadmat(tmp_path / "gf180_n.mat", simplify_cells=True)["nch"]
    l, vg, vd, vsb = np.meshgrid(*axes.values(), indexing="ij")
    card = load_card("gf180", "gf180_n", section="ss")
    exact = evaluate(card, w=10e-6, l=l, vg=vg, vd=vd, vb=-vsb, freq=1.0)
    assert table["GM"] == pytest.approx(exact["gdg"], rel=2e-6 if single else 1e-9, abs=0)
    assert table["CGG"] == pytest.approx(exact["cgg"], rel=1e-3, abs=0)
    assert len((tmp_path / "gf180_n.csv").read_text().splitlines()) == 1 + (16 if single else 81)
    assert (table["CORNER"], titles) == ("ss", ["gf180_n, corner ss, 27 C"])


def misses(card, axes, look_up, others):
    """Where a look-up midway along one axis misses the model by 2 %, in saturation.

    The other axes are at both their ends, and at so many other points. L is in micrometres.
    """
    random, missed = np.random.default_rng(7), {}
    for moved, axis in axes.items():
        at = {n: np.unique([x[0], *random.choice(x, others), x[-1]]) for n, x in axes.items()}
        at[moved] = 0.5 * (axis[1:] + axis[:-1])
        for key, exact in (model := modelled(card, at)).items():
            if key != "judged":
                error = np.abs(look_up(key, at, moved) / exact - 1)[model["judged"]].max()
                missed |= {} if error < 0.02 else {(moved, key): error}
    return missed


def modelled(card, at):
    s, (l, vgs, vds, vsb) = card["SIGN"], np.meshgrid(*at.values(), indexing="ij")
    want = ("id", "gdg", "gdd", "cgg", "sid_white", "op_ic", "op_vdss")
    r = evaluate(card, w=1e-5, l=1e-6 * l, vg=s * vgs, vd=s * vds, vb=-s * vsb, freq=1.0, want=want)
    values = {"ID": s * r["id"], "GM": r["gdg"], "GM_ID": s * r["gdg"] / r["id"], "GDS": r["gdd"]}
    judged = (r["op_ic"] >= 0.01) & (vds >= np.abs(r["op_vdss"]) + 0.1)
    return values | {"CGG": r["cgg"], "STH": r["sid_white"], "judged": judged}


def misses_of_axes(card, axes, others):
    """As `misses`, without the whole table: midway, a look-up is the mean of its two points."""
    lines = {}

    def look_up(key, at, moved):
        if moved not in lines:
            lines[moved] = modelled(card, at | {moved: axes[moved]})
        pairs = np.lib.stride_tricks.sliding_window_view(
            lines[moved][key], 2, axis=list(axes).index(moved)
        )
        return pairs.mean(axis=-1)

    return misses(card, axes, look_up, others)


def default_axes(card):
    axes = choose_axes(card, {}, {"w": 1e-5, "nf": 1, "temp": 27.0})
    return axes | {"L": 1e6 * axes["L"]}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")  # gm/Id at VDS = 0
@pytest.mark.parametrize(
    "model, others",
    [
        ("gf180_n", 1),
        *(
            pytest.param(f"{kit}_{kind}", 8, marks=pytest.mark.thorough)
            for kit in ("gf180", "sky130", "ihp130")
            for kind in "np"
        ),
    ],
)
def test_default_axes_keep_two_percent_and_coarser_ones_do_not(model, others, caplog):
    card = load_card(model[:-2], model)
    axes = default_axes(card)
    assert not misses_of_axes(card, axes, others) and "do not keep" not in caplog.text
    coarser = {name: np.unique([*axis[::3], axis[-1]]) for name, axis in axes.items()}
    assert {axis for axis, _ in misses_of_axes(card, coarser, 2)} == set(axes)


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
def test_a_default_file_keeps_two_percent_in_pygmid(tmp_path):
    from pygmid import Lookup

    gmid_table(card := load_card("ihp130", "ihp130_n"), tmp_path)
    assert sum(path.stat().st_size for path in tmp_path.iterdir()) < 10e6
    table = Lookup(str(tmp_path / "ihp130_n.mat"))
    axes = {name: table[name] for name in ("L", "VGS", "VDS", "VSB")}
    assert not misses(card, axes, lambda key, at, _: table.look_up(key, **at), 6)
