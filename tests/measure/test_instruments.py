"""Files as instruments and people write them."""

import shutil
from pathlib import Path

import numpy as np
import openpyxl
import pytest

from ekvgen import EkvgenError
from ekvgen.measure.measurements import read_measurements

DATA = Path(__file__).parents[1] / "data" / "measurements"
SIZE = {"w": 10e-6, "l": 1e-6}
CLEAN = np.loadtxt(DATA / "body_clean.csv", delimiter=",", skiprows=1)
GROUNDED = CLEAN[CLEAN[:, 2] == 0]
FOUR = [[0, 0.05, 0, 1e-9], [1, 0.05, 0, 2e-5], [0, 1.2, 0, 3e-9], [1, 1.2, 0, 4e-4]]


def points(found):
    return np.column_stack([found.rows[name] for name in ("vg", "vd", "vb", "id")])


def read(tmp_path, text, columns=None, **constants):
    (tmp_path / "m.csv").write_text(text, encoding="utf-8")
    return read_measurements([tmp_path / "m.csv"], SIZE | constants, columns)


def same(found, expected):
    np.testing.assert_allclose(points(found), expected, rtol=1e-12)


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("body_clean.csv", CLEAN),
        ("body_as_vsub.csv", CLEAN),
        ("clarius.csv", GROUNDED),
        ("easyexpert.csv", GROUNDED),
        ("easyexpert_two_runs.csv", np.vstack([GROUNDED, GROUNDED])),
        ("wide.csv", GROUNDED),
        ("compliance.csv", GROUNDED[GROUNDED[:, 3] < 1e-4]),
        ("units_row.csv", [[0.5, 0.05, 0, 1e-6], [0.6, 0.05, 0, 2e-6]]),
    ],
)
def test_samples_give_the_clean_rows(name, expected):
    found = read_measurements([DATA / name], SIZE)
    same(found, expected)
    assert found.dropped == ({"at compliance": 14} if name == "compliance.csv" else {})


def test_a_body_named_vsub_in_an_mdm():
    clean, other = (read_measurements([DATA / n], {}) for n in ("clean.mdm", "body_as_vsub.mdm"))
    same(other, points(clean))
    assert set(other.rows["vb"]) == {0, -0.6, -1.2}


def test_microamps_are_refused_until_their_unit_is_given():
    with pytest.raises(EkvgenError, match=r'implausible.*--column "id=id \(uA\)"'):
        read_measurements([DATA / "microamps.csv"], SIZE)
    same(read_measurements([DATA / "microamps.csv"], SIZE, {"Id": "id (uA)"}), GROUNDED)


@pytest.mark.parametrize(
    "text",
    [
        "Vg,Vd,Id,Vg,Vd,Id\n0,0.05,1e-9,0,1.2,3e-9\n1,0.05,2e-5,1,1.2,4e-4",
        "GateV(1),DrainV(1),DrainI(1),GateV(2),DrainV(2),DrainI(2)\n"
        "0,0.05,1e-9,0,1.2,3e-9\n1,0.05,2e-5,1,1.2,4e-4",
        "Vg;Id @ Vds=50 mV [uA];Id @ Vds=1,2 V [mA]\n0;0,001;0,000003\n1;20;0,4",
        "Vg,Vd=0.05,Vd=1.2\n0,1e-9,3e-9\n1,2e-5,4e-4",
        "Vd = 50 mV\nVg,Id\n0,1e-9\n1,2e-5\n\nVd (V),1.2\nVg,Id\n0,3e-9\n1,4e-4\nend",
        "Vgs=0\nV_G\tV_D\tI_D\n(V)\t(mV)\t(\u00b5A)\n0\t50\t1e-3\n1\t50\t20\n0\t1200\t3e-3\n1\t1200\t400",
        "# Vg (V)  Vd (V)  Id (A)\n0 0.05 1e-9\n1 0.05 2e-5\n0 1.2 3e-9\n1 1.2 4e-4",
        "Vsg,Vsd,Isd_uA\n0,-0.05,-1e-3\n-1,-0.05,-20\n0,-1.2,-3e-3\n-1,-1.2,-400",
    ],
)
def test_layouts(tmp_path, text):
    same(read(tmp_path, text), FOUR)


@pytest.mark.parametrize("name", ["Vsub", "Vbody", "V_bulk", "Vwell", "BulkV", "Vbs", "Vsubs"])
def test_the_body_by_any_name(tmp_path, name):
    same(read(tmp_path, f"vg,vd,{name},id\n1,1,-2,1e-5"), [[1, 1, -2, 1e-5]])


