"""Bonds, quotes, holdings and ratings as vendors give them, on tables written here."""

SEARCH = (
    "ISIN,Ticker,Issuer Name,Cpn,Coupon Type,Issue Date,Maturity,Curr,Amt Out,Mty Type,"
    "Payment Rank,Day Count,Mdy Init Rtg,S&P Init Rtg,Moody Rtg,Fitch Rating,Yld to Mty (Mid)\n"
    "XS1,BOLT,Bolt AG,4.5,FIXED,01/02/2013,21/02/2023,EUR,500000000,CALLABLE,"
    "Sr Unsecured,ISMA-30/360,(P)Baa1,#N/A Field Not Applicable,B2,B,7.5\n"
)


def test_a_bloomberg_search_gives_the_issue_and_with_a_date_today(rows):
    columns = (
        "issue_date amount is_callable is_secured day_count rating_moodys rating_fitch yield_pct"
    )
    found = rows("bonds", columns, {"srch.csv": SEARCH})
    assert found == [("2013-02-01", 5e8, True, False, "30E/360", "Baa1", None, None)]
    found = rows("bond_quotes", "date yield_pct rating_moodys", {"srch_20220301.csv": SEARCH})
    assert found == [("2022-03-01", 7.5, "B2")]


def test_todays_ratings_leave_a_warning_and_no_rating_at_issue(rows):
    files = {"srch.csv": SEARCH.replace("Mdy Init Rtg,S&P Init Rtg", "A,B")}
    ((moodys, fitch, warning),) = rows("bonds", "rating_moodys rating_fitch source_warning", files)
    assert (moodys, fitch) == (None, None)
    assert "counts as unrated at issue" in warning


def search(*amounts):
    lines = (
        f"BOLT,{n},2030-01-15,{currency},{size}\n" for n, (currency, size) in enumerate(amounts)
    )
    return {"srch.csv": "Ticker,Cpn,Maturity,Currency,Amt Issued\n" + "".join(lines)}


def test_round_amounts_show_into_which_currency_a_search_was_converted(rows):
    euros = [("EUR", 542_600_000 + 10_852 * n) for n in range(5)]
    found = rows("bonds", "amount_currency", search(("USD", 500e6), *euros))
    assert found == [("USD",)] * 6
    assert rows("bonds", "amount", search(*euros)) == [(None,)] * 5
    own = search(("EUR", 500e6), ("JPY", 30e9))
    assert rows("bonds", "bond_id amount amount_currency", own) == [
        ("BOLT 0 2030-01-15", 500e6, None),
        ("BOLT 1 2030-01-15", 30e9, None),
    ]


def test_bloombergs_rating_changes_skip_what_is_no_issuer_rating(read):
    text = "Company Name,Date,Rating Type,Agency,Curr Rtg,Last Rtg,Security Name\n" + "".join(
        f"Acme Corp,01/15/2022,{kind},{agency},{rating},,ACME US\n"
        for kind, agency, rating in (
            ("ST Foreign Issuer Credit", "S&P", "A-2"),
            ("Outlook", "Moody's", "NEG"),
            ("Senior Unsecured Debt", "Moody's", "B1"),
            ("LT Corp Family Rating", "Moody's", "Ba3 *-"),
            ("LT Issuer Default Rating", "Fitch", "BB"),
            ("Natl Long-Term", "Fitch", "AA(bra)"),
            ("Issuer Rating", "DBRS", "BBH"),
        )
    )
    raw = read({"ratc.csv": text}).datasets["ratings"]
    assert raw.rows.select("issuer_id", "agency", "rating").rows() == [
        ("ACME", "moodys", "Ba3"),
        ("ACME", "fitch", "BB"),
    ]
    assert raw.faults.is_empty()


