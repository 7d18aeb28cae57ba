"""Measurements as mappings of arrays."""

import numpy as np
import pytest

from ekvgen import EkvgenError, evaluate, fit_card
from ekvgen.measure.measurements import read_measurements
from ekvgen.support.tables import table_text
from support import demo

TABLE = {"W (um)": 10, "L (um)": 1, "Vgs": [0.4, 0.8, 1.2], "Vd": 0.05, "Id (uA)": [1.0, 2.5, 4.5]}


class Frame:
    """Like a DataFrame: no Mapping, but it has items, and iterates over its headings."""

    items, __iter__ = TABLE.items, TABLE.__iter__


def saved(path, table):
    path.write_text(table_text(table, 17))
    return path


@pytest.mark.parametrize("table", [TABLE, Frame(), TABLE | {"Vgs": np.float32([0.4, 0.8, 1.2])}])
def test_arrays_are_read_as_their_file_is(table, tmp_path):
    arrays, file = (read_measurements(x, {}) for x in (table, saved(tmp_path / "m.csv", TABLE)))
    np.testing.assert_equal(arrays.rows, file.rows)
    assert arrays.rows["id"] == pytest.approx([1e-6, 2.5e-6, 4.5e-6], rel=1e-12, abs=0.0)
    assert [n.partition(": ")[2] for n in arrays.assumed] == [
        n.partition(": ")[2] for n in file.assumed
    ]


def test_a_list_mixes_arrays_and_paths(tmp_path):
    other = TABLE | {"V3": -1.0, "wafer": ["a", "b", "c"]}
    read = read_measurements([other, saved(tmp_path / "m.csv", TABLE)], {}, {"V3": "vb"})
    assert [path.name for path in read.files] == ["m.csv", "<table 1>"]
    assert list(read.rows["vb"]) == [0, 0, 0, -1, -1, -1] and read.ignored == {"wafer": 1}


@pytest.mark.parametrize(
    "current", [[1, np.nan, 4.5], [1, None, 4.5], np.ma.array([1, 3, 4.5], mask=[0, 1, 0])]
)
def test_a_missing_reading_is_dropped(current):
    read = read_measurements(TABLE | {"Id (uA)": current}, {})
    assert list(read.rows["vg"]) == [0.4, 1.2] and read.dropped == {"without a reading": 1}


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLE | {"Vd": [0.05]}, r"one shape, but .*Vd has \(1,\)"),
        (TABLE | {"Vd": [0.05, np.nan, 0.05]}, "<table 2>:2: vd has no value"),
        (TABLE | {"Vd": [0.05, 0.05, 1j]}, "<table 2>:1: column Vd"),
        (TABLE | {"Vd": [[0.05], 0.05, 0.05]}, "Vd must be an array"),
        (TABLE | {"Vx": 1.0}, "voltage Vx is not understood"),
        (TABLE | {"Id (uA)": [1e7, 2.5e7, 4.5e7]}, "implausible"),
        ({"vg": [], "id": []}, "no rows"),
        ({}, "no rows"),
        (np.ones(3), "paths or mappings of columns, not ndarray"),
    ],
)
def test_bad_arrays_are_refused(table, cause):
    with pytest.raises(EkvgenError, match=cause):
        fit_card([TABLE, table])


def test_arrays_and_their_file_give_one_card(tmp_path):
    vg, vd = np.meshgrid(np.linspace(0.0, 1.2, 25), [0.05, 1.2])
    table = {"w": 1e-5, "l": 1e-5, "vg": vg, "vd": vd}
    table["id"] = evaluate(demo(), want="id", **table)["id"]
    file = saved(tmp_path / "m.csv", {name: np.ravel(values) for name, values in table.items()})
    (arrays,), (expected,) = (fit_card(x, cross_validate=False)[0] for x in (table, file))
    assert arrays.values == expected.values
