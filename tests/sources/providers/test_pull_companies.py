"""The SEC and Yahoo together: issuers, statements, and market caps across splits."""

import sys
from datetime import date

import numpy as np
import polars as pl
import pytest

from notchwork.settings.errors import SettingsError
from notchwork.sources.providers.starter import settings_for_tickers
from support.shared import shared

DAYS = pl.date_range(date(2019, 1, 2), date(2021, 6, 30), eager=True)
DAYS = DAYS.filter(DAYS.dt.weekday() < 6)
SPLIT = date(2020, 8, 31)
MARKET = np.random.default_rng(5).normal(0, 0.01, (2, DAYS.len()))
WORTH = 8e9 * np.exp((1.2 * MARKET[0] + MARKET[1]).cumsum())
"""The company's true market cap. It has 100 million shares until it splits them in four."""
BOTH = """
[pull.sec]
contact = "Zoë Lee zoe@example.com"
tickers = ["ACME"]
[pull.yahoo]
tickers = ["ACME"]
"""
FLOWS = {
    "Revenues": 6e9,
    "OperatingIncomeLoss": 8e8,
    "DepreciationDepletionAndAmortization": 2e8,
    "InterestExpense": 1e8,
    "NetCashProvidedByUsedInOperatingActivities": 9e8,
    "PaymentsToAcquirePropertyPlantAndEquipment": 3e8,
}
BALANCES = {
    "Assets": 7e9,
    "Liabilities": 4e9,
    "AssetsCurrent": 2e9,
    "LiabilitiesCurrent": 1e9,
    "StockholdersEquity": 3e9,
    "RetainedEarningsAccumulatedDeficit": 1e9,
    "LongTermDebtNoncurrent": 2e9,
    "CashAndCashEquivalentsAtCarryingValue": 5e8,
}


def facts(form="10-K"):
    def report(year, value, **more):
        filed = {"filed": f"{year + 1}-02-20", "form": form, "accn": str(year)}
        return {"end": f"{year}-12-31", "val": value, **filed, **more}

    years = (2018, 2019, 2020)
    tags = {tag: [report(y, v, start=f"{y}-01-01") for y in years] for tag, v in FLOWS.items()}
    tags |= {tag: [report(y, v) for y in years] for tag, v in BALANCES.items()}
    covers = [report(y, 4e8 if y == 2020 else 1e8, end=f"{y + 1}-02-10") for y in years]
    return {
        "entityName": "Acme, Inc.",
        "facts": {
            "us-gaap": {tag: {"units": {"USD": listed}} for tag, listed in tags.items()},
            "dei": {"EntityCommonStockSharesOutstanding": {"units": {"shares": covers}}},
        },
    }


def history(until=date.max, since=date.min, worth=WORTH, ratio=4.0):
    """What Yahoo shows on the day `until`, with a dividend of 2% on the day of the split."""
    has_split, is_before = until >= SPLIT, pl.col("Date") < SPLIT
    close = pl.Series(worth / 1e8 / (ratio if has_split else 1))
    table = pl.DataFrame({"Date": DAYS, "Close": close}).with_columns(
        (pl.col("Close") * pl.when(is_before & has_split).then(0.98).otherwise(1)).alias(
            "Adj Close"
        ),
        pl.when(Date=SPLIT).then(ratio).otherwise(0).alias("Stock Splits"),
    )
    return table.filter(pl.col("Date").is_between(since, until))


@pytest.fixture
def sec(server):
    listed = {"0": {"cik_str": 7, "ticker": "ACME"}, "1": {"cik_str": 8, "ticker": "BANK-B"}}
    server.routes["/files/company_tickers.json"] = listed
    for cik, industry in (("0000000007", "3571"), ("0000000008", "6021")):
        server.routes[f"/api/xbrl/companyfacts/CIK{cik}.json"] = facts()
        address = {"business": {"stateOrCountry": "CA"}}
        server.routes[f"/submissions/CIK{cik}.json"] = {"sic": industry, "addresses": address}
    return server


def stored(folder, name):
    return pl.read_csv(folder / name, try_parse_dates=True, schema_overrides={"cik": pl.String})


