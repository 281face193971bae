import pytest

POSITIONS = "bond_id date par_amount"
NAME = "holdings/pension_2024-04-30.csv"


@pytest.mark.parametrize("lot", ["Purchase Date", "Trade Date"])
def test_lots_add_up_on_the_day_of_the_file(rows, lot):
    text = f"ISIN,{lot},Par\nA,2023-01-05,100\nA,2023-06-05,100\n" + "B,2023-07-05,50\n" * 2
    found = rows("holdings", POSITIONS, {NAME: text})
    assert found == [("A", "2024-04-30", 200), ("B", "2024-04-30", 50)]


def test_a_position_with_a_bad_lot_is_not_added_up(read):
    raw = read({NAME: "ISIN,Lot,Par\nA,1,100\nA,2,1OO\nA,3,100\n"}).datasets["holdings"]
    assert (raw.rows.height, raw.faults["value"].to_list()) == (3, ["1OO"])


def test_a_trade_date_is_the_day_of_the_positions_if_nothing_else_is(rows, note):
    files = {"holdings/pension.csv": "ISIN,Trade Date,Par\nA,2023-01-05,100\n"}
    assert rows("holdings", POSITIONS, files) == [("A", "2023-01-05", 100)]
    assert "'Trade Date' is taken for date" in note(files)


def test_month_end_positions_keep_their_trade_dates(rows):
    files = {NAME: "ISIN,Trade Date,Par\nA,2024-03-28,100\nA,2024-04-30,100\n"}
    found = rows("holdings", POSITIONS, files)
    assert found == [("A", "2024-03-28", 100), ("A", "2024-04-30", 100)]


def test_a_total_of_lots_is_no_lot(rows):
    files = {NAME: "ISIN,Lot,Par\nA,1,60\nA,2,40\nA,Total,100\n"}
    assert rows("holdings", "par_amount", files) == [(100,)]


def test_a_short_position_is_below_zero(rows):
    text = "ISIN,Long/Short,par_amount\nA,Long,100\nB,Short,50\nC,Short,-20\n"
    assert rows("holdings", "bond_id par_amount", {NAME: text}) == [
        ("A", 100),
        ("B", -50),
        ("C", -20),
    ]


def test_a_short_term_rating_is_skipped(rows):
    text = "Issuer,Agency,Date,Term,Rating\n"
    text += "ACME,S&P,2023-03-25,Long Term,BB+\nACME,S&P,2023-09-26,Short Term,B\n"
    assert rows("ratings", "rating", {"ratings.csv": text}) == [("BB+",)]


def test_a_disclosed_withdrawal_ends_the_rating_but_not_a_default(rows):
    text = "rating_agency_name,obligor_name,object_type_rated,rating,rating_action_date,"
    text += "rating_action_class\nFitch,ACME,,BB+,2022-03-25,DG\nFitch,ACME,,BB+,2023-03-25,WO\n"
    text += "Fitch,BOLT,,D,2023-03-25,WD\n"
    found = rows("ratings", "issuer_id rating", {"ratings.csv": text})
    assert found == [("ACME", "BB+"), ("ACME", "NR"), ("BOLT", "D")]


@pytest.mark.parametrize("tenors", ["3,12,360", "ZC025YR,ZC050YR,ZC100YR"])
def test_tenors_in_another_unit_are_refused(refusal, tenors):
    files = {"rates/CAD_government.csv": f"Date,{tenors}\n2024-04-30,4.8,4.5,3.7\n"}
    assert "Write each tenor with its unit" in refusal(files)


def test_a_yield_to_maturity_is_read_as_the_yield_to_worst_with_a_note(note):
    files = {"bond_quotes.csv": "bond_id,date,YTM\nA,2024-04-30,7.4\n"}
    assert "'YTM' is taken for yield_pct (Yield to worst" in note(files)


def test_tenors_in_months_are_refused_in_a_column_too(refusal):
    files = {"rates/CAD_government.csv": "Date,Tenor,Rate\n2024-04-30,3,4.8\n2024-04-30,360,3.7\n"}
    assert "Line 3 would have a tenor of 360 years" in refusal(files)


