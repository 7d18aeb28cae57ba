"""Each block says where its equations are, and a file leaves no macro behind."""

import re

import pytest

from ekvgen.cards.modules import verilog_a
from ekvgen.model.parameters import PARAMETERS
from ekvgen.model.variants import VARIANTS
from support import ROOT

MANUAL = (ROOT / "docs" / "model.md").read_text()
PLACES = {x.strip() for x in re.findall(r"(?m)^(?:#+|\|) ([^,|\n]+)", MANUAL)}
EXTENSIONS = {name for name, row in PARAMETERS.items() if row.extension}
every_file = pytest.mark.parametrize(
    ("variant", "official"), [(variant, x) for variant in VARIANTS for x in (False, True)]
)


def source_of(variant, official):
    return verilog_a(variant, official_only=official)


def blocks(source):
    """Each named block's name, its comment, and its code without the blocks inside it."""
    for found in re.finditer(r"(?m)((?:^ *//.*\n)*)^( +)begin : (\w+)\n", source):
        code = source[found.end() :].split(f"\n{found[2]}end\n")[0] + "\n"
        code = re.sub(r"(?ms)^( +)begin : .*?^\1end$", "", code)
        if found[3] != "initial_instance":
            yield found[3], found[1], re.sub(r"//.*", "", code)


def uncited(source):
    cites = r"//   See (report \(2\.\d+\)|docs/model\.md, )"
    return [name for name, comment, _ in blocks(source) if not re.search(cites, comment)]


def unknown_places(source):
    return set(re.findall(r"ee docs/model\.md, (.*)", source)) - PLACES


@every_file
def test_every_block_cites_a_place_that_exists(variant, official):
    source = source_of(variant, official)
    assert len(list(blocks(source))) == source.count("begin : ") - 1 > 60
    assert uncited(source) == [] and unknown_places(source) == set()


def test_the_checkers_find_a_lost_citation_and_a_lost_place():
    source = verilog_a("ekv3")
    assert uncited(source.replace("See report (2.92)", "")) == ["flat_band_setup"]
    assert unknown_places(source.replace("md, Size terms", "md, Sizes")) == {"Sizes"}


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_block_that_reads_an_extension_cites_the_manual(variant):
    extended = [
        (name, "docs/model.md" in comment)
        for name, comment, code in blocks(verilog_a(variant))
        if EXTENSIONS.intersection(re.findall(r"\w+", code))
    ]
    assert len(extended) > 20 and [name for name, cited in extended if not cited] == []


@every_file
def test_each_macro_is_ours_is_used_and_is_undefined_at_the_end(variant, official):
    module, end = source_of(variant, official).split("endmodule")
    defined = re.findall(r"(?m)^`define (\w+)", module)
    assert len(defined) > 10 and end.split() == [x for name in defined for x in ("`undef", name)]
    assert set(defined) == set(re.findall(r"`(EKVGEN_\w+)", module))
