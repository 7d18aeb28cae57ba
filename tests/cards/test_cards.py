import codecs
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from ekvgen import Card, EkvgenError, card_text, load_card, load_cards
from ekvgen.cards.write import DIALECTS
from ekvgen.model.parameters import PARAMETERS
from ekvgen.model.variants import VARIANTS
from ekvgen.support.units import parse_number
from support import shared


@pytest.fixture
def read(tmp_path):
    def reader(text, **options):
        (tmp_path / "c.lib").write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_card(tmp_path / "c.lib", **options)

    return reader


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("1MEG", 1e6),
        ("1m", 1e-3),
        ("1M", 1e-3),
        ("2.5uF", 2.5e-6),
        ("3\u00b5m", 3e-6),
        ("3\u03bc", 3e-6),
        ("1e3k", 1e6),
        ("0.4V", 0.4),
        (".5n", 5e-10),
        ("-1D-3", -1e-3),
        ("\u22122", -2.0),
        ("10mil", 254e-6),
        ("430uA/V^2", 430e-6),
    ],
)
def test_numbers(text, value):
    assert parse_number(text) == pytest.approx(value, rel=1e-15, abs=0)


@pytest.mark.parametrize(
    "text", ["", "abc", "1.2.3", "1k5", "nan", "1e999", "1e", "1,5", "1e-12F", "0.01F/m^2", "1_0"]
)
def test_what_is_no_number_or_is_ambiguous_is_refused(text):
    with pytest.raises(EkvgenError):
        parse_number(text)


@pytest.mark.parametrize(
    "text",
    [
        ".model n ekv3 VTO=0.4 XJ=30n E0=2MEG",
        "a title\n.MODEL n EKV3 ( vto = 400mV ; why\n* note\n\n  + xj=0.03\u00b5m, e0=2e6 $ "
        "more\n+ )\n",
        ".model n ekv3 LEVEL=302 vto 0.4 \\\n xj 30n e0 2meg // note",
        ".param a=0.1 b={2*A}\n.model n ekv3 vto='b + 0.2' xj={max(1n, sqrt(9e-16))} e0 = {(1 + "
        "1) * big}\n.param big=10**6",
        ".param k=1\n.if (k > 1)\n.param v=9\n.else\n.param v=0.4\n.endif\n.model n ekv3 vto=v "
        "xj=30n e0={k ? 2meg : 1/0}",
        ".subckt w d g s b w=1u\n.param v=0.4\nn1 d g s b n w={w}\n.model n ekv3 vto={v} xj=30n "
        "e0=2meg\n.ends",
        "simulator lang=spectre\nparameters v=0.4\nmodel n ekv3 VTO=v \\\n XJ=30n\n+ E0=2M",
        "/* a\n comment */\nmodel n ekv3 (\n vto=0.4\n xj=30n e0=2M\n)",
        ".lib ff\n.model n ekv3 vto=0.3\n.endl\n.lib tt\n.model n ekv3 vto=0.4 xj=30n "
        "e0=2meg\n.endl tt",
        ".model d1 d is=1f\n.model n ekv3 vto=0.4 xj=30n e0=2meg\n.end\n.model late ekv3",
    ],
)
def test_ways_to_write_one_card(read, text):
    card = read(text)
    assert (card.name, card.variant) == ("n", "ekv3")
    assert card.values == pytest.approx({"VTO": 0.4, "XJ": 30e-9, "E0": 2e6}, rel=1e-12, abs=0)


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "latin-1"]
)
def test_encodings_and_line_ends(read, encoding, ending):
    assert (
        read(f".model n ekv3 $ 27 \u00b0C{ending}+ xj=2\u00b5{ending}".encode(encoding))["XJ"]
        == 2e-6
    )


def test_nmos_and_pmos_types(read):
    assert (
        read(".model p pmos level=301 vto=-0.4")["SIGN"]
        == read("model p ekv3 type=p VTO=-1")["SIGN"]
        == -1
    )


