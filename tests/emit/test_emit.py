import os
import re
import subprocess
import sys

import pytest

from ekvgen import EkvgenError, generate
from ekvgen.cards.modules import verilog_a
from ekvgen.emit.graph import Graph
from ekvgen.emit.infix import Infix, wrapped
from ekvgen.emit.statements import Listing
from ekvgen.emit.trace import trace
from ekvgen.language.ops import choose, exp, sqrt
from ekvgen.language.smooth import smooth_min
from ekvgen.model.variants import VARIANTS
from support import ROOT


def symbols():
    graph = Graph()
    return graph.node("probe", (), ("a", "b")), graph.node("parameter", (), "P")


def test_va_out_is_up_to_date(tmp_path):
    fresh = {path.name: path.read_bytes() for path in generate(output=tmp_path)}
    committed = {
        path.name: path.read_bytes()
        for path in (ROOT / "va_out").iterdir()
        if path.suffix != ".osdi" and not path.name.startswith(".")
    }
    assert [name for name in fresh | committed if fresh.get(name) != committed.get(name)] == [], (
        "run 'make generate'"
    )


def test_output_does_not_depend_on_the_hash_seed():
    script = "from ekvgen.cards.modules import verilog_a; print(verilog_a('ekv3_nqs'), end='')"
    other = subprocess.run(
        [sys.executable, "-c", script],
        env=os.environ | {"PYTHONHASHSEED": "7"},
        capture_output=True,
        text=True,
    )
    assert other.stdout == verilog_a("ekv3_nqs")


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_file_is_flat_portable_and_readable(variant):
    source = verilog_a(variant)
    code = source.split("analog function", 1)[1]
    assert source.isascii() and f"module {variant}(d, g, s, b);" in source
    assert "Matthias Bucher" in source and "independent implementation" in source
    assert re.findall(r"`\w+[^\n]*", source) == [
        '`include "disciplines.vams"',
        "`ifndef __XYCE__",
        "`endif",
    ]
    assert not re.search(r"\$mfactor|limexp|hypot\(|atan2|@\(|sqrt\((\w+) \* \1\)", source)
    assert max(map(len, code.splitlines())) <= 100
    assert not re.search(r"\b(t\d+|value\w*) = ", code)
    noises = re.findall(r'"(\w+)"\);', code)
    assert len(noises) == len(set(noises)) >= 5
    set_up = code.split("==== Set-up")[1].split("==== Evaluation")[0]
    assert "V(" not in set_up and "$temperature" not in code.split("==== Evaluation")[1]


def test_renaming_the_module():
    assert "module my_fet(d, g, s, b);" in verilog_a("ekv3", "my_fet")
    for name in ("a b", "x);", "module", "", "1x"):
        with pytest.raises(EkvgenError, match="cannot name"):
            generate(output="unused", module_name=name)


def test_a_symbol_cannot_steer_python():
    x, _ = symbols()
    with pytest.raises(TypeError, match="choose"):
        bool(x > 0)


def test_simplification_and_brackets():
    x, p = symbols()
    text = Infix({}).value
    assert (x * p) is (p * x) and (x * 1 + 0) is x and x * 0 == 0
    assert text(sqrt(x * x)) == "abs(V(a, b))"
    assert (
        text(x - (p - 1) / (x * p) * -(x + 2))
        == "V(a, b) - (P - 1.0) / (V(a, b) * P) * (-(V(a, b) + 2.0))"
    )


def test_a_long_comment_stays_a_comment():
    assert wrapped("    // one, two, three, four, five, six, seven", 40) == [
        "    // one, two, three, four, five, six,",
        "    // seven",
    ]


def test_set_up_is_lifted_out_of_bias_conditions_but_not_out_of_switches():
    x, p = symbols()

    def effect():
        def inner():
            gain = exp(p)
            gain.name = "gain"
            return gain * x

        return choose(x > 0, inner, 0.0)

    listing = Listing([], [], {"y": choose(p > 0, effect, 0.0)})
    set_up, evaluation = (
        " ".join(" ".join(listing.lines(stage, 0)).split()) for stage in (False, True)
    )
    assert set_up == "gain = 0.0; if (P > 0.0) begin gain = exp(P); end"
    assert evaluation.startswith(
        "if (P > 0.0) begin if (V(a, b) > 0.0) begin y = gain * V(a, b); end"
    )


def test_a_function_is_never_called_within_its_own_arguments():
    x = trace(VARIANTS["ekv3"]).graph.node("probe", (), ("d", "s"))
    lines = Listing([], [], {"y": smooth_min(x, 2 * smooth_min(x, 1.0, 1.0), 1.0)}).lines(True, 0)
    assert [line.count("smooth_min") for line in lines] == [1, 1]
