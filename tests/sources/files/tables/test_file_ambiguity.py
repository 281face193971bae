"""What reads in two ways is settled by evidence or by a setting, and never by a guess."""

import pytest


def prices(*cells, header="date", separator=","):
    lines = [("issuer_id", header, "close"), *(("ACME", *row) for row in cells)]
    return {"prices.csv": "".join(separator.join(line) + "\n" for line in lines)}


def dated(*days, **keywords):
    return prices(*((day, "1") for day in days), **keywords)


@pytest.mark.parametrize(
    ("files", "first"),
    [
        (dated("01/02/2013", "13/02/2013"), "2013-02-01"),
        (dated("01/02/2013", "02/13/2013"), "2013-01-02"),
        (dated("01.02.2013", "03.04.2013"), "2013-02-01"),
        (dated("01/02/2013", header="Date (mm/dd/yyyy)"), "2013-01-02"),
        (dated("99-01-02", "99-01-03"), "1999-01-02"),
    ],
)
def test_the_column_settles_the_order_of_dates(rows, files, first):
    assert rows("prices", "source_line date", files)[0] == (2, first)


@pytest.mark.parametrize(
    "days",
    [("01/02/2013", "03/04/2013"), ("01/02/2013", "13/02/2013", "02/14/2013"), ("13-01-05",)],
)
def test_an_undecidable_order_is_refused_with_its_line_and_setting(refusal, days):
    message = refusal(dated(*days))
    assert f"prices.csv: Line 2 has '{days[0]}'" in message
    assert "date_order" in message


def test_the_setting_settles_the_order_and_a_date_against_it_is_a_fault(read):
    settings = '[files."prices.csv"]\ndate_order = "month_first"'
    raw = read(dated("01/02/2013", "13/02/2013"), settings).datasets["prices"]
    assert str(raw.rows["date"][0]) == "2013-01-02"
    assert raw.faults["value"].to_list() == ["13/02/2013"]


def test_one_doubtful_date_among_iso_dates_is_a_fault(read):
    raw = read(dated("2013-01-30", "2013-01-31", "01/02/2013")).datasets["prices"]
    assert raw.faults["value"].to_list() == ["01/02/2013"]


def test_a_two_digit_maturity_lies_after_the_issue(rows):
    text = "bond_id,issuer_id,issue_date,maturity\nA,ACME,15-Jan-98,15-Jan-68\n"
    text += "B,ACME,15-Jan-85,15-Jan-95\nC,ACME,15-Jan-13,PERPETUAL\nD,ACME,15-Jan-13,15-Jan-12\n"
    found = rows("bonds", "bond_id maturity_date", {"bonds.csv": text})
    assert found == [("A", "2068-01-15"), ("B", "1995-01-15"), ("C", None), ("D", "2012-01-15")]


def test_a_two_digit_maturity_or_call_without_an_issue_date_is_not_before_1970(rows):
    text = "bond_id,issuer_id,issue_date,maturity,call_date\nA,ACME,,15-Jan-55,15-Jul-54\n"
    text += "B,ACME,,15-Jan-95,15-Jan-90\nC,ACME,15-Jan-25,15-Jan-75,15-Jul-74\n"
    text += "D,ACME,15-Jan-85,15-Jan-15,15-Jan-85\nE,ACME,,31-Dec-2099,15-Jun-96\n"
    assert rows("bonds", "maturity_date call_date", {"bonds.csv": text}) == [
        ("1995-01-15", "1990-01-15"),
        ("2015-01-15", "1985-01-15"),
        ("2055-01-15", "2054-07-15"),
        ("2075-01-15", "2074-07-15"),
        ("2099-12-31", "1996-06-15"),
    ]


@pytest.mark.parametrize(
    ("cells", "first"),
    [(("1.234", "2,5"), 1234), (("1.234", "2.5"), 1.234), (("1,234", "1,234,567"), 1234)],
)
def test_the_column_settles_the_decimal_mark(rows, cells, first):
    files = prices(*(("2013-01-31", cell) for cell in cells), separator=";")
    assert rows("prices", "source_line close", files)[0] == (2, first)


@pytest.mark.parametrize(("cell", "separator"), [("1.234", ";"), ("1,234", "\t"), ('"1,234"', ",")])
def test_an_undecidable_mark_needs_the_setting(rows, refusal, cell, separator):
    files = prices(("2013-01-31", cell), separator=separator)
    assert 'decimal = ","' in refusal(files)
    expected = 1234 if "." in cell else 1.234
    assert rows("prices", "close", files, '[files.prices]\ndecimal = ","') == [(expected,)]