def test_bloombergs_history_of_bonds_gives_quotes(rows):
    text = (
        "XS0000000017@BVAL Corp,,,,/isin/XS0000000025 Corp,,\n"
        "Date,PX_BID,PX_ASK,,Date,PX_BID,PX_ASK\n"
        "2024-01-02,99.5,99.7,,2024-01-03,80.1,80.9\n2024-01-03,99.4,#N/A N/A,,,,\n"
    )
    assert rows("bond_quotes", "bond_id date bid ask source_line", {"bdh.csv": text}) == [
        ("XS0000000017", "2024-01-02", 99.5, 99.7, 3),
        ("XS0000000017", "2024-01-03", 99.4, None, 4),
        ("XS0000000025", "2024-01-03", 80.1, 80.9, 3),
    ]


def test_bloombergs_history_of_one_security(rows):
    text = (
        "Security,XS0000000017 Corp\nStart Date,2024-01-02\nPeriod,D\n\nDate,PX_LAST,YLD_YTM_MID\n"
    )
    files = {"grid1.csv": text + "2024-01-02,99.5,4.1\n2024-01-03,99.6,4.0\n"}
    found = rows("bond_quotes", "bond_id price", files)
    assert found == [("XS0000000017", 99.5), ("XS0000000017", 99.6)]


def test_refinitivs_search_has_a_second_header_row_and_names_for_codes(rows):
    text = (
        "Issuer,Ticker,Coupon,Maturity,Issue Date,ISIN,Preferred RIC,Principal Currency,"
        "Coupon Type,Coupon Frequency,Seniority,Yield to Maturity,"
        "Moody's Long-term Issue Credit Rating,\n"
        ",,,,,,,,,,,,Value,Actual\n"
        "Bolt AG,BOLT,2,2030-01-15,2020-01-15,--,B1=,Norwegian Krone,Fixed Margin over Index,"
        "Quarterly,Senior Secured,5,A1,x\n"
        "Bolt AG,BOLT,3,2031-01-15,2021-01-15,XS2,,British Pound,Plain Vanilla Fixed Coupon,"
        "Semiannually,Subordinated Unsecured,6,A3,x\n"
    )
    columns = "bond_id currency coupon_type coupon_frequency is_secured is_subordinated yield_pct"
    assert rows("bonds", columns, {"Search Results.csv": text}) == [
        ("B1=", "NOK", "floating", 4, True, False, None),
        ("XS2", "GBP", "fixed", 2, False, True, None),
    ]


def test_refinitivs_ratings(rows):
    text = "Instrument,Issuer Rating,Rating Source Description,Date\n"
    text += "ACME.N,A1,Moody's Long-term Issuer Rating,2020-01-15\n"
    text += "ACME.N,P-1,Moody's Short-term Issuer Rating,2020-01-15\n"
    text += "ACME.N,A,Egan-Jones Senior Unsecured,2020-01-15\n"
    assert rows("ratings", "issuer_id agency rating", {"x.csv": text}) == [("ACME", "moodys", "A1")]


def test_fisds_terms_and_foreign_issues(rows):
    text = (
        "issue_id,issuer_id,maturity,offering_amt,interest_frequency,day_count_basis,dated_date,"
        "security_level,foreign_currency,currency\n"
        "1,ACME,2030-01-15,250000,2,30/360,2020-01-15,SS,N,\n"
        "2,ACME,2030-01-15,250000,99,ACT/ACT,,SENS,Y,EUR\n"
    )
    columns = "amount currency coupon_frequency accrual_date is_secured is_subordinated"
    assert rows("bonds", columns, {"fisd.csv": text}) == [
        (250e6, "USD", 2, "2020-01-15", True, False),
        (None, "EUR", 0, None, False, True),
    ]


def test_fisds_ratings_of_bonds_become_the_issuers(rows):
    text = "issue_id,issuer_id,rating_type,rating_date,rating\n" + "".join(
        f"{n},ACME,{cells}\n"
        for n, cells in enumerate(
            ["SPR,20200115,BBB"] * 2 + ["SPR,20200115,BB+", "SPR,20210115,NR", "DPR,20200115,A"]
        )
    )
    assert set(rows("ratings", "date rating", {"ratings.csv": text})) == {("2020-01-15", "BBB")}


