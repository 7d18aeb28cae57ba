"""Implausible values, sizes and biases are named, and sound ones are left in peace."""

import json
import shutil

import numpy as np
import pytest

from ekvgen import Card, EkvgenError, evaluate, load_card, load_cards
from ekvgen.cards.advice import advice, left_at_zero, outside_range, warn_of_use
from ekvgen.cards.registry import BUILT_IN
from ekvgen.design.arguments import shaped
from ekvgen.design.gmid.quantities import biased_at
from ekvgen.handoff.datasheet import datasheet
from support import DATA, OFFICIAL_CARDS, ROOT, demo, shared

FILES = DATA / "commands"
PROCESS = ROOT / "examples" / "process.toml"
EVAL = ("eval", "demo130", "--model", "full_n", "--points")
BIAS = {"vd": 1.0, "vg": 1.0, "want": ["id"]}


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("implausible.lib", ["uA/V^2, write 0.0003", "MEG in SPICE, write 5e+06"]),
        ("pmos_sign.toml", ["negative sign, -0.45"]),
    ],
)
def test_card_check_warns_of_each_value(cli, name, words):
    status, _, err = cli("card", "check", FILES / name)
    assert status == 0 and err.count("warning") == len(words)
    assert all(word in err for word in words)


@pytest.mark.parametrize(
    ("values", "words"),
    [
        ({"KP": 0.3}, "mA/V^2, write 0.0003"),
        ({"COX": 8.6e-7}, "F/cm^2, write 0.0086"),
        ({"COX": 8.6e-15}, "F/um^2, write 0.0086"),
        ({"COX": 8.6}, "fF/um^2, write 0.0086"),
        ({"E1": 0.3}, "MEG in SPICE, write 3e+08"),
        ({"IBB": 0.3}, "MEG in SPICE, write 3e+08"),
        ({"UCRIT": 4}, "V/um, write 4e+06"),
        ({"XJ": 0.15}, "um, write 1.5e-07"),
        ({"DL": -20}, "nm, write -2e-08"),
        ({"LMIN": 0.13}, "um, write 1.3e-07"),
        ({"TNOM": 300}, "kelvin is meant, write 26.85"),
        ({"VTO": 450}, "mV, write 0.45"),
        ({"PHIF": 0.86}, "twice"),
        ({"TCV": 1.2}, "mV/K, write 0.0012"),
        ({"TCV": -1e-3}, "an NMOS's is positive"),
        ({"VTO": -0.5}, "depletion NMOS"),
        ({"SIGN": -1}, "always on"),
        ({"SIGN": -1, "VTO": -0.4, "TCV": 1e-3}, "a PMOS's is negative"),
        ({"BEX": 1.5}, "usually negative"),
        ({"MM_ABETA": 1}, "% um, write 1e-08"),
        ({"MM_AVFB": 4e-3}, "relative"),
        ({"MM_AVT": 3.5}, "mV um, write 3.5e-09"),
        ({"MM_AVT": 3.5e-3}, "V um, write 3.5e-09"),
        ({"MM_AVT": 3.5e-6}, "write 3.5e-09"),
        ({"VTO_L1": 0.1}, "LREF is 0, which leaves without effect: VTO_L1"),
        (
            {"LREF": 1e-7, "KP_W1": 0.1, "KP_L1": 0.1},
            "WREF is 0, which leaves without effect: KP_W1",
        ),
        ({"KTHW": 0.1}, "ALL_NOI is 0"),
        ({"ALL_NOI": 1, "TH_NOI": 1}, "without effect: TH_NOI"),
        ({"LREF": 1e-7, "VTO_L2": -0.9}, "depletion NMOS"),
        ({"AVTO": 4e-9}, "fixed shift"),
        ({"CGSO": 0.3}, "fF/um, write 3e-10"),
        ({"CJD": 1.1}, "fF/um^2, write 0.0011"),
        ({"RLX": 200}, "Ohm um, write 0.0002"),
    ],
)
def test_the_slip_is_named(values, words):
    (line,) = advice(Card("x", values=values))
    assert words in line


@pytest.mark.parametrize(
    "values",
    [
        {},
        {"VTO": -0.05},
        {"SCALE": 1e-6, "HDIF": 0.2},
        {"CGBO": 1e-30, "RLX": -5},
        {"MM_AVT": 3.5e-9},
        {"LREF": 1e-7, "VTO": -0.4, "VTO_L1": 0.8},
        {"LREF": 1e-7, "KP": 0.03, "KP_L1": -3},
    ],
)
def test_sound_values_pass(values):
    assert advice(Card("x", values=values)) == []