def test_mapped_columns_constants_and_what_is_left_out(tmp_path):
    text = "V1,I1,V3,gm,Vth\n0,1e-3,5,1,0.4\n0.5,9.91e37,5,1,\n0.7,,5,1,\n1,20,5,1,"
    found = read(tmp_path, text, {"V1": "vg", "i1": "id (uA)", "V3": "ignore"}, vd=0.05, vg=9)
    same(found, FOUR[:2])
    assert found.ignored == {"V3": 1, "gm": 1, "Vth": 1}
    assert found.dropped == {"without a reading": 2}


@pytest.mark.parametrize(
    ("text", "columns", "message"),
    [
        ("vg,vd,Vbg,id\n1,1,1,1u", {}, '--column "Vbg=vb"'),
        ("vg,vd,back,id\nV,V,V,A\n1,1,1,1u", {}, '--column "back=vb"'),
        ("vg,vd,Id (Vx=1)\n1,1,1u", {}, "Vx is not understood: give --column"),
        ("vg,vd,vb,vsub,id\n1,1,0,1,1u", {}, "two columns vb"),
        ("vg,vd,id,id\n1,1,1u,2u", {}, "two columns id"),
        ("vg,id\n1,1u", {}, "a constant with --vd"),
        ("vg,vd,I1\n1,1,1u", {}, '--column "I1=id"'),
        ("vg,vd,id\n1,1,1u\n2,,2u", {}, "m.csv:3: vd has no value"),
        ("vg,vd,id\n1,1,1u\n#DIV/0!,1,2u", {}, "m.csv:3: .*not a number"),
        ("vg,vd,id\n1,1,1u\n2,1", {}, "m.csv:3: 2 cells"),
        ("vg,vd,id (A/um)\n1,1,1e-6", {}, "'A/um' is not understood"),
        ("vg,vd,id\n1,1,1u", {"I2": "id"}, "no file has a column I2"),
        ("vg,vd,id\n1,1,1u", {"id": "drain"}, "use ignore, or a quantity"),
        ("vg,cgg\n1,0.13", {}, r"implausible.*\(pF\)"),
        ("vg,vd,sid\n1,1,1e-20", {}, "sid without freq"),
        ("vg,vd,f,sid\n1,1,10,-200", {}, "not in dB"),
    ],
)
def test_faults_are_named(tmp_path, text, columns, message):
    with pytest.raises(EkvgenError, match=message):
        read(tmp_path, text, columns)


@pytest.mark.parametrize(
    ("unit", "value"),
    [("A^2/Hz", 4e-22), ("A/sqrt(Hz)", 2e-11), ("pA/\u221aHz", 20), ("pA2/Hz", 400)],
)
def test_a_noise_spectrum(tmp_path, unit, value):
    rows = read(tmp_path, f"Frequency (kHz),Sid ({unit})\n2,{value}", vg=0.6, vd=1).rows
    assert [rows[name][0] for name in ("freq", "vg", "vd")] == [2000, 0.6, 1]
    assert rows["sid"][0] == pytest.approx(4e-22, rel=1e-12, abs=0) and np.isnan(rows["id"][0])


def test_capacitance_columns(tmp_path):
    rows = read(tmp_path, "vg,cgg (fF),cgc (fF),cgb (fF)\n1,130,120,-10", vd=0.05).rows
    assert list(rows["low"]) == [13, 5, 8] and set(rows["high"]) == {2} and not rows["vd"].any()
    np.testing.assert_allclose(rows["cap"], [130e-15, 120e-15, 10e-15])


def test_a_noisy_limit_is_clipping_and_a_smooth_peak_is_not(tmp_path):
    vg = np.linspace(0, 2, 101)
    ripple = 1 + 2e-4 * np.sin(40 * vg)
    for current, dropped in (
        (np.minimum(vg / 1.51, ripple), {"at compliance": 25}),
        (np.sin(vg), {}),
    ):
        text = "".join(f"{v},{1e-4 * i}\n" for v, i in zip(vg, current, strict=True))
        assert read(tmp_path, f"vg,id\n{text}", vd=0.1).dropped == dropped


EASYEXPERT = """SetupTitle, IdVg
TestParameter, Channel.IName, I1, I2, Is, Isub
TestParameter, Channel.VName, Vg, Vd, Vs, Vsubs
TestParameter, Channel.Mode, V, V, COMMON, V
TestParameter, Channel.Func, VAR1, VAR2, CONST, CONST
TestParameter, Measurement.Secondary.Start, 0.05
TestParameter, Measurement.Secondary.Count, 2
TestParameter, Measurement.Secondary.Step, 1.15
TestParameter, Measurement.Secondary.Compliance, 0.000401
TestParameter, Measurement.Bias.Source, 0, 7, 0, -0.5
Dimension1, 2, 2
Dimension2, 2, 2
DataName, Vg, I2
DataValue, 0, 1E-09
DataValue, 1, 2E-05
DataValue, 0, 3E-09
DataValue, 1, 4E-04
"""


