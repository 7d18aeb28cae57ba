"""Current-biased circuits find their true operating point with default options."""

from dataclasses import replace

import numpy as np
import pytest

from ekvgen import evaluate, load_cards
from ekvgen.cards.modules import verilog_a
from ekvgen.circuit.elements import Circuit, Mosfet, Op, TwoPole
from ekvgen.model.variants import VARIANTS
from mutations import running
from random_cards import random_card, random_process
from support import ROOT, assert_passed, checks, shared, simulator

PROCESS = ROOT / "examples" / "process.toml"
SOURCES = [PROCESS, "sg13g2", "gu1996", "chen1996", "demo130"]
SOURCES += ["cards/public/90nm_ngspice.lib", "cards/public/ekv3_150nm.mod"]
QUICK = [("ngspice", PROCESS)]  # test_benches.py has the built-in cards


@pytest.mark.parametrize(
    ("name", "source"),
    [
        pytest.param(name, source, marks=() if (name, source) in QUICK else pytest.mark.thorough)
        for name in ("ngspice", "vacask")
        for source in SOURCES
    ],
    ids=lambda value: str(value).rsplit("/")[-1],
)
def test_cards(name, source):
    cards = load_cards(shared(source) if str(source).startswith("cards/") else source)
    for card in cards:
        partner = next((other for other in cards if other is not card), None)
        assert_passed(checks("cold_start", card, simulator(name), partner))


@pytest.mark.parametrize(
    "seed", [14, *(pytest.param(k, marks=pytest.mark.thorough) for k in range(15, 55))]
)
def test_random_cards_in_every_variant(ngspice, tmp_path, seed):
    rng = np.random.default_rng(seed)
    card = random_card(rng) if seed % 2 else random_process(rng, tmp_path)
    assert_passed(checks("cold_start", replace(card, variant=list(VARIANTS)[seed % 5]), ngspice))


def test_the_check_fails_where_the_current_falls_again(ngspice):
    source = verilog_a("ekv3")
    unguarded = source.replace("field_max = `EKVGEN_STRONGEST_FIELD *", "field_max = 1.0e30 *")
    assert unguarded != source
    card = load_cards(PROCESS)[0].updated(VCLAMP=1e30)
    found = checks("cold_start", card, running(ngspice, "ekv3", unguarded))["cold_start"]
    assert not found.passed and found.error > 100.0


@pytest.mark.parametrize("form", ["ngspice", "vacask", "subckt"])
@pytest.mark.parametrize("nodes", ["a 0 0 0", "0 a 0 0"], ids=["drain", "gate"])
def test_a_current_with_nowhere_to_go_ends_at_the_clamp(form, nodes):
    solver = simulator("ngspice", "subckt") if form == "subckt" else simulator(form)
    card = load_cards(PROCESS)[1]
    device = Mosfet("m1", tuple(nodes.split()), card, {"W": 2e-6, "L": 0.2e-6})
    circuit = Circuit((device, TwoPole("i", "a", "0", 1e-4)), precise=False)
    (volts,) = solver.run(circuit, Op(("v(a)",)))["v(a)"]
    point = {f"v{x}": volts * (node == "a") for x, node in zip("dgsb", nodes.split(), strict=True)}
    found = evaluate(card, w=2e-6, l=0.2e-6, **point)
    assert -40.0 < volts < -20.0
    assert min(found["id"], found["ig"]) == pytest.approx(-1e-4, rel=0.02)
