"""Files without extensions, files included together, and what a variant says in the simulator."""

import re
from dataclasses import replace

import numpy as np
import pytest

from ekvgen import Card, card_text, load_card
from ekvgen.cards.modules import specialised, verilog_a
from ekvgen.circuit.terminals import admittance, currents, drain_noise
from ekvgen.model.variants import VARIANTS
from ekvgen.reference.solver import Reference
from ekvgen.simulate import openvaf
from ekvgen.validate.bench import of_largest
from mutations import running
from support import official, program, run_program

THEIRS = """`include "disciplines.vams"
`define PI 3.0
`define CHARGE 2.0
`include "a.va"
`include "b.va"
`ifdef EKVGEN_PI
    a macro was left behind
`endif
module theirs(p, n);
    inout p, n;
    electrical p, n;
    analog I(p, n) <+ `PI * `CHARGE * V(p, n);
endmodule
"""


def test_two_of_our_files_go_together_with_another_and_its_macros(tmp_path):
    (tmp_path / "a.va").write_text(verilog_a("ekv3_s", official_only=True))
    (tmp_path / "b.va").write_text(verilog_a("ekv3", official_only=True))
    (tmp_path / "all.va").write_text(THEIRS)
    said = run_program(openvaf.compiler().path, "--dry-run", "all.va", cwd=tmp_path)
    assert not re.search("warning|error", said)
    said = run_program(program("admsXml"), "all.va", cwd=tmp_path)
    assert "iterations" in said and not re.search("fatal|error", said)


@pytest.mark.parametrize(
    "variant", [pytest.param(x, marks=[pytest.mark.thorough] * (x != "ekv3_rf")) for x in VARIANTS]
)
def test_the_official_module_gives_the_general_ones_results(ngspice, variant):
    plain = running(ngspice, variant, verilog_a(variant, official_only=True))
    rng = np.random.default_rng(3)
    for model, values in (("full_n", {"NQS_NOI": 1}), ("full_p", {"NQS_NOI": 0, "LFNOI": 1})):
        card = load_card(official("cards/test/all_effects.lib"), model)
        card = replace(card, variant=variant).updated(**values)
        point = {f"v{x}": card["SIGN"] * rng.uniform(0.0, 1.2, 8) for x in "dgs"}
        point |= {"vb": 0.0, "w": 4e-6, "l": rng.choice([0.13e-6, 2e-6], 8), "nf": 2, "m": 3}
        point |= {"temp": 85.0, "freq": 1e9}
        assert currents(plain, card, point) == pytest.approx(
            currents(ngspice, card, point), rel=1e-6, abs=1e-15
        )
        ours, general = (admittance(x, card, point) for x in (plain, ngspice))
        assert max(of_largest(f(ours), f(general)).max() for f in (np.real, np.imag)) < 1e-6
        assert drain_noise(plain, card, point) == pytest.approx(
            drain_noise(ngspice, card, point), rel=1e-6, abs=0.0
        )


@pytest.mark.parametrize("variant", ["ekv3_rf", "ekv3_nqs"])
def test_both_resistors_across_the_substrate_make_noise(ngspice, variant):
    """They have one density, and are heard at the drain of a device that is off."""
    card = replace(load_card(official("cards/test/all_effects.lib"), "full_p"), variant=variant)
    point = {"vd": np.array([-1.0]), "vg": -0.1, "vs": 0.0, "vb": 0.0}
    point |= {"w": 4e-6, "l": 2e-6, "nf": 2, "temp": 85.0, "freq": 1e9}
    assert drain_noise(ngspice, card, point) == pytest.approx(
        drain_noise(Reference(), card, point), rel=1e-5, abs=0.0
    )


def warnings(ngspice, card, source):
    lines = ["title", card_text(card), "n1 d d 0 0 n w=1u l=1u", "vd d 0 1"]
    _, said = ngspice.execute(lines, [["op"]], {card.variant: source})
    return set(re.findall(r"n1: Warning: (.*)", "\n".join(said)))


SHAPE = {"ekv3_nqs charges ignore DVTQ, NVTQ, KQD, KQSAT, KPART"}


@pytest.mark.parametrize(
    ("variant", "values", "expected"),
    [
        *(("ekv3_nqs", {x: 2}, SHAPE) for x in ("NVTQ", "KQD", "KQSAT", "KPART")),
        ("ekv3_nqs", {"DVTQ": 0.05}, SHAPE),
        ("ekv3_nqs", {"LREF": 1e-7, "DVTQ_L2": 0.05}, SHAPE),
        ("ekv3_nqs", {"RGSH": 8}, set()),
        ("ekv3", {"RGSH": 8}, {"ekv3 ignores RGSH, GC, KRGL1"}),
        ("ekv3", {"RGSH": 0, "KQD": 1}, set()),
    ],
)
def test_the_simulator_names_what_a_variant_ignores(ngspice, variant, values, expected):
    assert warnings(ngspice, Card("n", variant, values), verilog_a(variant)) == expected


def test_so_does_a_specialised_module(ngspice):
    source = specialised(Card("n", "ekv3_s", {"RBN": 100}), "ekv3_s")
    assert warnings(ngspice, Card("n", "ekv3_s"), source) == {"ekv3_s ignores RBWSH, RBN, RINGTYPE"}
