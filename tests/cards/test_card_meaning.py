"""A card means what its simulator takes it to mean, and its comments stay with it."""

import math
from pathlib import Path

import pytest

from ekvgen import Card, EkvgenError, card_text, load_card, load_cards
from ekvgen.cards.write import DIALECTS
from support import shared

DATA = Path(__file__).parents[1] / "data" / "cards"


@pytest.fixture
def saved(tmp_path):
    def save(text, name="c.lib"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return save


@pytest.mark.parametrize(
    ("name", "expected", "warning"),
    [
        ("if_redefined.lib", {"VTO": 0.4}, "later value of c"),
        ("outside_section.lib", {"VTO": 0.5}, "outside the section"),
        ("negative_base.lib", {"VTO": 0.8}, "drops the sign"),
        ("func.lib", {"VTO": math.log10(2)}, ""),
        ("type.lib", {"SIGN": -1}, "ngspice keeps it an NMOS"),
        ("suffix_x.lib", {"UCRIT": 5}, "X is mega in HSPICE"),
        ("vacask_expr.inc", {"VTO": 0.1, "UCRIT": 5e6, "E1": 1e8}, "exclusive or"),
        ("vacask_if.inc", {"VTO": 0.5}, ""),
        ("spectre_if.scs", {"VTO": 0.5}, ""),
        ("vacask_meg.inc", {"UCRIT": 5e6}, ""),
        ("level1.lib", {"VTO": 0.65}, "level-1 card"),
        ("version.scs", {"VTO": 0.37}, ""),
        ("binned.lib", {"LMIN": 2e-7, "LMAX": 2e-6, "WMIN": 2e-7, "WMAX": 5e-5}, ""),
    ],
)
def test_files_that_are_easily_misread(caplog, name, expected, warning):
    card = load_card(DATA / name, section="ss" if "section" in name else None)
    assert {key: card[key] for key in expected} == pytest.approx(expected, rel=1e-12, abs=0)
    assert warning in caplog.text if warning else not caplog.text


@pytest.mark.parametrize(
    ("name", "cause"), [("if_on_size.lib", "instance's l"), ("bare_expression.lib", "braces")]
)
def test_files_that_are_refused(name, cause):
    with pytest.raises(EkvgenError, match=rf"{name}:\d: .*{cause}"):
        load_cards(DATA / name)


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (".model n ekv3 vto={7%4/10+(1<>2)*sgn(3)*nint(0.9)/10+tan(0)}", ""),
        (".param c=1\n.if (c=1)\n.model n ekv3 vto={ternary_fcn(c,0.4,1/0)}\n.endif", ""),
        (".if (0)\n.include gone.lib\n.endif\n.model n ekv3 vto=0.4", ""),
        (".model n ekv3 vto={0.2 +\n+ 0.2}", ""),
        (".model n ekv3 vto={limit(0.4,0.1)}", "nominal"),
        (".model n ekv3 vto={limit(9,0,0.4)}", "random in ngspice"),
        (".model n ekv3 vto={0.4+2.5%0.02}", ""),
        (".param v={limit(2,1)}\n.param v=0.4\n.model n ekv3 vto={v}", "earlier, random"),
        (".model n ekv3 vto=400MV", "M is a scale"),
        (".param a=-0.2\n.model n ekv3 vto={2*-a}", "sign after an operator"),
        (".param v=1\n.if (0)\n.param v=0.4\n.endif\n.model n ekv3 vto={v}", "not taken"),
        (".param v=0.4\n.lib tt\n.model n ekv3 vto={v}\n.endl", "outside the section"),
        (".model n ekv3\n; why\n+ vto=0.4", "drops the + lines"),
        ("model n ekv3 vto=0.4V", "Spectre's rules"),
        ("parameters v=0.4 V=9\nmodel n ekv3 vto=v", ""),
        ("simulator lang=spectre\nmodel n ekv3 vto=2/5", ""),
        (
            "parameters c=2\nif (c==1) { model n ekv3 vto=1 }\nelse if (c==2)\n{\nif (c>5) {\n"
            "model n ekv3 vto=2\n} else {\nmodel n ekv3 vto=0.4\n}\n}\nelse {\nmodel n ekv3\n}",
            "",
        ),
    ],
)
def test_ways_to_say_400_millivolts(saved, caplog, text, warning):
    assert load_card(saved(text))["VTO"] == pytest.approx(0.4)
    assert warning in caplog.text if warning else not caplog.text


