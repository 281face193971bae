"""The holdings that bond funds publish, on tables written here."""

import pytest

from notchwork import yield_to_price

ISHARES = (
    '\ufeffiShares Invented Corporate Bond ETF\nFund Holdings as of,"Apr 30, 2024"\n'
    'Inception Date,"Jul 22, 2002"\nShares Outstanding,"1,000,000.00"\nStock,"-"\n\xa0\n'
    "Name,Sector,Asset Class,Market Value,Weight (%),Par Value,CUSIP,ISIN,Price,Currency,YTM (%),"
    "Maturity,Coupon (%),Yield to Worst (%),Market Currency,Accrual Date,Effective Date\n"
    '"ACME CORPORATION/THE (FX-FRN) 144A","Banking","Fixed Income","950,000.00","60.0",'
    '"1,000,000.00","A1",'
    '"US1","94.20","USD","5.9","Mar 01, 2032","5.13","5.8","USD","Mar 01, 2022","Feb 24, 2022"\n'
    '"BLK CSH FND TREASURY SL AGENCY","Cash and/or Derivatives","Money Market","9.00","1.0","9.00",'
    '"C1","US2","1.00","USD","5.3","-","5.28","5.3","USD","-","Feb 04, 2009"\n'
    '"FAR AWAY SA MTN","Energy","Fixed Income","540,000.00","39.0","500,000.00","-","XS3","107.10",'
    '"USD","3.1","Jan 15, 2030","3.00","-","EUR","Jan 15, 2020","Jan 15, 2020"\n'
    '"USD CASH","Cash and/or Derivatives","Cash","-5.00","0.0","-5.00","-","-","100.00","USD",'
    '"0.0","-","0.00","0.0","USD","-","-"\n'
    '\xa0\n"The content contained herein is owned or licensed by the manager, and so on.\n\n'
    'Holdings are subject to change."\n'
)
ISSUERS = {"issuers.csv": "issuer_id,name,currency\nACME,Acme Corp.,USD\n"}


@pytest.mark.parametrize("name", ["LQD_holdings.csv", "holdings/a.csv", "bonds.csv"])
def test_a_funds_file_gives_holdings_quotes_bonds_and_further_issuers(read, name):
    found = read(ISSUERS | {name: ISHARES}).datasets
    assert not any(raw.faults.height for raw in found.values())
    fund, day = "iShares Invented Corporate Bond ETF", "2024-04-30"
    holdings = found["holdings"].rows.cast({"date": str})
    assert holdings.select("portfolio", "bond_id", "date", "par_amount").rows() == [
        (fund, "US1", day, 1e6),
        (fund, "XS3", day, 5e5),
    ]
    quotes = found["bond_quotes"].rows.select("price", "yield_pct")
    assert quotes.rows() == [(94.2, 5.8), (None, 3.1)]
    bonds = found["bonds"].rows.select("issuer_id", "currency", "issue_date", "yield_pct")
    assert bonds.rows() == [("ACME", "USD", None, None), ("FAR AWAY SA", "EUR", None, None)]
    issuers = found["issuers"].rows.select("issuer_id", "currency")
    assert sorted(issuers.rows()) == [("ACME", "USD"), ("FAR AWAY SA", "EUR")]


def test_two_days_of_a_fund_give_each_bond_and_issuer_once(read):
    later = ISHARES.replace("Apr 30", "May 31").replace('"5.13"', '"5.40"')
    found = read(ISSUERS | {"holdings/04.csv": ISHARES, "holdings/05.csv": later}).datasets
    heights = [found[name].rows.height for name in ("holdings", "bond_quotes", "bonds", "issuers")]
    assert heights == [4, 4, 2, 2]
    assert found["bonds"].rows["coupon_pct"][0] == 5.4


def test_a_funds_bond_with_a_yield_to_call_is_callable(rows):
    text = "Name,CUSIP,Price,Currency,YTM (%),Maturity,Coupon (%),Yield to Call (%)\n"
    text += "ACME,A1,106,USD,8.07,2030-03-15,9.38,5.93\nACME,A2,95,USD,6.05,2030-03-15,5,-\n"
    found = rows("bonds", "bond_id is_callable", {"fund_20240430.csv": text})
    assert found == [("A1", True), ("A2", None)]


