"""The datasheet's figures, against the charge model's closed forms and terminal currents."""

import re

import numpy as np
import pytest

from ekvgen import Card, evaluate, load_cards
from ekvgen.cards.physical import BARE_CORE
from ekvgen.cards.registry import KITS
from ekvgen.handoff import datasheet as sheet
from ekvgen.handoff.datasheet import datasheet
from ekvgen.handoff.folder import library_files
from ekvgen.reference.inversion import inversion

UT = 0.025865
IDEAL = Card("x", values=BARE_CORE | {"GAMMA": 0.01, "KP": 1e-4, "VTO": 0.5})


@pytest.fixture
def read(monkeypatch):
    """A card's page, without the time to draw: (opening table, curves by title, text)."""

    def run(card):
        panels = []
        monkeypatch.setattr(sheet, "figure", lambda own, _: panels.extend(own) or b"")
        page = datasheet([card])
        rows = re.findall(r"<tr>(.*?)</tr>", page.split("</table>")[0], re.S)
        cells = [re.findall(r"<t[hd][^>]*>(.*?)</t[hd]>", row, re.S) for row in rows]
        table = {row[0]: [re.sub("<.*?>", "", cell).strip() for cell in row[1:]] for row in cells}
        return table, {p.title: [line[:2] for line in p.lines] for p in panels}, page

    return run


@pytest.mark.parametrize("scale", [1.0, 1e-6])
def test_an_ideal_devices_table_has_its_constants(read, scale):
    stated = {"LMIN": 1e-7, "LMAX": 1e-6, "VDDMAX": 3.0, "SCALE": scale, "M": 4, "NF": 2}
    table, *_ = read(IDEAL.updated(UCRIT=1e6, MM_AVT=5e-9, MM_ABETA=2e-8, **stated))
    assert table["Range"] == ["L 100 nm to 1 um, up to 3 V"]
    assert table["AVT (mV um)"] == ["5.00"] * 4 and table["Aβ (% um)"] == ["2.00"] * 4
    assert float(table["Ispec L / W"][-1][:-3]) == pytest.approx(2e9 * 1.005e-4 * UT**2, rel=0.02)
    assert float(table["Lsat"][0].split(" nm, at")[0]) == pytest.approx(2e9 * UT / 1e6, rel=0.05)


def test_an_ideal_devices_curves_are_the_textbooks(read):
    table, curves, _ = read(IDEAL.updated(TH_NOI=1, LMIN=1e-6, VDDMAX=3.0))
    assert table["Lsat"][0].startswith("under") and table["AVT, Aβ"] == ["the card has no mismatch"]
    assert not [title for title in curves if "pair" in title]
    assert curves["White noise"][0][1][[0, -1]] == pytest.approx([1 / 2, 2 / 3], rel=0.04)
    gm = 2 * 1e-4 * UT * 10 * 0.618  # at IC = 1, where the noise factor is 0.564
    noise = curves["Noise at the gate, IC = 1"][0][1]
    assert noise == pytest.approx(1e9 * (4 * 1.602e-19 * UT * 0.564 / gm) ** 0.5, rel=0.02)
    charge = 1.0 - UT * np.log(18.0)  # V: 2 q + ln q = 1 V / UT, so q is near 18
    for title in ("On-resistance, source at the bulk", "As a switch, gate 3 V from the bulk"):
        assert np.interp(1.5, *curves[title][0]) == pytest.approx(1e-3 / (1e-3 * charge), rel=0.02)
    assert np.nanargmin(curves[title][0][1]) == 0


@pytest.mark.parametrize(
    "card", [load_cards("gf180")[1], *load_cards("chen1996")], ids=lambda card: card.name
)
def test_pelgroms_constants_give_the_spread_of_the_terminal_current(read, card):
    table, curves, _ = read(card)
    s, l, vdd = card["SIGN"], *{"gf180_p": (0.28, 3.3), "chen1996": (0.76, 5.0)}[card.name]
    vg = s * np.linspace(0.7, 1.2, 6)
    at = {"w": 1e-5, "l": 1e-6 * l, "vd": s * vdd / 2, "vg": vg, "mismatch": 1}
    op = evaluate(card, want=["id", "gdg", "op_ic"], **at)
    moved = (evaluate(card, **at, **{z: 1e-3})["id"] for z in ("z_vfb", "z_gamma", "z_beta"))
    sigma = np.sqrt(2 * sum((1e3 * (i / op["id"] - 1)) ** 2 for i in moved))
    a_vt, a_beta = float(table["AVT (mV um)"][0]), float(table["Aβ (% um)"][0])
    formula = np.hypot(1e-3 * a_vt * op["gdg"] / op["id"], 1e-2 * a_beta) / (10 * l) ** 0.5
    assert formula == pytest.approx(sigma, rel=float(table[""][0].split()[-2]) / 100)
    for title, expected in (
        ("A pair's currents at one Vgs", 1e2 * sigma),
        ("A pair's offset at one current", 1e3 * sigma * abs(op["id"]) / op["gdg"]),
    ):
        assert np.interp(op["op_ic"], *curves[title][0]) == pytest.approx(expected, rel=0.03)


