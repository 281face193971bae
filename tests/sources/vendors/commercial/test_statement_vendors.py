"""Statements as vendors and web pages give them, on tables written here in their shape."""

import json

import pytest

COMPUSTAT = "gvkey,datadate,indfmt,tic,curcd,at,sale,xint,csho\n"


def test_compustat_is_in_millions_and_industrial_format(read):
    text = "1004,20130531,INDL,AIR,USD,2136.9,2167.1,41.6,39.382\n1004,20130531,FS,AIR,USD,1,,,\n"
    raw = read({"funda.csv": COMPUSTAT + text}).datasets["statements"]
    found = raw.rows.select("issuer_id", "total_assets", "interest_expense", "shares")
    assert found.rows() == [("001004", 2_136_900_000, 41_600_000, 39_382_000)]
    assert raw.skipped == 1


def test_compustats_leases_count_only_while_debt_lacks_them(rows):
    text = "tic,datadate,at,mrct,mrcta,recch,invch,apalch,txach,aoloch,fdate\n"
    text += "ACME,20171231,9,4,6,-3,-2,1,,5,20220301\nACME,20191231,9,4,6,,,,,,20200301\n"
    columns = "period_end lease_obligations working_capital_change published_date"
    assert rows("statements", columns, {"funda.csv": text}) == [
        ("2017-12-31", 10e6, 1e6, None),
        ("2019-12-31", None, None, "2020-03-01"),
    ]


QUARTERS = (
    "tic,datadate,fyr,rdq,atq,saleq,oancfy,capxy\n"
    "ACME,20210930,6,20211025,50,10,3,1\n"
    "ACME,20211231,6,20220125,51,11,7,2\n"
    "ACME,20220630,6,20220725,53,13,16,5\n"
)


def test_compustats_cash_flows_run_from_the_start_of_the_fiscal_year(rows):
    columns = "period_end period_months revenue operating_cash_flow total_assets published_date"
    assert rows("statements", columns, {"fundq.csv": QUARTERS}) == [
        ("2021-09-30", 3, 10e6, 3e6, 50e6, "2021-10-25"),
        ("2021-12-31", 3, 11e6, None, 51e6, "2022-01-25"),
        ("2021-12-31", 6, None, 7e6, 51e6, "2022-01-25"),
        ("2022-06-30", 12, None, 16e6, 53e6, "2022-07-25"),
        ("2022-06-30", 3, 13e6, None, 53e6, "2022-07-25"),
    ]


def test_compustats_annual_row_replaces_the_fourth_year_to_date(rows):
    files = {"fundq.csv": QUARTERS, "funda.csv": "tic,datadate,sale,oancf\nACME,20220630,46,17\n"}
    found = rows("statements", "period_end period_months operating_cash_flow", files)
    assert found[-2:] == [("2022-06-30", 3, None), ("2022-06-30", None, 17e6)]


def test_compustats_cash_flows_are_left_out_if_the_fiscal_year_is_unknown(read):
    folder = read({"fundq.csv": "tic,datadate,saleq,oancfy\nACME,20211231,11,7\n"})
    assert folder.datasets["statements"].rows.select("revenue", "operating_cash_flow").rows() == [
        (11e6, None)
    ]
    assert "need the column fqtr or fyr" in folder.files.filter(file="fundq.csv")["note"].item()


YAHOO_YEARS = {
    "ACME_income_stmt.csv": ",2023-12-31,2022-12-31,2021-12-31\nNormalized EBITDA,1,1,\n"
    "Reconciled Depreciation,30,29,\nEBIT,80,70,\nOperating Income,78,69,\n"
    "Interest Expense,8,7,\nTotal Revenue,400,380,\nCurrency,CAD,CAD,CAD\n",
    "ACME_balance_sheet.csv": ",2023-12-31,2022-12-31\nOrdinary Shares Number,5,6\nTotal Debt,9,9\n"
    "Long Term Debt And Capital Lease Obligation,75,65\nLong Term Debt,70,\n"
    "Current Debt And Capital Lease Obligation,12,11\nCurrent Debt,10,9\nTotal Assets,900,800\n",
    "ACME_cashflow.csv": ",2023-12-31,2022-12-31\nCapital Expenditure,-20,-19\n"
    "End Cash Position,4,4\nCash Dividends Paid,-6,0\nDepreciation And Amortization,31,29\n",
}
YAHOO_QUARTERS = {
    "q_income.csv": ",Symbol,Total Revenue,Normalized EBITDA\n"
    + "2024-03-31,ACME,104,1\n2023-12-31,ACME,102,1\n",
    "statements/ACME/quarterly_balance_sheet.csv": ",2024-03-31,2023-12-31\n"
    "Ordinary Shares Number,5,5\nTotal Assets,910,901\n",
}


