"""What a new warehouse holds, and what it takes over from the last."""

import random
import re

import duckdb
import polars as pl
import pytest

from notchwork.flows.graph.cache import Cache
from notchwork.flows.graph.stored import StoredFile
from notchwork.settings.errors import WarehouseError
from notchwork.warehouse import migrations
from notchwork.warehouse.building import start_warehouse, write_tables
from notchwork.warehouse.connection import WAREHOUSE_FILE, open_warehouse
from notchwork.warehouse.declarations.registry import TABLES, VIEWS
from notchwork.warehouse.publishing import holding_published, sole_writer, swap_in
from support.shared import ROOT

OWN_OBJECTS = """
    CREATE SCHEMA desk;
    CREATE TYPE stance AS ENUM ('buy', 'sell');
    CREATE SEQUENCE ids;
    CREATE TABLE desk.books (id INTEGER PRIMARY KEY DEFAULT nextval('ids'), name VARCHAR);
    CREATE TABLE desk."a ""call"" list" (book INTEGER REFERENCES desk.books, view stance,
        twice INTEGER AS (2 * book));
    INSERT INTO desk.books (name) VALUES ('it''s mine');
    INSERT INTO desk."a ""call"" list" VALUES (1, 'sell');
    CREATE INDEX by_name ON desk.books (name);
    COMMENT ON TABLE desk.books IS 'Kept by the desk';
    CREATE TABLE marts.notes AS SELECT 'in a shared schema' AS note;
    CREATE MACRO worse(notch) AS notch + 1;
    CREATE VIEW z_junk AS SELECT issuer_id, worse(shadow_notch) FROM warehouse.marts.watchlist;
    CREATE VIEW a_count AS SELECT count(*) FROM z_junk;
    CREATE TABLE gone (x INTEGER); CREATE VIEW broken AS FROM gone; DROP TABLE gone;
"""


def republish(out):
    with sole_writer(out, 0) as scratch, holding_published(out, 0) as (_, handle):
        start_warehouse(scratch / WAREHOUSE_FILE, handle)
        swap_in(scratch / WAREHOUSE_FILE, out / WAREHOUSE_FILE)


def change(out, statements):
    with duckdb.connect(out / WAREHOUSE_FILE) as connection:
        connection.execute(statements)


def query(out, text):
    with open_warehouse(out / WAREHOUSE_FILE) as connection:
        return connection.sql(text).fetchall()


def test_every_table_view_and_column_is_declared_and_commented(demo_out):
    here = "WHERE database_name = 'warehouse' AND NOT internal"
    found = query(
        demo_out,
        f"SELECT schema_name || '.' || table_name, list(column_name ORDER BY column_index), "
        f"count(*) - count(comment) FROM duckdb_columns() {here} GROUP BY 1",
    )
    declared = {name: [c.name for c in one.columns] for name, one in {**TABLES, **VIEWS}.items()}
    assert {name: columns for name, columns, _ in found} == declared
    assert [name for name, _, uncommented in found if uncommented] == []
    for kind in ("tables", "views"):
        assert query(demo_out, f"SELECT count(*) - count(comment) FROM duckdb_{kind}() {here}") == [
            (0,)
        ]


def test_released_tables_and_columns_are_still_there():
    declared = {
        f"{name}.{column.name} {column.sql_type}"
        for name, one in {**TABLES, **VIEWS}.items()
        for column in one.columns
    }
    released = (ROOT / "tests/warehouse/released_columns.txt").read_text().splitlines()
    assert len(released) > 500
    assert set(released) - declared == set()


def test_no_nan_or_infinity_is_stored(demo_out):
    for name, table in TABLES.items():
        if numbers := [f'isfinite("{c.name}")' for c in table.columns if c.kind == "number"]:
            assert query(
                demo_out, f"SELECT count(*) FROM {name} WHERE NOT ({' AND '.join(numbers)})"
            ) == [(0,)]
    frame = pl.DataFrame({"currency": "USD", "date": None, "per_eur": [float("nan"), float("inf")]})
    conformed = TABLES["core.fx"].conform(frame.with_columns(source_file=None, source_line=None))
    assert conformed["per_eur"].null_count() == 2


def test_a_table_that_is_rewritten_in_part_equals_its_files(tmp_path):
    """Some files exceed a row group of DuckDB's, and the folder's name looks like a pattern."""
    (folder := tmp_path / "year=[2020]*").mkdir()
    chance, cache, frames, held = random.Random(0), Cache(folder), [], []
    start_warehouse(folder / WAREHOUSE_FILE)
    for turn in range(10):
        frames = frames[: len(frames) - chance.choice([0, 1, 1, 2])]
        for _ in range(chance.choice([0, 1, 2]) if turn else 5):
            lines = pl.int_range(chance.choice([0, 3, 130_000]), eager=True)
            rate = chance.choice([chance.random(), float("nan"), float("inf")])
            rows = {"currency": "USD", "date": None, "per_eur": rate, "source_file": None}
            frames.append(
                pl.DataFrame({**rows, "source_line": lines}).cast(TABLES["core.fx"].schema)
            )
        stored = cache.store("fx", [("fx", StoredFile.of(frame)) for frame in frames])
        files = stored.tables["fx"].files
        write_tables(folder / WAREHOUSE_FILE, {"core.fx": files}, {"core.fx": held})
        held = [file.digest for file in files]
        with open_warehouse(folder / WAREHOUSE_FILE) as connection:
            found = TABLES["core.fx"].conform(connection.sql("FROM core.fx").pl())
            assert connection.sql("FROM core.fx WHERE NOT isfinite(per_eur)").fetchall() == []
        assert found.equals(TABLES["core.fx"].conform(pl.concat(frames)))


