import pytest

MILLIONS = '[files.statements]\nscale = "millions"'


def wide(corner, item="Revenue"):
    return f'"{corner}",2023-12-31\n{item},3\nTotal assets,5\n'


@pytest.mark.parametrize(
    ("issuer", "unit", "currency"),
    [
        ("ACME", "€m", "EUR"),
        ("ACME", "£ millions", "GBP"),
        ("ACME", "SEKm", "SEK"),
        ("ACME", "MSEK", "SEK"),
        ("ACME", "C$m", "CAD"),
        ("ACME", "¥m", "JPY"),
        ("BOLT", "$m", "USD"),
        ("NA", "US$m", "USD"),
        ("NA", "$m", None),  # A Canadian issuer's dollars are its own.
    ],
)
def test_a_unit_gives_its_currency_wherever_it_stands(rows, issuer, unit, currency):
    name = f"statements/{issuer}.csv"
    in_header = f"Period End,Revenue ({unit})\n2023-12-31,3\n"
    in_item = f"Item,2023-12-31\nRevenue ({unit}),3\n"
    for text, settings in ((in_header, ""), (in_item, ""), (wide(unit), MILLIONS)):
        assert rows("statements", "revenue currency", {name: text}, settings) == [(3e6, currency)]


@pytest.mark.parametrize(
    ("title", "currency"),
    [
        ("Balance Sheets - USD ($) $ in Millions", "USD"),
        ("In millions of Canadian dollars", "CAD"),
        ("Dollars in millions", "USD"),
        ("Group income statement, in millions of yen", "JPY"),
        ("In millions of Hong Kong dollars", "HKD"),
        ("£m, except per share in pence", "GBP"),
        ("Euro Disney, in millions", None),
        ("₹ in millions and US$ in millions", None),
        ("Peers in local currency, with sales over $500m", None),
        ("In millions of New Taiwan dollars", None),
        ("In millions of won and thousands of US dollars", None),
        ("In millions, except the price of a share in $", None),
    ],
)
def test_a_title_gives_the_currency_of_a_statement(rows, title, currency):
    files = {"statements/BOLT.csv": wide(title)}
    assert rows("statements", "currency", files, MILLIONS) == [(currency,)]


def test_a_dollar_sign_yields_to_a_stated_currency(rows):
    as_line = wide("$m") + "Currency,AUD\n"
    as_column = "Period End,Currency,Revenue ($m)\n2023-12-31,AUD,3\n"
    for text in (as_line, as_column):
        assert rows("statements", "currency", {"statements/BOLT.csv": text}, MILLIONS) == [("AUD",)]


@pytest.mark.parametrize(
    "corner", ["SEKm", "Amounts in MSEK", "TNOK", "Mkr", "TWD m", "¥bn", "Figures in Rs. Crores"]
)
def test_a_scale_in_the_corner_needs_the_setting(refusal, corner):
    assert "may not be in whole units" in refusal({"statements/ACME.csv": wide(corner)})


def test_a_price_in_pence_goes_with_a_market_cap_in_pounds(rows):
    text = "Date,Close (GBp),Market Cap (£m)\n2023-03-08,239.5,3591\n"
    found = rows("prices", "close market_cap currency", {"prices/ACME.csv": text})
    assert found == [(2.395, 3591e6, "GBP")]


def test_a_close_in_another_currency_gives_way_to_the_market_cap(rows):
    text = "Date,Close (HK$),Adj Close,Market Cap (US$m)\n2023-03-08,78,77,100\n"
    found = rows("prices", "close adj_close market_cap currency", {"prices/ACME.csv": text})
    assert found == [(None, 77, 100e6, "USD")]
