"""One conversion of the small library, judged beside that library in plain ngspice."""

import html
import re
import shutil

import numpy as np
import pytest

from ekvgen import load_cards
from ekvgen.cards.modules import verilog_a
from ekvgen.model.parameters import PARAMETERS
from ekvgen.simulate.openvaf import compiled
from libraries import MARKUP, SIZES, SMALL, convert
from support import program, run_program

UNSEEN = [(0.73, 0.18), (6.1, 0.18), (1.9, 0.33), (0.41, 0.87), (8.3, 1.45), (2.7, 7.7)]  # um
POLARITIES = pytest.mark.parametrize(("kind", "sign"), [("n", 1), ("p", -1)])


@pytest.fixture
def currents(converted, tmp_path):
    """|Id| of the library and of the card, each by device and gate voltage."""
    shutil.copytree(SMALL.parent, tmp_path / "theirs")
    shutil.copy(converted[0] / "small.lib", tmp_path / "ours.lib")
    (tmp_path / "ekv3.osdi").write_bytes(compiled(verilog_a("ekv3")))

    def run(kind, sign, sizes, vd, vsb=0.0, temp=27, sections=("tt", "tt"), deviates=""):
        lines = ["both", f".lib theirs/small.lib {sections[0]}", f".lib ours.lib {sections[1]}"]
        lines += [f".temp {temp}", ".option seed=3 gmin=1e-15 reltol=1e-5"]
        lines += ["vg g 0 0", f"vd d 0 {sign * vd}", f"vb b 0 {-sign * vsb}"]
        for k, (w, l) in enumerate(sizes):
            size = f"w={w}u l={l}u ad={w / 2}p as={w / 2}p pd={2 * w + 1}u ps={2 * w + 1}u"
            lines += [f"vx{k} d x{k} 0", f"x{k} x{k} g 0 b {kind}fet {size}"]
            lines += [f"vy{k} d y{k} 0", f"n{k} y{k} g 0 b small_{kind} {size} {deviates}"]
        lines += [".control", "pre_osdi ekv3.osdi", "set wr_singlescale", "set appendwrite"]
        lines += [f"dc vg 0 {sign * 1.8} {sign * 0.1}"]
        lines += [f"wrdata id.txt i(vx{k}) i(vy{k})" for k in range(len(sizes))]
        (tmp_path / "both.cir").write_text("\n".join([*lines, "quit", ".endc", ".end", ""]))
        (tmp_path / "id.txt").unlink(missing_ok=True)
        run_program(program("ngspice"), "-b", "both.cir", cwd=tmp_path)
        return np.abs(np.loadtxt(tmp_path / "id.txt").T[1:].reshape(2, len(sizes), 19))

    return run


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@POLARITIES
def test_currents_and_the_stated_error(converted, currents, kind, sign):
    conditions = [(0.05, 0, 27), (0.9, 0, 27), (1.8, 0.5, 27), (0.9, 0.5, -40), (1.8, 0, 125)]
    theirs, ours = np.hstack([currents(kind, sign, UNSEEN, *one) for one in conditions])
    counted = theirs > 1e-9
    error = rms(np.log(ours[counted] / theirs[counted]))
    assert counted.mean() > 0.6 and error < 0.08
    assert 0.5 < converted[1]["models"][sign < 0]["errors"]["id"] / error < 2.0


@POLARITIES
@pytest.mark.parametrize("corner", ["ff", "ss"])
def test_a_corner_moves_as_the_librarys_does(currents, kind, sign, corner):
    typical = currents(kind, sign, UNSEEN, 0.9)
    theirs, ours = np.log(currents(kind, sign, UNSEEN, 0.9, sections=(corner, corner)) / typical)
    for counted in (typical[0] > 1e-9, np.s_[:, -1]):  # all over, and fully on
        assert rms(theirs[counted]) > 0.08
        assert rms((ours - theirs)[counted]) < 0.15 * rms(theirs[counted])


