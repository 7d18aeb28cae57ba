"""`generate --official-only`, judged on the files' text."""

import re

import pytest

from ekvgen import Card, EkvgenError, generate, load_card, load_cards
from ekvgen.model.parameters import PARAMETERS
from ekvgen.model.variants import VARIANTS
from support import official

EXTENSIONS = {name for name, row in PARAMETERS.items() if row.extension}
THEIR_CODE = r"mismatch|mm_|sigma_|_nud|shape_factor|size_t[ea]|inject|qb[sd]\b|stored_ch|recombin"


def test_the_modules_have_every_official_parameter_and_no_word_of_an_extension(cli, tmp_path):
    assert cli("generate", "--official-only", "-o", tmp_path)[0] == 0
    assert {path.name for path in tmp_path.glob("[!.]*")} == {f"{x}.va" for x in VARIANTS}
    for variant in VARIANTS:
        source = (tmp_path / f"{variant}.va").read_text()
        assert (
            set(re.findall(r"(?m)^ +parameter \w+ +(\w+)", source)) == set(PARAMETERS) - EXTENSIONS
        )
        words = set(re.findall(r"\w+", source))
        assert f"module {variant}(" in source and not words & EXTENSIONS
        assert not re.findall(THEIR_CODE, source, re.I)


def test_an_official_card_keeps_its_values(tmp_path):
    cards = load_cards(path := official("cards/test/all_effects.lib"))
    module, library = generate(path, tmp_path, official_only=True)
    assert module.name == "ekv3_rf.va" and load_cards(library) == cards


def test_what_changes_no_result_is_left_out(tmp_path, caplog):
    card = Card("n", values={"VTO": 0.4, "KQB": 0, "NVTQ": 1, "LMIN": 1e-7})
    _, library = generate(card, tmp_path, official_only=True)
    assert load_card(library).values == {"VTO": 0.4} and "LMIN" in caplog.text


@pytest.mark.parametrize("name", ["KQD", "DTEMP", "VCLAMP", "MM_AVT", "VTO_L2"])
def test_a_card_with_an_extension_is_refused_by_name(tmp_path, name):
    with pytest.raises(EkvgenError, match=f"lacks: {name}\\. "):
        generate(Card("n", values={name: 1.0}), tmp_path, official_only=True)
    assert not list(tmp_path.iterdir())


def test_an_extension_in_one_corner_is_refused(cli, tmp_path):
    text = ".lib tt\n.model n ekv3 vto=0.4\n.endl\n.lib ss\n.model n ekv3 vto=0.5 kqd=1\n.endl\n"
    (tmp_path / "c.lib").write_text(text)
    command = "generate", tmp_path / "c.lib", "--official-only", "-o", tmp_path / "out"
    status, _, err = cli(*command)
    assert status == 2 and "lacks: KQD." in err
    assert cli(*command, "--section", "tt")[0] == 0


def test_a_general_module_is_replaced_only_by_force(tmp_path):
    (path,) = generate(output=tmp_path, variant="ekv3")
    with pytest.raises(EkvgenError, match="may need its extensions"):
        generate(output=tmp_path, variant="ekv3", official_only=True)
    assert "KQD" in path.read_text()
    for force in (True, False):
        generate(output=tmp_path, variant="ekv3", official_only=True, force=force)
        assert "KQD" not in path.read_text()