def test_money_in_a_comma_separated_file_has_thousands_and_a_coupon_has_none(rows):
    text = 'issuer_id,period_end,ebit\nACME,2012-12-31,"(1,234)"\n'
    assert rows("statements", "ebit", {"statements.csv": text}) == [(-1234,)]
    text = "bond_id;issuer_id;issue_date;coupon_pct;amount\nA;ACME;2013-01-31;4,125;500.000\n"
    assert rows("bonds", "coupon_pct amount", {"bonds.csv": text}) == [(4.125, 500_000)]


def test_a_cell_with_the_other_mark_is_a_fault(read):
    files = prices(*(("2013-01-31", cell) for cell in ("1.5", "2.5", "3,5")), separator=";")
    assert read(files).datasets["prices"].faults["value"].to_list() == ["3,5"]


STATEMENT = "issuer_id,period_end,revenue,capex,shares\nACME,2012-12-31,1.1,-2,3\n"


@pytest.mark.parametrize("text", ["USD millions\n" + STATEMENT, STATEMENT + "Note: in $m\n"])
def test_a_stated_scale_needs_the_setting(rows, refusal, text):
    assert 'set scale = "thousands"' in refusal({"statements.csv": text})
    settings = """[files."statements.csv"]
        scale = "millions"
        scales = {shares = "thousands"}
        negate = ["capex"]
        constants = {currency = "gbp"}"""
    found = rows("statements", "revenue capex shares currency", {"statements.csv": text}, settings)
    assert found == [(1.1e6, 2e6, 3e3, "GBP")]


def test_a_header_gives_its_scale_and_currency(rows, read):
    text = "issuer_id,period_end,Revenue (EUR m),ebit_k\nACME,2012-12-31,2,3\n"
    found = rows("statements", "revenue ebit currency", {"statements.csv": text})
    assert found == [(2e6, 3e3, "EUR")]
    text = "issuer_id,period_end,currency,revenue_usd\nACME,2012-12-31,EUR,2\n"
    faults = read({"statements.csv": text}).datasets["statements"].faults
    assert "'EUR' is not the USD" in faults["message"].item()


def test_years_need_their_last_day(rows, refusal):
    files = {"statements.csv": "ticker,year,sales\nACME,2011,1\nACME,2012,2\n"}
    assert "year_end" in refusal(files)
    found = rows("statements", "period_end", files, '[files.statements]\nyear_end = "06-30"')
    assert found == [("2011-06-30",), ("2012-06-30",)]


def test_a_header_that_is_there_twice_is_refused(refusal):
    text = "issuer_id,date,close,Close\nACME,2013-01-31,1,2\n"
    assert "Both 'close' (column 3) and 'Close' (column 4)" in refusal({"prices.csv": text})


def test_a_rating_of_no_named_agency_does_not_leave_bonds_unrated(rows, refusal):
    files = {"bonds.csv": "bond_id,issuer_id,issue_date,Rating\nA,ACME,2013-01-31,AAA\n"}
    assert 'rating_sp = "Rating"' in refusal(files)
    settings = '[files.bonds]\ncolumns = {rating_moodys = "Rating"}'
    assert rows("bonds", "rating_moodys", files, settings) == [("Aaa",)]


def test_cells_can_be_replaced(rows):
    files = {"bonds.csv": "bond_id,issuer_id,issue_date,coupon_type\nA,ACME,2013-01-31,STEP\n"}
    settings = '[files.bonds]\nreplace = {coupon_type = {STEP = "floating"}}'
    assert rows("bonds", "coupon_type", files, settings) == [("floating",)]


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ('[files."statement.csv"]\nscale = 1000', "matches no file"),
        ('[files.statements]\nscale = "dozens"', "thousands, millions"),
        ('[files.statements]\nnegate = ["capx"]', "names 'capx'"),
        ('[files.statements]\ncolumns = {ebit = "EBT"}', "names the header 'EBT'"),
        ('[files.statements]\nconstants = {currency = "Dollars"}', "'Dollars' is not an ISO"),
        ('[files.statements]\nconstants = {issuer_id = "BOLT"}', "remove issuer_id"),
        ('[files.statements]\ndataset = "accounts"', "Choose one of"),
        ('[files.statements]\nencoding = "klingon"', "unknown encoding"),
    ],
)
def test_a_setting_that_cannot_apply_is_refused(refusal, settings, cause):
    assert cause in refusal({"statements.csv": STATEMENT}, settings)