def test_a_custodians_file_keeps_each_accounts_position_and_its_currency(rows):
    text = "Account,ISIN,Name,Coupon,Maturity,Ccy,Par Value,Price,Weight\n"
    text += "".join(f"{name},XS1,BOLT,5,2030-05-01,USD,1000,94.6,100\n" for name in "AB")
    files = {"holdings/custody_2024-04-30.csv": text}
    assert rows("holdings", "portfolio par_amount", files) == [("custody", 2000)]
    assert rows("bonds", "bond_id currency", files) == [("XS1", "USD")]


def test_spdrs_holdings_have_no_prices(read):
    text = (
        "Fund Name:,SPDR Invented Bond ETF\nTicker Symbol:,XYZ\nHoldings:,As of 30-Apr-2024\n\n"
        "Name,Identifier,SEDOL,Weight,Coupon,Par Value,Market Value,Local Currency,Maturity\n"
        "ACME CORP SR UNSECURED 02/46 4.9,US1,B1,99,4.9,1000,910.5,USD,02/15/2046\n"
        "SSI US GOV MONEY MARKET CLASS,924Q,-,1,5.3,9,9,USD,12/31/2030\n"
    )
    found = read(ISSUERS | {"holdings-daily.csv": text}).datasets
    assert found["holdings"].rows.select("portfolio", "par_amount").rows() == [
        ("SPDR Invented Bond ETF", 1000)
    ]
    assert found["bonds"].rows["issuer_id"].to_list() == ["ACME"]
    assert "bond_quotes" not in found


def test_a_funds_bond_that_yields_less_to_worst_is_callable_and_a_mark_gives_its_coupon(rows):
    text = "Name,CUSIP,Price,Currency,YTM (%),Maturity,Coupon (%),Yield to Worst (%)\n"
    text += "ACME,A1,106,USD,8.55,2032-02-01,9.88,5.92\nACME (FX-FRN),A2,95,USD,6,2030-03-15,5,6\n"
    text += "TREASURY (CPI) NOTE,A3,95,USD,--,2035-07-15,1.88,2.62\n"
    found = rows("bonds", "bond_id is_callable coupon_type", {"fund_20240430.csv": text})
    assert found == [("A1", True, None), ("A2", None, "other"), ("A3", None, "other")]


HEADER = (
    "Name,Market Value,Weight (%),Notional Value,Par Value,Price,Currency,YTM (%),FX Rate,Maturity,"
    "Coupon (%),Mod. Duration,Yield to Worst (%),Market Currency\n"
)


def holding(name, value, *, par=1000, price="-", ytm=5, fx=1, coupon=5, duration=7.79, **others):
    """By default a bond of ten years at par, whose duration is a textbook's."""
    worst, currency = others.get("worst", ytm), others.get("currency", "USD")
    cells = (name, value, 1, value, par, price, "USD", ytm, fx, "2034-04-30", coupon, duration)
    return ",".join(map(str, (*cells, worst, currency))) + "\n"


def fund(*holdings):
    return {"fund_20240430.csv": HEADER + "".join(holdings)}


def test_a_funds_par_value_is_held_against_its_market_value(rows, note):
    files = fund(
        holding("A", 950),
        holding("B", 8000, par=50, fx=5.5, currency="BRL"),
        holding("C", 700, par=9_000_000, fx="-", currency="EUR"),
        holding("D", "not known", par=20),
    )
    found = rows("holdings", "bond_id par_amount", files)
    assert [par for _, par in found] == [1000, 50_000, None, 20]
    assert "1 par values count bonds" in note(files)


def test_another_files_fx_rate_may_be_quoted_either_way_and_changes_no_par_value(rows):
    text = "Name,ISIN,Nominal,Price,Ccy,FX Rate,Market Value,Weight,Maturity\n"
    text += "BOLT,XS1,1000000,98,EUR,11.70,11466000,100,2030-03-15\n"
    assert rows("holdings", "par_amount", {"fund_20240430.csv": text}) == [(1e6,)]


UNLIKE = (
    holding("A plain", 1000),
    holding("B callable", 1000, worst=3),
    holding("C floater", 1000, duration=0.2),
    holding("D convertible", 1600),
    holding("E convertible without a coupon", 1400, coupon=0, ytm=0, duration=10),
    holding("F in another currency", 200, fx=5, currency="PLN", duration=7.72),
)