@POLARITIES
def test_mismatch_in_weak_and_strong_inversion(currents, kind, sign):
    # Of 600 devices, a sigma is uncertain by 3 %, and so the ratio of two by 4 %.
    deviates = " ".join(f"z_{name}={{agauss(0,1,1)}}" for name in ("vfb", "gamma", "beta"))
    sections = ("tt_mismatch", "tt")
    found = currents(kind, sign, [(2.2, 0.7)] * 600, 0.9, sections=sections, deviates=deviates)
    theirs, ours = np.log(found[:, :, [3, 10]]).std(axis=1)
    assert theirs[0] > 4.0 * theirs[1] > 0.01
    assert ours == pytest.approx(theirs, rel=0.15)


def test_the_header_has_source_range_and_errors(converted):
    folder, result = converted
    header, rest = (folder / "small.lib").read_text().split("\n.model ", 1)
    assert all(line.startswith("*") for line in header.split("\n") if line)
    assert f"from {MARKUP}.lib, section tt" in header and "not for sign-off" in header
    assert "small_p is pfet, for L 180 nm to 20 um, fingers 300 nm to 50 um, up to 1.8 V" in header
    for model in result["models"]:
        assert (
            f"{model['name']}: RMS errors at unseen sizes: Id {model['errors']['id']:.3f}" in header
        )
        low, high = model["factor"]
        assert 0.5 <= low < 1.0 < high <= 2.0
        assert f"empirical factor on the current: {low:.2f} to {high:.2f}" in header
        card = load_cards(folder / "small.lib", model["name"])[0]
        assert f"{model['name']}: {len(card.values)} parameters, of which" in header
        assert [card[name] for name in ("VDDMAX", "TEMPMIN", "TEMPMAX")] == [1.8, -40, 125]
    assert "UNFINISHED" not in header and "shell" not in rest


def test_the_json(converted):
    result = converted[1]
    assert list(result) == "source vdd models corners circuits problems card report".split()
    assert (result["corners"], result["problems"]) == ({"ff": "ff", "ss": "ss"}, [])
    for model in result["models"]:
        assert (model["size_unit"], model["fingers"]) == (1.0, "nf")
        assert (
            list(model["errors"]) == "id gm_id gds gmb cgg cdd cgd noise_100mhz noise_10hz".split()
        )
    rings = {c["corner"]: c for c in result["circuits"] if c["name"] == "ring_period"}
    assert rings["ff"]["card"] < rings["tt"]["card"] < rings["ss"]["card"]
    assert [ring["ratio"] for ring in rings.values()] == pytest.approx([1.0] * 3, abs=0.05)
    assert len(result["circuits"]) == 8


def test_the_report_shows_a_users_text_as_text(converted):
    page = (converted[0] / converted[1]["report"]).read_text()
    assert html.escape(MARKUP) in page and html.escape("<script>alert(1)</script> & co") in page
    assert "<script" not in page
    assert re.findall(r"<img (\w+)", page) == ["alt"] * 6


@pytest.mark.thorough
def test_the_same_card_from_one_process(converted, tmp_path):
    assert convert(tmp_path, "--jobs", 1) == converted[1]
    assert (tmp_path / "small.lib").read_text() == (converted[0] / "small.lib").read_text()


@pytest.mark.thorough
def test_the_same_card_from_a_cluster(converted, cluster, tmp_path):
    assert convert(tmp_path, "--scheduler", cluster.scheduler_address) == converted[1]
    assert (tmp_path / "small.lib").read_text() == (converted[0] / "small.lib").read_text()


@pytest.mark.thorough
@pytest.mark.minutes
def test_official_only_leaves_no_extension(cli, ngspice, tmp_path):
    card = tmp_path / "card.lib"
    status, out, err = cli(
        "convert", SMALL, "--nmos", "nfet", *SIZES, "--official-only", "-o", card
    )
    assert status == 0, err
    assert float(re.search(r"^Id +(\S+)", out, re.M)[1]) < 0.08
    for corner in ("tt", "ff", "ss"):
        (own,) = load_cards(card, section=corner)
        assert len(own.values) > 50 and not [k for k in own.values if PARAMETERS[k].extension]
        assert own["TG"] == -1 and own["RLX"] > 0