def test_a_currency_over_the_positions_gets_a_note(note):
    assert "in each bond's own currency" in note(
        {NAME: "ISIN,Nominal (EUR),Date\nA,1,2024-04-30\n"}
    )


def test_a_bonds_own_column_of_tenors_is_not_checked(rows):
    files = {"bonds.csv": "bond_id,issuer_id,tenor_years\nB,ACME,360\n"}
    assert rows("bonds", "tenor_years", files) == [(360,)]


@pytest.mark.parametrize(("header", "cell", "adjusted"), [("closeadj", 24, 24), ("volume", 7, 25)])
def test_an_unadjusted_close_wins_over_a_plain_one(rows, header, cell, adjusted):
    text = f"ticker,date,close,{header},closeunadj\nACME,2020-08-28,25,{cell},100\n"
    assert rows("prices", "close adj_close", {"prices.csv": text}) == [(100, adjusted)]


def test_a_close_beside_highs_and_lows_may_be_adjusted(rows, note):
    files = {"prices.csv": "date,high,low,close,Ticker\n2020-08-28,26,24,25,ACME\n"}
    advice = note(files).rpartition("set ")[2]
    assert rows("prices", "close adj_close", files) == [(25, None)]
    assert rows("prices", "close adj_close", files, f"[files.prices]\n{advice}") == [(None, 25)]


def test_moodys_may_name_the_ratings_type_in_a_further_column(rows):
    text = "rating_agency_name,obligor_name,object_type_rated,rating,rating_action_date,"
    text += "rating_type,rating_type_term\n"
    text += "".join(
        f"Moody's,ACME,,{rating},{day},Organization,LT {kind}\n"
        for rating, day, kind in (
            ("Baa3", "2019-08-01", "Issuer Rating"),
            ("A1", "2019-09-02", "Bank Deposits"),
            ("WR", "2020-03-18", "Issuer Rating"),
            ("Ba1", "2020-03-18", "Corporate Family Ratings"),
        )
    )
    found = rows("ratings", "date rating", {"ratings.csv": text})
    assert found == [("2019-08-01", "Baa3"), ("2020-03-18", "Ba1")]


def test_bare_tenors_are_months_where_the_corner_says_so(rows):
    files = {"rates/GBP_government.csv": "months:,6,12\n2024-04-30,5.1,4.8\n"}
    settings = '[files."rates/GBP_government.csv"]\ncolumns = {date = "months:"}'
    assert rows("rates", "tenor_years", files, settings) == [(0.5,), (1,)]


def test_a_price_in_cents_keeps_its_unit_and_one_that_may_be_in_pence_gets_a_note(rows, note):
    files = {"prices/ACME.csv": "Date,Close (ZAc)\n2024-01-02,69.5\n"}
    assert rows("prices", "close currency", files) == [(69.5, "ZAc")]
    files = {"prices/ACME.csv": "Date,Close (p)\n2024-01-02,69.5\n"}
    settings = '[files."prices/ACME.csv"]\ncolumns = {close = "Close (p)"}'
    assert "If 'Close (p)' is in pence" in note(files, settings)


def test_identifiers_in_a_bankruptcy_list_and_a_stooq_file_find_their_issuers(rows):
    issuers = {"issuers.csv": "issuer_id,currency,cik\nACME,USD,31235\n"}
    files = issuers | {"defaults.csv": "CikBefore,Date\n31235,2012-01-19\n"}
    settings = '[files."defaults.csv"]\ncolumns = {issuer_id = "CikBefore"}'
    assert rows("defaults", "issuer_id", files, settings) == [("ACME",)]
    files = issuers | {"prices.csv": "Ticker,Date,Close\nACME.US,2024-01-02,5\n"}
    assert rows("prices", "issuer_id", files) == [("ACME",)]


