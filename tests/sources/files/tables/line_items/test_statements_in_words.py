"""Invented statements in the shapes of filings and of web pages."""

import random

import pytest

DEBT = "short_term_debt long_term_debt source_warning"
ASSETS = [("Cash and cash equivalents (Note 3)", 200), ("Notes receivable", 4300)]
ASSETS += [("Total assets", 4500)]
EQUITY = [("Accumulated deficit", -100), ("Common stock", 1100), ("Total equity", 1000)]
EQUITY += [("Total liabilities and equity", 4500)]


def table(*lines):
    return "Item,2023-12-31\n" + "".join(f'"{caption}","{value}"\n' for caption, value in lines)


def statement(*lines):
    return {"statements/ACME.csv": table(*lines)}


FILING = [
    *ASSETS,
    ("Current liabilities:", ""),
    ("Accounts payable", 600),
    ("Commercial paper", 100),
    ("Term debt", 150),
    ("Lease liabilities", 50),
    ("Total current liabilities", 900),
    ("Term debt", "1,900"),
    ("Convertible senior notes, net of issuance costs", 400),
    ("Lease liabilities", 300),
    ("Total liabilities", "3,500"),
    ("Commitments and contingencies", "Note 12"),
    *EQUITY,
]


def test_lines_of_debt_add_up_by_their_section(rows, note):
    files = statement(*FILING, ("Borrowings under the credit facility", 77))
    assert rows("statements", DEBT, files) == [(250, 2300, None)]
    assert "short_term_debt adds up the lines 'Commercial paper', 'Term debt'" in note(files)
    found = rows("statements", "cash current_liabilities retained_earnings", files)
    assert found == [(200, 900, -100)]


def test_added_lines_are_listed_as_one_sum(read):
    files = read(statement(*FILING)).files.filter(file="statements/ACME.csv")
    assert files["columns_used"].item().count("sum of lines → short_term_debt") == 1


def test_a_deficit_is_below_zero_without_its_minus_too(rows):
    files = statement(*ASSETS, ("Accumulated deficit", 100))
    assert rows("statements", "retained_earnings", files) == [(-100,)]


def test_the_setting_overrides_the_lines(rows):
    settings = '[files.statements]\ncolumns = {long_term_debt = "Accounts payable"}'
    assert rows("statements", DEBT, statement(*FILING), settings) == [(100, 600, None)]


def test_a_bad_cell_in_a_line_of_debt_is_not_taken_for_none(read):
    files = statement(*ASSETS, ("Long-term senior notes", "2O"))
    faults = read(files).datasets["statements"].faults
    assert faults.select("column", "value").rows() == [("long_term_debt", "2O")]


def test_current_liabilities_may_come_last_and_have_a_decimal_comma(rows):
    text = (
        "EUR;31.12.2023\nTotal assets;4.500\nTotal equity;1.000\nBorrowings;2.000,5\n"
        "Provisions;599,5\nTotal non-current liabilities;2.600\nBorrowings;300\n"
        "Trade payables;600\nTotal current liabilities;900\nTotal liabilities;3.500\n"
    )
    assert rows("statements", DEBT, {"statements/BOLT.csv": text}) == [(300, 2000.5, None)]


def test_each_issuer_of_a_stacked_table_has_its_own_lines(rows):
    other = [("Total assets", 90), ("Long-term debt", 40)]
    lines = [(name, *line) for name, own in (("ACME", FILING), ("BOLT", other)) for line in own]
    text = "Ticker,Item,2023-12-31\n" + "".join('{},"{}","{}"\n'.format(*line) for line in lines)
    found = rows("statements", f"issuer_id {DEBT}", {"statements.csv": text})
    assert found == [("ACME", 250, 2300, None), ("BOLT", None, 40, None)]


@pytest.mark.parametrize(
    "caption",
    [
        "Long-term debt, net",
        "LONG-TERM DEBT (less current maturities)",
        "Debt due after one year (Note 13)",
        "Long-term debt and finance lease obligations",
    ],
)
def test_an_extract_needs_no_totals_for_one_line_of_each_term(rows, caption):
    files = statement(*ASSETS, ("Current installments of long-term debt", 50), (caption, 900))
    assert rows("statements", DEBT, files) == [(50, 900, None)]


