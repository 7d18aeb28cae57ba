"""Text from a PDF or a word processor, titles, and the ends of a netlist."""

import re

import pytest

from ekvgen import load_card, load_cards
from ekvgen.design.circuit.source import Choosing
from ekvgen.netlist.deck import read_deck
from support import ROOT

MODEL = "* a library\n.model n nmos level=1 vto='-0.5' kp=20u\n"


@pytest.mark.parametrize(
    ("plain", "typeset", "remarked"),
    [
        (" ", "\u202f", False),
        ("\n", "\u200b\n", False),
        ("-", "\u2212", True),
        ("-", "\u2013", True),
        ("'", "\u2019", True),
        ("0u", "0\u03bc", True),
    ],
)
def test_a_library_with_typeset_signs(tmp_path, plain, typeset, remarked):
    (path := tmp_path / "a.lib").write_bytes(MODEL.replace(plain, typeset).encode())
    deck = read_deck(path)
    assert deck.text.strip() == MODEL.split("\n")[1]
    assert ["a.lib:2: the sign U+" in text for text in deck.remarks] == [True] * remarked


def test_a_card_under_a_title_that_starts_as_a_keyword(tmp_path):
    (path := tmp_path / "a.lib").write_bytes("Control loop\n.model n ekv3\u200b vto=0.4".encode())
    assert load_card(path)["VTO"] == 0.4


def test_a_process_file_from_a_word_processor(tmp_path):
    plain = ROOT / "examples" / "process.toml"
    text = re.sub(r'"(.*?)"', "\u201c\\1\u201d", plain.read_text().replace("t = 1", 't = "1"', 1))
    text = text.replace("e-", "e\u2212").replace(" = ", "\u202f=\u200b ")
    (path := tmp_path / "a.toml").write_bytes(text.encode())
    assert load_cards(path) == load_cards(plain)


@pytest.mark.parametrize(
    ("first", "last", "remark"),
    [
        ("R1 and its source", ".end\n* done\n.end", ""),
        ("r2 a 0 1k", ".end", "a.cir:1: the first line is the title, so r2 is left out"),
        ("title", ".end\nr2 a 0 1k", "a.cir:5: this follows .end, and counts, as in ngspice"),
    ],
)
def test_the_ends_of_a_netlist(tmp_path, first, last, remark):
    (path := tmp_path / "a.cir").write_text(f"{first}\nr1 a 0 1k\ni1 0 a 1m\n{last}\n")
    remarks = Choosing().source(path, (), {}, False).remarks
    assert [text.endswith(remark) for text in remarks] == [True] * bool(remark)
