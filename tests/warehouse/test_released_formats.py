"""A folder and a warehouse that an earlier release wrote open whole."""

import tarfile
from pathlib import Path

import pytest
from polars.testing import assert_frame_equal

import notchwork
from notchwork.cli import main
from notchwork.warehouse import migrations
from notchwork.warehouse.connection import WAREHOUSE_FILE, open_warehouse


@pytest.fixture(params=range(1, migrations.FORMAT_VERSION))
def old(request, tmp_path):
    with tarfile.open(Path(__file__).parent / f"released/format_{request.param}.tar.xz") as archive:
        # Python has had this filter only since 3.11.4.
        archive.extraction_filter = getattr(tarfile, "data_filter", None)
        archive.extractall(tmp_path)
    assert notchwork.sql("FROM ops.format", tmp_path).item() == request.param
    return tmp_path


def contents(connection):
    names = "SELECT schema || '.' || name FROM (SHOW ALL TABLES) WHERE database = 'warehouse'"
    return {
        name: connection.sql(f"FROM {name} ORDER BY ALL").pl()
        for (name,) in connection.sql(names).fetchall()
    }


def assert_holds(found, expected, **tolerances):
    rows = found.select(expected.columns)
    assert_frame_equal(rows, expected, check_row_order=False, **tolerances)


def test_every_table_is_whole_and_every_command_reads_it(old, capsys):
    path = old / WAREHOUSE_FILE
    before = path.read_bytes()
    with open_warehouse(path) as as_written, migrations.open_known(path) as upgraded:
        expected, found = contents(as_written), contents(upgraded)
    assert len(expected) > 70
    for name in expected.keys() - {"ops.format", "ops.objects"}:
        assert_holds(found[name], expected[name], check_exact=True)

    bond = expected["core.bonds"]["bond_id"][0]
    for command in (["explain", "SIM0001"], ["explain", bond], ["report"], ["export", "marts"]):
        assert main([*command, "--out", str(old)]) == 0, capsys.readouterr().err
    assert "SIM0001" in (old / "report.html").read_text()
    assert path.read_bytes() == before


def test_a_run_keeps_its_history_and_own_tables_and_gives_the_same_measures(old):
    with open_warehouse(old / WAREHOUSE_FILE) as connection:
        before = contents(connection)
    result = notchwork.run(old / "data", old, as_of="2011-12-31")
    with open_warehouse(old / WAREHOUSE_FILE) as connection:
        after = contents(connection)
    assert after["ops.format"].item() == migrations.FORMAT_VERSION
    assert sorted(after["ops.runs"]["run_number"]) == [1, 2, 3]
    for name in ("ops.runs", "history.watchlist", "history.coefficients"):
        assert_holds(after[name].remove(run_id=result.run_id), before[name], check_exact=True)
    for name in ("desk.notes", "desk.weak", *(n for n in before if n.startswith("core."))):
        assert_holds(after[name], before[name], check_exact=True)
    published = r"^(issuer_id|as_of_date|(shadow|altman|merton|simplified|equity|debt)_.*)$"
    measures = before["marts.issuer_measures"].select(published)
    found = after["marts.issuer_measures"].join(
        measures, on=["issuer_id", "as_of_date"], how="semi"
    )
    assert_holds(found, measures, rel_tol=1e-9, abs_tol=0)