def test_the_file_has_the_storage_format_of_duckdb_1_0(desk):
    republish(desk)
    # The header's storage version: 64 is the one that DuckDB 1.0 reads and writes.
    assert (desk / WAREHOUSE_FILE).read_bytes()[8:20] == b"DUCK" + (64).to_bytes(8, "little")


def test_all_that_users_made_survives(desk):
    change(desk, OWN_OBJECTS)
    republish(desk)
    republish(desk)
    assert query(desk, 'FROM desk."a ""call"" list"') == [(1, "sell", 2)]
    assert query(desk, "FROM marts.notes, a_count") == [("in a shared schema", 0)]
    assert query(
        desk, "SELECT comment, index_count FROM duckdb_tables() WHERE table_name = 'books'"
    ) == [("Kept by the desk", 2)]
    assert query(desk, "SELECT count(*) FROM duckdb_views() WHERE view_name = 'broken'") == [(1,)]
    change(desk, "INSERT INTO desk.books (name) VALUES ('next')")
    assert query(desk, "FROM desk.books ORDER BY id") == [(1, "it's mine"), (2, "next")]


def test_a_table_with_a_foreign_key_to_itself_survives_with_all_else(desk):
    change(
        desk,
        f"""{OWN_OBJECTS}
        CREATE TABLE firms (id VARCHAR PRIMARY KEY, parent VARCHAR REFERENCES firms (id));
        INSERT INTO firms VALUES ('A', NULL); INSERT INTO firms VALUES ('B', 'A');""",
    )
    republish(desk)
    republish(desk)
    assert query(desk, "FROM firms ORDER BY id") == [("A", None), ("B", "A")]
    assert query(desk, "FROM marts.notes, a_count") == [("in a shared schema", 0)]
    with pytest.raises(duckdb.ConstraintException):
        change(desk, "INSERT INTO firms VALUES ('C', 'nobody')")


@pytest.mark.parametrize("schema", ["warehouse", "previous", "memory"])
def test_a_schema_with_the_name_of_a_database_survives(desk, schema):
    change(desk, f"CREATE SCHEMA warehouse.{schema}; CREATE TABLE warehouse.{schema}.t AS SELECT 1")
    republish(desk)
    # DuckDB itself needs the full name of a schema that is called as its file is.
    name = "warehouse.warehouse" if schema == "warehouse" else schema
    assert query(desk, f"FROM {name}.t") == [(1,)]


@pytest.mark.parametrize(
    ("name", "was", "kind"),
    [
        ("history.changes", "VIEW", "TABLE"),
        ("marts.watchlist", "TABLE", "VIEW"),
        ("history.alerts", "TABLE", "VIEW"),
    ],
)
def test_an_object_in_the_place_of_ours_is_kept_and_the_fix_works(desk, name, was, kind):
    change(desk, f"DROP {was} {name}; CREATE {kind} {name} AS SELECT 'mine'")
    with pytest.raises(WarehouseError, match=f"own {kind.lower()} {name} ") as refusal:
        republish(desk)
    change(desk, re.search(r"ALTER .* TO \w+", str(refusal.value))[0])
    republish(desk)
    assert query(desk, f"FROM {name.replace('.', '.my_')}") == [("mine",)]


def test_a_foreign_key_to_one_of_our_tables_is_named(desk):
    change(desk, "ALTER TABLE core.issuers ADD PRIMARY KEY (issuer_id)")
    change(desk, "CREATE TABLE core.notes (id VARCHAR REFERENCES core.issuers (issuer_id))")
    with pytest.raises(WarehouseError, match=r"replaces core\.issuers.*notes"):
        republish(desk)


def test_a_users_table_is_never_replaced_by_a_declared_one(desk):
    change(desk, "DELETE FROM ops.objects WHERE name = 'marts.watchlist'")
    with pytest.raises(WarehouseError, match="Rename yours"):
        republish(desk)
    assert query(desk, "SELECT count(*) FROM marts.watchlist") == [(12,)]


def test_an_older_format_is_upgraded_in_the_copy(desk, monkeypatch):
    change(desk, "ALTER TABLE ops.runs RENAME bonds TO n_bonds")
    before = (desk / WAREHOUSE_FILE).read_bytes()

    def step(connection):
        connection.execute("ALTER TABLE ops.runs RENAME n_bonds TO bonds")
        assert (desk / WAREHOUSE_FILE).read_bytes() == before

    monkeypatch.setattr(migrations, "FORMAT_VERSION", migrations.FORMAT_VERSION + 1)
    monkeypatch.setitem(migrations.MIGRATIONS, migrations.FORMAT_VERSION - 1, step)
    republish(desk)
    assert query(desk, "SELECT bonds, format_version FROM ops.runs, ops.format") == [
        (60, migrations.FORMAT_VERSION)
    ]


def test_every_older_format_has_a_step():
    assert sorted(migrations.MIGRATIONS) == list(range(1, migrations.FORMAT_VERSION))


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda out: change(out, "UPDATE ops.format SET format_version = 99"), "has format 99"),
        (lambda out: change(out, "DROP TABLE ops.format"), "not a Notchwork warehouse"),
        (lambda out: (out / WAREHOUSE_FILE).write_text("no database"), "cannot be opened"),
    ],
)
def test_what_is_not_understood_is_refused_untouched(desk, spoil, message):
    spoil(desk)
    before = (desk / WAREHOUSE_FILE).read_bytes()
    with pytest.raises(WarehouseError, match=message):
        republish(desk)
    assert (desk / WAREHOUSE_FILE).read_bytes() == before
