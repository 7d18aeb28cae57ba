import json

import numpy as np
import pytest

from ekvgen import EkvgenError, evaluate, fit_card, load_card
from ekvgen.cards.advice import advice
from ekvgen.model.parameters import PARAMETERS
from ekvgen.support.tables import table_text
from fitted import errors, noise, rms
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


def test_a_low_built_in_potential_is_raised_unless_it_is_held(tmp_path):
    start = demo("full_n", "ekv3", VBI=0.95)
    data = measured(tmp_path / "m.csv", demo("full_n", "ekv3"), [(10, 0.13)])
    (card,), _ = fit_card(data, start=start, cross_validate=False)
    others = advice(demo("full_n", "ekv3"))  # of the resistances that this variant lacks
    assert card["VBI"] > 1.0 and advice(card) == others != advice(start)
    (card,), _ = fit_card(data, start=start, fix={"VBI": None}, cross_validate=False)
    assert card["VBI"] == 0.95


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
    assert model["geometries"][1]["error"] < middle < 0.03 and shortest > 1.2 * middle
    assert "W=5u L=5u does not follow its gate" in model["suspects"][0]
    assert model["shape_error"] <= model["error"]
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

    (tmp_path / "c.lib").write_text("* finished")
    draft = tmp_path / "c.unfinished.lib"
    with pytest.raises(KeyboardInterrupt):
        fit_card(
            measured(tmp_path / "m.csv", known, [(10, 10)]),
            tmp_path / "c.lib",
            progress=interrupt,
            force=True,
        )
    point = biases(known, [(10, 10)])
    assert errors(load_card(draft), point, evaluate(known, want="id", **point)["id"]).std() < 0.05
    assert draft.read_text().count("UNFINISHED") == 1
    assert (tmp_path / "c.lib").read_text() == "* finished"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fix": {"VT0": 1}}, "nearest is VTO"),
        ({"fix": {"DELTA": 9}}, "out of range"),
        ({"free": ["SIGN"]}, "cannot be freed"),
        ({"free": ["KGFN"]}, "no scale"),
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


DIODE = {"w": 1e-9, "l": 1e-6, "vg": 0.0}  # so narrow that its gate edge adds nothing


def others(card, large, hot):
    """Tables of a card's C-V, diodes and noise, by name."""
    cv = {
        "w": 1e-5,
        "l": np.repeat([1.3e-7, 1e-5], 25),
        "vg": np.tile(np.linspace(-1.2, 1.2, 25), 2),
    }
    tables = {"cgg": cv | {"m": large} | evaluate(card, vd=0, m=large, want="cgg", **cv)}
    for name, volts in (("cj", np.linspace(0, 1.2, 7)), ("id", np.linspace(-0.55, -0.3, 11))):
        for shape, (ad, pd) in enumerate([(1e-8, 4e-4), (5e-9, 2e-2)]):
            temp = np.repeat([27.0, hot], len(volts))
            point = {"ad": large * ad, "pd": large * pd, "vd": np.tile(volts, 2), "temp": temp}
            found = evaluate(card, vs=point["vd"], want=["cbd", "ib"], **DIODE, **point)
            tables[f"{name}{shape}"] = point | {name: -found["cbd" if name == "cj" else "ib"]}
    point = {"w": 1e-5, "l": 1e-5, "vd": 0.6, "vg": np.repeat([0.4, 0.7, 1.1], 7)}
    point["freq"] = np.tile(np.geomspace(1, 1e6, 7), 3)
    return tables | {"noise": point | evaluate(card, want="sid", **point)}


def test_capacitances_diodes_gate_current_and_noise_come_back(cli, tmp_path):
    known = demo(variant="ekv3", TNJ=1, RLX=1e-12, HDIF=0, JSSWGS=0, JSSWGD=0)
    point = biases(known, [(10, 10), (10, 0.13)])
    tables = {"dc": point | evaluate(known, want=["id", "ig", "ib"], **point)} | others(
        known, 1, 85
    )
    (tmp_path / "lab").mkdir()
    for name, table in tables.items():
        columns = dict(zip(table, np.broadcast_arrays(*table.values()), strict=True))
        (tmp_path / "lab" / f"{name}.csv").write_text(table_text(columns))
    status, out, err = cli("fit", tmp_path / "lab", "-o", tmp_path / "c.lib", "--jobs", "1")
    assert status == 0 and "poorly" not in err
    assert all(
        f"{kind}: " in out for kind in ("capacitance", "diode current", "noise", "bulk current")
    )
    card = load_card(tmp_path / "c.lib")
    ours, theirs = (others(c.updated(RLX=1e-12), 2, 60) for c in (card, known))
    for name, limit in {
        "cgg": 0.05,
        "cj0": 0.02,
        "cj1": 0.02,
        "id0": 0.1,
        "id1": 0.1,
        "noise": 0.1,
    }.items():
        key = list(theirs[name])[-1]
        assert rms(np.log(ours[name][key] / theirs[name][key])) < limit, name
    point = {"w": 5e-6, "l": 1e-5, "vd": 0.1, "vg": np.linspace(0.7, 1.2, 6), "want": "ig"}
    assert evaluate(card, **point)["ig"] == pytest.approx(
        evaluate(known, **point)["ig"], rel=0.1, abs=0
    )