def test_yahoos_statements_merge_with_payments_positive(rows):
    columns = "currency revenue ebit depreciation_amortization short_term_debt long_term_debt"
    assert rows("statements", f"{columns} capex dividends", YAHOO_YEARS) == [
        ("CAD", 380, 70, 29, 9, 65, 19, 0),
        ("CAD", 400, 80, 31, 10, 70, 20, 6),
    ]


def test_yahoos_quarters_merge_with_each_other_and_not_with_the_year(rows):
    columns = "period_end period_months revenue total_assets"
    assert rows("statements", columns, YAHOO_YEARS | YAHOO_QUARTERS) == [
        ("2022-12-31", None, 380, 800),
        ("2023-12-31", 3, 102, 901),
        ("2023-12-31", None, 400, 900),
        ("2024-03-31", 3, 104, 910),
    ]
    assert rows("statements", "period_months", YAHOO_QUARTERS) == [(3,), (3,)]


def test_yahoos_download_has_a_column_that_is_no_date(rows):
    text = 'name,ttm,09/30/2023,09/30/2022\nTotalRevenue,"1,100","1,000",900\n'
    text += "\tOperatingRevenue,1,2,3\nNormalizedEBITDA,1,1,1\n"
    found = rows("statements", "period_end revenue", {"ACME_annual_financials.csv": text})
    assert found == [("2022-09-30", 900), ("2023-09-30", 1000)]


def test_yahooquery_says_what_each_period_is(rows):
    text = "symbol,asOfDate,periodType,currencyCode,TotalRevenue\nACME,2023-12-31,12M,EUR,40\n"
    text += "ACME,2024-03-31,3M,EUR,11\nACME,2024-03-31,TTM,EUR,41\n"
    found = rows("statements", "period_months currency revenue", {"x.csv": text})
    assert found == [(3, "EUR", 11), (None, "EUR", 40)]


def alpha_vantage(years, quarters):
    def reports(items):
        return [{"fiscalDateEnding": day, "reportedCurrency": "USD"} | one for day, one in items]

    reply = {"annualReports": reports(years), "quarterlyReports": reports(quarters)}
    return json.dumps({"symbol": "ACME"} | reply)


def test_alpha_vantages_replies(rows):
    flows = {"capitalExpenditures": "9", "dividendPayout": "None"}
    debts = {"currentDebt": "130", "shortTermDebt": "30", "currentLongTermDebt": "50"}
    debts |= {"longTermDebt": "140", "shortLongTermDebtTotal": "170"}
    parts = {"shortTermDebt": "10", "currentLongTermDebt": "11", "longTermDebt": "97"}
    parts |= {"longTermDebtNoncurrent": "86", "shortLongTermDebtTotal": "107"}
    wrong = {"longTermDebt": "50", "shortLongTermDebtTotal": "170"}
    files = {
        "cash.json": alpha_vantage(
            [("2023-12-31", flows)], [("2023-12-31", {"capitalExpenditures": "2"})]
        ),
        "balance.json": alpha_vantage(
            [("2023-12-31", debts), ("2022-12-31", parts)], [("2023-12-31", wrong)]
        ),
    }
    found = rows("statements", "period_months capex short_term_debt long_term_debt", files)
    assert found == [(3, 2, None, 50), (None, 9, 30, 140), (None, None, 21, 86)]
    warned = rows("statements", "period_months source_warning", files)
    assert [months for months, warning in warned if warning] == [3]


def test_alpha_vantages_statements_as_a_table(rows):
    text = ",fiscalDateEnding,reportedCurrency,totalRevenue,ebit\n"
    text += "0,2024-03-31,USD,11,None\n1,2023-12-31,USD,10,2\n"
    found = rows("statements", "period_months revenue ebit", {"statements/ACME.csv": text})
    assert found == [(3, 10, 2), (3, 11, None)]


def simfin(*periods):
    header = 'Ticker;SimFinId;"Fiscal Period";"Report Date";Revenue\n'
    return header + "".join(f"ACME;1;{period};{day};{size}\n" for period, day, size in periods)


@pytest.mark.parametrize(
    ("name", "size", "months"),
    [("us-income-quarterly.csv", 10, 3), ("us-income-ttm.csv", 40, 12), ("renamed.csv", 40, None)],
)
def test_simfins_quarters_and_trailing_years_are_told_apart(rows, name, size, months):
    files = {
        "us-income-annual.csv": simfin(("FY", "2022-12-31", 40)),
        name: simfin(("Q1", "2023-03-31", size), ("Q2", "2023-06-30", size)),
    }
    assert rows("statements", "period_end period_months", files)[1:] == [
        ("2023-03-31", months),
        ("2023-06-30", months),
    ]


