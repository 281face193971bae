"""Filings that show a period on another basis than the filing before them did."""

from datetime import date

import pytest

from notchwork.sources.vendors.sec.company_facts import statements_from_facts
from support.company_facts import MILLION, Company

QUARTER = {"end": "2024-03-31", "form": "10-Q"}
YEAR_BEFORE = {"start": "2023-01-01", "end": "2023-12-31"}


def newest_quarter(company):
    return statements_from_facts(company.content).filter(period_months=3).row(-1, named=True)


@pytest.mark.parametrize(("year_before", "is_doubted"), [(1000, True), (400, False)])
def test_a_recast_quarter_is_doubted_until_the_year_is_recast_too(year_before, is_doubted):
    company = Company().report("Revenues=1000", **YEAR_BEFORE, filed="2024-02-20")
    company.report("Revenues=250", **QUARTER, filed="2024-05-01")
    company.report(f"Revenues={year_before}", **YEAR_BEFORE).report(f"Revenues={year_before}")
    row = newest_quarter(company.report("Revenues=100", **QUARTER, filed="2025-05-01"))
    assert row["revenue"] == 100 * MILLION
    assert ("revenue: It was first filed as 250 m" in str(row["source_warning"])) == is_doubted


def test_a_comparative_quarter_that_lacks_its_total_is_doubted():
    whole = "Revenues=9 Depreciation=50 DepreciationAndAmortization=120"
    company = Company().report(whole, **QUARTER, filed="2024-05-01")
    row = newest_quarter(company.report("Revenues=9 Depreciation=50", **QUARTER))
    assert row["source_warning"].startswith("depreciation_amortization: It was first filed as 120")


def test_another_companys_accounts_in_an_8_k_restate_nothing():
    company = Company().report("Revenues=900", "Assets=1200")
    company.report("Revenues=100", "Assets=200", form="8-K", filed="2025-06-01")
    assert statements_from_facts(company.content)["revenue"].to_list() == [900 * MILLION]


@pytest.mark.parametrize(
    ("start", "end", "months"), [("2023-05-01", "2023-12-31", 8), ("2024-01-01", "2024-04-30", 4)]
)
def test_a_short_year_keeps_the_period_that_completes_it(start, end, months):
    company = Company().report("Revenues=600", start="2024-05-01")
    rows = statements_from_facts(company.report("Revenues=300", start=start, end=end).content)
    assert rows.select("period_end", "period_months").row(0) == (date.fromisoformat(end), months)


def test_the_assets_in_a_note_on_segments_are_no_balance_sheet():
    company = Company().report("Revenues=900", "Assets=1200 Liabilities=700")
    company.report("Revenues=800 InterestExpense=50", "Assets=1100", **YEAR_BEFORE)
    rows = statements_from_facts(company.content)
    assert rows.select("total_assets", "source_warning").row(0) == (None, None)