@pytest.mark.parametrize(
    ("lines", "doubted"),
    [
        ([("Long-term debt", 900), ("Senior notes", 500)], "'Senior notes'"),
        ([("Long-term debt", 900), ("Other long-term debt", 500)], "'Other long-term debt'"),
        ([("Long-term debt", 900), ("Borrowings:", ""), ("Finance arm", 500)], "'Borrowings:'"),
        ([("Long-term debt", 900), ("Senior notes", 5)], None),
        ([("Long-term debt", 900), ("Senior notes", 500), ("Total debt", 900)], None),
        ([("Long-term debt", 900), ("Net debt", 700), ("Repayments of debt", 300)], None),
        ([("Long-term debt", 900), ("Short-term debt (% of total)", 14)], None),
    ],
)
def test_a_line_that_may_overlap_is_not_added_but_warned_of(rows, lines, doubted):
    files = statement(*ASSETS, *lines)
    ((*debts, warning),) = rows("statements", DEBT, files)
    assert debts == [None, 900]
    assert doubted in warning if doubted else warning is None


CURRENT = [("Accounts payable", 670), ("Short-term debt", 230), ("Total current liabilities", 900)]
SHEET = [*ASSETS, *CURRENT, ("Long-term debt", 2600), *EQUITY[:-1]]


@pytest.mark.parametrize(
    "lines",
    [
        [*SHEET, ("Senior notes in the first quarter", 1500)],
        [*SHEET, ("Financing activities:", ""), ("Short-term borrowings (note 8)", -35)],
        [*SHEET, EQUITY[-1], ("Variable interest entities", ""), *CURRENT[1:]],
        [*ASSETS, *CURRENT, ("Long-term obligations under operating leases", 7), *SHEET[-4:]],
        [*ASSETS, ("Hybrid bonds", 400), ("Capital", 600), ("Total equity", 1000), *SHEET[3:-3]],
    ],
    ids=["memo", "cash flow", "subsidiary", "leases", "equity"],
)
def test_words_of_debt_outside_the_debt_do_not_add_to_it(rows, lines):
    found = rows(
        "statements", "current_liabilities short_term_debt long_term_debt", statement(*lines)
    )
    assert found == [(900, 230, 2600)]


def test_equal_lines_are_two_debts_if_their_total_says_so(rows):
    current = [("Short-term debt", 250), ("Current portion of long-term debt", 250)]
    for total, short in ((500, 500), (900, 250)):
        files = statement(*ASSETS, *current, ("Total current liabilities", total), *EQUITY)
        assert rows("statements", "short_term_debt", files) == [(short,)]


def test_a_british_report_has_liabilities_in_brackets_and_totals_without_captions(rows):
    current = [("Current liabilities", ""), ("Payables", "(600)"), ("Borrowings", "(300)")]
    later = [("Non-current liabilities", ""), ("Borrowings", "(2,000)"), ("Provisions", "(600)")]
    lines = [*current, ("", "(900)"), *later, ("", "(2,600)"), ("Total liabilities", "(3,500)")]
    found = rows("statements", f"total_liabilities {DEBT}", statement(*ASSETS, *lines))
    assert found == [(3500, 300, 2000, None)]


def test_a_dash_after_a_currency_sign_is_no_figure(rows):
    text = "Item,2023-12-31,2022-12-31\nTotal assets,$ 50,$ 40\nLong-term debt,$ 9,$ —\n"
    assert rows("statements", "long_term_debt", {"statements/ACME.csv": text}) == [(9,), (None,)]


def test_a_page_that_lists_parts_below_their_total_counts_them_once(rows):
    current = [("ST Debt & Current Portion LT Debt", 30), ("Short Term Debt", 10)]
    current += [("Current Portion of Long Term Debt", 20), ("Accounts Payable", 50)]
    long = [("Long-Term Debt", 100), ("Long-Term Debt excl. Capitalized Leases", 90)]
    long += [("Non-Convertible Debt", 90), ("Capitalized Lease Obligations", 10)]
    files = statement(
        *ASSETS, *current, ("Total Current Liabilities", 80), *long, ("Total Liabilities", 180)
    )
    assert rows("statements", DEBT, files) == [(30, 100, None)]