def test_refinitivs_fundamentals(rows):
    text = (
        "Instrument,Date,Revenue from Business Activities - Total,Debt - Long-Term - Total,"
        "Short-Term Debt & Current Portion of Long-Term Debt,Short-Term Debt & Notes Payable\n"
        "ACME.O,2022-12-31T00:00:00Z,500,70,30,10\nACME.O,NaT,,,,\n"
    )
    columns = "issuer_id revenue long_term_debt short_term_debt"
    assert rows("statements", columns, {"eikon.csv": text}) == [("ACME", 500, 70, 30)]


MILLIONS = '[files.statements]\nscale = "millions"'


def test_a_page_with_two_header_rows_and_columns_that_are_no_years(rows):
    text = (
        "Financials in millions CAD. Fiscal year is January - December.\n"
        "Fiscal Year\tTTM\tFY 2023\tFY 2022\t2021 - 2015\n"
        "Period Ending\tJun '24 Jun 30, 2024\tDec '23 Dec 31, 2023"
        "\tDec '22 Dec 31, 2022\t2021 - 2015\n"
        "Revenue\t1,250.5\t1,200.5\t1,100\tUpgrade\nRevenue Growth (YoY)\t4%\t9%\t2%\tUpgrade\n"
        "Interest Expense\t-31\t-30\t-\tUpgrade\nShort-Term Debt\t5\t5\t-\tUpgrade\n"
        "Current Portion of Long-Term Debt\t20\t20\t15\tUpgrade\n"
    )
    columns = "period_end period_months currency revenue interest_expense short_term_debt"
    assert rows("statements", columns, {"statements/ACME.txt": text}, MILLIONS) == [
        ("2022-12-31", None, "CAD", 1100e6, None, 15e6),
        ("2023-12-31", None, "CAD", 1200.5e6, 30e6, 25e6),
    ]


def test_a_sites_page_needs_its_unit_and_its_total_debt_shows_what_is_missing(rows, refusal):
    text = "Period Ending,2024-12-31,2023-12-31\nCash Growth,4%,2%\nShort-Term Debt,2,2\n"
    text += "Long-Term Debt,13,13\nLong-Term Leases,1,9\nTotal Debt,131,24\n"
    assert 'set scale = "thousands"' in refusal({"statements/ACME.csv": text})
    columns = "period_end long_term_debt source_warning"
    earlier, later = rows("statements", columns, {"statements/ACME.csv": text}, MILLIONS)
    assert earlier == ("2023-12-31", 13e6, None)
    assert "do not add up to the file's total debt" in later[2]


def test_a_filings_table_says_how_many_months_each_column_covers(rows):
    text = (
        "Statements of Operations - USD ($) $ in Millions,3 Months Ended,,9 Months Ended,\n"
        ',"Sep. 30, 2023","Sep. 30, 2022","Sep. 30, 2023","Sep. 30, 2022"\n'
        "Total net sales,$ 11,$ 10,$ 32,$ 29\n"
    )
    found = rows("statements", "period_months revenue", {"statements/ACME.csv": text}, MILLIONS)
    assert found == [(3, 10e6), (3, 11e6), (9, 29e6), (9, 32e6)]


def test_a_month_heads_a_statement_that_ends_with_it(rows):
    text = "Item,Mar 2023,Mar 2024,5-year trend\nSales,1.2B,1.3B,\n"
    found = rows("statements", "period_end revenue", {"statements/ACME.csv": text})
    assert found == [("2023-03-31", 1.2e9), ("2024-03-31", 1.3e9)]


def test_our_own_names_are_taken_as_they_are(rows):
    text = "issuer_id,period_end,capex,short_term_debt,Current Portion of Long-Term Debt\n"
    files = {"statements.csv": text + "ACME,2023-12-31,-5,30,20\n"}
    assert rows("statements", "capex short_term_debt", files) == [(-5, 30)]


def test_screeners_operating_profit_is_before_depreciation(rows, refusal):
    text = ",Mar 2023,Mar 2024,TTM\nSales +,900,1000,1020\nOperating Profit,140,160,165\n"
    files = {
        "statements/ACME.csv": text
        + "Expenses +,760,840,855\nOPM %,16%,16%,16%\nDepreciation,40,50,52\n"
    }
    assert "does not say which" in refusal(files)
    found = rows("statements", "revenue ebit", files, '[files.statements]\nscale = "crores"')
    assert found == [(1000e7, 110e7), (900e7, 100e7)]
