import json

import numpy as np
import pytest

from ekvgen import EkvgenError, evaluate, fit_card, load_card
from ekvgen.support.tables import read_table, table_text
from support import demo, shared

SIZES = [
    (w, l)
    for w in (0.15, 0.3, 0.6, 2, 10)
    for l in (0.13, 0.18, 0.3, 0.6, 1.5, 4, 10)
    if w in (0.15, 10) or l in (0.13, 0.6, 10)
]
UNSEEN = [(1, 0.15), (0.4, 0.25), (4, 1), (0.2, 3), (5, 0.4)]


def biases(card, sizes):
    """Gate sweeps and drain sweeps of each size."""
    s = card["SIGN"]
    volts = [
        (vd, vg, vb)
        for vd in (0.05, 0.6, 1.2)
        for vb in (0, -0.6, -1.2)
        for vg in np.linspace(0, 1.2, 25)
    ]
    volts += [
        (vd, vg, 0) for vg in (0.325, 0.625, 0.925, 1.175) for vd in np.linspace(0.05, 1.2, 24)
    ]
    w, l, vd, vg, vb = np.array([(*size, *bias) for size in sizes for bias in volts]).T
    return {"w": 1e-6 * w, "l": 1e-6 * l, "vd": s * vd, "vg": s * vg, "vb": s * vb}


def measured(path, card, sizes, noise=0.01):
    point, rng = biases(card, sizes), np.random.default_rng(0)
    current = evaluate(card, want="id", **point)["id"]
    current = current * (
        1 + noise * rng.standard_normal(len(current))
    ) + 1e-13 * rng.standard_normal(len(current))
    path.write_text(table_text(point | {"id": current}))
    return path


def errors(card, point, current):
    counted = np.abs(current) >= 1e-9
    return np.log(evaluate(card, want="id", **point)["id"][counted] / current[counted])


@pytest.mark.parametrize("model", ["full_n", pytest.param("full_p", marks=pytest.mark.thorough)])
def test_a_known_card_comes_back_at_unseen_geometries(tmp_path, model):
    known = demo(model, "ekv3")
    (card,), _ = fit_card(
        measured(tmp_path / "m.csv", known, SIZES), tox=3e-9, cross_validate=False
    )
    point = biases(known, UNSEEN)
    found = errors(card, point, evaluate(known, want="id", **point)["id"])
    print("unseen: rms", np.sqrt(np.mean(found**2)), "largest", np.abs(found).max())
    assert np.abs(found).max() < 0.02


def test_the_command_its_options_and_its_report(cli, tmp_path):
    sizes = [(10, 10), (10, 3), (10, 1.5)]
    path = measured(tmp_path / "m.csv", load_card("gu1996"), sizes)
    with path.open("a") as file:  # a device with no gate contact
        file.writelines(f"5e-6,5e-6,0.1,{vg},0,1e-6\n" for vg in np.linspace(0, 1, 11))
    command = (
        "fit",
        path,
        "--name",
        "<b>x",
        "--fix",
        "N0=1,E1",
        "--free",
        "CGSO",
        "--start",
        "gu1996",
        "--jobs",
        "1",
        "--json",
        "-o",
    )
    status, out, err = cli(*command, tmp_path / "a.lib")
    assert status == 0 and "polish" in err and "27 C is assumed" in err
    (model,) = json.loads(out)["models"]
    # Two lengths cannot tell a 1/L law from a 1/L^2 law, and the shortest device must show that.
    shortest, middle, _ = (g["cross_validated_error"] for g in model["geometries"])
    assert model["error"] < middle < 0.03 < shortest
    assert "W=5u L=5u does not follow its gate" in model["suspects"][0]
    assert "CGSO" in model["fitted"] and not {"N0", "E1", "DW"} & set(model["fitted"])
    assert "VTO" not in model["undetermined"] and "CGSO" in model["undetermined"]
    assert (load_card(tmp_path / "a.lib")["N0"], load_card(tmp_path / "a.lib")["E1"]) == (1, 1e15)
    page = (tmp_path / "a.html").read_text()
    assert page.count("<img") == 3 and "cross-validated" in page and "<b>" not in page
    cli(*command, tmp_path / "b.lib", "--no-cross-validate")
    assert (tmp_path / "a.lib").read_text() == (tmp_path / "b.lib").read_text()


