"""The benches of `ekvgen validate`, under pytest."""

import functools

import pytest

from ekvgen import load_cards
from ekvgen.cards.registry import CORE_KITS
from ekvgen.model.variants import VARIANTS
from ekvgen.validate.bench import KINDS
from ekvgen.validate.suite import BENCHES
from support import assert_passed, case, checks, demo, everything, shaped, shared, simulator

DEVICE = ["dc", "ac", "outputs", "noise"]
OWN_FILES = ("corner_order", "inversion_outputs")  # test_corners.py and test_inversion.py
MODELS = [
    ("gu1996", 0),
    ("chen1996", 0),
    ("demo130", 0),
    ("demo130", 1),
    ("sg13g2", 0),
    ("sg13g2", 1),
]
CASES = [
    (card, k, bench)
    for card, k in MODELS
    for bench in BENCHES
    if bench not in OWN_FILES
    if bench != "baseline" and KINDS[bench].limits and (bench != "switch_qb" or card == "gu1996")
]
built_in = functools.cache(load_cards)


def is_quick(name, source, k, bench):
    """Each bench runs in each simulator, and each card is held to Python in ngspice."""
    if (source, k) == ("demo130", int(name == "vacask")) or bench == "switch_qb":
        return True
    if name == "vacask" or bench in ("conductance_signs", "gm_id_falls", "size_continuity"):
        return False
    return source == "gu1996" or KINDS[bench].group == "equivalence"


@pytest.mark.parametrize(
    ("name", "source", "k", "bench"),
    [
        case(name, *own, quick=is_quick(name, *own))
        for own in CASES
        for name in ("ngspice", "vacask")
    ],
)
def test_built_in_cards(shared_reference, request, name, source, k, bench):
    stalls = (name, source, bench) == ("vacask", "sg13g2", "ring")
    request.applymarker(pytest.mark.xfail(stalls, reason="no operating point, as docs/fit.md says"))
    cards = built_in(source)
    assert_passed(
        checks(bench, cards[k], simulator(name), cards[1 - k] if len(cards) > 1 else None)
    )


@pytest.mark.parametrize("bench", DEVICE)
@pytest.mark.parametrize("variant", [name for name in VARIANTS if name != "ekv3_rf"])
@pytest.mark.parametrize("model", ["full_n", "full_p"])
def test_the_other_variants(ngspice, model, variant, bench):
    assert_passed(checks(bench, demo(model, variant), ngspice))


@pytest.mark.parametrize("variant", VARIANTS)
def test_induced_noise_in_every_variant(ngspice, variant):
    assert_passed(checks("noise", demo("full_p", variant, TH_NOI=0, NQS_NOI=1), ngspice))


@pytest.mark.parametrize("bench", DEVICE)
@pytest.mark.parametrize(
    "values",
    [{}, {"TG": 1, "LFNOI": 1}, {"TG": 0, "RLX": 0, "RLDD": 0, "RGSH": 0, "RBWSH": 0, "RSBWSH": 0}],
)
def test_extensions_gate_types_and_collapsed_nodes(ngspice, values, bench):
    assert_passed(checks(bench, everything(**values), ngspice))


@pytest.mark.parametrize("bench", [*DEVICE, "gummel"])
def test_the_extensions_of_a_kit(ngspice, bench):
    assert_passed(checks(bench, shaped(VDITS=0.026), ngspice))


@pytest.mark.parametrize("bench", ["transient", "ring"])
def test_nqs_in_time(ngspice, bench):
    assert_passed(checks(bench, demo("full_n", "ekv3_nqs"), ngspice, demo("full_p", "ekv3_nqs")))


@pytest.mark.parametrize(
    "bench", [n for n in BENCHES if KINDS[n].group == "equivalence" and n != "switch_qb"]
)
@pytest.mark.parametrize(
    ("file", "k"),
    [
        case(file, k, quick=k == quick)
        for quick, file in enumerate(["ekv3_150nm.mod", "90nm_ngspice.lib"])
        for k in (0, 1)
    ],
)
def test_public_cards(ngspice, file, k, bench):
    assert_passed(checks(bench, load_cards(shared(f"cards/public/{file}"))[k], ngspice))


@pytest.mark.thorough
@pytest.mark.parametrize(
    "bench",
    [
        n
        for n in BENCHES
        if KINDS[n].limits and KINDS[n].group in ("physics", "circuits") and n not in OWN_FILES
    ],
)
@pytest.mark.parametrize("k", [0, 1])
@pytest.mark.parametrize("kit", CORE_KITS)
def test_kits(ngspice, kit, k, bench):
    cards = load_cards(kit)
    assert_passed(checks(bench, cards[k], ngspice, cards[1 - k]))


@pytest.mark.parametrize("k", [0, 1])
def test_the_halo_factor_is_what_fails_the_90_nm_cards_in_gummel(ngspice, k):
    card = load_cards(shared("cards/public/90nm_ngspice.lib"))[k]
    assert checks("gummel", card, ngspice)["gummel"].error > 0.3
    assert checks("gummel", card.updated(PDITS=0), ngspice)["gummel"].error < 1e-5


def test_the_amplifier_leaves_room_for_a_load_with_a_high_threshold(ngspice):
    nmos, pmos = load_cards(shared("cards/public/ekv3_150nm.mod"))
    assert_passed(checks("amplifier", nmos, ngspice, pmos))


def test_the_exact_current_is_of_the_size_that_the_range_allows(ngspice):
    assert_passed(checks("pao_sah", load_cards("gu1996")[0].updated(WMAX=20e-6), ngspice))


def test_each_bench_runs_once():
    assert sorted(BENCHES) == sorted(KINDS)
