"""A run that uses the cache gives what a fresh one does, and does only the work that changed."""

import errno
import os
import random
import shutil
from datetime import date, timedelta
from pathlib import Path
from unittest.mock import Mock

import duckdb
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import notchwork
from notchwork.flows.graph import retries
from notchwork.flows.graph.cache import CACHE_FOLDER
from notchwork.flows.steps import reading, reading_rows
from notchwork.warehouse import building
from notchwork.warehouse.connection import WAREHOUSE_FILE, open_warehouse
from notchwork.warehouse.declarations.registry import TABLES
from support.markets import add_price_day

_NO_COMPARISON = "rule NOT IN ('feed_shrunk', 'feed_stalled')"
# These compare a run with the one before it, and so differ from a first run's.
_SINCE_LAST_RUN = {
    "quality.datasets": "SELECT * NOT LIKE 'previous%' FROM quality.datasets",
    "quality.doubted_inputs": f"FROM quality.doubted_inputs WHERE {_NO_COMPARISON}",
    "quality.checks": f"FROM quality.checks WHERE {_NO_COMPARISON}",
    "marts.alerts": "FROM marts.alerts WHERE false",
    "quality.warnings": f"FROM quality.warnings WHERE {_NO_COMPARISON}",
}


pytestmark = pytest.mark.usefixtures("without_pages")


def tables(out, order=""):
    names = [name for name in TABLES if not name.startswith(("ops.", "history."))]
    with open_warehouse(out / WAREHOUSE_FILE) as connection:
        queries = {name: _SINCE_LAST_RUN.get(name, f"FROM {name}") for name in names}
        return {name: connection.sql(f"{query} {order}").pl() for name, query in queries.items()}


def computed(out):
    return set(notchwork.sql("SELECT step FROM ops.steps WHERE NOT is_cached", out)["step"])


def rewrite(path, change):
    if path.suffix == ".parquet":
        change(pl.read_parquet(path)).write_parquet(path)
    else:
        change(pl.read_csv(path, try_parse_dates=True, infer_schema_length=None)).write_csv(path)


def add_setting(data, text):
    with (data / "notchwork.toml").open("a") as settings:
        settings.write(f"{text}\n")


def add_day(data, day):
    prices = pl.read_parquet(data / "prices.parquet")
    last = prices.filter(date=date(2011, 12, 30)).with_columns(pl.col("adj_close") * 0.9, date=day)
    (data / "prices").mkdir(exist_ok=True)
    last.write_csv(data / f"prices/{day}.csv")


def new_day(data, chance):
    add_day(data, date(2012, 1, 2) + timedelta(chance.randrange(5)))


def corrected_price(data, chance):
    issuer = f"SIM{chance.randint(1, 12):04}"
    month = date(chance.randint(2007, 2010), chance.randint(1, 12), 1)
    is_wrong = (pl.col("issuer_id") == issuer) & (pl.col("date").dt.month_start() == month)
    factor = pl.when(is_wrong).then(1.2).otherwise(1)
    rewrite(data / "prices.parquet", lambda rows: rows.with_columns(pl.col("adj_close") * factor))


def corrected_figure(data, chance):
    figures = {"statements": "ebit", "rates": "rate_pct", "fx": "per_eur", "market_index": "level"}
    name = chance.choice([name for name in figures if (data / f"{name}.csv").exists()])
    factor = pl.when(pl.int_range(pl.len()) % 7 == chance.randrange(7)).then(1.1).otherwise(1)
    rewrite(data / f"{name}.csv", lambda rows: rows.with_columns(pl.col(figures[name]) * factor))


def deleted_file(data, chance):
    kept = ("issuers.csv", "bonds.csv")
    chance.choice(sorted(path for path in data.rglob("*.csv") if path.name not in kept)).unlink()


def changed_setting(data, chance):
    choices = {
        "[measures.merton]": f"window_days = {chance.randint(330, 500)}",
        "[measures.freshness]": f"publication_lag_days = {chance.randint(30, 200)}",
        "[studies.emerging_markets]": "use_unpublished_statements = true",
        "[quality.warnings]": "jump_factor = 1.05",
        '[files."statements.csv"]': 'negate = ["capex"]',
    }
    text = (data / "notchwork.toml").read_text()
    free = [table for table in choices if table not in text]
    table = chance.choice(free if (data / "statements.csv").exists() else free[:-1])
    add_setting(data, f"{table}\n{choices[table]}")


def damaged_cache(data, chance):
    for path in chance.sample(sorted((data.parent / CACHE_FOLDER).glob("*/*")), 20):
        path.write_bytes(path.read_bytes()[: chance.randrange(50)])


