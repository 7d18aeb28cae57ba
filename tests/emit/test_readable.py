"""What a reader of the generated file may expect, judged on its text alone."""

import ast
import re
from collections import Counter
from zlib import crc32

import pytest

from ekvgen.cards.modules import verilog_a
from ekvgen.emit.graph import Graph
from ekvgen.emit.statements import Listing
from ekvgen.model.variants import VARIANTS

every_variant = pytest.mark.parametrize("variant", VARIANTS)


def stages(variant):
    text = verilog_a(variant).split("==== Set-up")[1].split("==== Contributions")[0]
    return text.split("==== Evaluation")


def assignments(code):
    """Each one's variable, its expression, and the sides of the if statements around it."""
    code = " ".join(re.sub(r"//.*", "", code).split())
    around = []
    pattern = r"if \(([^;]*?)\) begin|end else begin|begin : \w+|\bend\b|(\w+) = ([^;]*);"
    for found in re.finditer(pattern, code):
        if found[2]:
            yield found[2], found[3], {side for side in around if side}
        elif found[0] == "end":
            around.pop()
        elif found[0] == "end else begin":
            around[-1] = (around[-1][0], False)
        else:
            around.append(found[1] and (found[1], True))


def repeated(code):
    """Operations on variables that are written again where their result was already at hand."""
    seen, found = {}, set()
    for _, text, sides in assignments(code):
        python = re.sub(
            r"\b(is|in|as|lambda)\b",
            r"\1_",
            re.sub(r"`\w+", lambda m: str(crc32(m[0].encode())), text),
        )
        python = re.sub(r"&&|\|\||[?:]", ",", python.replace("$", ""))
        for node in ast.walk(ast.parse(python)):
            if isinstance(node, ast.BinOp | ast.Call):
                words = ast.unparse(node)
                if re.fullmatch(r"V\([^()]*\)", words) or not re.search(
                    r"\b[a-z]\w*\b(?!\()", words, re.I
                ):
                    continue
                if any(other <= sides or sides <= other for other in seen.get(words, [])):
                    found.add(words)
                seen.setdefault(words, []).append(sides)
    return found


def test_the_checker_finds_a_repetition():
    assert repeated("if (P > 0) begin x = exp(a * b); end y = 1.0 + a * b;") == {"a * b"}
    assert not repeated("if (P > 0) begin x = a * b; end else begin x = 2.0 + a * b; end")


@every_variant
def test_nothing_is_computed_twice(variant):
    assert repeated("\n".join(stages(variant))) == set()


@every_variant
def test_each_effect_has_one_block_in_each_stage(variant):
    for stage in stages(variant):
        headings = Counter(re.findall(r"((?:^ *//.*\n)+) *begin : ", stage, re.M))
        counts = Counter(" ".join(text.replace("//", "").split()) for text in headings.elements())
        assert len(counts) > 20 and max(counts.values()) == 1
        assert not re.search(r"//.*[\"'`]\w[\"'`]", stage)


@every_variant
def test_a_variable_of_one_block_is_declared_in_it(variant):
    source = verilog_a(variant)
    head = source.split("==== What each effect hands on")[1].split("analog function")[0]
    outer = set(re.findall(r"\w+", " ".join(re.findall(r"(?m)^ *real ([^;]*);", head))))
    code = re.sub(r"//.*", "", source.split("analog begin")[1])
    everywhere = Counter(re.findall(r"\w+", code))
    blocks = re.findall(r"(?ms)^( +)begin : \w+_(?:setup|eval)\n(.*?)^\1end$", code)
    assert len(blocks) > 30 and len(outer) > 50
    for _, block in blocks:
        here = Counter(re.findall(r"\w+", block))
        assert not {name for name in outer if here[name] == everywhere[name]}


@every_variant
def test_the_drain_reads_nothing_that_is_named_for_the_source(variant):
    code = "\n".join(stages(variant))
    drain = [(name, text) for name, text, _ in assignments(code) if name.endswith("_d")]
    junction = [text for name, text in drain if re.search("series|junction|overlap|ldd", name)]
    assert len(junction) > 5 and not re.findall(r"\w+_s\b", " ".join(junction))


@every_variant
def test_constants_have_names(variant):
    source = verilog_a(variant)
    assert re.search(r"(?m)^`define EKVGEN_BOLTZMANN +1.3807e-23 ", source)
    code = source.split("analog function", 1)[1]
    assert "`EKVGEN_BOLTZMANN" in code and "`EKVGEN_CHARGE" in code
    numbers = re.findall(r"\b(\d+\.\d+)(e-?\d+)?", code)
    assert [n for n in numbers if len(n[0].replace(".", "").strip("0")) > 7] == []


# What the compiler calls a value, block or argument that has no name, or one that is taken.
MADE_UP = re.compile(
    r"_(term|scaled|on)(_|$)|_(value|inner|in|[1-9]\d*)$|^minus_|_minus_|(?<!^one)_plus_"
    r"|(?<!^inv)(?<!^psi)_x_|(?<!^q)(?<!^v)_per_"
)


def made_up(source):
    code = re.sub(r'//.*|"[^"]*"', "", source)
    declared = " ".join(re.findall(r"(?m)^ *(?:real|integer) ([^;]*);", code))
    names = re.findall(r"\w+", declared) + re.findall(r"begin : (\w+)", code)
    return {name for name in names if MADE_UP.search(name)}


@every_variant
def test_every_name_was_chosen(variant):
    assert made_up(verilog_a(variant)) == made_up(verilog_a(variant, official_only=True)) == set()


def test_the_checker_finds_the_names_that_the_compiler_makes_up():
    graph = Graph()
    a, b = (graph.node("parameter", (), name) for name in "AB")
    twice_used = [a * b, a + b, a - b, a / b, 0.3 * a, (a + 1.0) * b, (a + 2.0) * b]
    names = Listing([*twice_used, *twice_used], []).variables.values()
    assert len(names) == 7 and made_up(f"real {', '.join(names)};") == set(names)
    assert made_up("begin : charges_eval_2") == {"charges_eval_2"}


@every_variant
def test_every_statement_is_under_a_heading_and_not_deep(variant):
    for stage, indent in zip(stages(variant), (12, 8), strict=True):
        assert re.findall(rf"(?m)^ {{{indent}}}(?:\w+ = |if ).*", stage) == []
        blocks = {
            len(spaces) for spaces in re.findall(r"(?m)^( +)begin : \w+_(?:setup|eval)", stage)
        }
        assert blocks == {indent, indent + 4}
        assert max(len(sides) for _, _, sides in assignments(stage)) <= 3


@every_variant
def test_effects_of_the_terminals_alone_stand_between_those_of_the_channel(variant):
    order = re.findall(r"(?m)^ {8}begin : (\w+)_eval", stages(variant)[1])
    places = [order.index(name) for name in ("junction_charges", "diffusion_overlaps")]
    assert order.index("surface") < min(places) and max(places) < order.index("channel_charges")
    assert abs(places[0] - places[1]) > 1


@every_variant
def test_no_two_noise_sources_have_one_density(variant):
    """OpenVAF may take them for one source."""
    densities = re.findall(r"white_noise\((.*), \"", verilog_a(variant))
    assert len(set(densities)) == len(densities) > 1
