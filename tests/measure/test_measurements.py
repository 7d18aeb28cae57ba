import numpy as np
import pytest

from ekvgen import EkvgenError
from ekvgen.measure.measurements import read_measurements
from ekvgen.measure.names import read_name
from ekvgen.measure.screening import polarities, screen
from support import shared

MDM = """! VERSION = 6.00
BEGIN_HEADER
 ICCAP_INPUTS
  VG  V  B GROUND SMU1 0.1 LIN  1  0  1  2  1
  vd  V  S GROUND SMU2 0.1 LIST 2  2  0.1 1.2
  vb  V  C GROUND SMU3 0.1 CON  -0.5
 ICCAP_OUTPUTS
  id  I  S GROUND SMU2 B
 ICCAP_VALUES
  TEMP " 85.0 "
  MAIN.W "1.500u"
  MAIN.L "130.0n"
END_HEADER
BEGIN_DB
 ICCAP_VAR vd 0.1
 #VG   IG     ID
  0    0      1e-009
  1    0      2e-005
END_DB
BEGIN_DB
 ICCAP_VAR vd 1.2
 #VG   ID     IG
  0    3e-9   0
  1    4e-4   0
END_DB
"""
CSV = "W (um);L (nm);Temp;Vgs;Vds;Vbs;Id (uA)\n" + "".join(
    f"1,5;130;85;{vg};{vd};-0,5;{i}\n"
    for vg, vd, i in ((0, "0,1", "0,001"), (1, "0,1", 20), (0, "1,2", "0,003"), (1, "1,2", 400))
)


def rows_of(path, text, encoding="utf-8", **overrides):
    path.write_bytes(text.encode(encoding))
    return read_measurements([path], overrides).rows


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(("name", "text"), [("a.MDM", MDM.replace("\n", "\r\n")), ("a.csv", CSV)])
def test_both_formats_give_the_same_rows(tmp_path, name, text, encoding):
    rows = rows_of(tmp_path / name, text, encoding)
    expected = {
        "w": 1.5e-6,
        "l": 130e-9,
        "temp": 85,
        "vb": -0.5,
        "vs": 0,
        "vg": [0, 1, 0, 1],
        "vd": [0.1, 0.1, 1.2, 1.2],
    }
    for key, values in (expected | {"id": [1e-9, 2e-5, 3e-9, 4e-4]}).items():
        assert rows[key] == pytest.approx(values, rel=1e-12, abs=0), key


def test_options_come_before_the_header_and_that_before_the_name(tmp_path):
    rows = rows_of(tmp_path / "n_w7u_l8u_m2.mdm", MDM, l=1e-6)
    assert (rows["w"][0], rows["l"][0], rows["m"][0]) == (1.5e-6, 1e-6, 2)
    assert read_name("fet_01v8_w0p42u_l150n_m1(8392_11)").values == {
        "w": 0.42e-6,
        "l": 150e-9,
        "m": 1,
    }
    assert read_name("SG13~W02u0_L0u13_S542~dc~233K").values == {
        "w": 2e-6,
        "l": 0.13e-6,
        "temp": pytest.approx(-40.15),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (MDM[:-8], "cut short"),
        (MDM[: MDM.rindex("BEGIN_DB")], "2 rows of 4"),
        (MDM.replace("2e-005", ""), "a.mdm:18: 2 numbers under 3"),
        (MDM.replace("2e-005", "2,5e-5"), "a.mdm:18: .*not a number"),
        (MDM.replace("2e-005", "volt"), "a.mdm:18: .*not a number"),
        (MDM.replace("MAIN.W", "MAIN.X"), "does not give w: give --w"),
        (MDM.replace("130.0n", "0.13"), "metres"),
        (MDM.replace(" ID", " IX"), "neither a drain current"),
        ("just text", "not an IC-CAP"),
    ],
)
def test_faults_are_named(tmp_path, text, message):
    with pytest.raises(EkvgenError, match=message):
        rows_of(tmp_path / "a.mdm", text)


@pytest.mark.parametrize(
    ("folder", "sign", "geometries", "temps", "floor"),
    [
        ("ihp_sg13g2/nmos", 1, 9, [27], (1e-12, 1e-10)),
        ("ihp_sg13g2/pmos_more", -1, 12, [27], (1e-12, 1e-10)),
        ("ihp_sg13g2/nmos_temperature", 1, 3, [-40, 125], (1e-12, 1e-10)),
        ("sky130_nfet", 1, 6, [27], (3e-8, 2e-7)),
    ],
)
def test_what_is_detected_in_real_files(folder, sign, geometries, temps, floor):
    rows = read_measurements([shared(f"silicon/{folder}")], {}).rows
    data = screen(rows, sign, None)
    assert set(polarities(rows)) == {sign} and list(np.unique(rows["temp"])) == temps
    assert data.rows["geometry"].max() + 1 == geometries and floor[0] < data.floor < floor[1]
    assert data.rows["kept"].sum() + sum(data.dropped.values()) == len(rows["id"])