EDITS = [new_day, corrected_price, corrected_figure, deleted_file, changed_setting, damaged_cache]


@pytest.mark.parametrize(
    ("seed", "runs"), [(1, 1), *(pytest.param(n, 3, marks=pytest.mark.slow) for n in range(2, 5))]
)
def test_after_random_edits_a_cached_run_equals_a_fresh_one(desk, tmp_path, seed, runs):
    chance, data = random.Random(seed), desk / "data"
    edits = chance.sample(EDITS, len(EDITS))
    for turn in range(runs):
        for edit in edits[turn::runs]:
            edit(data, chance)
        notchwork.run(data, desk)
        assert notchwork.sql("SELECT count(*) FROM ops.steps WHERE is_cached", desk).item() > 10
        notchwork.run(data, fresh := tmp_path / f"fresh{turn}")
        expected = tables(fresh)
        for name, found in tables(desk).items():
            assert_frame_equal(found, expected[name], check_exact=True)


@pytest.mark.slow
def test_a_corrected_statement_does_not_validate_the_prices_again(desk):
    notchwork.run(desk / "data", desk)
    rewrite(desk / "data/statements.csv", lambda rows: rows.with_columns(pl.col("ebit") * 1.1))
    notchwork.run(desk / "data", desk)
    assert {name for name in computed(desk) if name.startswith("validate")} == {
        "validate statements"
    }


def test_a_new_day_or_an_unused_currency_recomputes_no_history(desk):
    data, size = desk / "data", (desk / WAREHOUSE_FILE).stat().st_size
    # The first day of the year also brings the year end, which the studies use.
    add_day(data, date(2012, 1, 2))
    notchwork.run(data, desk)
    add_day(data, date(2012, 1, 3))
    with (data / "fx.csv").open("a") as fx:
        fx.write("ISK,2009-03-02,150\n")
    notchwork.run(data, desk)
    costly = ("read", "measure", "value", "join", "fit", "study")
    assert {name for name in computed(desk) if name.startswith(costly)} == {
        "read fx.csv",
        "read prices/2012-01-03.csv",
        "measure the as-of date, partition 1",
    }
    assert notchwork.sql("SELECT observations_computed FROM ops.runs", desk)[-1].item() <= 24
    assert (desk / WAREHOUSE_FILE).stat().st_size < 1.3 * size


@pytest.mark.slow
def test_partitions_and_batches_change_no_table(desk, small_out, monkeypatch):
    """Prices are read first, as a very large file is, and stored in many small batches."""
    size = (desk / "data/prices.parquet").stat().st_size
    monkeypatch.setattr(reading, "_VERY_LARGE_FILE_BYTES", size)
    monkeypatch.setattr(reading_rows, "_BATCH_ROWS", 1000)
    monkeypatch.setattr("notchwork.sources.files.formats.grids._PARQUET_BATCH_CELLS", 20_000)
    set_for_run(desk / "data", "partition_issuers = 5")
    notchwork.run(desk / "data", desk, force=True)
    assert "validate prices, partition 3" in computed(desk)
    steps = notchwork.sql("SELECT step FROM ops.steps", desk)["step"].to_list()
    assert steps.index("read prices.parquet") < steps.index("read bonds.csv")
    expected = tables(small_out, "ORDER BY ALL")
    for name, found in tables(desk, "ORDER BY ALL").items():
        assert_frame_equal(
            *(frame.drop("engine", strict=False) for frame in (found, expected[name])),
            check_exact=True,
        )


def set_for_run(data, text):
    path = data / "notchwork.toml"
    path.write_text(path.read_text().replace("[run]", f"[run]\n{text}"))


def test_worker_processes_give_the_same_tables(desk, small_out):
    set_for_run(desk / "data", "worker_processes = 2")
    notchwork.run(desk / "data", desk, force=True)
    expected = tables(small_out)
    for name, found in tables(desk).items():
        assert_frame_equal(found, expected[name], check_exact=True)


