"""`eval`'s table of points: its headings, and its length."""

import json
from pathlib import Path

import numpy as np
import pytest

from ekvgen import EkvgenError, evaluate, evaluate_file, load_card
from ekvgen.measure import point_tables, points
from ekvgen.support.digits import csv_rows
from ekvgen.support.files import read_pieces

DATA = Path(__file__).parents[1] / "data" / "commands"
POINT = {"w": 10e-6, "l": 1e-6, "vd": 0.6, "vg": 0.3}
HEAD, ROW = "w,l,vd,vg,vs,vb", "10u,1u,0.6,0.3,0,0"
KIT = ("ihp130", "--model", "ihp130_n")


@pytest.mark.parametrize(
    ("source", "given", "said"),
    [
        ("temp_c.csv", {"temp": 125}, "freq = 1 MHz, nf = 1, m = 1, by default"),
        ("fingers.csv", {"nf": 10, "m": 4}, "temp = 27 C"),
        ("units_row.csv", {}, ""),
        (
            f"{HEAD},T (C),frequency,ad,pd\n{ROW},85,1GHz,9p,40u",
            {"temp": 85, "freq": 1e9, "ad": 9e-12, "pd": 4e-5},
            "",
        ),
        (f"{HEAD},m,mult,Vth,T\n{ROW},2,3,1,85", {"m": 2}, "ignored columns: mult, Vth, T"),
        (f"T = 77 K\n{HEAD}\n{ROW}", {"temp": -196.15}, "(77 K), from the title on line 1"),
        ("Width,Length,Vds,Vgs,Vbs\n10u,1u,0.6,0.3,-1", {"vb": -1}, "source is at 0 V"),
    ],
)
def test_headings_are_read_as_in_measurements(cli, tmp_path, source, given, said):
    (path := tmp_path / "p.csv").write_text(
        source if "\n" in source else (DATA / source).read_text()
    )
    status, out, err = cli("eval", *KIT, "--points", path, "--json")
    assert status == 0 and said in err, err
    assert ("below the model's range" in err) == ("77 K" in source)
    card = load_card("ihp130", "ihp130_n")
    for name, value in evaluate(card, want=["id", "cdd", "sid"], **POINT, **given).items():
        assert json.loads(out)[name] == [pytest.approx(value, rel=1e-9, abs=0)]


@pytest.fixture
def long_file(tmp_path, monkeypatch):
    """Several pieces to read, and several batches to evaluate."""
    monkeypatch.setattr(
        point_tables, "read_pieces", lambda path, most: read_pieces(path, most, 900)
    )
    monkeypatch.setattr(points, "CHUNK", 128)
    rows = [f"1e-05,1e-06,0.6,{k / 256},0,0" for k in range(300)]

    def write(changes=(), form=str, encoding="utf-8"):
        lines = [HEAD, *(dict(changes).get(k, row) for k, row in enumerate(rows, 2)), ""]
        (tmp_path / "p.csv").write_bytes(form("\n".join(lines)).encode(encoding))
        return tmp_path / "p.csv"

    return write


@pytest.mark.parametrize(
    ("form", "encoding"),
    [
        (str, "utf-8-sig"),
        (lambda text: text.replace(",", ";").replace(".", ",").replace("\n", "\r\n"), "utf-16"),
        (lambda text: text.replace(",", " ").replace("\n", "\r"), "utf-8"),
        (lambda text: text.replace("1e-05", "10\u00b5") + "The end\n", "cp1252"),
    ],
)
def test_a_long_file_is_streamed(long_file, tmp_path, form, encoding):
    steps, out = [], tmp_path / "out.csv"
    path = long_file((), form, encoding)
    assert not evaluate_file(
        "gu1996", path, out, keep=False, progress=lambda *a: steps.append(a[1:])
    )
    found = np.genfromtxt(out, delimiter=",", names=True)
    expected = evaluate(load_card("gu1996"), **POINT | {"vg": np.arange(300) / 256})["id"]
    np.testing.assert_allclose(found["id"], expected, rtol=1e-9)
    assert steps == [(1, 3), (2, 3), (3, 3)]


def test_late_faults_and_limits(cli, long_file, tmp_path, monkeypatch):
    for row, cause in (("1e-5,1e-6,0,nan,0,0", "column vg"), ("1e-5,1e-6,0,0,0,0,7", "7 cells")):
        status, out, err = cli("eval", "gu1996", "--points", long_file({250: row}))
        assert status == 2 and not out and f"p.csv:250: {cause}" in err
    status, out, err = cli("eval", *KIT, "--points", long_file({250: "2e-6,1e-6,3.6,1,0,0"}))
    assert len(out.splitlines()) == 301 and err.count("3.6 V is above VDDMAX") == 1

    def interrupt(*_):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        evaluate_file("gu1996", long_file(), tmp_path / "out.csv", progress=interrupt)
    assert [path.name for path in tmp_path.iterdir()] == ["p.csv"]
    monkeypatch.setattr(points, "MOST_KEPT", 299)
    with pytest.raises(EkvgenError, match=r"limit of 299 rows.*keep=False"):
        evaluate_file("gu1996", long_file())
    assert evaluate_file("gu1996", long_file(), tmp_path / "out.csv", keep=False) == {}
    monkeypatch.setattr(point_tables, "LARGEST", 1000)
    with pytest.raises(EkvgenError, match="larger than the limit"):
        evaluate_file("gu1996", long_file({2: "a fault that is never read"}))


def test_numbers_are_printed_as_python_prints_them():
    rng = np.random.default_rng(0)
    tens = 10.0 ** np.arange(-320, 308)
    values = [rng.normal(size=20_000) * 10.0 ** rng.integers(-30, 15, 20_000), [0.0, -0.0, 5e-324]]
    values += [tens * k for k in (1, -1.5, 1 - 1e-16, 1 - 4e-13, 1.000000000005, 1.00000001)]
    x = np.concatenate([*values, np.arange(3000) / 1000])
    expected = [f"{value + 0.0:.12g},27" for value in x]
    assert csv_rows([x, np.full(len(x), 27.0)]).decode().splitlines() == expected