def test_a_starting_card_supplies_what_was_not_measured(tmp_path):
    start = load_card("ihp130", "ihp130_n")
    known = start.updated(VTO=start["VTO"] + 0.05, KP=0.8 * start["KP"])
    path = measured(tmp_path / "m.csv", known, [(10, 1)])
    (card,), _ = fit_card(path, start="ihp130")
    point = biases(known, [(10, 1)])
    assert rms(errors(card, point, evaluate(known, want="id", **point)["id"])) < 0.02
    point = {"w": 1e-5, "l": 1e-6, "vd": 0.6, "vg": 0.9, "want": ["cgg", "cdb", "ig"]}
    ours, theirs = (np.array(list(evaluate(c, **point).values())) for c in (card, known))
    assert ours == pytest.approx(theirs, rel=0.1, abs=0)
    assert noise(card, 1e-5, 1e-6) == pytest.approx(noise(start, 1e-5, 1e-6), rel=0.15, abs=0)
    assert card["MM_AVT"] == start["MM_AVT"] > 0
    own, taken = card.notes[2:4]
    assert own.startswith("From the measurements: drain current") and "noise" not in own
    assert taken.startswith("From the card ihp130_n, and not measured")
    assert all(kind in taken for kind in ("junction capacitance", "flicker noise", "mismatch"))


def test_a_poor_fit_ends_with_its_likely_cause(cli, tmp_path):
    point = biases(known := demo(variant="ekv3"), [(10, 10)])
    current = evaluate(known, want="id", **point)["id"]
    del point["vb"]
    (tmp_path / "m.csv").write_text(table_text(point | {"id": current}))
    status, _, err = cli("fit", tmp_path / "m.csv", "-o", tmp_path / "c.lib", "--official-only")
    last = err.splitlines()[-1]
    assert status == 0 and "fits poorly" in last and "a voltage, size or temperature is not" in last
    card = load_card(tmp_path / "c.lib")
    assert "fits poorly" in card.notes[-1]
    assert {name for name in card.values if PARAMETERS[name].extension} == {
        "LMIN",
        "LMAX",
        "WMIN",
        "WMAX",
    }


@pytest.fixture
def fault(cli, tmp_path):
    def run(name):
        size = ("--w", "10u", "--l", "1u") * name.endswith(".csv")
        card = tmp_path / f"{name}.lib"
        words = (shared(f"faults/measurements/{name}"), *size, "--tox", "2.8n", "-o", card)
        return *cli("fit", *words, "--no-cross-validate", "--jobs", "1"), card

    return run


@pytest.mark.parametrize(
    ("name", "clean"), [("body_as_vsub.csv", "body_clean.csv"), ("body_as_vsub.mdm", "clean.mdm")]
)
def test_a_body_named_vsub_gives_the_same_card(fault, name, clean):
    assert fault(name)[3].read_text() == fault(clean)[3].read_text()


@pytest.mark.parametrize(
    "name", ["compliance", "easyexpert", "easyexpert_two_runs", "clarius", "wide"]
)
def test_an_instrument_s_file_gives_the_device_s_currents(fault, name):
    status, out, _, card = fault(f"{name}.csv")
    assert status == 0 and ("compliance" in out) == (name == "compliance")
    current, vd, vg = np.loadtxt(
        shared("faults/measurements/clarius.csv"), delimiter=",", skiprows=1
    ).T
    point = {"w": 1e-5, "l": 1e-6, "vd": vd, "vg": vg}
    assert rms(errors(load_card(card), point, current)) < 0.05


@pytest.mark.parametrize(
    ("name", "message"), [("microamps", "uA"), ("units_row", "points are left")]
)
def test_a_file_that_gives_no_card(fault, name, message):
    status, _, err, card = fault(f"{name}.csv")
    assert status == 2 and message in err and not card.exists()
