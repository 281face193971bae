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
    ("column", "new", "first"),
    [
        pytest.param("adj_close", [101.0], 100, id="corrected"),
        pytest.param("adj_close", [62.5], 50, id="split"),
        pytest.param("adj_close", [120.0], 96, id="dividend"),
        pytest.param("adj_close", [100.0, 101], 100, id="one of two corrected"),
        pytest.param("level", [130.0], 100, id="index corrected"),
        pytest.param("level", [62.5], 50, id="index rebased"),
    ],
)
def test_without_closes_a_correction_is_told_from_a_new_basis(column, new, first):
    days = [date(2020, 1, day) for day in (1, 2, 3)]
    stored = pl.DataFrame({"owner": "A", "date": days, column: [100.0, 100, 125]})
    fresh = stored.tail(len(new)).with_columns(pl.Series(column, new))
    assert rebased(stored, fresh, "owner", column)[column][0] == first
