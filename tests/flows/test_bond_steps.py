"""The bond tables of a whole run on the small simulated market."""

from datetime import date

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import notchwork
from notchwork.flows.graph.stored import StoredFile, StoredTable
from notchwork.flows.steps.bonds import outstanding, panel, quotes
from notchwork.flows.steps.measure_inputs import list_bond_dates

TABLES = ("bond_yields", "bond_panel", "bond_watchlist", "portfolios")


def test_every_quote_bond_and_portfolio_has_its_row(small_out):
    counts = """SELECT
        (SELECT count(*) FROM core.bond_quotes) = (SELECT count(*) FROM marts.bond_yields),
        (SELECT count(DISTINCT (bond_id, last_day(date))) FROM core.bond_quotes)
            = (SELECT count(calibrated_status) FROM marts.bond_panel),
        (SELECT count(*) FROM core.bonds, ops.runs
            WHERE issue_date <= as_of_date AND coalesce(maturity_date > as_of_date, true))
            = (SELECT count(calibrated_status) FROM marts.bond_watchlist)"""
    assert notchwork.sql(counts, small_out).row(0) == (True, True, True)
    portfolios = notchwork.sql("FROM marts.portfolios", small_out)
    assert portfolios["price_coverage"].to_list() == pytest.approx(4 * [1])
    assert portfolios["expected_loss_pct"].min() > 0


@pytest.mark.parametrize("piece_rows", [1, 7, 200])
def test_a_month_of_quotes_that_is_stored_in_two_pieces_gives_one_day(piece_rows):
    days = pl.date_range(date(2020, 1, 20), date(2020, 2, 10), eager=True).to_frame("date")
    listed = pl.DataFrame({"bond_id": ["A1", "A2", "B1"], "issuer_id": ["A", "A", "B"]})
    quoted = listed.select("bond_id").join(days, how="cross").sort(pl.all())
    pieces = {
        "bonds": [listed],
        "bond_quotes": quoted.iter_slices(piece_rows),
        "holdings": [quoted.tail(22).head(1)],
    }
    core = {name: StoredTable(tuple(map(StoredFile.of, own))) for name, own in pieces.items()}
    assert dict(list_bond_dates.call(core))["dates"].rows() == [
        ("A", date(2020, 1, 31)),
        ("A", date(2020, 2, 10)),
        ("B", date(2020, 1, 20)),
        ("B", date(2020, 1, 31)),
        ("B", date(2020, 2, 10)),
    ]


@pytest.mark.slow
def test_the_sizes_of_the_steps_change_no_bond_table(desk, small_out, monkeypatch):
    monkeypatch.setattr(quotes, "_RANGE_QUOTES", 700)
    monkeypatch.setattr(outstanding, "_PERIOD_QUOTES", 1)
    monkeypatch.setattr(panel, "_JOINED_QUOTES", 1)
    notchwork.run(desk / "data", desk, force=True)
    assert "value the quotes, part 2" in notchwork.sql("FROM ops.steps", desk)["step"]
    for name in TABLES:
        found, expected = (notchwork.sql(f"FROM marts.{name}", out) for out in (desk, small_out))
        assert_frame_equal(found.sort(pl.all()), expected.sort(pl.all()), rel_tol=1e-9)
