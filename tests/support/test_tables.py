import pytest

from ekvgen import EkvgenError
from ekvgen.support.tables import read_table


@pytest.fixture
def read(tmp_path):
    def reader(text, encoding="utf-8"):
        (tmp_path / "t.csv").write_bytes(text.encode(encoding))
        return {
            name: list(column)
            for name, column in read_table(tmp_path / "t.csv", ["w", "vg"], ["m"]).columns.items()
        }

    return reader


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "w,vg\n1.5e-6,0.25\n2e-6,-1",
        "My points, \u00e9t\u00e9\r\n\r\n VG , W ,note\r\n"
        '0.25,1.5u,"a, b"\r\n,,\r\n-1,2\u00b5,x\r\n\r\n',
        "sep=;\nW;VG;\n1,5E-06;0,25;\n2E-06;-1;\n",
        "w\tvg\n1,5e-6\t0,25\n2e-6\t-1\n",
        "# w vg\n 1.5e-6  0.25\n# a remark\n 2e-6  -1\n",
        '"W (\u00b5m)","Vg [mV]"\n"1.5","250"\n"2","-1000"\n',
    ],
)
def test_as_people_save_it(read, text, encoding):
    assert read(text, encoding) == {
        "w": pytest.approx([1.5e-6, 2e-6], rel=1e-12, abs=0),
        "vg": pytest.approx([0.25, -1]),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("w,vd\n1,2", "no column vg"),
        ("", "no column"),
        ("w,vg\n", "no rows"),
        ("w,vg,W\n1,2,3", "two columns w"),
        ("w,vg\n1,2\n1,5,0,25", r"t.csv:3: 4 cells under 2 .*semicolons"),
        ("w,vg,x\n1,2", "t.csv:2: 2 cells"),
        ("w,vg\n1,\n", "t.csv:2: column vg: the cell is empty"),
        ("w,vg\n1,nan\n", "not a finite number"),
        ("w,vg\n1,abc\n", "'abc' is not a number"),
        ("w;vg\n1,5;0.25\n", "one decimal mark"),
        ("w;vg\n1,500;2\n", "decimal or thousands"),
        ("w (furlong),vg\n1,2\n", "unit 'furlong'"),
        ("w (um),vg\n1u,2\n", "not a plain number"),
    ],
)
def test_faults_are_named(read, text, message):
    with pytest.raises(EkvgenError, match=message):
        read(text)
