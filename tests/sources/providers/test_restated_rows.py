"""What a later pull does to rows that an earlier one stored."""

from datetime import date

import polars as pl
import pytest

from notchwork.settings import Settings
from notchwork.sources.providers.storage.adjustments import rebased
from notchwork.sources.providers.storage.store import Store


def test_a_statement_restated_in_another_currency_keeps_no_old_figure(tmp_path):
    store, key = Store(tmp_path, Settings()), {"issuer_id": "A", "period_end": date(2020, 12, 31)}
    for row, assets in (
        ({"currency": "EUR", "revenue": 1.0, "total_assets": 2.0}, 2),
        ({"currency": "EUR", "revenue": 1.5}, 2),
        ({"currency": "JPY", "revenue": 130.0}, None),
    ):
        store.add("statements", "desk", pl.DataFrame([key | row]))
        stored = store.stored("statements", "desk").select("revenue", "total_assets")
        assert stored.rows() == [(row["revenue"], assets)]


def test_a_corrected_price_is_no_new_basis():
    days = [date(2020, 1, 2), date(2020, 1, 3)]
    stored = pl.DataFrame(
        {"issuer_id": "A", "date": days, "adj_close": [100.0, 90], "close": [100.0, 90]}
    )
    for close, first in ((45.0, 100), (90.0, 50)):
        new = stored.tail(1).with_columns(adj_close=45.0, close=close)
        assert rebased(stored, new, "issuer_id", "adj_close")["adj_close"][0] == first


@pytest.mark.parametrize(
    ("new", "first"),
    [([101.0], 100), ([40.0], 50), ([100.0, 101], 100), ([50.0, 40], 50)],
    ids=["corrected", "split", "corrected of two", "split of two"],
)
def test_without_closes_a_level_that_calms_its_day_is_a_correction(new, first):
    days = [date(2020, 1, day) for day in (1, 2, 3)]
    stored = pl.DataFrame({"index_id": "A", "date": days, "level": [100.0, 100, 80]})
    fresh = stored.tail(len(new)).with_columns(level=pl.Series(new))
    assert rebased(stored, fresh, "index_id", "level")["level"][0] == first
