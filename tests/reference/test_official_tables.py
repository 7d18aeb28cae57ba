import pytest

from support import OFFICIAL_TABLES, official_disagreement, shared


@pytest.mark.parametrize("table", OFFICIAL_TABLES)
def test_every_row_agrees_with_the_official_model(cli, tmp_path, table):
    assert official_disagreement(cli, tmp_path, table).max() <= 1.0


def test_no_table_is_left_out():
    assert sorted(OFFICIAL_TABLES) == sorted(
        p.stem for p in shared("official/tables").glob("*.csv")
    )