@pytest.mark.parametrize("is_dated_by_setting", [False, True])
def test_a_bond_whose_terms_cannot_give_the_files_figures_gets_no_yield(
    rows, note, is_dated_by_setting
):
    files, settings = fund(*UNLIKE), ""
    if is_dated_by_setting:
        files = {"fund.csv": files["fund_20240430.csv"]}
        settings = '[files."fund.csv"]\nconstants = {date = "2024-04-30"}'
    found = rows("bonds", "bond_id coupon_type coupon_pct", files, settings)
    assert [row[1:] for row in found] == [
        (None, 5),
        (None, 5),
        ("other", 5),
        ("other", 5),
        ("other", None),
        (None, 5),
    ]
    assert "3 bonds have a duration or a market value" in note(files, settings)


def test_a_yield_to_a_call_is_not_discounted_to_maturity(rows):
    at_maturity = yield_to_price(4, "2024-04-30", "2034-04-30", 5).price[0]
    files = fund(
        holding("A callable", 1082, ytm="4%", worst="2%", duration=7.92, currency=" usd"),
        holding("B plain", 1082, ytm=4, duration=7.92),
        holding("C hybrid", 1250, price=125, fx=0.8, duration=2, currency="EUR"),
    )
    found = rows("bond_quotes", "bond_id price yield_pct", files)
    assert [row[1:] for row in found] == [(pytest.approx(at_maturity), 2), (None, 4), (100, 5)]


def test_mortgage_pools_without_identifiers_add_up(rows):
    files = fund(holding("FNMA 30YR", 1000), holding("FNMA 30YR", 500, par=500))
    assert rows("holdings", "par_amount", files) == [(1500,)]


def test_a_file_without_currencies_says_so_and_is_refused_if_it_has_several(note, refusal):
    text = "SEDOL,Holding name,Coupon/Yield,Maturity date,Face amount,Market value,% of fund\n"
    text += "".join(f'B{n},ACME,2,2028-03-15,1000,"$950.25",30\n' for n in range(3))
    assert "each bond is taken to be in its issuer's" in note({"fund_20240430.csv": text})
    text += "B4,ACME,13,2033-02-09,4000000,$990.50,10\n"
    message = refusal({"fund_20240430.csv": text})
    assert "B4 has a par value of 4,000,000 and a market value of 990" in message


@pytest.mark.parametrize("mark", ["NC5.25 RegS", "(FRN) MTN", "FRN MTN 144A", "VAR 09/32"])
def test_a_mark_in_a_bonds_name_is_no_part_of_its_issuers(rows, mark):
    files = ISSUERS | fund(holding(f"ACME CORP {mark}", 1000))
    assert rows("bonds", "issuer_id", files) == [("ACME",)]


def test_a_distressed_bond_keeps_its_coupon_and_a_worthless_one_is_left_out(rows):
    files = fund(
        holding("A at the limit of yields", 60, price=6, ytm=50, duration=1),
        holding("B written off", 0.01, price=0, ytm=50, duration=0),
        holding("C foreign", 125, price=12.5, ytm=50, fx=0.8, duration=1, currency="EUR"),
    )
    assert rows("bonds", "coupon_type", files) == [(None,)] * 3
    assert [price for _, price in rows("bond_quotes", "bond_id price", files)] == [6, 0, 10]
    assert [row[0][0] for row in rows("holdings", "bond_id", files)] == ["A", "C"]


def test_a_foreign_bond_at_the_limit_of_yields_has_even_a_low_price_converted_back(rows):
    files = fund(
        holding("A distressed", 32, price=3.2, ytm=50, fx=0.94, duration=1, currency="EUR"),
        holding("B with much accrued", 27.4, price=2.31, ytm=50, fx=38.4, currency="TRY"),
    )
    prices = [price for _, price in rows("bond_quotes", "bond_id price", files)]
    assert prices == pytest.approx([3.008, 88.704])


def test_a_funds_two_digit_maturity_lies_after_the_day_of_its_holdings(rows):
    text = "Name,CUSIP,Coupon,Maturity,Next Call Date,Par Value,Weight,Currency\n"
    text += "ACME,A1,6,01/15/75,07/15/74,1000,100,USD\n"
    found = rows("bonds", "maturity_date call_date", {"fund_20240430.csv": text})
    assert found == [("2075-01-15", "2074-07-15")]
