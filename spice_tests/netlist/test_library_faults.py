"""Libraries that are easy to misread, in tests/data/library_faults. All values are invented."""

import json
import logging
import os
import subprocess
import sys
from dataclasses import replace

import pytest

from ekvgen import EkvgenError, convert_library, load_card, validate_card
from ekvgen.foundry.find import Source, find_device
from ekvgen.foundry.request import with_section
from ekvgen.foundry.sampling import Span
from libraries import SIZES, drain_current
from support import DATA

pytestmark = pytest.mark.usefixtures("ngspice")
FAULTS = DATA / "library_faults"
SPAN = Span(1.0, 1.8, 0.18e-6, 0.0, 0.3e-6, 0.0)
RANGE = {"vdd": 1.8, "lmin": 0.18e-6, "wmin": 0.3e-6, "jobs": 1}


def find(file, name="n", section=None, **span):
    source = with_section(Source(FAULTS / file, section))
    return find_device(source, name, replace(SPAN, **span), 60.0)


@pytest.mark.parametrize(
    ("file", "section", "microamperes"),
    [
        ("macro.lib", None, 19.05),
        ("twice.lib", "tt", 19.05),
        ("top.lib", "tt", 19.05),
        ("top.lib", None, 19.05),
        ("dotted.lib", "tt_1.8v", 19.05),
        ("global_b.lib", None, 22.4),
        ("shrink.lib", None, 18.88),
    ],
)
def test_the_current_is_that_of_the_ngspice_program(file, section, microamperes):
    device, _ = find(file, section=section)
    assert 1e6 * drain_current(device) == pytest.approx(microamperes, rel=2e-3)


def test_a_model_goes_on_in_an_included_file():
    device, _ = find("continued/top.lib", "cn")
    assert drain_current(device, 10e-6, vg=0.6, vd=1.8) == pytest.approx(43.6e-6, rel=2e-3)


@pytest.mark.parametrize(
    ("file", "name", "message"),
    [
        ("lost_plus.lib", "n", r"lost_plus.lib:3: k1=.* start the line with \+"),
        ("one_backslash.lib", "n", r"one_backslash.lib:3: vth0=.* start the line with \+"),
        ("ekv_hspice55.lib", "n", "HSPICE's EKV 2.6.* --va"),
        ("level7.lib", "qn", "PSpice's level 7 is ngspice's 8"),
        ("random_cap.lib", "n", "statistics are on"),
    ],
)
def test_refusals(file, name, message):
    with pytest.raises(EkvgenError, match=message):
        find(file, name)


@pytest.mark.parametrize(
    ("file", "name", "words"),
    [
        ("ignored_xl.lib", "qn", "ignores XL, XW"),
        ("misspelt.lib", "n", "ignores VHT0"),
        ("scalm.lib", "n", "SCALM is not supported"),
        ("clamps.lib", "n", "Rdsw = -500 is negative"),
        ("twice.lib", "n", "section tt is repeated"),
    ],
)
def test_warnings_reach_the_terminal_and_the_reports(cli, tmp_path, file, name, words):
    only = ("--only", "multiplicity", "--jobs", "1")
    _, _, err = cli("validate", FAULTS / file, "--nmos", name, *SIZES, *only, "-o", tmp_path)
    (warning,) = json.loads((tmp_path / "report.json").read_text())["warnings"]
    assert words in warning and words in " ".join(err.split())
    assert words in (tmp_path / "report.html").read_text()


@pytest.mark.thorough
@pytest.mark.minutes
def test_warnings_reach_a_converted_card(tmp_path, caplog):
    convert_library(FAULTS / "ignored_xl.lib", tmp_path / "kit.lib", nmos="qn", **RANGE)
    for text in (caplog.text, *((tmp_path / f"kit.{x}").read_text() for x in ("lib", "html"))):
        assert text.count("ignores XL, XW") == 1


def test_a_namesake_in_the_working_folder_is_warned_of(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "body.txt").write_text("+ vth0=0.9")
    (remark,) = Source(FAULTS / "continued" / "top.lib").deck.remarks
    assert f"ngspice run in this folder takes {tmp_path / 'body.txt'}" in remark


def test_a_stated_range_counts():
    assert find("stated_range.lib", "one", lmin=0.13e-6)[1].lmax == 0.13e-6
    device, _ = find("stated_range.lib", "one", lmin=0.13e-6, lmax=1e-6)
    assert any("states LMAX = 130n, which lmax = 1u is beyond" in text for text in device.remarks)


@pytest.mark.parametrize(
    ("file", "name", "failing"),
    [
        ("gmid_hump.lib", "hump", "gm_id_falls"),
        ("vt_step.lib", "st", "size_continuity"),
        ("macro.lib", "n", None),
    ],
)
def test_faults_of_shape_are_reported(file, name, failing):
    report = validate_card(FAULTS / file, nmos=name, only=failing or "gm_id_falls", **RANGE)
    failed = [c["name"] for c in report["checks"] if not c["passed"] and c["error"]]
    assert f"{name}/{failing}" in failed if failing else report["passed"]


@pytest.mark.parametrize(
    ("file", "name", "vdd", "only"),
    [
        ("bsim3v1_attoamp.lib", "qn", 2.5, ["flip", "current_conservation"]),
        ("level3_m.lib", "n3", 5.0, ["multiplicity"]),
    ],
)
def test_the_simulators_gmin_fails_no_check(file, name, vdd, only):
    assert validate_card(FAULTS / file, nmos=name, only=only, **RANGE | {"vdd": vdd})["passed"]


def test_a_card_takes_a_variable_in_an_include_and_doubts_a_d_exponent(
    tmp_path, monkeypatch, caplog
):
    monkeypatch.setenv("KIT", str(tmp_path))
    (tmp_path / "x").write_text(".model n ekv3 vto=3d-1")
    (tmp_path / "top.lib").write_text(".include $KIT/x")
    with caplog.at_level(logging.WARNING):
        assert load_card(tmp_path / "top.lib")["VTO"] == 0.3
    assert "d for an exponent" in caplog.text


@pytest.mark.thorough  # CI has no ngspice 41 to 43
def test_built_in_models_need_no_new_ngspice(tmp_path):
    if not (old := os.environ.get("EKVGEN_OLD_NGSPICE")):
        pytest.skip("EKVGEN_OLD_NGSPICE does not name an ngspice 41 to 43")
    words = ["validate", FAULTS / "misspelt.lib", "--nmos", "n", *SIZES, "--only", "flip"]
    done = subprocess.run(
        [sys.executable, "-m", "ekvgen", *words, "-o", tmp_path],
        env=os.environ | {"EKVGEN_NGSPICE": old}, capture_output=True, text=True,
    )  # fmt: skip
    assert done.returncode == 0 and "VHT0" in done.stderr
    assert int(json.loads((tmp_path / "report.json").read_text())["tools"]["ngspice"]) < 44
