"""Whole runs on one bond: alerts from one run to the next, and a portfolio that holds it."""

from datetime import date

import polars as pl
import pytest

import notchwork
from notchwork.reports.pages.first_screen import panels
from notchwork.reports.warehouse_reader import Reader
from notchwork.transforms.alerts.rules import list_alerts
from notchwork.warehouse.connection import open_warehouse
from support.markets import one_firm

pytestmark = pytest.mark.usefixtures("without_pages")


DAYS = [date(2020, 6, number) for number in (24, 25, 26)]


def write_folder(data, prices):
    firm, days = one_firm(), DAYS
    issuer, rate = pl.DataFrame(firm["issuers"])["issuer_id"][0], pl.DataFrame(firm["rates"])
    terms = {"issue_date": date(2019, 1, 15), "maturity_date": date(2029, 1, 15), "coupon_pct": 4.0}
    ratings = ["BBB", "WR", "B"]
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
    return data


def test_neither_a_bad_quote_nor_a_withdrawn_rating_hides_the_next_days_news(tmp_path):
    data, days = write_folder(tmp_path / "data", [99.0, 0.0, 70.0]), DAYS

    def alerts_on(day):
        notchwork.run(data, tmp_path, as_of=day)
        wanted = "measure IN ('agency_rating', 'spread_government_bp', 'spread_swap_bp')"
        return notchwork.sql(
            f"SELECT kind, cause FROM marts.alerts WHERE {wanted}", tmp_path
        ).rows()

    news = [("left_investment_grade", "new_data")] * 2 + [("spread_jump", "new_data")]
    assert [alerts_on(day) for day in days] == [[], [], news]
    alerts_on(date(2020, 6, 23))
    alerts_on(days[0])
    assert alerts_on(days[2]) == news
    assert (
        notchwork.sql("FROM marts.alerts", tmp_path)["message"].str.contains("back in time").all()
    )


def test_a_run_without_a_curve_hides_no_spread_jump(tmp_path):
    data = write_folder(tmp_path / "data", [99.0, 70.0, 70.0])
    notchwork.run(data, tmp_path, as_of=DAYS[0])
    (data / "rates.csv").rename(tmp_path / "rates.csv")
    notchwork.run(data, tmp_path, as_of=DAYS[1])
    (tmp_path / "rates.csv").rename(data / "rates.csv")
    notchwork.run(data, tmp_path, as_of=DAYS[2])
    jump = notchwork.sql("SELECT message FROM marts.alerts WHERE kind = 'spread_jump'", tmp_path)
    assert "since the quote of 24 June 2020" in jump.item()

    notchwork.run(data, tmp_path, as_of=DAYS[2], force=True)
    with open_warehouse(tmp_path / "warehouse.duckdb") as connection:
        shown = panels(Reader(connection))["alerts"]
    earlier = notchwork.sql(f"FROM history.alerts WHERE as_of_date = '{DAYS[2]}'", tmp_path).height
    assert not shown.table.rows
    assert f"Earlier runs as of this date raised {earlier} alerts" in shown.detail


@pytest.mark.parametrize(
    ("settings", "is_new_model", "are_new_limits"),
    [
        ("[measures.altman]\nsafe_above = 3.0", False, False),
        ("[measures.merton]\nhorizon_years = 2", True, False),
        ("[quality.warnings]\nmin_period_days = 200", False, True),
        ("[bonds.yields]\nstale_price_days = 5", False, True),
    ],
)
def test_only_a_setting_that_can_reach_an_alert_is_blamed_for_it(
    tmp_path, monkeypatch, settings, is_new_model, are_new_limits
):
    data, seen = write_folder(tmp_path / "data", [99.0] * 3), []

    def listed(now, last, recent, models, *others):
        seen.append((models.has_new_settings, models.has_new_limits))
        return list_alerts(now, last, recent, models, *others)

    monkeypatch.setattr("notchwork.flows.steps.alerts.list_alerts", listed)
    notchwork.run(data, tmp_path, as_of=DAYS[0])
    (data / "notchwork.toml").write_text(settings)
    notchwork.run(data, tmp_path, as_of=DAYS[1])
    assert seen == [(is_new_model, are_new_limits)]


def test_a_rejected_holding_leaves_its_portfolio_partly_valued(tmp_path):
    data = write_folder(tmp_path / "data", [99.0] * 3)
    held = "".join(f"{one},{DAYS[0]},1e6\n" for one in ("whole,B1", "part,B1", "part,X", "lost,X"))
    held += f"whole,SOLD,{DAYS[0]},0\n"
    (data / "holdings.csv").write_text(f"portfolio,bond_id,date,par_amount\n{held}")
    notchwork.run(data, tmp_path, as_of=DAYS[0])
    query = "SELECT portfolio, status, n_bonds, n_left_out FROM marts.portfolios ORDER BY 1"
    found = notchwork.sql(query, tmp_path).rows()
    assert found == [
        ("lost", "no_value", 1, 1),
        ("part", "partly_valued", 2, 1),
        ("whole", "ok", 1, 0),
    ]