def test_market_cap_is_right_across_a_split_and_looks_not_ahead(sec, yahoo, pull, tmp_path):
    yahoo["ACME"] = history()
    assert pull("sec", BOTH).ok
    assert pull("yahoo", BOTH).ok
    assert sec.requests[0].headers["User-Agent"] == "Notchwork Zoe Lee zoe@example.com"
    prices = stored(tmp_path, "prices/pulled/yahoo_ACME.csv")
    is_known = (date(2019, 2, 20) <= DAYS).to_numpy()
    np.testing.assert_allclose(prices["market_cap"], np.where(is_known, WORTH, np.nan), rtol=1e-9)
    np.testing.assert_allclose(prices["close"], WORTH / np.where(DAYS < SPLIT, 1e8, 4e8), rtol=1e-9)
    assert prices["date"].to_list() == DAYS.to_list()
    issuers = stored(tmp_path, "issuers/pulled/companies.csv")
    assert issuers.drop("sector").rows() == [
        ("ACME", "USD", "Acme, Inc.", "US", False, "0000000007")
    ]


def test_a_spin_off_booked_as_a_split_adds_no_shares(sec, yahoo, pull, tmp_path):
    yahoo["ACME"] = history(until=date(2020, 12, 31), ratio=1.281)
    pull("sec", BOTH)
    pull("yahoo", BOTH)
    last = stored(tmp_path, "prices/pulled/yahoo_ACME.csv").row(-1, named=True)
    assert last["market_cap"] == pytest.approx(last["close"] * 1e8)


def test_no_false_jump_when_yahoo_rebases_and_forgets(sec, yahoo, pull, tmp_path):
    pull("sec", BOTH)
    yahoo["ACME"] = history(until=date(2020, 6, 30))
    pull("yahoo", BOTH)
    yahoo["ACME"] = history(since=date(2020, 7, 1))
    assert "share no day" in pull("yahoo", BOTH).message
    yahoo["ACME"] = history(since=date(2020, 1, 2))
    assert pull("yahoo", BOTH).ok
    prices = stored(tmp_path, "prices/pulled/yahoo_ACME.csv")
    np.testing.assert_allclose(prices["adj_close"], history()["Adj Close"], rtol=1e-8)
    np.testing.assert_allclose(prices["market_cap"][40:], WORTH[40:], rtol=1e-9)

    yahoo["ACME"] = yahoo["ACME"].with_columns(pl.col("Adj Close") * (1 + 1e-7))
    assert pull("yahoo", BOTH).files == pull("sec", BOTH).files == ()


def test_a_receipt_gets_no_market_cap_until_its_ratio_is_given(sec, yahoo, pull, tmp_path):
    sec.routes["/api/xbrl/companyfacts/CIK0000000007.json"] = facts("20-F")
    yahoo["ACME"] = history(worth=5 * WORTH)
    pull("yahoo", BOTH)
    pull("sec", BOTH)
    assert "depositary receipt" in pull("yahoo", BOTH).message
    prices = stored(tmp_path, "prices/pulled/yahoo_ACME.csv")
    assert prices["close"].count() == prices["market_cap"].count() == 0
    pull("yahoo", BOTH + "shares_per_receipt = {ACME = 5}")
    assert stored(tmp_path, "prices/pulled/yahoo_ACME.csv")["market_cap"][-1] == pytest.approx(
        WORTH[-1]
    )


def test_the_users_own_issuer_takes_the_place_of_a_pulled_one(sec, yahoo, pull, tmp_path):
    yahoo["ACME"] = history()
    pull("sec", BOTH)
    pull("yahoo", BOTH)
    (tmp_path / "issuers.csv").write_text("issuer_id,currency,name,cik\n001004,USD,Ours,7\n")
    assert pull("sec", BOTH).ok
    assert pull("yahoo", BOTH).ok
    assert stored(tmp_path, "issuers/pulled/companies.csv").is_empty()
    for name in ("prices/pulled/yahoo_ACME.csv", "statements/pulled/sec_ACME.csv"):
        assert set(pl.read_csv(tmp_path / name, infer_schema=False)["issuer_id"]) == {"001004"}


