"""The options of `ekvgen fit` that say how to read, and what it prints of the reading."""

from pathlib import Path

import pytest

from ekvgen.cli.fit import _columns

DATA = Path(__file__).parents[1] / "data" / "measurements"


def test_columns_constants_and_the_account_of_the_files(cli, tmp_path):
    rows = [line.split(",") for line in (DATA / "compliance.csv").read_text().split()[1:26]]
    (lab := tmp_path / "lab").mkdir()
    text = "".join(f"{vg},{1e6 * float(current)},7\n" for vg, _, current in rows)
    (lab / "sweep.csv").write_text(f"V1,I2,Time\n{text}")
    (lab / "cut.mdm").write_text("BEGIN_HEADER")
    options = "--w 10u --l 1u --tox 2.8n --vd 50mV --column V1=vg --no-cross-validate".split()
    status, out, err = cli("fit", lab, "-o", tmp_path / "a.lib", *options, "--column", "I2=id (uA)")
    assert status == 0, err
    assert "skipped cut.mdm: is not an IC-CAP" in out and "ignored columns: Time" in out
    assert "dropped 2 points at compliance" in out
    status, _, err = cli("fit", lab, "-o", tmp_path / "b.lib", "--column", "I2")
    assert status and "HEADING=QUANTITY" in err


@pytest.mark.parametrize(
    ("heading", "meaning"), [("I (Vx=1)", "id (vb=1)"), ("Id (Vd=1.2V)", "ignore"), ("I1", "id")]
)
def test_a_heading_may_have_an_equals_sign(heading, meaning):
    assert _columns([f"{heading}={meaning}"]) == {heading: meaning}
