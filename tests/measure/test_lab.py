"""Names, titles and marks as laboratories write them. Each hint is tested by following it."""

import re
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

from ekvgen import EkvgenError
from ekvgen.fit.data import by_polarity
from ekvgen.measure.measurements import read_measurements
from ekvgen.measure.names import read_name

LAB = Path(__file__).parents[1] / "data" / "lab"
SWEEP = LAB / "name_label" / "nmos_M2_w10u_l1u.csv"
PMOS = LAB / "pmos_source_high_w10u_l1u.csv"
SIZE = {"w": 10e-6, "l": 1e-6}


def followed(hint, path, **given):
    """The measurements, read with the options that a message ends in."""
    columns = {}
    for option, word in re.findall(r'--(\w+) ("[^"]*"|[^\s,]+)', str(hint)):
        if option == "column":
            columns.update([shlex.split(word)[0].rsplit("=", 1)])
        else:
            given[option] = float(word)
    return read_measurements([path], given, columns)


def refusal(path, **given):
    with pytest.raises(EkvgenError) as caught:
        read_measurements([path], given)
    return str(caught.value)


def written(tmp_path, text, name="m.csv"):
    (tmp_path / name).write_text(text)
    return tmp_path / name


@pytest.mark.parametrize(
    ("name", "values", "doubts"),
    [
        ("nmos_M2_w10u_l1u", SIZE, "m"),
        ("W10uL1u_nf4_m2", SIZE | {"nf": 4, "m": 2}, ""),
        ("W=10um L=1000nm", SIZE, ""),
        ("nfet_10x1um", SIZE, ""),
        ("sky130_nfet_01v8_15p6_by_0p15_m600(5_GDS)", {"w": 15.6e-6, "l": 15e-8, "m": 600}, ""),
        ("nfet_w30_l5p5_m2", {"w": 30e-6, "l": 5.5e-6, "m": 2}, ""),
        ("W10_L180", {}, ""),
        ("die_1C", {}, "temp"),
        ("site_12C_load_10k", {}, "temp temp"),
        ("nmos-40C", {}, "temp"),
        ("300K_to_77K", {}, "temp temp"),
        ("cv_100kHz_T1", {}, ""),
        ("chip_4.2K", {"temp": -268.95}, ""),
        ("T100mK", {"temp": -273.05}, ""),
        ("die_1C_m40C", {"temp": -40}, ""),
        ("idvg-85degC", {"temp": 85}, ""),
        ("Id_Vg_2_VB_-1.0_Vds50mV", {"vb": -1, "vds": 0.05}, ""),
        ("vd1V2_Vsub_m0p6", {"vd": 1.2, "vb": -0.6}, ""),
        ("Vd_50", {}, "vd"),
        ("idvg-vb-1.0", {}, "vb"),
    ],
)
def test_what_a_name_says(name, values, doubts):
    named = read_name(name)
    assert named.values == pytest.approx(values, rel=1e-9, abs=0)
    assert [key for key, _ in named.doubts] == doubts.split()


@pytest.mark.parametrize(
    ("name", "count", "values", "said"),
    [
        ("name_label", 100, {"m": [1], "temp": [27]}, "M2 in the file's name is not taken"),
        ("cold", 50, {"temp": [-269.15]}, "(4 K), from the file's name"),
        ("cold_folders", 100, {"temp": [-183.15, 26.85]}, "(90 K), from the folder 90K"),
        ("bias_in_name", 100, {"vb": [-1, 0]}, "vb = -1 V, from the file's name"),
        ("stacked_tables.csv", 4, {"vb": [-1], "temp": [125]}, "from the title on line 1"),
        ("kelvin_column.csv", 2, {"temp": [84.85]}, "vs = 0 V, nf = 1, m = 1, by default"),
        ("overflow.mdm", 39, {}, "{'without a reading': 1}"),
        ("status_letter_w10u_l1u.txt", 49, {"vd": [0.1, 1.2]}, "{'flagged by the instrument': 1}"),
        ("status_column_w10u_l1u.txt", 50, {"vd": [0.05, 1.2]}, "assumed to be id"),
        ("comma_heading_w10u_l1u.csv", 50, {}, "'R:gain(1,1)'"),
    ],
)
def test_files_from_a_laboratory(name, count, values, said):
    found = read_measurements([LAB / name], {})
    assert len(found.rows["id"]) == count and 0 < found.rows["id"].max() < 1e-2
    for key, expected in values.items():
        assert list(np.unique(found.rows[key])) == pytest.approx(expected)
    assert said in " ".join([*found.assumed, str(found.dropped), str(found.ignored)])
    assert ["below the model's range" in w for w in found.warnings] == [True] * ("cold" in name)