def test_includes_and_sections(tmp_path):
    (tmp_path / "sub dir").mkdir()
    (tmp_path / "sub dir" / "m.inc").write_text(".model n ekv3 vto={0.4+shift}")
    (tmp_path / "top.lib").write_text(
        "".join(
            f".lib {name}\n.param shift={dv}\n.lib 'top.lib' core\n.endl\n"
            for name, dv in (("TT", 0), ("ss", 0.1))
        )
        + '.lib core\n.include "sub dir/m.inc"\n.endl'
    )
    assert [load_card(tmp_path / "top.lib", section=s)["VTO"] for s in (None, "SS")] == [0.4, 0.5]
    with pytest.raises(EkvgenError, match="no section fs; its sections: tt, ss, core"):
        load_card(tmp_path / "top.lib", section="fs")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (".model n ekv3\n+ vto=1\n+ GAMA=1", r"c.lib:3: .*GAMA.*nearest is GAMMA"),
        (".model n ekv3\n+ DELTA=3", r"c.lib:2: DELTA = 3 .* >= 1 and <= 2"),
        (".model n ekv3 sign=0", "not 0"),
        (".model n ekv3 lfnoi=0.5", "whole number"),
        (".model n ekv3 vto=0,4", "decimals with a point"),
        (".model n ekv3 vto=", "no value"),
        (".model n ekv3 vto= xj=1n", "no value"),
        (".model n ekv3 xj=35 n", "n has no value"),
        (".model n ekv3\nvto=0.5", r"c.lib:2: .*start the line with \+"),
        (".model n ekv3\n+ xj=1n\nstray words\n+ vto=0.5", r"c.lib:4: .*does not continue"),
        (".model n ekv3 (vto=0.5", "brackets"),
        (".model n nmos level=54 vth0=0.4", "BSIM"),
        (".model n nmos vth0=0.4", "BSIM"),
        (".model n nmos level=44", "EKV 2.6"),
        (".model n pmos level=302 sign=1", "contradicts"),
        (".model n ekv3 vto={x}", "no .param defines x"),
        (".param a={b} b={a}\n.model n ekv3 vto={a}", "defined by itself"),
        (".model n ekv3 vto={__import__('os')}", "no function"),
        (".model n ekv3 vto={9**999}", "cannot be computed"),
        (".model n ekv3 vto={" + "(" * 500 + "1" + ")" * 500 + "}", "nested"),
        (".model n ekv3 vto={" + "1?" * 5000 + "}", "nested"),
        ("simulator lang=spectre\nmodel n ekv3 E0=2meg", "milli"),
        (".include c.lib", "includes itself"),
        (".include nothing.lib", "does not exist"),
        ("* nothing", "no .model"),
        (".model a ekv3\n.model b ekv3", "pick one with --model"),
        (".lib a\n.model n ekv3\n.endl\n.lib b\n.model n ekv3\n.endl", "--section"),
        (b"\x7fELF\x00\x01" * 3 + b"x" * 99, "not a text file"),
        (codecs.BOM_UTF8 + b"*" * 17 * 2**20, "larger than the limit"),
    ],
    ids=range(29),
)
def test_faults_are_named(read, text, message):
    with pytest.raises(EkvgenError, match=message):
        read(text)


def test_an_include_bomb_is_refused(tmp_path):
    for k in range(30):
        (tmp_path / f"{k}.lib").write_text(f".include {k + 1}.lib\n" * 2)
    (tmp_path / "30.lib").write_text("* empty")
    with pytest.raises(EkvgenError, match="exceeds"):
        load_card(tmp_path / "0.lib")


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (
            ".model n ekv3 vto=0.1\n+ VTO=0.4",
            "c.lib:2: VTO is repeated (also on line 1); as in ngspice, the last value, 0.4",
        ),
        (".model n ekv3 vto=0.4\n.model N ekv3 vto=0.1", "model N is repeated"),
        (".model n ekv3(vto=0.4)", "loses this model's first parameter"),
        (".model n ekv3 vto={agauss(0.4, 0.1, 3)}", "nominal value"),
        (".model n ekv3 vto=0.4 kqb=1 kjf=1p", "KQB and KJF"),
    ],
)
def test_warnings(read, caplog, text, warning):
    assert read(text)["VTO"] == 0.4
    assert warning in caplog.text


def test_a_control_block_is_not_read_or_passed_on(read):
    card = read(".model n ekv3 vto=0.4\n.control\nshell echo hello\n.model m ekv3\n.endc")
    assert "hello" not in card_text(card)


def test_names_and_notes_stay_text():
    text = card_text(Card("<b>x\n.control", notes=("a\n.control\nshell b\\",)))
    assert [line for line in text.splitlines() if line and not line.startswith("* ")] == [
        ".model m_b_x__control ekv3"
    ]


def test_public_cards():
    for name, size in (("90nm_ngspice.lib", 189), ("ekv3_150nm.mod", 76)):
        nmos, pmos = load_cards(shared(f"cards/public/{name}"))
        assert (len(nmos.values), nmos["SIGN"], pmos["SIGN"]) == (size, 1, -1)
    with pytest.raises(EkvgenError, match=r"EKV 2\.6"):
        load_cards(shared("cards/public/ekv26_0u15.par"))


@st.composite
def cards(draw):
    values = {}
    for name in draw(st.lists(st.sampled_from(list(PARAMETERS)), max_size=30)):
        row = PARAMETERS[name]
        low, high = (bound if math.isfinite(bound) else None for bound in row.bounds)
        numbers = (
            st.integers(-1, 1000)
            if row.integer
            else st.floats(low, high, allow_nan=False, allow_infinity=False)
        )
        value = draw(numbers)
        values[name] = value if row.allows(value) else row.default
    for low, high in (("LMIN", "LMAX"), ("WMIN", "WMAX")):
        if low in values and high in values:
            values[low], values[high] = sorted((values[low], values[high]))
    return Card(
        draw(st.from_regex(r"[A-Za-z][A-Za-z0-9_]{0,9}", fullmatch=True)),
        draw(st.sampled_from(list(VARIANTS))),
        values,
    )


@pytest.mark.parametrize("dialect", DIALECTS)
@given(card=cards(), module=st.sampled_from([None, "my_fet"]), sectioned=st.booleans())
def test_write_then_read_loses_nothing(tmp_path_factory, dialect, card, module, sectioned):
    path = tmp_path_factory.mktemp("card") / "card"
    path.write_text(
        card_text(
            {"ff": [Card("other", card.variant)], "tt": [card]} if sectioned else card,
            dialect,
            module=module,
        )
    )
    assert load_card(path) == card
