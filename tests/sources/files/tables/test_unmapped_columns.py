"""What a file says about currencies, ratings and maturities is used or refused, never dropped."""

import pytest

from notchwork.sources.files.cells.codes import parse_rating

BOND = "bond_id,issuer_id,issue_date,{}\nB,ACME,2015-03-10,{}\n"


@pytest.mark.parametrize(
    ("headers", "cells", "column"),
    [
        ("Final due", "2020-03-10", "maturity_date"),
        ("Moody's,S&P LT issue", "Aa1,BBB", "rating_sp"),
        ("Ccy of denomination", "EUR", "currency"),
    ],
)
def test_an_unknown_header_over_a_missing_column_is_refused(refusal, headers, cells, column):
    assert f"looks like {column}" in refusal({"bonds.csv": BOND.format(headers, cells)})


def test_such_a_header_is_an_extra_once_the_column_is_there(rows):
    text = BOND.format(
        "Mty Date,Next coupon due,S&P Rtg,Moody's outlook", "2020-03-10,2016-03-10,BBB,Stable"
    )
    assert rows("bonds", "maturity_date rating_sp", {"bonds.csv": text}) == [("2020-03-10", "BBB")]


@pytest.mark.parametrize(
    ("amount", "currency"),
    [("JPY 5bn", "JPY"), ("€5000m", "EUR"), ("5bn USD", "USD"), ("$5bn", None)],
)
def test_a_currency_in_a_cell_is_the_rows(rows, amount, currency):
    found = rows("bonds", "amount currency", {"bonds.csv": BOND.format("amount", amount)})
    assert found == [(5e9, currency)]


@pytest.mark.parametrize(
    ("issuer", "amount", "currency"),
    [
        ("BOLT", "$5m", "USD"),
        ("NA", "$5m", None),
        ("BOLT", "¥5m", "JPY"),
        ("BOLT", "$$ER: 98", None),
    ],
)
def test_a_dollar_sign_is_the_issuers_own_dollar_or_else_the_us_one(rows, issuer, amount, currency):
    text = BOND.format("amount", amount).replace("ACME", issuer)
    assert rows("bonds", "currency", {"bonds.csv": text}) == [(currency,)]


def test_a_currency_in_a_cell_that_contradicts_the_rows_is_a_fault(read):
    faults = read({"bonds.csv": BOND.format("amount,currency", "€5m,USD")}).datasets["bonds"].faults
    assert "'USD' is not the EUR" in faults["message"].item()


@pytest.mark.parametrize("corner", ["", "Item"])
def test_line_items_give_their_currency(rows, corner):
    text = f"{corner},2014-12-31,2015-12-31\nRevenue (SEK m),10,11\nTotal assets (SEK m),20,21\n"
    found = rows("statements", "revenue total_assets currency", {"statements/ACME.csv": text})
    assert found == [(10e6, 20e6, "SEK"), (11e6, 21e6, "SEK")]


def test_a_row_of_units_gives_each_ticker_its_currency(rows):
    text = "Date,ACME,BOLT\n,USD,GBp\n2015-01-09,10,450\n"
    found = rows("prices", "issuer_id close currency", {"prices/close.csv": text})
    assert found == [("ACME", 10, "USD"), ("BOLT", 450, "GBX")]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,GBP=X\n2015-01-02,0.65\n", "per dollar"),
        ("Date,USD,GBP\n2015-01-02,1,0.65\n2015-01-05,1,0.66\n", "per USD"),
    ],
)
def test_rates_per_dollar_are_refused(refusal, text, message):
    assert message in refusal({"fx.csv": text})


@pytest.mark.parametrize("name", ["volumes", "market_caps", "shares_2015", "daily returns"])
def test_a_wide_file_named_after_something_else_is_no_price(refusal, name):
    assert "set values" in refusal({f"prices/{name}.csv": "date,ACME\n2015-01-08,3e9\n"})


def test_a_dash_before_an_outlook_is_never_taken_for_a_minus():
    texts = [
        "BBB - Stable",
        "A – Negative",
        "BBB+ - Stable",
        "Baa1 - Stable",
        "BBB- Stable",
        "BBB -",
    ]
    assert [parse_rating(text) for text in texts] == [None, None, "BBB+", "Baa1", "BBB-", "BBB-"]


def test_an_issuers_own_columns_are_not_taken_for_a_bonds(rows):
    text = "issuer_id,currency,issue_date,maturity_date\nACME,USD,1.1.90,1.1.80\n"
    assert rows("issuers", "maturity_date", {"issuers.csv": text}) == [("1.1.80",)]


@pytest.mark.parametrize(
    ("headers", "is_doubted"),
    [
        ('ST Debt,"Long-term debt, net"', True),
        ("LT Debt,Notes payable", True),
        ("LT Debt,Other long-term debt", False),
        ("LT Debt,Net debt", False),
        ("long_term_debt,Notes payable", False),
    ],
)
def test_a_column_that_may_be_the_missing_debt_gets_a_warning(rows, headers, is_doubted):
    files = {"statements/ACME.csv": f"Period End,{headers}\n2023-12-31,5,70\n"}
    ((warning,),) = rows("statements", "source_warning", files)
    assert "debt may be missing" in warning if is_doubted else warning is None