BINS = ".model n.1 ekv3 lmin=0.1u lmax=1u vto=0.3\n.model n.2 ekv3 lmin=1u lmax=9u vto=0.4"
DOUBLING = "".join(f".func f{k + 1}(x) {{f{k}(x)+f{k}(x)}}\n" for k in range(40))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (BINS, r"n is binned.*n\.2 \(lmin=1u lmax=9u\)"),
        ("model n ekv3 {\n1: lmin=1u\n+ vto=0.4\n}", "binned"),
        (".model n ekv3 lmin=2u lmax=1u", "c.lib:1: LMIN = 2e-06 is above LMAX"),
        ("model n ekv3 version=2.6", "not one of EKV3"),
        (".if (1)\n.model n ekv3", "never ends"),
        (".if (0)\n.model n ekv3\n.endif", "leave out n"),
        (".if (1)\n.include gone.lib\n.endif\n.model n ekv3", "does not exist"),
        (".func f(x) {f(x)}\n.model n ekv3 vto={f(1)}", "defined by itself"),
        (".func f0(x) {x}\n" + DOUBLING + ".model n ekv3 vto={f40(1)}", "expand to over"),
        (".subckt s d\n.param v=1 + 2\n.model n ekv3 vto={v}\n.ends", "braces"),
        (".param q=1 v=1 + 2\n.model n ekv3 vto={v}", "braces"),
        ("simulator lang=spectre\nmodel n ekv3 vto=2^3", r"a power is \*\*"),
    ],
    ids=range(12),
)
def test_refusals(saved, text, cause):
    with pytest.raises(EkvgenError, match=cause):
        load_cards(saved(text))


def test_one_bin_is_read_with_its_range(saved):
    assert load_card(saved(BINS), "n.2").values == {"LMIN": 1e-6, "LMAX": 9e-6, "VTO": 0.4}
    assert load_card(DATA / "binned.lib", "nch")["VTO"] == 0.37


def test_one_file_in_several_subcircuits(saved):
    found = {card.name: card["VTO"] for card in load_cards(DATA / "scoped.lib")}
    assert found == {"core_n": 0.37, "core_p": -0.41}
    saved(".model core ekv3 vto={v}", "core.inc")
    path = saved(
        "".join(
            f".subckt {name} d\n.param v={v}\n.include core.inc\nn1 d d 0 0 core\n.ends\n"
            for name, v in (("low", 0.2), ("high", 0.6))
        )
    )
    assert {c.name: c["VTO"] for c in load_cards(path)} == {"low.core": 0.2, "high.core": 0.6}
    assert load_card(path, "high.core")["VTO"] == 0.6


@pytest.mark.parametrize(
    ("name", "section", "family"),
    [("ihp/cornerMOSlv.lib", "mos_tt", "PSP"), ("gf180/sm141064.ngspice", "typical", "BSIM")],
)
def test_a_foundrys_library_is_refused_by_its_family(caplog, name, section, family):
    with pytest.raises(EkvgenError, match=f"is a card for {family}, not for EKV3"):
        load_cards(shared(f"pdk/{name}"), section=section)
    assert not caplog.text


@pytest.mark.parametrize("dialect", DIALECTS)
def test_comments_travel_and_do_not_pile_up(saved, dialect):
    cards = load_cards(
        saved(
            "*****\n* Lot 7, not for sign-off\n\n* thin oxide\n.model n ekv3\n+ vto=0.4 $ guessed\n"
            "*+ vto=0.5\n* from C-V\n+ cox=0.01\n\n* thick oxide\n.model h ekv3\n* the end"
        )
    )
    both = {"Lot 7, not for sign-off", "the end"}
    expected = [
        both | {"thin oxide", "VTO: guessed", "From COX on: from C-V"},
        both | {"thick oxide"},
    ]
    assert [set(card.notes) for card in cards] == expected
    text = card_text(cards, dialect, module="my_fet")
    again = load_cards(saved(text))
    assert [set(card.notes) for card in again] == expected
    assert card_text(again, dialect, module="my_fet") == text


def test_a_range_that_holds_no_size_is_refused():
    with pytest.raises(EkvgenError, match="WMIN"):
        Card("n", values={"WMIN": 2e-6, "WMAX": 1e-6})
    assert Card("n", values={"WMIN": 2e-6})["WMAX"] == 0


def test_card_keeps_its_input_and_the_users_files(cli, saved):
    included, mine = saved(".model n ekv3", "n.inc"), saved("my notes", "mine.txt")
    top = saved(".include n.inc")
    for target in (top, included):
        assert cli("card", top, "-o", target, "--force")[0] == 2
    assert cli("card", top, "-o", mine)[0] == 2
    assert (included.read_text(), mine.read_text()) == (".model n ekv3", "my notes")
    assert cli("card", top, "-o", mine, "--force")[0] == 0
    assert load_card(mine).name == "n"
