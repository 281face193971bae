"""Real filings, from companyfacts to trailing years. Amounts are in millions of dollars.

The expected figures are those of the filings themselves (model-labelled).
"""

import json
import re
import runpy
import zipfile
from datetime import date
from functools import cache

import polars as pl
import pytest

from notchwork.settings.measures import FreshnessSettings
from notchwork.sources.vendors.sec.company_facts import statements_from_facts
from notchwork.transforms.statements.trailing_years import trailing_years
from support.shared import ROOT, shared


@cache
def facts(ticker):
    with zipfile.ZipFile(shared("sec/recent/data/statements.zip")) as archive:
        return json.loads(archive.read(f"{ticker}.json"))


@cache
def statements(ticker):
    return statements_from_facts(facts(ticker))


@cache
def years(ticker):
    rows = statements(ticker).with_columns(
        issuer_id=pl.lit(ticker), source_file=pl.lit("facts"), source_line=pl.int_range(pl.len())
    )
    issuers = pl.DataFrame({"issuer_id": [ticker], "currency": ["USD"]})
    return trailing_years(rows, issuers, FreshnessSettings()).years


def known_on(ticker, day):
    known = years(ticker).filter(pl.col("available_date") <= date.fromisoformat(day))
    return known.sort("period_end", "available_date").row(-1, named=True)


@pytest.mark.parametrize(
    ("ticker", "end", "column", "expected"),
    [
        ("ADBE", "2024-11-29", "long_term_debt", 4129),
        ("TSLA_2024", "2024-12-31", "long_term_debt", 5535),
        ("TSLA", "2013-12-31", "long_term_debt", 586),
        ("TSLA", "2016-12-31", "short_term_debt", 984),
        ("NVDA", "2017-01-29", "long_term_debt", 1983),
        ("CRM", "2025-01-31", "depreciation_amortization", 3477),
        ("AAPL", "2017-09-30", "depreciation_amortization", 10157),
    ],
)
def test_figures_that_an_earlier_release_misread(ticker, end, column, expected):
    first = statements(ticker).filter(period_end=date.fromisoformat(end)).row(0, named=True)
    doubted = re.findall(r"(\w+): ", first["source_warning"] or "")
    # Tesla's rise in inventory of 2016 has a tag of its own.
    partial = ["working_capital_change"] if end == "2016-12-31" else []
    assert (round(first[column] / 1e6), doubted) == (expected, partial)


@pytest.mark.parametrize(
    ("ticker", "end", "expected"),
    [
        ("TSLA", "2021-12-31", 3261),
        ("TSLA", "2020-12-31", 1098),
        ("GOOGL", "2020-09-30", -621),
        ("AAPL", "2024-09-28", 3651),
        ("AMZN", "2024-12-31", -1058),
    ],
)
def test_working_capital_has_the_sign_of_its_effect_on_cash(ticker, end, expected):
    rows = statements(ticker).filter(
        pl.col("period_months") > 3, period_end=date.fromisoformat(end)
    )
    assert round(rows["working_capital_change"][-1] / 1e6) == expected


@pytest.mark.parametrize(
    ("ticker", "day", "end", "revenue"),
    [
        ("AAPL", "2024-08-01", "2024-03-30", 381_623),
        ("AAPL", "2024-08-02", "2024-06-29", 385_603),
        ("AAPL", "2023-02-03", "2022-12-31", 394_328 + 117_154 - 123_945),  # 53 weeks
        ("AAPL", "2024-02-02", "2023-12-30", 383_285 + 119_575 - 117_154),
        ("NVDA", "2021-06-01", "2021-05-02", 16_675 + 5_661 - 3_080),  # After 53 weeks
        ("GOOGL", "2024-08-01", "2024-06-30", 307_394 + 165_281 - 144_391),
        ("TSLA", "2021-11-01", "2021-09-30", 31_536 + 36_104 - 20_792),
    ],
)
def test_trailing_revenue_as_it_was_known(ticker, day, end, revenue):
    year = known_on(ticker, day)
    assert (year["period_end"], year["revenue"]) == (date.fromisoformat(end), revenue * 1e6)


def test_cash_flows_come_from_the_year_to_date():
    assert (
        known_on("AAPL", "2024-08-02")["operating_cash_flow"] == (110_543 + 91_443 - 88_945) * 1e6
    )


@pytest.mark.parametrize("ticker", ["AAPL", "GOOGL", "NVDA", "TSLA"])
def test_every_quarter_has_a_trailing_year_of_its_own(ticker):
    recent = years(ticker).filter(pl.col("period_end").dt.year() > 2016)
    assert recent["period_end"].unique().sort().diff().dt.total_days().max() < 100
    carried = recent["carried_items"].str.contains("revenue|ebit|debt|total_assets|operating_cash")
    assert not carried.any()


def test_later_filings_change_no_earlier_row():
    day = "2015-06-30"
    earlier = {
        taxonomy: {
            tag: {
                "units": {
                    unit: [fact for fact in listed if fact["filed"] <= day]
                    for unit, listed in concept["units"].items()
                }
            }
            for tag, concept in concepts.items()
        }
        for taxonomy, concepts in facts("TSLA")["facts"].items()
    }
    then = statements("TSLA").filter(pl.col("published_date") <= date.fromisoformat(day))
    assert then.height > 20
    assert statements_from_facts({"facts": earlier}).equals(then)


def test_no_debt_of_2009_is_silently_far_off():
    benchmark = runpy.run_path(str(ROOT / "benchmarks/sec_debt.py"))
    found = benchmark["summary"](benchmark["compare"](shared("sec/fy2009"))).row(-1, named=True)
    assert found["silently_off"] == 0
    assert found["warned"] < found["filers"] / 4
    assert found["within_5_pct"] > 0.95 * found["filers"]


def test_the_captions_of_2009_give_the_debt():
    benchmark, folder = runpy.run_path(str(ROOT / "benchmarks/sec_debt.py")), shared("sec/fy2009")
    filers = benchmark["compare"](folder, benchmark["from_captions"])
    found = benchmark["summary"](filers).row(-1, named=True)
    assert found["silently_off"] <= 2
    assert found["within_5_pct"] > 0.95 * found["filers"]


def test_an_ifrs_filer_whose_long_term_borrowings_hold_the_current_part():
    content = json.loads(shared("providers/sec_companyfacts_ifrs.json").read_bytes())
    last = statements_from_facts(content).select("short_term_debt", "long_term_debt").row(-1)
    assert last == (12_636_821, 253_248_978)
