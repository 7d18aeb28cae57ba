"""The mirror as a current source, against single transistors and a netlist written by hand."""

import re
import shlex
from dataclasses import replace

import numpy as np
import pytest

from ekvgen import EkvgenError, card_text, evaluate, load_card, mirror_mismatch
from ekvgen.cards.modules import verilog_a
from ekvgen.design.mirror.circuit import linear_sigma, nominal
from ekvgen.design.mirror.sizing import least_bias
from ekvgen.design.mirror.source import least_output
from ekvgen.simulate.openvaf import compiled
from support import ROOT, checks, program, run_program

FEW = {"samples": 2, "jobs": 1}
POINT = {"vbs": 0.0, "temp": 27.0}


def test_the_manuals_cascode_meets_its_specification(cli, ngspice, tmp_path):
    block = re.search(
        r"```console\n\$ ekvgen (.*?)```", (ROOT / "docs/mirror.md").read_text(), re.S
    )
    command, *shown = block[1].replace("\\\n", "").splitlines()
    status, out, _ = cli(*shlex.split(command), "--samples", "2", "--jobs", "1")
    assert status == 0
    printed = {line.split()[0]: line.split() for line in out.splitlines() if line}
    for words in (line.split() for line in shown[1:] if line != "..."):
        assert float(printed[words[0]][1]) == pytest.approx(float(words[1]), rel=0.02)
    w, l = (f"{printed[x][1]}u" for x in "wl")
    size = f"gf180_n w={w} l={l}"
    (tmp_path / "kit.lib").write_text(card_text(load_card("gf180", "gf180_n")))
    (tmp_path / "ekv3.osdi").write_bytes(compiled(verilog_a("ekv3")))
    outputs = "".join(f"na{k} x g 0 0 {size}\nnb{k} out in x 0 {size}\n" for k in range(8))
    (tmp_path / "t.cir").write_text(
        f"t\n.include kit.lib\nn1 g g 0 0 {size}\nn2 in in g 0 {size}\n{outputs}i1 0 in 10u\n"
        "vo out 0 1.2 ac 1\nh1 sense 0 vo 1\n.options reltol=1e-7\n"
        ".control\npre_osdi ./ekv3.osdi\nset numdgt=12\nop\nprint -i(vo)\n"
        "ac lin 1 1m 1m\nprint -real(i(vo))\n"
        "noise v(sense) vo dec 20 1 1meg\nprint onoise_total\nquit\n.endc\n.end\n"
    )
    said = run_program(program("ngspice"), "-b", "t.cir", cwd=tmp_path)
    current, conductance, noise = map(float, re.findall(r"^\S+ = (\S+)$", said, re.M))
    found = [100 * (current / 80e-6 - 1), 1e-6 / conductance, 1e9 * noise]
    ours = [float(printed[key][1]) for key in ("error_systematic", "r_out", "noise")]
    assert ours == pytest.approx(found, rel=5e-3)
    assert 0.93 < float(printed["sigma_linear"][1]) <= 0.95 and float(printed["v_min"][1]) <= 1.2


def test_a_pmos_source_is_its_transistors(ngspice, caplog):
    card, size = load_card("sky130", "sky130_p"), {"w": 7e-6, "l": 7e-6}
    r = mirror_mismatch(card, iref=1e-8, ratio=4, vout=[-1.5, 1.5, 0.05], **size, **FEW)
    one = evaluate(card, vg=-r["v_in"][0], vd=-np.array(r["vout"]), **size)
    assert r["error_systematic"] == pytest.approx(-one["id"] / 1e-8 - 1, abs=1e-5)
    assert r["error_simulated"] == pytest.approx(r["error_systematic"], abs=1e-5)
    assert r["r_out"] == pytest.approx(0.25 / one["gdd"], rel=1e-3)
    assert "vout = 0.05 V is below v_min" in caplog.text
    pair = linear_sigma(card, POINT | size | {"iref": 1e-8})[0]
    assert r["sigma_linear"][0] == pytest.approx(pair * (0.5 + 0.5 / 4) ** 0.5, rel=0.01)


