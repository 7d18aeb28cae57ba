import inspect
import json
import subprocess
import sys

import numpy as np
import pytest

import ekvgen
from ekvgen.support.files import write_files
from support import ROOT, demo

POINTS = ROOT / "examples" / "points.csv"
SWITCH = "switch gu1996 --w 25u --l 5u --vin 1 --fall-time 500n --hold 1p"
MIRROR = "mirror chen1996 --w 3u --l 3u --iref 1n"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("validate nothing.lib", "neither a file nor a built-in"),
        ("validate gu1996 --simulator spectre", "ngspice or vacask"),
        ("validate gu1996 --only gumel", "nearest is gummel"),
        ("validate gu1996 --variant ekv4", "no EKV3 variant"),
        ("validate gu1996 --vdd 0", "vdd"),
        ("validate gu1996 --size 1u", "W/L"),
        (f"validate gu1996 --baseline {POINTS}", "not a report.json"),
        (f"validate gu1996 -o {POINTS}", "it is a file"),
        (f"eval demo130 --points {POINTS}", "full_n, full_p"),
        (f"eval gu1996 --points {POINTS} -o {POINTS}", "is the input"),
        ("eval gu1996 --points nothing.csv", "cannot read"),
        (f"{SWITCH} --w wide", "not a number"),
        (f"{SWITCH} --w 25", "metres"),
        (f"{SWITCH} --l 0.3u", "no channel"),
        (f"{SWITCH} --hold -1p", "hold = -1e-12 is out of range"),
        (f"{SWITCH} --vin 4.5", "does not turn on"),
        (f"{SWITCH} --kind relay", "tgate"),
        (f"{SWITCH} --sweep colour=1,2", "cannot vary"),
        (f"{SWITCH} --sweep vin=0:1", "START:STOP:COUNT"),
        (f"{SWITCH} --plot a.doc", "must end in"),
        ("switch gu1996 --w 1u", "--l, --vin, --fall-time, --hold must be given"),
        (f"{MIRROR} --vbs 0.7", "1.5 PHIF"),
        (f"{MIRROR} --samples 1", "samples"),
        (f"{MIRROR} --iref 1", "too large"),
        (f"{MIRROR} --target-sigma 5", "fraction"),
        (f"{MIRROR} --target-yield 0.9", "--limit"),
        ("mirror gu1996 --w 3u --l 3u --iref 1n", "no mismatch constants"),
        ("gmid gu1996 --l 2u --gm 1m", "--gm-id"),
        ("gmid gu1996 --l 2u --gm 1m --gm-id 50", "out of reach"),
        ("card gu1996 --dialect eldo", "no dialect"),
        ("card gu1996 --corners", "no corners"),
        ("generate demo130 --model nch", "it has full_n, full_p"),
    ],
)
def test_bad_input_exits_2_with_one_message_and_no_file(
    cli, tmp_path, monkeypatch, command, message
):
    monkeypatch.chdir(tmp_path)
    status, out, err = cli(*command.split())
    assert (status, out) == (2, "")
    assert message in err and "Traceback" not in err
    assert not list(tmp_path.iterdir())


def test_eval_keeps_rows_and_names_a_bad_line(cli, tmp_path):
    status, out, _ = cli(
        "eval", "demo130", "--model", "FULL_N", "--points", POINTS, "--json", "--outputs"
    )
    found = json.loads(out)
    assert status == 0 and list(found)[:13] == "w l nf sa sb sd temp vd vg vs vb freq id".split()
    assert found["id"][2] == pytest.approx(
        ekvgen.evaluate(demo(), w=1e-5, l=1e-6, vd=0.05, vg=1.2, vb=-0.6, temp=125)["id"]
    )
    assert found["op_vth"][2] > 0
    (tmp_path / "p.csv").write_text(
        "w,l,vd,vg,vs,vb\n1u,1u,1,1,0,0\n\n-1u,1u,1,1,0,0\n1u,1u,1,1,0,0\n"
    )
    (tmp_path / "out.csv").write_text("earlier")
    status, _, err = cli(
        "eval", "gu1996", "--points", tmp_path / "p.csv", "-o", tmp_path / "out.csv"
    )
    assert status == 2 and "p.csv:4: W = -1e-06" in err
    assert (tmp_path / "out.csv").read_text() == "earlier"


def test_card_show_check_and_diff(cli, tmp_path):
    assert "F/m^2" in cli("card", "show", "gu1996")[1]
    assert "full_p: ekv3_rf, PMOS" in cli("card", "check", "demo130")[1]
    (tmp_path / "new.scs").write_text(
        ekvgen.card_text(ekvgen.load_card("gu1996").updated(VTO=0.5, N0=1.0), "spectre")
    )
    found = json.loads(cli("card", "diff", "gu1996", tmp_path / "new.scs", "--json")[1])
    assert [(row["name"], row["new"]) for row in found["differences"]] == [("VTO", 0.5)]


def test_sizing_gives_what_was_asked(cli):
    r = json.loads(
        cli(
            "gmid",
            "demo130",
            "--model",
            "full_p",
            "--l",
            "0.5u",
            "--gm",
            "1m",
            "--gm-id",
            "15",
            "--json",
        )[1]
    )
    at = ekvgen.evaluate(demo("full_p"), w=r["w"], nf=r["nf"], l=0.5e-6, vg=-r["vgs"], vd=-r["vds"])
    assert (at["gdg"], -at["gdg"] / at["id"]) == pytest.approx((1e-3, 15), rel=1e-4)
    r = ekvgen.size_device("gu1996", l=2e-6, current=1e-5, ic=1.0)
    assert (r["id"], r["ic"]) == pytest.approx((1e-5, 1.0), rel=1e-4)


def test_evaluate_broadcasts_over_bias_size_and_parameters():
    card = ekvgen.load_card("gu1996")
    found = ekvgen.evaluate(
        card,
        vd=2,
        vg=[1.0, 2.0],
        w=[[1e-5], [2e-5]],
        l=5e-6,
        KP=np.array([1e-5, 3e-5])[:, None, None],
    )["id"]
    assert found.shape == (2, 2, 2) and found[1, 1] == pytest.approx(6 * found[0, 0])
    assert ekvgen.evaluate(card, vd=[], vg=1)["id"].shape == (0,)
    for wrong, message in (
        ({"vg": [1, 2, 3]}, "broadcast"),
        ({"vg": np.nan}, "out of range"),
        ({"vg": 1, "width": 1}, "no parameter"),
    ):
        with pytest.raises(ekvgen.EkvgenError, match=message):
            ekvgen.evaluate(card, vd=[1, 2], **wrong)


def test_files_are_written_together_or_not_at_all(tmp_path):
    (tmp_path / "folder").mkdir()
    with pytest.raises(ekvgen.EkvgenError, match="folder"):
        write_files({tmp_path / "first": "text", tmp_path / "folder": "text"})
    assert [path.name for path in tmp_path.iterdir()] == ["folder"]


def test_generate_leaves_a_strangers_readme_alone(cli, tmp_path):
    (tmp_path / "README.md").write_text("mine")
    assert cli("generate", "gu1996", "-o", tmp_path)[0] == 2
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_help_imports_nothing_heavy():
    heavy = ("numpy", "scipy", "jinja2", "matplotlib")
    script = f"import sys, ekvgen.cli; print([m for m in {heavy} if m in sys.modules])"
    assert (
        subprocess.run([sys.executable, "-c", script], capture_output=True, text=True).stdout
        == "[]\n"
    )


def test_every_public_name_exists_and_is_described():
    assert all(inspect.getdoc(getattr(ekvgen, name)) for name in ekvgen.__all__)
