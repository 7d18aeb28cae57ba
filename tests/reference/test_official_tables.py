import pytest

from support import DATA, OFFICIAL_TABLES, official_disagreement, shared


@pytest.mark.parametrize("table", OFFICIAL_TABLES)
def test_every_row_agrees_with_the_official_model(cli, tmp_path, table):
    assert official_disagreement(cli, tmp_path, table).max() <= 1.0


def test_no_table_is_left_out():
    assert sorted(OFFICIAL_TABLES) == sorted(
        p.stem for p in shared("official/tables").glob("*.csv")
    )


def test_the_shipped_tables_and_cards_are_unchanged():
    shipped = [path for path in (DATA / "official").iterdir() if path.suffix != ".md"]
    assert len(shipped) == 13
    for path in shipped:
        folder = "official/tables" if path.suffix == ".csv" else "cards/test"
        assert path.read_bytes() == shared(f"{folder}/{path.name}").read_bytes()