def test_contradictions_are_reported(tmp_path):
    for name, path in zip("ab", sorted((LAB / "bias_in_name").iterdir()), strict=True):
        shutil.copy(path, tmp_path / f"{name}.csv")
    (text,) = read_measurements([tmp_path], SIZE).warnings
    assert text.startswith("a.csv and b.csv contradict each other")
    both = written(tmp_path, "vg,vd,id\n1,1,1u\n1,1,2u", "c.csv")
    assert "contradicts itself at 1 points" in read_measurements([both], SIZE).warnings[0]
    found = read_measurements([written(tmp_path, "vg,vd,id,temp\n1,1,1u,27", "d_77K.csv")], SIZE)
    assert "(77 K), but the file says temp = 27 C, which is used" in found.warnings[0]


@pytest.mark.parametrize(
    ("text", "key", "expected"),
    [
        ("vg,vd,id\n# Vb=0\n1,1,2u\n# Vb = -1\n1,1,1u", "vb", [0, -1]),
        ("Vb=-1\nvg,vd,id\n1,1,1u\nVbs=0\nvg,vd,id\n1,1,2u", "vb", [-1, 0]),
        ("IdVg at 250 K\nvg,vd,id\n1,1,1u", "temp", [-23.15]),
        ("vg,vd,id,T\nV,V,A,K\n1,1,1u,300", "temp", [26.85]),
        ("vg,vd,id,TempK,T (s)\n1,1,1u,300,5", "temp", [26.85]),
        ("Vg, V,Vd, V,Id, uA\n1,1,2", "id", [2e-6]),
        ("vg;vd;id;y(1;1)\n1;1;\uff12u;0", "id", [2e-6]),
        ("vg,Id (Vd=1, Vb=-1)\n1,2u", "vb", [-1]),
        ("vg vd id\n1 V 50 mV 2 uA\n2 V 50 mV C 3 uA", "id", [2e-6]),
        ("vg,vd,id\n1,1,NAI+2.0E-06\n2,1,CAI+3.0E-06", "id", [2e-6]),
        ("vg,vd,id\n1,1,2u,N\n2,1,3u,T", "id", [2e-6]),
        ("vg,vd,id,Status,corner\n1,1,2u,N,T\n2,1,3u,C,T", "id", [2e-6]),
        ("vg,vd,id,ig,time\n1,1,2u,1p,0\n2,1,9.9e37,1p,1\n9.9e37,1,3u,1p,2", "id", [2e-6]),
    ],
)
def test_titles_headings_and_marks(tmp_path, text, key, expected):
    rows = read_measurements([written(tmp_path, text)], SIZE).rows
    assert list(rows[key]) == pytest.approx(expected, rel=1e-9, abs=0)


@pytest.mark.parametrize("magnitudes", [False, True])
def test_a_pmos_measured_from_the_supply(tmp_path, magnitudes):
    text = PMOS.read_text().replace(",-", "," if magnitudes else ",-")
    path = written(tmp_path, text, PMOS.name)
    (data,) = by_polarity(followed(refusal(path), path).rows, None, None)
    assert data.dc.sign == -1 and set(data.dc.rows["vs"]) == set(data.dc.rows["vb"]) == {1.2}
    assert "1.2 V forward" in (hint := refusal(PMOS, vs=1.2))
    assert set(followed(hint, PMOS, vs=1.2).rows["vb"]) == {1.2}


@pytest.mark.parametrize(
    ("heading", "factor"),
    [("V1,V2,Id", 1), ("Vg,Vd,I2", 1), ("Vg,Vd,DrainI", 1e6), ("Vg,Vd,Id", -1)],
)
def test_a_hint_names_the_files_own_headings(tmp_path, heading, factor):
    table = np.loadtxt(SWEEP, delimiter=",", skiprows=1)
    path = tmp_path / "m.csv"
    np.savetxt(path, table * [1, 1, factor], delimiter=",", header=heading, comments="")
    rows = followed(refusal(path, **SIZE), path, **SIZE).rows
    np.testing.assert_allclose(np.column_stack([rows["vg"], rows["vd"], rows["id"]]), table)


def test_a_two_terminal_capacitance_template(tmp_path):
    ((name, hint),) = read_measurements([LAB / "cv_template"], {}).skipped.items()
    shutil.copytree(LAB / "cv_template", tmp_path, dirs_exist_ok=True)
    tagged = shutil.copy(tmp_path / name, tmp_path / "nfet_100p0_by_100_m1(7_GDS).mdm")
    assert set(read_measurements([tagged], {}).rows["low"]) == {5}
    found = followed(hint, tmp_path)
    assert not found.skipped and list(found.rows["low"]) == [5] * 25 + [13] * 25 + [0] * 50
    assert (found.rows["vg"][25], found.rows["cap"][25]) == (-1.2, 8.5997e-11)
