"""Yahoo's statements, for tickers that the SEC does not cover."""

from datetime import date

import polars as pl
import pytest

from support.company_facts import Company

SETTINGS = '[pull.yahoo]\ntickers = ["BP.L"]\nstatements = true\n'
QUARTERS = ("2024-06-30", "2024-09-30", "2024-12-31", "2025-03-31")
BALANCES = {
    "TotalAssets": 9e9,
    "CurrentDebt": 1e8,
    "LongTermDebt": 2e9,
    "OrdinarySharesNumber": 5e8,
}


def file_periods(yahoo, frequency, ends, revenue):
    income = {"TotalRevenue": revenue, "EBIT": revenue / 10}
    cash = {"OperatingCashFlow": revenue / 8, "CapitalExpenditure": -revenue / 20}
    for kind, items in (("income", income), ("balance", BALANCES), ("cash", cash)):
        yahoo["BP.L", kind, frequency] = dict.fromkeys(ends, items)


@pytest.fixture(autouse=True)
def company(yahoo):
    days = pl.date_range(date(2024, 1, 2), date(2025, 6, 30), eager=True)
    yahoo["BP.L"] = pl.DataFrame(
        {"Date": days, "Close": 400.0, "Adj Close": 400.0, "Stock Splits": 0.0}
    )
    yahoo["BP.L", "info"] = {
        "financialCurrency": "USD",
        "sharesOutstanding": 4.9e8,
        "sector": "Energy",
    }
    file_periods(yahoo, "yearly", ("2023-12-31", "2024-12-31"), 8e9)
    file_periods(yahoo, "quarterly", QUARTERS, 2e9)


def test_years_and_quarters_are_stored_and_outlast_yahoos_memory(yahoo, pull, read_back):
    assert pull("yahoo", SETTINGS).ok
    assert pull("yahoo", SETTINGS).files == ()
    file_periods(yahoo, "quarterly", (*QUARTERS[1:], "2025-06-30"), 2e9)
    assert pull("yahoo", SETTINGS).rows_added == 1
    rows = read_back("statements")
    assert rows["period_months"].to_list() == [12, 3, 3, 3, 12, 3, 3]
    columns = ("currency", "revenue", "capex", "short_term_debt", "long_term_debt", "shares")
    assert rows.select(columns).row(-1) == ("USD", 2e9, 1e8, 1e8, 2e9, 5e8)
    assert read_back("issuers").select("currency", "is_financial").rows() == [("GBP", False)]


@pytest.mark.parametrize("ends", [QUARTERS[::2], QUARTERS])
def test_half_years_are_not_taken_for_quarters(yahoo, pull, read_back, ends):
    file_periods(yahoo, "quarterly", ends, 4e9)
    assert "may be half-years" in pull("yahoo", SETTINGS).message
    assert read_back("statements")["period_months"].to_list() == [12, 12]


def test_shares_must_be_those_that_are_traded_today(yahoo, pull, read_back):
    yahoo["BP.L", "info"]["sharesOutstanding"] = 5e8 / 6
    assert "shares_per_receipt" in pull("yahoo", SETTINGS).message
    assert read_back("statements")["shares"].count() == 0
    with_ratio = SETTINGS + 'shares_per_receipt = {"BP.L" = 6}'
    pull("yahoo", with_ratio)
    assert read_back("statements")["shares"].count() == 6
    split = pl.when(Date=date(2025, 1, 15)).then(2.0).otherwise(0).alias("Stock Splits")
    yahoo["BP.L"] = yahoo["BP.L"].with_columns(split)
    pull("yahoo", with_ratio)
    assert read_back("statements")["shares"].count() == 1
    pull("yahoo", SETTINGS)
    assert read_back("statements")["shares"].count() == 0


def test_no_currency_is_guessed(yahoo, pull, tmp_path):
    del yahoo["BP.L", "info"]["financialCurrency"]
    assert "in which currency" in pull("yahoo", SETTINGS).message
    assert not (tmp_path / "statements").exists()


def pull_from_sec(server, pull):
    server.routes["/files/company_tickers.json"] = {"0": {"cik_str": 7, "ticker": "BP-L"}}
    server.routes["/api/xbrl/companyfacts/CIK0000000007.json"] = (
        Company().report("Revenues=1").content
    )
    pull("sec", '[pull.sec]\ncontact = "a@example.com"\ntickers = ["BP.L"]')


def test_only_when_asked_and_never_beside_the_secs(server, pull, tmp_path):
    pull("yahoo", SETTINGS.replace("true", "false"))
    pull_from_sec(server, pull)
    assert pull("yahoo", SETTINGS).ok
    assert [path.name for path in (tmp_path / "statements/pulled").iterdir()] == ["sec_BP.L.csv"]


def test_yahoos_rows_are_pointed_out_once_the_sec_covers_the_ticker(server, pull):
    pull("yahoo", SETTINGS)
    pull_from_sec(server, pull)
    assert "Remove its yahoo_ file" in pull("yahoo", SETTINGS).message