def test_own_issuers_are_pulled_by_their_cik(sec, pull, tmp_path, monkeypatch):
    (tmp_path / "issuers.csv").write_text("issuer_id,currency,cik\nA/1,USD,7\nB,USD,9\nC,USD,\n")
    assert "requires a contact" in pull("sec", "[pull.sec]").message
    monkeypatch.setenv("SEC_CONTACT", "me@example.com")
    outcome = pull("sec", "[pull.sec]")
    assert (outcome.ok, outcome.files) == (True, ("statements/pulled/sec_A%2F1.csv",))
    assert "no facts on B" in outcome.message


def test_one_failing_ticker_spares_the_rest(sec, yahoo, pull, tmp_path):
    yahoo |= {"BP.L": history(), "DOWN": ConnectionError("reset"), "VOID": history().clear()}
    outcome = pull("yahoo", '[pull.yahoo]\ntickers = ["GONE", "DOWN", "VOID", "BP.L"]')
    assert [line.split(":")[0] for line in outcome.message.splitlines()[1:]] == [
        "GONE",
        "DOWN",
        "VOID",
    ]
    assert stored(tmp_path, "issuers/pulled/companies.csv").rows() == [("BP.L", "GBP")]
    assert set(stored(tmp_path, "prices/pulled/yahoo_BP.L.csv")["currency"]) == {"GBp"}
    assert "NONE: The SEC lists no such" in pull("sec", BOTH.replace("ACME", "NONE")).message


def test_a_missing_yfinance_is_named(pull, monkeypatch):
    monkeypatch.setitem(sys.modules, "yfinance", None)
    assert "pip install yfinance" in pull("yahoo", BOTH).message


def test_the_secs_own_replies(server, pull, tmp_path):
    server.routes |= {
        "/files/company_tickers.json": shared("providers/sec_company_tickers.json").read_bytes(),
        "/api/xbrl/companyfacts/CIK0001640147.json": shared(
            "providers/sec_companyfacts_gaap.json"
        ).read_bytes(),
    }
    assert pull("sec", BOTH.replace("ACME", "SNOW")).ok
    rows = stored(tmp_path, "statements/pulled/sec_SNOW.csv")
    assert set(rows["period_months"]) == {3, 6, 9, 12}
    last = rows.filter(period_months=12).row(-1, named=True)
    assert (last["published_date"], last["total_assets"]) == (date(2025, 3, 21), 9_033_938_000)


@pytest.mark.parametrize("tickers", [[], ['A"]'], ["^GSPC"]])
def test_the_starter_refuses_what_is_no_ticker(tickers):
    with pytest.raises(SettingsError, match="ticker"):
        settings_for_tickers(tickers, None)


def last_price(folder):
    return stored(folder, "prices/pulled/yahoo_ACME.csv").row(-1, named=True)


def test_a_spin_off_with_a_reverse_split_leaves_no_cap_until_the_next_count(
    sec, yahoo, pull, tmp_path
):
    pull("sec", BOTH)
    for ratio in (0.5, 0.4725):
        pull("yahoo", BOTH)
        yahoo["ACME"] = history(until=date(2020, 12, 31), ratio=ratio)
    assert "It is unclear what the last split" in pull("yahoo", BOTH).message
    assert (last_price(tmp_path)["close"], last_price(tmp_path)["market_cap"]) == (None, None)
    yahoo["ACME"] = history(worth=WORTH / 8, ratio=0.4725)
    pull("yahoo", BOTH)
    assert last_price(tmp_path)["market_cap"] == pytest.approx(last_price(tmp_path)["close"] * 4e8)


@pytest.mark.parametrize("counts", [3, 2])
def test_a_change_in_the_shares_for_a_receipt_adds_no_shares(sec, yahoo, pull, tmp_path, counts):
    content = facts("20-F")
    covers = content["facts"]["dei"]["EntityCommonStockSharesOutstanding"]["units"]
    covers["shares"] = [fact | {"val": 1e8} for fact in covers["shares"][:counts]]
    sec.routes["/api/xbrl/companyfacts/CIK0000000007.json"] = content
    yahoo["ACME"] = history(ratio=0.1)
    pull("sec", BOTH)
    pull("yahoo", BOTH + "shares_per_receipt = {ACME = 10}")
    caps = stored(tmp_path, "prices/pulled/yahoo_ACME.csv")["market_cap"]
    if counts == 3:
        np.testing.assert_allclose(caps[40:], WORTH[40:], rtol=1e-9)
    else:
        assert caps.filter(DAYS >= SPLIT).count() == 0