def test_the_oxide_is_assumed_or_taken_from_capacitance(tmp_path):
    known = demo(variant="ekv3", COX=9e-3)
    path = measured(tmp_path / "m.csv", known, [(10, 10)])
    (card,), _ = fit_card(path)
    assert "ASSUMED" in card.notes[1]
    point = {"w": 3e-5, "l": 3e-5, "vg": np.linspace(0, 1.2, 25)}
    (tmp_path / "cv.csv").write_text(table_text(point | evaluate(known, vd=0, want="cgg", **point)))
    (card,), _ = fit_card(tmp_path)
    assert "C-V" in card.notes[1] and card["COX"] == pytest.approx(9e-3, rel=0.05)


def test_an_interrupted_fit_leaves_its_best_card(tmp_path):
    known = demo(variant="ekv3")

    def interrupt(label, *_):
        if label.endswith("polish"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fit_card(
            measured(tmp_path / "m.csv", known, [(10, 10)]), tmp_path / "c.lib", progress=interrupt
        )
    point = biases(known, [(10, 10)])
    assert (
        errors(
            load_card(tmp_path / "c.lib"), point, evaluate(known, want="id", **point)["id"]
        ).std()
        < 0.05
    )
    assert "UNFINISHED" in (tmp_path / "c.lib").read_text()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": {"VT0": 1}}, "nearest is VTO"),
        ({"fix": {"DELTA": 9}}, "out of range"),
        ({"free": ["SIGN"]}, "cannot be freed"),
        ({"free": ["KG"]}, "no scale"),
        ({"tox": 2.6}, "in metres"),
        ({"floor": 0.5}, "points are left"),
        ({"polarity": "npn"}, "nmos or pmos"),
        ({"output": "m.csv"}, "different files"),
    ],
)
def test_faults_are_named(tmp_path, monkeypatch, options, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(EkvgenError, match=message):
        fit_card(measured(tmp_path / "m.csv", demo(), [(1, 1)]), **options)


def metric(card, kind):
    table = read_table(
        shared(f"silicon/ihp_sg13g2/{kind}/points.csv"), "w l nf m temp vd vg vs vb id".split()
    ).columns
    current = table.pop("id")
    return np.sqrt(np.mean(errors(card, table, current) ** 2))


def ihp(kind):
    return [shared(f"silicon/ihp_sg13g2/{kind}{part}") for part in ("", "_more")]


@pytest.mark.parametrize("kind", ["nmos", pytest.param("pmos", marks=pytest.mark.thorough)])
def test_ihp_silicon(kind):
    (card,), _ = fit_card(ihp(kind), cross_validate=False)
    print("points.csv:", metric(card, kind))
    assert metric(card, kind) <= 0.12


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("kind", "goal"),
    [
        ("nmos", 0.20),
        pytest.param("pmos", 0.15, marks=pytest.mark.xfail(reason="not reached: see docs/fit.md")),
    ],
)
def test_ihp_geometries_left_out(kind, goal):
    error = fit_card(ihp(kind))[1]["models"][0]["cross_validated_error"]
    print("cross-validated:", error)
    assert error <= goal


@pytest.mark.parametrize("kind", ["nmos", "pmos"])
def test_the_built_in_card_fits_the_silicon(kind):
    assert metric(load_card("sg13g2", f"sg13g2_{kind[0]}"), kind) <= 0.12


@pytest.mark.parametrize(
    ("folder", "floor"), [("sky130_nfet", 1e-7), ("ihp_sg13g2/nmos_temperature", None)]
)
def test_other_silicon(folder, floor):
    _, result = fit_card(shared(f"silicon/{folder}"), floor=floor, cross_validate=False)
    print("error:", result["models"][0]["error"])
    assert result["models"][0]["error"] <= 0.20