def test_a_statements_currency_symbol_is_its_currency(rows):
    text = "date,currency_symbol,totalAssets,totalLiab\n2023-12-31,USD,900,500\n"
    assert rows("statements", "currency", {"statements/BOLT.csv": text}) == [("USD",)]


def test_a_brokers_positions_add_up_over_accounts_and_its_prices_have_a_dollar_sign(rows):
    text = "Account Number,CUSIP,Date,Quantity,Price\n"
    text += "Z1,B1,2024-04-30,2000,$99.34\nZ2,B1,2024-04-30,2000,$99.34\n"
    assert rows("holdings", "par_amount", {"holdings.csv": text}) == [(4000,)]
    assert rows("bond_quotes", "price", {"bond_quotes.csv": text}) == [(99.34,)] * 2


def test_prices_in_32nds_are_refused_unless_the_settings_vouch_for_them(rows, refusal):
    lines = (f"B{n},2024-04-30,{98 + n % 2}.{3 * n + 1:02}4\n" for n in range(11))
    files = {"bond_quotes.csv": "bond_id,date,bid\n" + "".join(lines)}
    assert "Its bid looks like 32nds" in refusal(files)
    settings = '[files."bond_quotes.csv"]\nscales = {bid = 1}'
    assert len(rows("bond_quotes", "bid", files, settings)) == 11
    files["bond_quotes.csv"] += "B11,2024-04-30,99.32\n"
    assert len(rows("bond_quotes", "bid", files)) == 12


def test_an_inflation_linked_bond_has_no_fixed_coupon_and_keeps_its_type(rows):
    text = "ISIN,issuer_id,Type,Coupon\nG1,ACME,Conventional,4\nG2,ACME,Index-linked,2\n"
    found = rows("bonds", "bond_id coupon_type type", {"bonds.csv": text})
    assert found == [("G1", None, "Conventional"), ("G2", "other", "Index-linked")]
    text = "ISIN,issuer_id,Type,Coupon\nT1,ACME,Not index-linked,4\nT2,ACME,Note (TIPS),2\n"
    text += "T3,ACME,NON_INFLATION_LINKED,4\n"
    assert rows("bonds", "bond_id coupon_type", {"bonds.csv": text}) == [
        ("T1", None),
        ("T2", "other"),
        ("T3", None),
    ]


@pytest.mark.parametrize("account", ["Total", "", "-", "Z1"])
def test_a_total_or_a_second_amount_of_an_account_is_not_added(rows, account):
    text = "Account Name,CUSIP,Date,Quantity\nZ1,B1,2024-04-30,2000\n"
    text += f"{account},B1,2024-04-30,2500\n"
    assert rows("holdings", "par_amount", {"holdings.csv": text}) == [(2000,), (2500,)]


def test_equal_lots_in_two_accounts_both_count(rows):
    text = "Account Number,Lot,CUSIP,Date,Quantity\nZ1,1,B1,2024-04-30,20\nZ2,1,B1,2024-04-30,20\n"
    assert rows("holdings", "par_amount", {"holdings.csv": text}) == [(40,)]


def test_floaters_just_above_par_are_not_taken_for_32nds(rows):
    lines = "".join(f"B{n},2024-04-30,100.{3 * n + 1:02}\n" for n in range(10))
    files = {"bond_quotes.csv": f"bond_id,date,price\n{lines}C,2024-04-30,99.00\n"}
    assert len(rows("bond_quotes", "price", files)) == 11


@pytest.mark.parametrize(
    ("header", "total"),
    [
        ("Account Name", "Subtotal"),
        ("Account Name", "Total (all accounts)"),
        ("Account Name", " Consolidated"),
        ("Account", "Total"),
        ("Account Name", "Total of the bond"),
        ("Lot", ""),
    ],
)
def test_a_row_for_the_sum_of_a_positions_others_is_not_added_to_them(rows, note, header, total):
    text = f"portfolio,{header},CUSIP,Date,Quantity\n"
    for name, par in (("A", 20), ("B", 30), (total, 50)):
        text += "".join(f"Pension,{name},{bond},2024-04-30,{par}\n" for bond in ("B1", "B2"))
    found = rows("holdings", "bond_id par_amount", {"holdings.csv": text})
    assert [par for _, par in found] == [20, 30, 50] * 2
    assert "a row for their total" in note({"holdings.csv": text})


