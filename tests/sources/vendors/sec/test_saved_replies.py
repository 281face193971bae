"""companyfacts saved in a data folder, through the file reader and validation."""

import json

import pytest

from notchwork.settings.measures import FreshnessSettings
from notchwork.transforms.statements.trailing_years import trailing_years
from support.company_facts import Company
from support.steps import validate_folder


def test_periods_and_warnings_arrive_and_a_later_row_of_the_users_fills_a_blank(tmp_path):
    company = Company().report("Revenues=900 InterestExpense=200", "Assets=1000 DebtCurrent=100")
    quarter = {"start": "2025-01-01", "end": "2025-03-31", "filed": "2025-05-01", "form": "10-Q"}
    (tmp_path / "issuers.csv").write_text("issuer_id,currency,cik\nA,USD,7\n")
    folder = tmp_path / "statements"
    folder.mkdir()
    (folder / "facts.json").write_text(json.dumps(company.report("Revenues=2", **quarter).content))
    (folder / "mine.csv").write_text(
        "issuer_id,period_end,period_months,published_date,capex\nA,2024-12-31,12,2025-02-21,5e7\n"
    )
    core = validate_folder(tmp_path).core
    assert core["statements"].select("period_months", "source_warning").rows() == [
        (12, "long_term_debt: Debt reads 100 m, but interest is 200 m a year"),
        (12, None),
        (3, None),
    ]
    years = trailing_years(core["statements"], core["issuers"], FreshnessSettings()).years
    assert years.select("revenue", "capex").rows()[:2] == [(9e8, None), (9e8, 5e7)]


@pytest.mark.parametrize(
    ("scales", "expected"), [("", (8e6, True)), ("shares = 0.25", (2e6, False))]
)
def test_a_foreign_filers_shares_are_doubted_until_its_receipt_is_given(tmp_path, scales, expected):
    company = Company().report("Revenues=900", form="20-F").cover(8e6, form="20-F")
    (tmp_path / "issuers.csv").write_text("issuer_id,currency,cik\nA,USD,7\n")
    (tmp_path / "A.json").write_text(json.dumps(company.content))
    (tmp_path / "notchwork.toml").write_text(f'[files."A.json"]\nscales = {{{scales}}}')
    row = validate_folder(tmp_path).core["statements"].row(0, named=True)
    assert (row["shares"], "depositary receipt" in str(row["source_warning"])) == expected


@pytest.mark.parametrize("ticker", ["BF-B", "BF.B", "bf/b"])
def test_the_secs_list_finds_a_class_of_shares_however_it_is_written(tmp_path, ticker):
    facts = Company().report("Revenues=900").content
    listed = {"0": {"cik_str": facts["cik"], "ticker": "BF-B"}}
    (tmp_path / "issuers.csv").write_text(f"issuer_id,currency\n{ticker},USD\nBFB,USD\n")
    (tmp_path / "facts.json").write_text(json.dumps(facts))
    (tmp_path / "company_tickers.json").write_text(json.dumps(listed))
    assert validate_folder(tmp_path).core["statements"]["issuer_id"].to_list() == [ticker]