def test_a_receipts_reverse_split_in_a_year_of_new_shares_stays_a_split(sec, yahoo, pull, tmp_path):
    content = facts("20-F")
    content["facts"]["dei"]["EntityCommonStockSharesOutstanding"]["units"]["shares"][2]["val"] = (
        75e6
    )
    sec.routes["/api/xbrl/companyfacts/CIK0000000007.json"] = content
    yahoo["ACME"] = history(worth=5 * WORTH, ratio=0.25)
    pull("sec", BOTH)
    pull("yahoo", BOTH + "shares_per_receipt = {ACME = 5}")
    caps = stored(tmp_path, "prices/pulled/yahoo_ACME.csv")["market_cap"]
    assert caps[100] == pytest.approx(WORTH[100])


@pytest.mark.parametrize("ratio", [1.281, 1.05])
def test_a_receipt_keeps_its_cap_after_a_spin_off_or_a_scrip(sec, yahoo, pull, tmp_path, ratio):
    content = facts("20-F")
    del content["facts"]["dei"]["EntityCommonStockSharesOutstanding"]["units"]["shares"][2]
    sec.routes["/api/xbrl/companyfacts/CIK0000000007.json"] = content
    yahoo["ACME"] = history(worth=2 * WORTH, ratio=ratio)
    pull("sec", BOTH)
    pull("yahoo", BOTH + "shares_per_receipt = {ACME = 2}")
    caps = stored(tmp_path, "prices/pulled/yahoo_ACME.csv")["market_cap"]
    assert (caps[100], caps[40:].null_count()) == (pytest.approx(WORTH[100]), 0)


def test_a_short_history_does_not_end_the_suspicion_of_a_receipt(sec, yahoo, pull, tmp_path):
    sec.routes["/submissions/CIK0000000007.json"]["stateOfIncorporation"] = "E9"
    pull("sec", BOTH)
    for since in (date.min, date(2021, 6, 1)):
        yahoo["ACME"] = history(since=since, worth=50 * WORTH)
        assert "It has no market cap" in pull("yahoo", BOTH).message
        assert last_price(tmp_path)["close"] is None


def test_a_ticker_that_passed_to_another_filer_is_not_merged(sec, pull, tmp_path):
    pull("sec", BOTH)
    sec.routes["/files/company_tickers.json"] = {"0": {"cik_str": 8, "ticker": "ACME"}}
    outcome = pull("sec", BOTH)
    assert (outcome.ok, outcome.files) == (False, ())
    assert "now has the CIK 0000000008" in outcome.message
    (tmp_path / "statements/pulled/sec_ACME.csv").unlink()
    assert pull("sec", BOTH).ok


@pytest.mark.parametrize("is_listed", [True, False])
def test_a_second_ticker_of_one_company_is_named(sec, yahoo, pull, tmp_path, is_listed):
    if is_listed:
        (tmp_path / "issuers.csv").write_text("issuer_id,currency,cik\nA,USD,7\n")
    sec.routes["/files/company_tickers.json"]["2"] = {"cik_str": 7, "ticker": "NEW"}
    yahoo["ACME"] = yahoo["NEW"] = history()
    for settings in (BOTH, BOTH.replace("ACME", "NEW")):
        pull("sec", settings)
        outcome = pull("yahoo", settings)
    assert "Keep one of the two tickers" in outcome.message
    assert ("rated twice" in outcome.message, outcome.ok) == (not is_listed, True)


def test_a_class_with_a_dot_and_with_a_dash_is_one_issuer(sec, yahoo, pull, read_back):
    yahoo["BANK-B"] = history()
    pull("sec", BOTH.replace("ACME", "BANK.B"))
    pull("yahoo", BOTH.replace("ACME", "BANK-B"))
    assert {*read_back("issuers")["issuer_id"], *read_back("prices")["issuer_id"]} == {"BANK.B"}


def test_tickers_that_the_last_pull_missed_come_first(yahoo, pull):
    yahoo["A"] = history(until=SPLIT)
    pull("yahoo", '[pull.yahoo]\ntickers = ["A"]')
    yahoo["A"] = yahoo["B"] = history()
    files = pull("yahoo", '[pull.yahoo]\ntickers = ["A", "B"]').files
    assert [name[-5] for name in files if name.startswith("prices")] == ["B", "A"]