@pytest.mark.parametrize("source", [*BUILT_IN, PROCESS, *sorted(set(OFFICIAL_CARDS.values()))])
def test_real_cards_raise_no_alarm(source):
    for card in load_cards(shared(source) if source in OFFICIAL_CARDS.values() else source):
        assert [line for line in advice(card) if "TH_NOI" not in line] == []


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"w": [1e-6, 10]}, "w = 10 is too large"),
        ({"w": 10, "nf": 1000}, "w = 10 is too large"),
        ({"l": 0.13}, "l = 0.13 is too large"),
        ({"ad": 1e-6}, "square metres"),
        ({"ps": 20}, "ps = 20"),
        ({"sa": 0.5}, "sa = 0.5"),
        ({"w": 1e-6, "l": 1, "scale": 1e-6}, "too small: SCALE = 1e-06"),
    ],
)
def test_implausible_sizes_are_refused(given, message):
    with pytest.raises(EkvgenError, match=message):
        evaluate(demo(), **BIAS, **given)


def test_scaled_and_power_devices_are_not_refused():
    scaled = evaluate(Card("x", values={"SCALE": 1e-6}), w=10, l=1, ad=5, pd=21, **BIAS)
    assert scaled["id"] == pytest.approx(evaluate(Card("x"), w=1e-5, l=1e-6, **BIAS)["id"])
    assert evaluate(Card("x", "ekv3_s"), w=1.0, nf=10_000, l=1e-6, **BIAS)["id"] > 10


def test_ten_metres(cli):
    status, out, err = cli(*EVAL, FILES / "ten_metres.csv")
    assert (status, out) == (2, "") and "ten_metres.csv:2: w = 10 is too large" in err


def test_megahertz(cli):
    assert json.loads(cli(*EVAL, FILES / "megahertz.csv", "--json")[1])["freq"] == [1e6]


def test_eval_keeps_its_card_and_the_users_files(cli, tmp_path):
    card, mine = shutil.copy(FILES / "no_junction.lib", tmp_path), tmp_path / "mine.csv"
    words = ("eval", card, "--points", FILES / "megahertz.csv", "-o")
    mine.write_text("my notes")
    assert cli(*words, card, "--force")[0] == cli(*words, mine)[0] == 2
    assert load_card(card)["MM_ABETA"] == 1e-8 and mine.read_text() == "my notes"
    assert cli(*words, mine, "--force")[0] == cli(*words, mine)[0] == 0
    assert mine.read_text().startswith("w,l,")


@pytest.mark.parametrize(
    "words",
    [
        "mirror chen1996 --w 9u --l 9u --iref 1n",
        "switch gu1996 --w 25u --l 5u --vin 1 --fall-time 500n --hold 1p",
    ],
)
def test_a_plot_keeps_the_users_file(cli, tmp_path, words):
    (mine := tmp_path / "mine.png").write_text("my picture")
    status, _, err = cli(*words.split(), "--plot", mine)
    assert status == 2 and "--force" in err and mine.read_text() == "my picture"


def test_the_range_is_per_finger_and_after_scale():
    card = Card("x", values={"SCALE": 1e-6, "LMIN": 0.13e-6, "WMAX": 10e-6})
    assert outside_range(card, 100, 0.13, 10) == ""
    assert "finger width of 20 um is above WMAX" in outside_range(card, 100, 0.13, [10, 5])
    assert "length of 100 nm is below LMIN" in outside_range(card, 1, [1, 0.1])


def test_one_warning_a_cause_and_none_from_inner_loops(caplog):
    card = Card("x", values={"LMIN": 1e-6, "VCLAMP": 3})
    evaluate(card, l=1e-6, vd=3.0, vg=1.0)
    biased_at(card, ["id", "sid"], 1.0, 4.0, 0.0, l=2e-7)
    assert caplog.messages == []
    evaluate(card, l=[2e-7, 3e-7], vd=[[4.0], [4.5]], vg=1.0, temp=300, want=["sid"])
    causes = ("below LMIN", "kelvin", "|vd - vb| = 4 V is beyond the overvoltage clamp", "flicker")
    assert all(cause in line for cause, line in zip(causes, caplog.messages, strict=True))


def test_eval_says_what_is_left_at_zero(cli):
    err = cli("eval", FILES / "no_junction.lib", "--points", FILES / "megahertz.csv")[2]
    note, err = err.splitlines()
    assert note.endswith("by default") and "overlap" not in err
    assert all(word in err for word in ("flicker", "junction capacitance", "gate leakage"))
    assert cli(*EVAL, FILES / "megahertz.csv")[2].splitlines() == [note]


def test_whole_noise_has_no_physical_flicker_model():
    assert left_at_zero(Card("x", values={"LFNOI": 1}), ["noise"]) == []
    assert left_at_zero(Card("x", values={"LFNOI": 1, "ALL_NOI": 1}), ["noise"])


def test_a_junction_needs_an_area():
    card = Card("x", values={"CJD": 1e-3})
    assert len(left_at_zero(card, ["capacitance"])) == 1
    assert left_at_zero(card, ["capacitance"], {"ad": 1e-12}) == []


def test_missing_results_are_null():
    assert shaped([None], []) is None
    assert shaped([None, np.nan, 1.0, [1.0, 2.0]], ["w"]) == [None, None, 1.0, [1.0, 2.0]]


