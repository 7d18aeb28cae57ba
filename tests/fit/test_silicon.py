"""Cards beside measured silicon. Only the readers are shared with the fit."""

from functools import cache

import numpy as np
import pytest

from ekvgen import evaluate, fit_card, load_card
from ekvgen.circuit.rows import INPUTS, select
from ekvgen.measure.measurements import read_measurements
from ekvgen.support.tables import read_table
from fitted import errors, noise, rms
from support import shared

SUPPLY = 1.2
# In reverse, the NMOS's perimeter structure has three quarters of the area structure's bottom, but
# a tenth of its current at 343 K and half at 398 K. No card can follow both.
CONTRADICTORY = {"nmos": ("area~343K", "perim~343K", "perim~398K"), "pmos": ()}


def ihp(kind):
    return sorted(shared("silicon/ihp_sg13g2").glob(f"{kind}*"))


@cache
def measurements(kind):
    return read_measurements(ihp(kind), {})


def inputs(rows):
    """`evaluate` takes a perimeter of 0.1 m for a slip, so such a structure is cut in four."""
    parts = np.where(rows["pd"] * rows["diode"] > 0.03, 4, 1)
    cut = {name: rows[name] / parts for name in ("w", "ad", "pd")} | {"m": rows["m"] * parts}
    return {name: rows[name] for name in INPUTS} | cut


def files(kind, wanted):
    found = measurements(kind)
    rows = select(found.rows, wanted(found.rows))
    return {found.files[int(n)].stem: select(rows, rows["file"] == n) for n in set(rows["file"])}


def capacitance_errors(card, kind):
    def inside(rows):
        across = np.ptp([rows[name] for name in ("vd", "vg", "vb")], axis=0)
        return (rows["cap"] > 0) & (across <= SUPPLY + 1e-6)

    found = {}
    for name, rows in files(kind, inside).items():
        high, low = (
            [x for k, x in enumerate("dgsb") if int(rows[side][0]) >> k & 1]
            for side in ("high", "low")
        )
        if "oxide" in name:  # it has no source or drain to feed an inversion layer
            rows["vd"] = rows["vs"] = rows["vb"] + 3 * card["SIGN"]
        want = [f"c{x}{y}" for x in low for y in high]
        model = -sum(evaluate(card, freq=1.0, want=want, **inputs(rows)).values())
        found[name] = rms(model / rows["cap"] - 1)
    return found


def diode_errors(card, kind, most):
    """Of the whole card's bulk current, at the header's sizes, from 4 pA to `most`."""

    def counted(rows):
        size = np.abs(rows["id"])
        return (rows["diode"] > 0) & (size > 4e-12) & (size < most)

    found = {}
    for name, rows in files(kind, counted).items():
        across = np.abs(rows["vd"] - rows["vb"])  # at 0 V, a current is the meter's offset
        rows = select(rows, (across > 0) & (across <= SUPPLY + 1e-6))
        if len(rows["id"]):
            model = -evaluate(card, want="ib", **inputs(rows))["ib"]
            found[name] = rms(np.log(model / rows["id"]))
    return found


def temperature_errors(card, kind):
    rows = measurements(kind).rows
    rows = select(rows, (rows["diode"] == 0) & (np.abs(rows["vd"] - rows["vs"]) >= 0.04))
    parts = {round(t): select(rows, rows["temp"] == t) for t in np.unique(rows["temp"])}
    return {t: rms(errors(card, inputs(own), own["id"])) for t, own in parts.items()}