def test_random_balance_sheets_give_their_debt(rows):
    rng = random.Random(7)
    debts = ["Senior notes", "Term loans", "Credit facility", "Mortgage debt", "Borrowings"]
    others = ["Accounts payable", "Deferred taxes", "Accrued interest on debt", "Provisions"]

    def section(subtotal):
        own = [(name, rng.randint(1, 10**6)) for name in rng.sample(debts, rng.randint(1, 3))]
        rest = [(name, rng.randint(1, 10**6)) for name in rng.sample(others, rng.randint(2, 4))]
        debt, cut = sum(value for _, value in own), rng.randint(0, len(rest))
        own += [(subtotal, debt)] * (len(own) > 1 and rng.random() < 0.5)
        return [*rest[:cut], *own, *rest[cut:]], debt, debt + sum(value for _, value in rest)

    text, expected = "Ticker,Item,2023-12-31\n", []
    for number in range(100):
        current, short, current_total = section(rng.choice(["Total", "Short-term debt"]))
        later, long, later_total = section(rng.choice(["Total", "Total long-term debt"]))
        lines = [("Total assets", 10**8), *current, ("Total current liabilities", current_total)]
        lines += later + [("Total liabilities", current_total + later_total)] * rng.randint(0, 1)
        lines += [("Total equity", 10**8 - current_total - later_total), ("Bonds", 1)]
        text += "".join(f"I{number:02},{caption},{value}\n" for caption, value in lines)
        expected.append((f"I{number:02}", short, long))
    columns = "issuer_id short_term_debt long_term_debt"
    assert rows("statements", columns, {"statements.csv": text}) == expected


def test_a_heading_or_a_part_gives_way_to_its_total(rows):
    revenue = [("Revenues:", ""), ("Revenues", 600), ("Fees", 400), ("Total revenues", 1000)]
    files = statement(*revenue, ("Current assets:", ""), ("Total current assets", 70))
    assert rows("statements", "revenue current_assets", files) == [(1000, 70)]


@pytest.mark.parametrize(
    "head",
    [
        "Fiscal Year,FY 2023,FY 2024 Est\n12 Months Ending,12/31/2023,12/31/2024\n",
        "Item,12/31/2023,12/31/2024\nType,Actual,Estimate\n",
        ",Historical,Projected,\nItem,12/31/2023,12/31/2024,12/31/2025\n",
    ],
)
def test_a_forecast_is_no_statement(rows, head):
    more = ",4000" * ("2025" in head)
    files = {"statements/ACME.csv": f"{head}Revenue,3000,3600{more}\nTotal assets,4500,{more}\n"}
    assert rows("statements", "period_end revenue", files) == [("2023-12-31", 3000)]


def test_a_segments_total_and_an_income_do_not_replace_the_companys_items(rows):
    income = [("Revenues", 5000), ("Interest (note 4)", 40), ("Income from operations", 800)]
    files = statement(*income, ("Finance costs", 300), ("Products", ""), ("Total revenues", 4000))
    assert rows("statements", "revenue ebit interest_expense", files) == [(5000, 800, 300)]


def test_a_summary_may_list_its_balances_after_its_flows(rows):
    flows = [
        ("Operating cash flow", 90),
        ("Change in working capital", ""),
        ("Repayment of debt", 5),
    ]
    files = statement(*flows, ("Long-term debt", 600), ("Total equity", 900), ASSETS[-1])
    assert rows("statements", "long_term_debt book_equity", files) == [(600, 900)]


@pytest.mark.parametrize("head", [",Estimate,,\n{}", "{}Country,EST,EST,EST\n"])
def test_other_words_beside_a_period_do_not_make_it_a_forecast(rows, head):
    text = head.format("Item,2024E,2023-12-31,2022-12-31\n") + "Revenue,3,2,1\n"
    assert rows("statements", "revenue", {"statements/ACME.csv": text}) == [(1,), (2,)]


def test_a_total_with_gaps_does_not_replace_its_part(rows):
    text = "Item,2023-12-31,2022-12-31\nRevenue,100,90\nTotal revenues,,95\n"
    assert rows("statements", "revenue", {"statements/ACME.csv": text}) == [(100,), (90,)]


def test_interest_and_dividends_among_the_liabilities_are_not_paid(rows):
    owed = [("Accounts payable", 600), ("Interest", 25), ("Dividends", 35)]
    files = statement(*ASSETS, *owed, ("Total current liabilities", 660))
    found = rows("statements", "current_liabilities interest_expense dividends", files)
    assert found == [(660, None, None)]


def test_interest_among_the_revenues_is_not_the_expense(rows):
    earned = [("Rental income", 900), ("Interest", 100), ("Total revenues", 1000)]
    spent = [("Depreciation", 200), ("Interest", 300), ("Total expenses", 500)]
    assert rows("statements", "revenue interest_expense", statement(*earned, *spent)) == [
        (1000, 300)
    ]


@pytest.mark.parametrize(
    ("expense", "paid"),
    [
        ("Interest expense", "Interest"),
        ("Finance costs", "Interest paid"),
        ("Interest paid", "Net interest expense"),
    ],
)
def test_the_interest_paid_gives_way_to_another_files_expense(rows, expense, paid):
    files = {
        "statements/ACME_cash_flow.csv": f"Item,2023-12-31,2022-12-31\nCapex,30,29\n{paid},18,17\n",
        "statements/ACME_income_statement.csv": table(("Revenue", 1000), (expense, 20)),
    }
    assert sorted(rows("statements", "capex interest_expense", files)) == [(29, 17), (30, 20)]