def test_easyexpert_voltages_and_limits_from_the_header(tmp_path):
    found = read(tmp_path, EASYEXPERT + EASYEXPERT.replace("-0.5", "0"))
    same(found, np.vstack([np.add(FOUR[:3], [0, 0, -0.5, 0]), FOUR[:3]]))
    assert found.dropped == {"at compliance": 2}
    for text, message in (
        (EASYEXPERT.replace("Vsubs", "V4"), '--column "V4=vb"'),
        (EASYEXPERT.replace("COMMON, V", "COMMON, I"), "sets vb, but does not record it"),
        (EASYEXPERT[: EASYEXPERT.rindex("DataValue")], "3 rows of 4"),
    ):
        with pytest.raises(EkvgenError, match=message):
            read(tmp_path, text)


def clarius_sheets():
    def settings(name, body):
        return [
            ["=" * 34], [name], ["=" * 34],
            ["Device Terminal", "Drain", "Bulk", "Source", "Gate"],
            ["Name", "DrainV", "BulkV", "N/A", "GateV"],
            ["Operation Mode", "Voltage Step", "Voltage Bias", "Common", "Voltage Linear Sweep"],
            ["Start/Bias", "0.05", body, "0", "0"],
            ["Stop", "1.2", "N/A", "N/A", "1"],
            ["Step", "1.15", "N/A", "N/A", "1"],
            ["Compliance", "0.1", "0.1", "N/A", "0.1"],
        ]  # fmt: skip

    data = [["DrainI(1)", "GateV(1)", "DrainI(2)", "GateV(2)", "VT"], [1e-9, 0, 3e-9, 0, 0.4]]
    data.append([2e-5, 1, 4e-4, 1])
    both = settings("Run2", "0") + settings("W=5um L=2um", "-1")
    return {"Run2": data, "Calc": [], "Settings": both, "W=5um L=2um": data}


@pytest.mark.parametrize("kind", ["xlsx", "xls"])
def test_a_clarius_workbook(tmp_path, kind):
    path = DATA / "clarius.xls"  # clarius_sheets(), in the older format
    if kind == "xlsx":
        book = openpyxl.Workbook(write_only=True)
        for name, rows in clarius_sheets().items():
            sheet = book.create_sheet(name)
            for row in rows:
                sheet.append(row)
        book.save(path := tmp_path / "m.xlsx")
    biased = np.add(FOUR, [0, 0, -1, 0])
    same(read_measurements([path], SIZE), np.vstack([FOUR, biased]))
    found = read_measurements([path], {})
    same(found, biased)
    assert set(found.rows["l"]) == {2e-6} and found.ignored == {"VT": 1}
    assert found.skipped == {f"{path.name} [Run2]": "does not give w or l: give --w and --l"}
    (cut := tmp_path / f"cut.{kind}").write_bytes(path.read_bytes()[:900])
    with pytest.raises(EkvgenError, match="cannot be read as a workbook"):
        read_measurements([cut], SIZE)


def test_a_folder_lists_what_it_skips(tmp_path):
    shutil.copy(DATA / "microamps.csv", tmp_path)
    (tmp_path / "cut.mdm").write_text("BEGIN_HEADER")
    for name in ("die.png", "notes.txt", "~$open.xlsx"):
        (tmp_path / name).write_text("probe card 7\n")
    with pytest.raises(EkvgenError, match="none of 2 files can be used"):
        read_measurements([tmp_path], SIZE)
    shutil.copy(DATA / "wide.csv", tmp_path / "wide.txt")
    found = read_measurements([tmp_path], SIZE)
    assert [path.name for path in found.files] == ["wide.txt"] and not found.rows["file"].any()
    assert list(found.skipped) == ["cut.mdm", "microamps.csv"]
    assert "implausible" in found.skipped["microamps.csv"]
    with pytest.raises(EkvgenError, match="END_HEADER"):
        read_measurements([tmp_path, tmp_path / "cut.mdm"], SIZE)


def test_clipping_is_seen_in_any_unit(tmp_path):
    found = read(tmp_path, "vg,id (uA)\n0.8,60\n0.9,80\n1,100\n1.1,100", vd=0.1)
    assert found.dropped == {"at compliance": 2}