def test_a_long_gates_bound_on_lsat_is_a_plain_number(read):
    table, *_ = read(load_cards("gf180_native")[0])
    assert re.match(r"under \d\d0 nm:", table["Lsat"][0])


def test_a_kit_opens_with_its_own_errors_and_folds_its_header_away(read):
    card = load_cards("ihp130")[1]
    table, _, page = read(card)
    stated = next(note for note in card.notes if note.startswith("ihp130_p: RMS"))
    shown = re.findall(r"([\d.]+) %", [*table.values()][-1][0])
    assert [float(x) / 100 for x in shown] == pytest.approx(
        [float(x) for x in re.findall(r"\d\.\d+", stated)]
    )
    assert len(shown) == 9 and 10 < float(table["Lsat"][0].split(" nm, at")[0]) < 130
    unfolded = re.sub(r"<details>.*?</details>", "", page, flags=re.S)
    assert "not for sign-off" in unfolded and "inner charge" not in page
    assert all(text in page and text not in unfolded for text in (stated, "LREF"))


def test_an_ideal_device_gives_its_parameters():
    found = inversion(IDEAL, vds=0.6, l=[1e-6], w=1e-5)
    assert found.n[0] == pytest.approx(1.005, abs=0.002)
    assert found.ispec[0] == pytest.approx(2 * 1.005 * 1e-4 * UT**2 * 10, rel=0.02)
    assert found.vth[0] == pytest.approx(0.5, abs=2e-3)


def test_size_terms_and_shaping_count():
    terms = {"LREF": 1e-6, "VTO_L2": 0.1, "KP_L2": 0.5, "KMI": -1.0, "QMI": 1e6}
    plain, sized = (
        inversion(c, vds=0.6, l=[1e-6, 4e-6], w=1e-5) for c in (IDEAL, IDEAL.updated(**terms))
    )
    assert sized.vth - plain.vth == pytest.approx([0.1, 0.025], abs=1e-3)
    assert sized.ispec / plain.ispec == pytest.approx(np.exp([-0.5, -0.875]), rel=0.02)


@pytest.mark.parametrize("card", load_cards("ihp130"), ids=lambda card: card.name)
def test_a_kits_figures_describe_its_terminal_current(card):
    s, size, vg = card["SIGN"], {"w": 1e-5, "l": 0.2e-6}, np.linspace(0.0, 0.8, 801)
    ispec, n, vth, *_ = inversion(card, vds=0.6, **size)
    ln_id = np.log(s * evaluate(card, vd=0.6 * s, vg=s * vg, want=["id"], **size)["id"])
    gm_id = np.gradient(ln_id, vg)
    assert gm_id.max() * n * UT == pytest.approx(1.0, rel=0.02)
    assert np.interp(np.log(ispec), ln_id, gm_id) * n * UT == pytest.approx(0.618, rel=0.02)
    assert np.exp(np.interp(vth, vg, ln_id)) / ispec == pytest.approx(0.608, rel=0.01)


def test_the_page_keeps_to_the_range_and_survives_a_dead_device():
    page = datasheet([Card("x", values={"KP": 0, "LMIN": 4e-7, "LMAX": 1e-6})])
    assert page.count("<tr><td>400 nm") == page.count("<tr><td>1 um") == 1
    assert "<tr><td>300 nm" not in page and "<tr><td>1.5 um" not in page and ">nan" not in page


def test_the_model_files_have_kits_with_corners_and_without_subcircuits():
    files = library_files(None, None)
    assert ".lib ss" in files["ihp130.lib"] and "gu1996_subckt.lib" in files
    assert not [name for name in KITS if f"{name}_subckt.lib" in files]


def test_the_reading_broadcasts():
    card = load_cards("ihp130")[1]
    axes = {"w": [1e-6, 5e-6], "l": [0.4e-6, 2e-6], "temp": [-40.0, 125.0], "vsb": [0.0, 0.4]}
    whole = np.array(
        inversion(card, vds=0.6, **dict(zip(axes, np.ix_(*axes.values()), strict=True)))
    )
    for index in ((0, 1, 0, 1), (1, 0, 1, 0)):
        one = {name: axes[name][k] for name, k in zip(axes, index, strict=True)}
        assert whole[:, *index] == pytest.approx(np.array(inversion(card, vds=0.6, **one)))
