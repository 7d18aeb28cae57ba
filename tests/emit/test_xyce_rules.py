"""Rules of Xyce's Verilog-A translator, checked on the text with none of the emitter's code."""

import re
from collections import Counter
from itertools import pairwise

import pytest

from ekvgen import load_card
from ekvgen.cards.modules import specialised, verilog_a
from ekvgen.model.variants import VARIANTS
from support import ROOT, everything

CASES = ROOT / "tests" / "data" / "xyce"
TOKEN = re.compile(r"\d[\d.]*(?:[eE][-+]?\d+)?|\$?\w+|<\+|[<>=!]=|\S")


def seen_by_xyce(source):
    """The tokens that are left once comments, attributes and macros are dealt with."""
    kept, active, macros = [], [], {}
    for line in re.sub(r'"[^"\n]*"|//[^\n]*|/\*.*?\*/', " ", source, flags=re.S).splitlines():
        match line.split():
            case [("`ifdef" | "`ifndef") as test, macro]:
                active.append((macro == "__XYCE__") == (test == "`ifdef"))
            case ["`else"]:
                active[-1] = not active[-1]
            case ["`endif"]:
                active.pop()
            case ["`define", macro, value]:
                macros[f"`{macro}"] = value
            case ["`undef", macro]:
                macros.pop(f"`{macro}", None)
            case _ if all(active):
                kept.append(re.sub(r"`\w+", lambda used: macros.get(used[0], used[0]), line))
    return TOKEN.findall(re.sub(r"\(\*.*?\*\)", " ", "\n".join(kept), flags=re.S))


def declared(tokens):
    """The names of parameters and of their aliases."""
    offsets = {"parameter": 2, "aliasparam": 1}
    return [tokens[k + offsets[token]] for k, token in enumerate(tokens) if token in offsets]


def registered_twice(source):
    counts = Counter(name.upper() for name in declared(seen_by_xyce(source)))
    return {name for name, count in counts.items() if count > 1}


def statements(tokens):
    """Each simple statement of the analog block: its tokens, whether it lies in
    `initial_instance`, and the tokens of all the conditions around it.
    """
    rest = tokens[len(tokens) - tokens[::-1].index("analog") :][::-1]

    def statement(initial, conditions):
        if rest[-1] == "begin":
            rest.pop()
            if rest[-1] == ":":
                rest.pop()
                initial |= rest.pop() == "initial_instance"
            while rest[-1] in ("real", "integer"):
                list(iter(rest.pop, ";"))
            while rest[-1] != "end":
                yield from statement(initial, conditions)
            rest.pop()
        elif rest[-1] == "if":
            rest.pop()
            condition = [rest.pop()]
            while condition.count("(") > condition.count(")"):
                condition.append(rest.pop())
            yield from statement(initial, conditions + condition)
            if rest[-1] == "else":
                rest.pop()
                yield from statement(initial, conditions + condition)
        else:
            words = list(iter(rest.pop, ";"))
            known = words[1] == "=" or "<+" in words or words[0] == "$strobe"
            assert known, f"the checker does not know {words}"
            yield words, initial, conditions

    found = list(statement(False, []))
    assert rest == ["endmodule"]
    return found


def collapses(body):
    """The conditions of each contribution of 0 V."""
    return [
        conditions
        for words, _, conditions in body
        if re.fullmatch(r"V\(.*\)<\+0(\.0)?", "".join(words))
    ]


def unknown_at_collapse(source):
    """What a collapse condition reads, other than parameters and `initial_instance` variables."""
    tokens = seen_by_xyce(source)
    body = statements(tokens)
    early, late = (
        {words[0] for words, initial, _ in body if words[1] == "=" and initial == stage}
        for stage in (True, False)
    )
    read = {
        token
        for conditions in collapses(body)
        for token, after in pairwise(conditions)
        if re.match(r"[A-Za-z_$]", token) and (after != "(" or token in ("V", "I"))
    }
    return read - set(declared(tokens)) - (early - late)


@pytest.mark.parametrize(
    ("case", "unknown", "twice"),
    [
        ("xyce_collapse", {"r"}, set()),
        ("xyce_collapse_fixed", set(), set()),
        ("xyce_alias", set(), {"M"}),
        ("xyce_alias_fixed", set(), set()),
    ],
)
def test_the_checker_tells_the_faults_from_their_cures(case, unknown, twice):
    source = (CASES / f"{case}.va").read_text()
    assert (unknown_at_collapse(source), registered_twice(source)) == (unknown, twice)


@pytest.mark.parametrize(
    ("old", "new", "unknown"),
    [
        ("I(x, c) <+", "r = 3.0 * r; I(x, c) <+", {"r"}),
        ("if (r <=", "if (V(a) > 0.0) if (r <=", {"V", "a"}),
        ("if (r <=", "if (abs(r) * $temperature <=", {"$temperature"}),
        ("initial_instance", "set_up", {"r"}),
    ],
)
def test_the_checker_finds_other_ways_to_break_a_collapse(old, new, unknown):
    source = (CASES / "xyce_collapse_fixed.va").read_text()
    assert unknown_at_collapse(source.replace(old, new)) == unknown


@pytest.mark.parametrize("variant", VARIANTS)
@pytest.mark.parametrize("form", ["plain", "renamed", "specialised", "official"])
def test_generated_code_keeps_both_rules(variant, form):
    if form == "specialised":
        source = specialised(everything(variant), "my_fet")
    elif form == "official":
        source = verilog_a(variant, official_only=True)
    else:
        source = verilog_a(variant, "my_fet" if form == "renamed" else None)
    assert unknown_at_collapse(source) == registered_twice(source) == set()
    assert "M" in declared(seen_by_xyce(source))


def test_a_card_with_most_effects_off_keeps_both_rules():
    source = specialised(load_card("gu1996"), "my_fet")
    assert unknown_at_collapse(source) == registered_twice(source) == set()


def test_generated_code_fails_without_the_cures():
    source = verilog_a("ekv3_rf")
    assert len(collapses(statements(seen_by_xyce(source)))) == 7
    assert {"r_gate", "r_series_d"} <= unknown_at_collapse(source.replace(": initial_instance", ""))
    assert registered_twice(source.replace("__XYCE__", "OTHER")) == {"M"}


@pytest.mark.parametrize("variant", VARIANTS)
def test_initial_instance_reads_no_bias_and_keeps_its_values(variant):
    """Xyce runs the block once for each temperature, so nothing later may change what it set."""
    body = statements(seen_by_xyce(verilog_a(variant)))
    early = {words[0] for words, initial, _ in body if initial}
    late = {words[0] for words, initial, _ in body if not initial}
    read = {token for words, initial, around in body if initial for token in words + around}
    assert {"$temperature", "DTEMP"} <= read
    assert not early & late and not read & (late | {"V", "I"})


@pytest.mark.parametrize("variant", VARIANTS)
def test_a_model_line_may_set_each_instance_parameter(variant):
    """Xyce takes one from a .model line only if it has this attribute."""
    marks = re.findall(r"\(\*(.*?)\*\)\s*(?:parameter \w+|real) +(\w+)", verilog_a(variant), re.S)
    instance = {name for mark, name in marks if 'type="instance"' in mark}
    assert instance >= {"W", "L", "NF", "DTEMP"}
    assert instance == {name for mark, name in marks if "xyceAlsoModel" in mark}