def test_an_account_that_is_named_like_a_total_still_adds_up(rows):
    text = "Account Name,CUSIP,Date,Quantity\nIRA,B1,2024-04-30,10\nTotal Return,B1,2024-04-30,10\n"
    text += "IRA,B2,2024-04-30,10\nTotal Return,B2,2024-04-30,10\n"
    assert rows("holdings", "par_amount", {"holdings.csv": text}) == [(20,), (20,)]


@pytest.mark.parametrize("header", ["Account Name", "Account"])
def test_the_totals_of_accounts_are_not_added_to_their_grand_total(rows, header):
    text = f"portfolio,{header},CUSIP,Date,Quantity\n"
    text += "Pension,IRA Total,B1,2024-04-30,10\nPension,Grand Total,B1,2024-04-30,10\n"
    assert rows("holdings", "par_amount", {"holdings.csv": text}) == [(10,), (10,)]


def test_a_named_total_is_not_added_to_lots(rows):
    text = "Account Name,Purchase Date,CUSIP,Date,Quantity\nIRA,2021-03-01,B1,2024-04-30,10\n"
    text += "Total,,B1,2024-04-30,10\n"
    assert rows("holdings", "par_amount", {"holdings.csv": text}) == [(10,), (10,)]


def test_a_lot_without_a_date_adds_up_even_if_it_equals_the_others(rows):
    text = "Purchase Date,CUSIP,Date,Quantity\n2021-03-01,B1,2024-04-30,10\n,B1,2024-04-30,20\n"
    text += "2022-03-01,B1,2024-04-30,10\n"
    assert rows("holdings", "par_amount", {"holdings.csv": text}) == [(40,)]


def test_one_bonds_history_in_32nds_is_refused(refusal):
    lines = (f"B1,2024-04-{n + 1:02},{92 + n // 2}.{7 * n % 32:02}\n" for n in range(14))
    assert "like 32nds" in refusal({"bond_quotes.csv": "bond_id,date,price\n" + "".join(lines)})


def test_a_call_date_makes_a_bond_callable_unless_the_file_says_otherwise(rows):
    text = "bond_id,issuer_id,maturity_date,call_date,is_callable\n"
    text += "A,ACME,2030-01-15,2027-01-15,\nB,ACME,2030-01-15,2029-10-15,false\n"
    text += "C,ACME,2030-01-15,2030-01-15,\nD,ACME,,2027-01-15,\nE,ACME,2030-01-15,1900-01-01,\n"
    text += "F,ACME,2030-01-15,1970-01-01,\n"
    found = rows("bonds", "bond_id is_callable", {"bonds.csv": text})
    assert dict(found) == {"A": True, "B": False, "C": None, "D": True, "E": None, "F": None}


def test_a_financial_sector_without_the_flag_draws_a_note(note):
    text = "issuer_id,currency,sector,is_financial\nACME,USD,Steel,\nCARD,USD,Financials,false\n"
    assert "financial sector" not in note({"issuers.csv": text})
    assert "such as BANK, have a financial" in note({"issuers.csv": text + "BANK,USD,Banks,\n"})


def test_equal_rows_of_a_position_count_once_with_a_note_unless_their_accounts_differ(rows, note):
    text = (
        "ClientAccountID,ISIN,Date,Quantity,Cost\nU1,B1,2024-04-30,50,97\nU1,B1,2024-04-30,50,95\n"
    )
    assert "1 rows repeat a position" in note({"holdings.csv": text})
    files = {"holdings.csv": text.replace("U1", "U2", 1)}
    assert rows("holdings", "par_amount", files) == [(100,)]
    assert "repeat a position" not in note(files)