@pytest.mark.parametrize("card", [FILES / "no_junction.lib", DATA / "process_format_1.toml"])
def test_mirror_without_a_junction(cli, ngspice, card):
    words = "--w 10um --l 10u --iref 20nA --temp 300K --samples 20 --target-sigma 0.01% --jobs 1"
    status, out, err = cli("mirror", card, *words.split(), "--json")
    found = json.loads(out)
    assert status == 0 and "junction leakage" in err
    assert found["junction_current"] is found["vbs_needed"] is None
    assert found["temp"] == 26.85 and found["target_sigma"] == 1e-4
    assert found["sigma_simulated"] == pytest.approx(found["sigma_reference"], rel=1e-2)
    if card.suffix == ".lib":  # 10 nm over the root of 100 um^2, in saturation
        assert found["sigma_linear"] == pytest.approx(1e-3, rel=1e-2)


def test_the_datasheet_carries_the_warnings():
    page = datasheet([Card("x", values={"TNOM": 300, "WMAX": 5e-6})])
    assert all(word in page for word in ("kelvin", "W = 5 um", "gate leakage"))


def test_eval_refuses_a_result_that_is_not_finite(cli, tmp_path):
    (tmp_path / "c.lib").write_text(".model n ekv3 kp=1e308\n")
    (tmp_path / "p.csv").write_text("w,l,vd,vg,vs,vb\n1u,1u,1,1,0,0\n")
    status, _, err = cli("eval", tmp_path / "c.lib", "--points", tmp_path / "p.csv")
    assert status == 2 and "p.csv:2" in err and "no finite" in err


@pytest.mark.parametrize(("vbi", "spike"), [(0.0, False), (0.95, True), (1.2, False)])
def test_a_card_is_warned_of_if_dibl_puts_a_spike_into_gm(vbi, spike):
    card = demo(VBI=vbi, LMIN=0.13e-6)
    point = {"w": 5e-6, "l": 0.13e-6, "temp": -40, "vd": 1.2, "vg": np.arange(0.2, 1.2, 1e-3)}
    roughness = np.abs(np.diff(np.log(evaluate(card, **point)["gdg"]), 3)).max()
    assert roughness > 0.05 if spike else roughness < 1e-4
    assert ["spike" in text for text in advice(card)] == [True] * spike
    assert not advice(card.updated(ETAD=0)) and not advice(card.updated(LMIN=1e-6))


STATED = {"VDDMAX": 1.2, "TEMPMIN": 0, "TEMPMAX": 85}
OLD_NOTE = "x is nfet, for L 130 nm to 20 um, fingers 150 nm to 10 um, up to 1.2 V, 0 to 85 C."


@pytest.mark.parametrize("card", [Card("x", values=STATED), Card("x", notes=(OLD_NOTE,))])
@pytest.mark.parametrize(
    ("point", "said"),
    [
        ({"vg": 1.2, "vd": 1.2, "vb": -1.2, "temp": 85}, ""),
        ({"vg": 2.2, "vd": 2.2, "vs": 1.0}, ""),
        ({"vg": [0, 1.3], "vd": 0.5}, "|Vgs| = 1.3 V is above VDDMAX = 1.2 V"),
        ({"vg": 1.5, "vs": 0.5}, "|Vgd| = 1.5 V"),
        ({"vd": 1.5}, "|Vds| = 1.5 V"),
        ({"vb": -1.5}, "|Vsb| = 1.5 V"),
        ({"temp": -10}, "-10 C is below TEMPMIN = 0 C"),
        ({"temp": 80, "dtemp": 20}, "100 C is above TEMPMAX = 85 C"),
        ({"sa": 1e-6, "sb": 1e-6}, "ignores sa and sb"),
        ({"sa": 1e-6, "sb": 1e-6, "kvto": 1e-9}, ""),
    ],
)
def test_leaving_the_stated_supply_or_temperature_warns(caplog, card, point, said):
    warn_of_use(card, point)
    assert len(caplog.messages) == bool(said) and said in caplog.text


def test_every_tool_warns_of_the_stated_temperature(cli, tmp_path):
    (path := tmp_path / "x.lib").write_text(".model x ekv3 vddmax=1.2 tempmax=85 mm_avt=3n")
    (tmp_path / "points.csv").write_text("w,l,vd,vg,vs,vb,temp\n1u,1u,1,1,0,0,125\n")
    for words in (
        f"eval --points {tmp_path / 'points.csv'}",
        "gmid --l 1u --current 1u --ic 1",
        f"gmid --l 1u --vgs 1 --vds 1 --vsb 0 -o {tmp_path / 'table'}",
        "mirror --w 1u --l 1u --iref 1u --samples 2",
        "switch --w 1u --l 1u --vin 0.2 --fall-time 1n --hold 1p",
    ):
        tool, *options = words.split()
        options += ["--temp", "125"] * (tool != "eval")
        assert "125 C is above TEMPMAX" in cli(tool, path, *options)[2], words
