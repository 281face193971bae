"""Alerts over several runs, each of which reads the warehouse of the one before."""

from datetime import date

import polars as pl
import pytest

import notchwork
from support.markets import one_firm

pytestmark = pytest.mark.usefixtures("without_pages")


def test_neither_a_bad_quote_nor_a_withdrawn_rating_hides_the_next_days_news(tmp_path):
    data, days = tmp_path / "data", [date(2020, 6, number) for number in (24, 25, 26)]
    firm = one_firm()
    issuer, rate = pl.DataFrame(firm["issuers"])["issuer_id"][0], pl.DataFrame(firm["rates"])
    terms = {"issue_date": date(2019, 1, 15), "maturity_date": date(2029, 1, 15), "coupon_pct": 4.0}
    prices, ratings = [99.0, 0.0, 70.0], ["BBB", "WR", "B"]
    files = firm | {
        "bonds": [{"bond_id": "B1", "issuer_id": issuer, **terms}],
        "bond_quotes": {
            "bond_id": "B1",
            "date": days,
            "price": prices,
            "rating_sp": ["BBB-", None, "B-"],
        },
        "ratings": {"issuer_id": issuer, "date": days, "agency": "sp", "rating": ratings},
        "rates": rate.with_columns(date=days[0]).unique(["curve", "tenor_years"]),
    }
    data.mkdir()
    for name, rows in files.items():
        pl.DataFrame(rows).write_csv(data / f"{name}.csv")

    def alerts_on(day):
        notchwork.run(data, tmp_path, as_of=day)
        wanted = "measure IN ('agency_rating', 'spread_government_bp', 'spread_swap_bp')"
        return notchwork.sql(
            f"SELECT kind, cause FROM marts.alerts WHERE {wanted}", tmp_path
        ).rows()

    news = [("left_investment_grade", "new_data")] * 2 + [("spread_jump", "new_data")]
    assert [alerts_on(day) for day in days] == [[], [], news]
    alerts_on(days[0])
    assert alerts_on(days[2]) == news
    assert (
        notchwork.sql("FROM marts.alerts", tmp_path)["message"].str.contains("back in time").all()
    )
