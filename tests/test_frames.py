"""The models on the columns of polars and pandas."""

from datetime import datetime
from zoneinfo import ZoneInfo

import pandas as pd
import polars as pl
import pytest

import notchwork

PRICES = pl.DataFrame(
    {
        "issuer_id": ["A"] * 4 + ["B"] * 4,
        "prices": [100.0, 120, 96, 115.2, 100, 110, 99, 108.9],
        "index_levels": [100.0, 110, 99, 108.9] * 2,
    }
)


def test_several_firms_need_a_list_of_prices_each():
    lists = PRICES.group_by("issuer_id", maintain_order=True).all()
    betas = notchwork.on_frame(notchwork.equity_beta, lists, min_pairs=3)["beta"]
    assert betas.to_list() == pytest.approx([2, 1])
    with pytest.raises(ValueError, match="several issuers"):
        notchwork.on_frame(notchwork.equity_beta, PRICES, min_pairs=3)
    with pytest.warns(UserWarning, match="one firm's series"):
        one = notchwork.on_frame(notchwork.equity_beta, PRICES.head(4), min_pairs=3)
    assert one["beta"][0] == pytest.approx(2)


@pytest.mark.parametrize("column", [list, pl.Series, pd.Series])
def test_a_time_zone_does_not_move_the_settlement_date(column):
    midnight = column([datetime(2025, 6, 15, tzinfo=ZoneInfo("Asia/Tokyo"))])
    assert notchwork.price_to_yield(100, midnight, "2030-06-15", 5).accrued == [0]


def test_a_zero_coupon_bond_may_have_no_frequency():
    bond = notchwork.yield_to_price(4, "2025-06-15", "2030-06-15", 0, coupon_frequency=0)
    assert bond.price == pytest.approx([100 / 1.02**10])


@pytest.mark.parametrize(
    "column", [list, pl.Series, lambda values: pd.Series(values, index=[values[0], "other"])]
)
def test_the_scorecard_takes_columns_by_position(column):
    items = {
        "revenue": 5000,
        "ebit": 900,
        "depreciation_amortization": 300,
        "interest_expense": 100,
        "total_assets": 8000,
        "book_equity": 3000,
        "short_term_debt": 1000,
        "long_term_debt": 2000,
        "cash": 500,
        "operating_cash_flow": 1000,
        "capex": 400,
    }
    columns = {name: column([value, None]) for name, value in items.items()}
    score = notchwork.scorecard(**columns, eur_per_unit=1e6).score
    assert score == pytest.approx([7.6875, float("nan")], nan_ok=True)


def test_an_interval_in_a_query_is_refused_with_the_fix(small_out):
    with pytest.raises(notchwork.NotchworkError, match="epoch"):
        notchwork.sql("SELECT finished_at - started_at FROM ops.runs", small_out)