@pytest.mark.slow
def test_new_days_are_validated_without_the_history_and_give_the_same_tables(
    desk, tmp_path, monkeypatch
):
    """The new days bring a spike, a conflict and an impossible price."""
    data = desk / "data"
    set_for_run(data, "partition_issuers = 7")
    notchwork.run(data, desk, force=True)
    for day in (2, 3, 4):
        add_day(data, date(2012, 1, day))
    factor = pl.col("issuer_id").replace_strict({"SIM0001": 20, "SIM0002": -1}, default=1)
    wrong = pl.col("adj_close") * factor
    rewrite(data / "prices/2012-01-02.csv", lambda rows: rows.with_columns(wrong))
    again = pl.read_csv(data / "prices/2012-01-03.csv").tail(1).with_columns(adj_close=1.5)
    again.write_csv(data / "prices/again.csv")
    notchwork.run(data, desk)
    assert {name for name in computed(desk) if "prices, partition" in name} == {
        f"validate the newest prices, partition {number}" for number in (1, 2, 3)
    }
    found = tables(desk, "ORDER BY ALL")
    assert found["quality.rejected_rows"].filter(pl.col("file").str.contains("prices/")).height == 3
    assert found["quality.warnings"].filter(file="prices/2012-01-02.csv").height

    monkeypatch.setattr(reading, "newest_files", lambda spans: [])
    notchwork.run(data, together := tmp_path / "together")
    for name, expected in tables(together, "ORDER BY ALL").items():
        assert_frame_equal(found[name], expected, check_exact=True)


@pytest.mark.parametrize(("failures", "is_published"), [(2, True), (3, False)])
def test_an_io_error_is_retried_and_never_taken_for_a_damaged_file(
    desk, monkeypatch, failures, is_published
):
    monkeypatch.setattr(retries, "RETRY_DELAY_SECONDS", 0)
    path = desk / "data/DGS1.csv"
    path.write_text("observation_date,DGS1\n2012-01-03,0.12\n")
    opened, open_path = [], Path.open

    def flaky(self, *arguments, **options):
        opened.extend([self] * (self == path))
        # The first time, the file is only hashed.
        if self == path and 1 < len(opened) <= 1 + failures:
            raise OSError(errno.EIO, "Input/output error")
        return open_path(self, *arguments, **options)

    monkeypatch.setattr(Path, "open", flaky)
    if not is_published:
        with pytest.raises(notchwork.NotchworkError, match=r"Input/output error.*DGS1\.csv"):
            notchwork.run(desk / "data", desk)
        assert notchwork.sql("SELECT count(*) FROM ops.runs", desk).item() == 1
    assert not notchwork.run(desk / "data", desk).is_unchanged
    query = "SELECT rate_pct FROM core.rates WHERE source_file = 'DGS1.csv'"
    assert notchwork.sql(query, desk).item() == 0.12


def test_a_file_that_changes_while_it_is_read_is_not_cached(desk, monkeypatch):
    path, read_entry = desk / "data/governance.csv", reading.folder.read_entry
    rewrite(path, lambda rows: rows.head(5))

    def change_then_read(entry, *arguments):
        rewrite(path, lambda rows: rows.head(3))
        return read_entry(entry, *arguments)

    monkeypatch.setattr(reading.folder, "read_entry", change_then_read)
    with pytest.raises(notchwork.NotchworkError, match=r"governance\.csv changed while"):
        notchwork.run(desk / "data", desk)


def test_a_failed_run_resumes_where_it_stopped(desk, monkeypatch):
    add_price_day(desk / "data")
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr("notchwork.warehouse.building.record_run", lambda *arguments: 1 / 0)
        notchwork.run(desk / "data", desk)
    notchwork.run(desk / "data", desk)
    assert computed(desk) == {
        "compare with the last run",
        "start the warehouse",
        "load the data",
        "load the issuers' measures",
        "load the bonds' measures",
        "load the smaller tables",
    }


def edit_and_keep_the_time(path):
    before = path.stat()
    with duckdb.connect(path) as connection:
        connection.execute("UPDATE core.prices SET adj_close = 1")
    os.utime(path, ns=(before.st_atime_ns, before.st_mtime_ns))


def write_it_again(path):
    path.write_bytes(path.read_bytes())


@pytest.mark.parametrize("change", [None, edit_and_keep_the_time, write_it_again])
def test_the_last_warehouse_is_built_on_only_if_nothing_wrote_to_it(desk, monkeypatch, change):
    if change:
        change(desk / WAREHOUSE_FILE)
    monkeypatch.setattr(building, "start_warehouse", anew := Mock(wraps=building.start_warehouse))
    shutil.copy(desk / "data/governance.csv", desk / "data/unused.csv")
    notchwork.run(desk / "data", desk)
    assert anew.called == bool(change)


def test_a_hand_edit_of_the_warehouse_does_not_survive_a_run(desk):
    with duckdb.connect(desk / WAREHOUSE_FILE) as connection:
        connection.execute("UPDATE core.prices SET adj_close = 1; CREATE TABLE mine AS SELECT 7")
    shutil.copy(desk / "data/governance.csv", desk / "data/unused.csv")
    notchwork.run(desk / "data", desk)
    assert notchwork.sql("SELECT max(adj_close) > 1, (FROM mine) FROM core.prices", desk).row(
        0
    ) == (
        True,
        7,
    )