WRDS = (
    "DATE,ISSUE_ID,CUSIP,company_symbol,MATURITY,OFFERING_AMT,COUPON,NCOUPS,R_SP,R_MR,T_DATE,"
    "T_Spread,YIELD,PRICE_EOM\n"
    "31JAN2020,1,00000XAA1,ACME,20300115,500000,4,2,BBB,BAA2,20200129,0.41%,3.9%,100.8\n"
    "29FEB2020,1,00000XAA1,ACME,20300115,500000,4,2,BBB-,BAA2,20200228,0.52%,3.8%,101.6\n"
    "31MAR2020,1,00000XAA1,ACME,20300115,500000,4,2,BBB-,BAA2,,,,\n"
)


def test_wrds_bond_returns_give_the_last_trade_and_the_terms(rows):
    files = {"bondret.csv": WRDS}
    assert rows("bond_quotes", "date price yield_pct spread_bp rating_sp rating_moodys", files) == [
        ("2020-01-29", 100.8, None, None, "BBB", "Baa2"),
        ("2020-02-28", 101.6, None, None, "BBB-", "Baa2"),
    ]
    found = rows("bonds", "bond_id issuer_id amount coupon_type rating_sp", files)
    assert found == [("00000XAA1", "ACME", 500e6, "fixed", None)]


def test_a_listed_bond_keeps_its_terms_and_is_found_by_its_cusip(read):
    files = {
        "bondret.csv": WRDS,
        "bonds.csv": "isin,issuer_id,coupon_pct\nUS00000XAA19,ACME,4.125\n",
    }
    found = read(files).datasets
    assert found["bonds"].rows.select("bond_id", "coupon_pct").rows() == [("US00000XAA19", 4.125)]
    assert set(found["bond_quotes"].rows["bond_id"]) == {"US00000XAA19"}


def test_holdings_quotes_and_defaults_in_ordinary_words(rows):
    files = {
        "holdings/pension_2024-04-30.csv": "ISIN,Nominal\nB1,1.5m\n",
        "defaults.csv": "Ticker,Default Date\nACME,2024-04-02\n",
        "bond_quotes.csv": "ISIN,Date,Clean Price,YTW,S&P\nB1,2024-04-30,99,5,BBB\n",
    }
    found = rows("holdings", "portfolio date par_amount", files)
    assert found == [("pension", "2024-04-30", 1.5e6)]
    assert rows("defaults", "issuer_id date", files) == [("ACME", "2024-04-02")]
    assert rows("bond_quotes", "price yield_pct rating_sp", files) == [(99, 5, "BBB")]


def test_terms_in_their_usual_spellings(rows):
    terms = [
        ("Semi-Annual", "30/360 US", 2, "30/360"),
        ("Annual", "Actual/Actual (ICMA)", 1, "ACT/ACT"),
        ("Q", "Act/365 Fixed", 4, "ACT/365"),
        ("12", "A/360", 12, "ACT/360"),
        ("S/A", "30/360 ICMA", 2, "30E/360"),
        ("2", "BUS/252", 2, None),
    ]
    text = "ISIN,Ticker,Cpn Freq,Day Count,Next Call Date\n"
    text += "".join(f"B{n},ACME,{one[0]},{one[1]},15-Jan-30\n" for n, one in enumerate(terms))
    columns = "bond_id coupon_frequency day_count call_date source_warning"
    found = rows("bonds", columns, {"bonds.csv": text})
    assert [row[1:4] for row in found] == [(*one[2:], "2030-01-15") for one in terms]
    assert [row[4] for row in found if row[4]] == [
        "day_count: 'BUS/252' is not understood, so it is blank"
    ]
