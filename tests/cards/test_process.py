import pytest

from ekvgen import EkvgenError, evaluate, load_card, load_cards
from ekvgen.cards import physical
from support import DATA

PHYSICAL = '[nmos]\ntox = "19n"\ndoping = "5.6e16 cm^-3"\nvfb = -0.76\nmobility = 0.05\n'


@pytest.fixture
def build(tmp_path):
    def builder(text, encoding="utf-8"):
        (tmp_path / "p.toml").write_bytes(text.encode(encoding))
        return load_card(tmp_path / "p.toml")

    return builder


def test_physical_and_electrical_parameters_give_one_card(build):
    card = build(PHYSICAL)
    assert (card["COX"], card["GAMMA"], card["PHIF"]) == pytest.approx(
        (1.8174e-3, 0.7501, 0.3920), rel=2e-4
    )
    assert physical.flat_band(card) == pytest.approx(-0.76, abs=1e-8)
    electrical = build(
        "[nmos]\n" + "".join(f"{key} = {card[key]}\n" for key in ("cox", "gamma", "vto", "kp"))
    )
    assert electrical.values == pytest.approx(card.values, rel=1e-7, abs=0)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "latin-1"])
def test_as_windows_saves_it(build, encoding):
    text = "# 0.8 \u00b5m\n" + PHYSICAL.replace("19n", "0.019\u00b5m").replace(
        "nmos", "NMOS"
    ).replace("vfb", "VFB")
    assert build(text.replace("\n", "\r\n"), encoding) == build(PHYSICAL)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"5.6e16 cm^-3"', "5.6e16", r"p.toml:3: nmos.doping .*cm\^-3"),
        ("0.05", "500", r"p.toml:5: nmos.mobility .*cm\^2/Vs"),
        ("0.05", "0,05", "not valid TOML.*line 5"),
        ("0.05", "nan", "not a number"),
        ("tox", "toxe", "nearest is tox"),
        ("vfb", "vto = 1\nvfb", "only one of them"),
        ("vfb = -0.76", "", "vfb or vto is needed"),
        ("[nmos]", "format = 2\n[nmos]", "format"),
        ("0.05", "0.05\n[nmos.parameters]\nDELTA = 5", "p.toml:7: .*DELTA = 5 is out of range"),
        ("0.05", "0.05\nedge_charge = true", "needs junction_doping"),
    ],
)
def test_faults_are_named(build, old, new, message):
    with pytest.raises(EkvgenError, match=message):
        build(PHYSICAL.replace(old, new))


def test_corners_order_the_currents():
    def currents(corner):
        cards = load_cards(DATA / "process_format_1.toml", section=corner)
        return [abs(evaluate(c, vd=c["SIGN"], vg=c["SIGN"], w=1e-6, l=0.2e-6)["id"]) for c in cards]

    (n, p), (fn, fp), (sn, sp) = map(currents, ("tt", "ff", "ss"))
    assert sn < 0.9 * n and n < 0.9 * fn and sp < 0.9 * p and p < 0.9 * fp
    assert (currents("fs"), currents("sf")) == ([fn, sp], [sn, fp])


@pytest.mark.parametrize("corner", ["tt", "fs"])
def test_a_stored_process_file_still_gives_its_stored_cards(corner):
    built, stored = (
        load_cards(DATA / name, section=corner)
        for name in ("process_format_1.toml", "process_format_1.lib")
    )
    for new, old in zip(built, stored, strict=True):
        assert new.values == pytest.approx(old.values, rel=1e-8, abs=0)