def judge(card, kind):
    columns = "w l nf m temp vd vg vs vb id".split()
    table = read_table(shared(f"silicon/ihp_sg13g2/{kind}/points.csv"), columns).columns
    current = table.pop("id")
    points = rms(errors(card, table, current))
    by_temp, cv = temperature_errors(card, kind), capacitance_errors(card, kind)
    diodes = diode_errors(card, kind, 1e-4)
    print(kind, "points.csv", points, by_temp, "worst C-V", max(cv.values()), diodes)
    assert points <= 0.12
    assert len(by_temp) == 4 and max(by_temp.values()) <= 0.15
    assert len(cv) == 26 and max(cv.values()) <= 0.05
    missed = [name for name, error in diodes.items() if not error <= 0.3]
    assert len(diodes) >= 11
    assert all("rev" in name and name.endswith(CONTRADICTORY[kind]) for name in missed), missed


@pytest.mark.parametrize("kind", ["nmos", pytest.param("pmos", marks=pytest.mark.thorough)])
def test_the_built_in_card_fits_the_silicon(kind):
    judge(load_card("sg13g2", f"sg13g2_{kind[0]}"), kind)


@pytest.mark.parametrize("kind", ["n", "p"])
def test_the_built_in_card_has_the_kit_s_noise_and_mismatch(kind):
    ours, kit = (load_card(name, f"{name}_{kind}") for name in ("sg13g2", "ihp130"))
    assert any(note.startswith("Noise, mismatch") and "ihp130" in note for note in ours.notes)

    def mismatch(card, w, l):
        """Of the threshold, in volts, and of the current factor."""
        point = {"w": w, "l": l, "vd": 0.6 * card["SIGN"], "want": ["id", "gdg"]}
        weak = point | {"vg": 0.3 * card["SIGN"]}
        plain, shifted, scaled = (
            evaluate(card, **weak, **z) for z in ({}, {"z_vfb": 0.1}, {"z_beta": 1})
        )
        return (shifted["id"] - plain["id"]) / plain["gdg"], scaled["id"] / plain["id"] - 1

    for size in ((5e-6, 1.3e-7), (1e-6, 3e-7), (4e-6, 2e-6)):
        assert np.divide(mismatch(ours, *size), mismatch(kit, *size)) == pytest.approx(1, rel=0.15)
        assert noise(ours, *size) == pytest.approx(noise(kit, *size), rel=0.2, abs=0)


@pytest.mark.parametrize("kind", ["n", "p"])
def test_the_built_in_card_s_output_conductance_is_positive(kind):
    card, u = load_card("sg13g2", f"sg13g2_{kind}"), np.random.default_rng(0).random((5, 5000))
    vg, vd, vsb = card["SIGN"] * SUPPLY * u[:3]
    size = {"w": 1.5e-7 * 66 ** u[3], "l": 1.3e-7 * 76 ** u[4]}
    found = evaluate(card, vg=vg, vd=vd, vb=-vsb, want=["id", "gdd"], **size)
    assert found["gdd"][np.abs(found["id"]) > 1e-9].min() > 0


@pytest.mark.thorough
@pytest.mark.minutes
@pytest.mark.parametrize(("kind", "goal"), [("nmos", 0.11), ("pmos", 0.07)])
def test_all_of_ihp_s_folders_give_one_card(tmp_path, request, kind, goal):
    (model,) = fit_card(ihp(kind), tmp_path / "c.lib")[1]["models"]
    judge(load_card(tmp_path / "c.lib"), kind)
    at_27_c = model["temperature_cross_validated_shape_errors"][1]
    print("cross-validated shape error at 27 C:", at_27_c)
    reason = f"{at_27_c:.3f} misses the goal of {goal}, as docs/fit.md says"
    request.applymarker(pytest.mark.xfail(goal < at_27_c < 1.15 * goal, reason=reason))
    assert at_27_c <= goal


@pytest.mark.parametrize(
    ("folder", "floor"),
    [
        ("sky130_nfet", 1e-7),
        pytest.param("ihp_sg13g2/nmos_temperature", None, marks=pytest.mark.thorough),
    ],
)
def test_other_silicon(folder, floor):
    _, result = fit_card(shared(f"silicon/{folder}"), floor=floor, cross_validate=False)
    print("error:", result["models"][0]["error"])
    assert result["models"][0]["error"] <= 0.20