@pytest.mark.parametrize(
    ("lines", "expense"),
    [
        ([("Interest expense (net)", -70)], 70),
        ([("Net finance costs", 70), ("Finance expense", 90)], 90),
        ([("Interest expense", 90), ("Net interest expense", 70)], 90),
        ([("Interest income (expense) net", -70)], None),
        ([("Net finance costs", -70), ("Profit", 9), ("Net finance costs", 72)], 70),
    ],
)
def test_net_interest_is_read_where_the_expense_is_not_given(rows, lines, expense):
    files = statement(("Revenue", 1000), *lines)
    assert rows("statements", "revenue interest_expense", files) == [(1000, expense)]


def test_two_files_that_differ_on_the_expense_stay_apart(rows):
    files = {
        "statements/ACME_cash_flow.csv": table(("Interest expense", 18)),
        "statements/ACME_income_statement.csv": table(("Interest expense", 20)),
    }
    assert sorted(rows("statements", "interest_expense", files)) == [(18,), (20,)]


@pytest.mark.parametrize(
    "caption",
    [
        "Liabilities to banks",
        "Amounts owed to credit institutions",
        "Sukuk",
        "Murabaha financing",
        "Stock market certificates",
        "(i) Borrowings",
    ],
)
def test_debt_as_other_countries_name_it(rows, caption):
    current = [("Current liabilities", ""), ("Non-current liabilities due within one year", 300)]
    current += [("Trade payables", 600), ("Total current liabilities", 900)]
    later = [("Bonds", 700), (caption, 1800), ("Provisions", 100), ("Total liabilities", 3500)]
    found = rows("statements", DEBT, statement(*ASSETS, *current, *later, *EQUITY))
    assert found == [(300, 2500, None)]


def test_a_british_sheet_with_net_current_assets_among_its_liabilities(rows):
    lines = [("Total assets", 4500), ("Current liabilities", ""), ("Borrowings", -400)]
    lines += [("Payables", -500), ("Total current liabilities", -900), ("Net current assets", 350)]
    lines += [("Borrowings", -2100), ("Provisions", -500), ("Total liabilities", -3500)]
    assert rows("statements", DEBT, statement(*lines, ("Net assets", 1000))) == [(400, 2100, None)]


@pytest.mark.parametrize(
    ("lines", "paid"),
    [
        ([("Dividends paid to owners of the Company", -120)], 120),
        ([("Dividends paid to Acme's owners", -120), ("Dividends paid to minorities", -9)], 120),
        ([("Dividends paid on class A", -100), ("Dividends paid on class B", -20)], 120),
        ([("Dividends to owners", 120), ("Dividend paid to owners", -120)], 120),
        ([("Dividends to owners", -42), ("Dividends paid to owners (Note 9)", -40)], 40),
        ([("Dividends paid to owners", -40), ("Dividends paid by associates", 7)], 40),
        ([("Dividends paid", -130), ("Dividends paid to owners", -120)], 130),
        ([("Dividends paid per share", 2), ("Dividends received", 30)], None),
        ([("Dividends paid (cents)", 42)], None),
    ],
)
def test_dividends_to_shareholders_under_any_name(rows, lines, paid):
    assert rows("statements", "capex dividends", statement(("Capex", -50), *lines)) == [(50, paid)]


def test_a_heading_without_separators_is_whole_but_a_last_line_may_be_cut(read, rows):
    text = "Item,2023-12-31,2022-12-31\nRevenue,100,90\nOperating expenses\nOperating income,9,8\n"
    assert rows("statements", "revenue ebit", {"statements/ACME.csv": text}) == [(100, 9), (90, 8)]
    assert read({"statements/ACME.csv": f"{text}Capex"}).datasets["statements"].faults.height


@pytest.mark.parametrize(("services", "count"), [(30, 1), (45, 3)])
def test_revenue_that_is_repeated_by_product_counts_once_if_it_adds_up(rows, services, count):
    lines = [("Net sales", 100), ("Products", ""), ("Net sales", 70)]
    found = rows("statements", "revenue", statement(*lines, ("Net sales", services)))
    assert (found[0], len(found)) == ((100,), count)


def test_an_ampersand_stands_for_and(rows):
    files = statement(("Revenue", 100), ("Depreciation & Amortization Expense", 7))
    assert rows("statements", "depreciation_amortization", files) == [(7,)]
