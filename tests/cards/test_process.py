import pytest

from ekvgen import EkvgenError, evaluate, load_card, load_cards
from ekvgen.cards import physical
from support import DATA

PHYSICAL = '[nmos]\ntox = "19n"\ndoping = "5.6e16 cm^-3"\nvfb = -0.76\nmobility = 0.05\n'
EDGE_2D = 'edge_charge = "2D"\njunction_depth = "0.2u"\noverlap = "0.1u"\n'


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


def test_vbi_and_junction_doping_predict_one_edge_charge(build):
    card = build(PHYSICAL + EDGE_2D + 'junction_doping = "2e19 cm^-3"')
    same = build(PHYSICAL + EDGE_2D + f"vbi = {card['VBI']}")
    assert same.values == pytest.approx(card.values, rel=1e-6, abs=0)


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
        ("0.05", "0.05\nmismatch = { vt = 3.5 }", "nmos.mismatch.vt = 3.5 .*mV um"),
        ("0.05", '0.05\nmismatch = { vt = "3.5m" }', "mV um"),
        ("0.05", "0.05\n[nmos.junction]\ncapacitance = 1.1", r"p.toml:7: .*fF/um\^2"),
        ("0.05", "0.05\n[nmos.junction]\ngrading = 1", "not within 0 to 0.95$"),
        ("0.05", "0.05\n[nmos.junction]\ndiffusion_length = 0.5", "diffusion_length = 0.5"),
        ("0.05", "0.05\nflicker = { af = 1 }", "needs kf"),
        ("0.05", "0.05\nflicker = { kf = 1e-9 }", "kf = 1e-09 is not within"),
        ("0.05", "0.05\nedge_charge = true", "needs junction_doping"),
        ("0.05", '0.05\nedge_charge = "3d"', 'p.toml:6: .*true or false, or "2d"'),
        ("0.05", '0.05\nedge_charge = "2d"', "needs junction_depth and overlap"),
        ("0.05", "0.05\njunction_grading = 30", "junction_grading = 30 is not within 0 to 1"),
        ("0.05", f"0.05\n{EDGE_2D}vbi = 0.7", "more doped than the bulk"),
        (
            "0.05",
            f"0.05\n{EDGE_2D}parameters = {{ CGDO = 1e-10 }}",
            "cgdo follows from edge_charge",
        ),
    ],
)
def test_faults_are_named(build, old, new, message):
    with pytest.raises(EkvgenError, match=message):
        build(PHYSICAL.replace(old, new))


def test_junction_flicker_and_pelgrom_keys_give_their_textbook_figures(build):
    plain = build(PHYSICAL)
    card = build(
        PHYSICAL + 'mismatch = { vt = "3.5 mV \u00b5m" }\nflicker = { kf = 2e-24, af = 1.2 }\n'
        '[nmos.junction]\ncapacitance = "1 fF/um^2"\nsidewall_capacitance = "0.2 fF/um"\n'
        'grading = 0.4\npotential = 0.9\nleakage = "1 fA/um^2"\ndiffusion_length = "2u"\n'
    )
    size = {"w": 10e-6, "l": 10e-6}
    off, bare = (evaluate(c, vd=2.0, vg=-1.0, **size) for c in (card, plain))
    bottom, walls = 20e-15 / (1 + 2 / 0.9) ** 0.4, 14 * 0.2e-15 / (1 + 2 / 0.9) ** 0.33
    assert off["cdd"] - bare["cdd"] == pytest.approx(bottom + walls, rel=1e-3, abs=0)
    assert off["id"] == pytest.approx(20e-15, rel=1e-2, abs=0)
    want = ["op_sigma_vth", "sid_flicker", "gdg"]
    on = evaluate(card, vd=2.0, vg=1.5, freq=100.0, want=want, **size)
    assert on["op_sigma_vth"] == pytest.approx(0.35e-3)
    flicker = 2e-24 * on["gdg"] ** 2 / (card["COX"] * 1e-10 * 100**1.2)
    assert on["sid_flicker"] == pytest.approx(flicker, rel=0.1, abs=0)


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
