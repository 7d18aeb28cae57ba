"""No variant loses a card's value in silence."""

import pytest

from ekvgen import Card, evaluate, generate
from ekvgen.cards.advice import lost_in_variant
from ekvgen.emit.graph import reachable
from ekvgen.emit.trace import trace
from ekvgen.model.description import describe
from ekvgen.model.ignored import ignored
from ekvgen.model.instance.size_terms import SIZE_TERMS
from ekvgen.model.variants import VARIANTS

BIAS = {"vd": 1.0, "vg": 1.0}


def acting(variant):
    """The parameters under a variant's currents, and under its charges."""
    net = trace(describe(variant, noise=False, outputs=False), readable=False).network
    kinds = [b.current for b in net.branches], [b.charge for b in net.branches]
    return [{node.detail for node in reachable(x) if node.op == "parameter"} for x in kinds]


def test_the_table_has_exactly_what_each_variant_lacks():
    found = {variant: acting(variant) for variant in VARIANTS.values()}
    anywhere = [set().union(*kind) for kind in zip(*found.values(), strict=True)]
    for variant, own in found.items():
        lacking = {name for a, b in zip(anywhere, own, strict=True) for name in a - b}
        lacking = {SIZE_TERMS.get(name, [name])[0] for name in lacking}
        assert lacking == {name for names in ignored(variant) for name in names}, variant.name


@pytest.mark.parametrize(
    ("variant", "values", "words"),
    [
        ("ekv3_nqs", {"KQD": 1, "DVTQ": 0.1}, "ignore DVTQ, KQD,"),
        ("ekv3_nqs", {"NVTQ": 2, "KQSAT": 1, "KPART": -1}, "ignore NVTQ, KQSAT, KPART,"),
        ("ekv3_nqs", {"LREF": 1e-7, "DVTQ_L1": 0.1}, "ignore the size terms of DVTQ,"),
        ("ekv3", {"RGSH": 8, "RBN": 100}, "ignores RGSH, RBN:"),
        ("ekv3_r4", {"RGSH": 8, "RDSBSH": 50}, "ignores RDSBSH:"),
    ],
)
def test_evaluate_warns_of_a_cards_value_and_of_an_override(caplog, variant, values, words):
    evaluate(Card("n", variant, values), **BIAS)
    evaluate(Card("n", variant), **BIAS, **values)
    assert caplog.text.count(words) == 2
    assert lost_in_variant(Card("n", "ekv3_rf", values)) == []


def test_a_default_or_no_resistance_loses_nothing():
    assert lost_in_variant(Card("n", "ekv3", {"RGSH": 0, "GC": 1, "RBWSH": 3e-3})) == []
    assert lost_in_variant(Card("n", "ekv3_nqs", {"KQD": 0, "NVTQ": 1})) == []


@pytest.mark.parametrize("written", ["ekv3", "ekv3_nqs"])
def test_each_command_warns_once(cli, tmp_path, written):
    (card := tmp_path / "c.lib").write_text(f".model n {written} kqd=1")
    (points := tmp_path / "p.csv").write_text("w,l,vd,vg,vs,vb\n1e-6,1e-6,1,1,0,0\n")
    for command in (
        ("card", "write", card),
        ("eval", card, "--points", points, "-o", tmp_path / "out.csv"),
        ("generate", card, "--specialize", "-o", tmp_path / "out"),
    ):
        status, _, err = cli(*command, "--variant", "ekv3_nqs")
        assert status == 0 and err.count("ekv3_nqs ignore KQD") == 1, (command, err)
    assert "ekv3_nqs charges ignore" in (tmp_path / "out" / "n_va.va").read_text()


def test_the_hand_off_says_so(tmp_path, caplog, monkeypatch):
    monkeypatch.setattr("ekvgen.handoff.datasheet.datasheet", lambda *_: "")
    generate(Card("n", values={"KQD": 1}), tmp_path, variant="ekv3_nqs")
    assert "ekv3_nqs ignore KQD" in caplog.text
    assert "ekv3_nqs ignore KQD" in (tmp_path / "README.md").read_text()
