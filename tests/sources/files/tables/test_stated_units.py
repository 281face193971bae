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
        ("In millions of New Taiwan dollars", "TWD"),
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


ITEMS = "Item,2024-12-31,2023-12-31\n{}Revenue,5000,4000\nTotal assets,7000,6000\n"


@pytest.mark.parametrize(
    "unit",
    [
        *("(M€)", "k€", "in T€", "EUR 1 000", "En miles de euros", "Rm", "₹ Cr", "Rs. in Lacs"),
        *("MCZK", "KRW tn", "SAR 000", "€ mill.", "R$ milhões", "in migliaia", "百万円", "백만원"),
        "R$ mil",
    ],
)
def test_a_size_in_another_language_needs_the_setting(refusal, rows, unit):
    titled = {"statements/ACME.csv": f"{unit}\n{ITEMS.format('')}"}
    assert "may not be in whole units" in refusal(titled)
    assert rows("statements", "revenue", titled, "[files.statements]\nscale = 1000")[0] == (4e6,)


@pytest.mark.parametrize(
    "text",
    [
        ITEMS.format(",R$ mil,R$ mil\n"),
        ITEMS.format(",₹ Cr,₹ Cr\n"),
        "Year end,Revenue (R$ mil)\n2023-12-31,4000\n",
    ],
)
def test_a_unit_that_is_unclear_or_unknown_needs_the_setting(refusal, rows, text):
    files = {"statements/ACME.csv": text}
    assert "may not be in whole units" in refusal(files)
    assert rows("statements", "revenue", files, "[files.statements]\nscale = 1000")[0] == (4e6,)


@pytest.mark.parametrize(
    ("title", "currency"),
    [
        ("Expressed in US dollars", "USD"),
        ("(In millions of Swiss francs)", "CHF"),
        ("Amounts in millions of Norwegian kroner unless stated", "NOK"),
        ("In thousands of pounds sterling", "GBP"),
        ("Bonds issued in Swiss francs", None),
        ("In millions of Swiss francs and thousands of US dollars", None),
        ("COP in millions", None),
    ],
)
def test_a_currency_that_a_title_spells_out(rows, title, currency):
    files = {"statements/ACME.csv": f"{title}\n{ITEMS.format('')}"}
    found = rows("statements", "currency", files, '[files.statements]\nscale = "millions"')
    assert found == [(currency,)] * 2


@pytest.mark.parametrize(
    "title", ["Currency units per U.S. dollar", "Title,A$1=JPY,A$1=GBP", "Unit:,Currency:_Per_USD,"]
)
def test_exchange_rates_that_are_said_to_be_per_dollar_are_refused(refusal, title):
    text = f"{title}\nDate,JPY,GBP\n2024-01-02,141,0.79\n"
    assert "Give its rates per euro" in refusal({"fx.csv": text})


@pytest.mark.parametrize(
    "title", ["MARS INC", "Tarsus (TARS)", "RSM US LLP", "Incr (Decr)", "Notes of $1,000 each"]
)
def test_a_name_or_an_amount_is_no_size(rows, title):
    text = f'{title}\nItem,2024-12-31\nRevenue,"$1,000"\n'
    assert rows("statements", "revenue", {"statements/ACME.csv": text}) == [(1000,)]