def test_the_model_leads_and_a_far_closed_form_is_flagged(cli, ngspice):
    words = "mirror sky130 --model sky130_p --w 2u --l 7u --iref 1u --samples 2 --jobs 1"
    lines = cli(*words.split())[1].splitlines()
    assert "sky130_p, corner tt" in lines[0] and lines[1].startswith("sigma_linear")
    point = POINT | {"w": 2e-6, "l": 7e-6, "iref": 1e-6}
    model = linear_sigma(load_card("sky130", "sky130_p"), point)[0]
    assert float(lines[1].split()[1]) == pytest.approx(100 * model, rel=1e-3)
    assert "Equation (8) is far off" in lines[-1]


def test_weak_inversion_saturates_early_without_velocity_saturation():
    card, point = load_card("chen1996"), POINT | {"w": 1e-5, "l": 1e-5, "iref": 1e-9}
    assert 0.1 < least_output(card, point, nominal(card, point))[0] < 0.22


def test_the_bias_that_is_needed_meets_the_target_in_the_model():
    card, point = load_card("gf180", "gf180_n"), POINT | {"w": 5e-6, "l": 5e-6, "iref": 1e-8}
    bias = least_bias(card, point, 0.03)
    short, enough = linear_sigma(card, point | {"vbs": np.array([bias - 0.005, bias])})
    assert enough <= 0.03 < short
    assert (least_bias(card, point, 0.1), least_bias(card, point, 0.001)) == (0.0, None)


@pytest.mark.thorough
@pytest.mark.parametrize("bench", ["cascode", "noise_cascode"])
def test_the_benches_see_a_simulator_with_another_cascode(ngspice, bench):
    class Wider(type(ngspice)):
        def run(self, circuit, analysis):
            parts = [
                replace(x, instance={**x.instance, "W": 1.05 * x.instance["W"]})
                if getattr(x, "name", "") == "m4"
                else x
                for x in circuit.elements
            ]
            return super().run(replace(circuit, elements=tuple(parts)), analysis)

    found = checks(bench, load_card("demo130", "full_n"), Wider()).values()
    assert found and all(check.error > check.tolerance for check in found)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("kit", "model", "iref", "sigma", "vout", "cascode"),
    [
        ("gf180", "gf180_n", 1e-8, 0.03, 0.3, False),
        ("sky130", "sky130_p", 5e-6, 0.01, 0.25, False),
        ("ihp130", "ihp130_n", 1e-6, 0.02, 0.6, True),
        ("chen1996", None, 1e-6, 0.02, 0.4, False),
    ],
)
def test_no_smaller_size_meets_the_target(ngspice, kit, model, iref, sigma, vout, cascode):
    card, asked = load_card(kit, model), {"iref": iref, "vout": vout, "cascode": cascode}
    r = mirror_mismatch(card, target_sigma=sigma, margin=0.0, **asked, **FEW)
    assert r["sigma_linear"] <= sigma and r["v_min"] <= vout
    stretch = np.geomspace(0.4, 2.5, 61)
    w, l = 0.97 * r["w"] * stretch, r["l"] / stretch
    inside = (w >= card["WMIN"]) & (l <= (card["LMAX"] or 1.0))
    point = POINT | asked | {"w": w[inside], "l": l[inside]}
    too_high = least_output(card, point, nominal(card, point)) > vout
    assert (too_high | (linear_sigma(card, point) > sigma)).all()


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"vout": None}, "--w, --l must be given, or found"),
        ({"vout": -1.0}, "must be above 0"),
        ({"w": 1e-6, "l": 1e-6, "target_error": 0.01}, "for a sizing"),
        ({"band": (10.0, 1.0)}, "rising"),
        ({"ratio": 0.0}, "ratio = 0 is out of range"),
        ({"l": 1e-6, "vout": 0.05}, "vout limits it: v_min is at least"),
        *(
            pytest.param(*case, marks=pytest.mark.thorough)
            for case in (
                ({"target_sigma": 1e-5}, "the largest size limits it"),
                ({"target_error": 1e-5}, "the systematic error limits it.*--cascode"),
                ({"iref": 1.0, "l": 1e-5}, "more than the supply"),
            )
        ),
    ],
)
def test_an_impossible_request_says_what_limits_it(change, cause):
    asked = {"iref": 1e-6, "vout": 0.5, "target_sigma": 0.01} | change
    with pytest.raises(EkvgenError, match=cause):
        mirror_mismatch("gf180", **asked)
