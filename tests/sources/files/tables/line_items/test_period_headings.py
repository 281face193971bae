"""Invented interim statements, under the headings of several countries' reports."""

import pytest

COLUMNS = "period_end period_months revenue"
HALVES = "Item,2025-06-30,2024-06-30,2024-12-31\nRevenue,52,48,100\n"


@pytest.mark.parametrize(
    "text",
    [
        f",Six months ended,Six months ended,Year ended\n{HALVES}",
        f",6 months to,,12 months to\n{HALVES}",
        f",26 weeks ended,26 weeks ended,52 weeks ended\n{HALVES}",
        f",Half-year ended,(restated),Full year\n{HALVES}",
        f",Half year to,Half year to,Audited FY24\n{HALVES}",
        f",Six months,Six months,Year\n,ended,ended,ended\n{HALVES}",
        "Item,Six months to 30 June 2025,Six months to 30 June 2024,Year ended 31 December 2024\n"
        "Revenue,52,48,100\n",
    ],
)
def test_a_year_beside_two_half_years_is_a_year(rows, text):
    assert rows("statements", COLUMNS, {"statements/ACME.csv": text}) == [
        ("2024-06-30", 6, 48),
        ("2024-12-31", 12, 100),
        ("2025-06-30", 6, 52),
    ]


def test_a_title_with_a_date_does_not_speak_for_the_year_end_beside_it(rows):
    text = f"Report for the six months ended 30 June 2025\n{HALVES}"
    found = rows("statements", "period_months", {"statements/ACME.csv": text})
    assert found == [(6,), (6,), (None,)]


@pytest.mark.parametrize(
    ("title", "months"),
    [
        ("For the six-month period ended 30 June 2025", 6),
        ("Quarter ended 30 June 2025", 3),
        ("Thirty-nine weeks ended", 9),
        ("Twenty six weeks ended", 6),
        ("Two Quarters Ended", 6),
        ("For the five quarters ended", 3),
        ("Fiscal year and fourth quarter ended 30 June 2025", None),
        ("52 weeks ended", None),
        ("Fifty-three weeks ended", None),
        ("Results for the quarter and year ended 30 June 2025", None),
    ],
)
def test_a_title_gives_the_length_of_periods_a_year_apart(read, title, months):
    text = f"{title}\nItem,2025-06-30,2024-06-30\nRevenue,52,48\n"
    found = read({"statements/ACME.csv": text}).datasets["statements"].rows
    assert found["period_months"].to_list() == [months, months]


@pytest.mark.parametrize(
    ("head", "months"),
    [
        ("Supplement for the quarter ended 30 June 2025\n,Year ended,Year ended", None),
        ("Three months ended,Q1 FY26,Q1 FY25", 3),
        ("Three months ended,Current year,Previous year", 3),
        (",,As at 30 June 2025", None),
    ],
)
def test_what_else_a_heading_says_does_not_mislead(rows, head, months):
    files = {"statements/ACME.csv": f"{head}\n,2025-06-30,2024-06-30\nRevenue,52,48\n"}
    assert rows("statements", "revenue period_months", files) == [(48, months), (52, months)]


def test_running_totals_under_quarter_ended_are_not_taken_for_quarters(refusal):
    text = "Quarter ended,2024-03-31,2024-06-30,2024-09-30\nRevenue,50,101,153\n"
    assert "how many months" in refusal({"statements/ACME.csv": text})


def test_a_quarter_and_nine_months_end_on_one_day(rows):
    text = ",Quarter ended,Nine months ended,Year ended\n"
    text += "Item,2024-12-31,2024-12-31,2024-03-31\nRevenue,26,77,100\n"
    assert rows("statements", COLUMNS, {"statements/ACME.csv": text}) == [
        ("2024-03-31", 12, 100),
        ("2024-12-31", 3, 26),
        ("2024-12-31", 9, 77),
    ]


def test_a_year_to_date_is_not_taken_for_the_quarter_beside_it(rows, note):
    text = ",Quarter ended,Year to date\nItem,2024-09-30,2024-09-30\nRevenue,26,77\n"
    assert rows("statements", COLUMNS, {"statements/ACME.csv": text}) == [("2024-09-30", 3, 26)]
    assert "under 'Year to date' are not read" in note({"statements/ACME.csv": text})


@pytest.mark.parametrize(
    ("periods", "months"),
    [
        (["2024-06-30,H1,48", "2025-06-30,H1,52"], [6, 6]),
        (["2024-06-30,H1,48", "2024-12-31,H2,52"], [6, 6]),
        (["2024-06-30,H1 2024,78", "2024-12-31,FY,100"], [6, None]),
        (["2023-06-30,H1,50", "2023-12-31,H2,100", "2024-06-30,H1,51"], [6, None, 6]),
        (["2023-09-30,9M,70", "2024-09-30,9M,75"], [9, 9]),
        (["2023-12-31,FY,100", "2024-06-30,H1,103"], [None, None]),
    ],
)
def test_a_label_gives_the_length_unless_the_size_shows_a_trailing_year(read, periods, months):
    text = "issuer_id,period_end,Period,revenue\n" + "".join(f"ACME,{one}\n" for one in periods)
    found = read({"statements.csv": text}).datasets["statements"].rows
    assert found.sort("period_end")["period_months"].to_list() == months


def test_a_fourth_quarter_as_large_as_a_year_is_not_believed(refusal):
    text = "issuer_id,period_end,Period,revenue\nACME,2024-06-30,H1,50\n"
    text += "ACME,2024-09-30,9M,75\nACME,2024-12-31,Q4,100\n"
    assert "how many months" in refusal({"statements.csv": text})


def test_a_header_with_its_length_on_a_line_of_its_own(rows):
    text = 'Period,"Restated\n12 months\nSep-30-2023","3 months\nDec-30-2023"\nRevenue,100,27\n'
    assert rows("statements", COLUMNS, {"statements/ACME.csv": text}) == [
        ("2023-09-30", 12, 100),
        ("2023-12-30", 3, 27),
    ]


@pytest.mark.parametrize("corner", ["", "Report Date"])
def test_a_second_table_with_other_periods_is_refused(rows, refusal, corner):
    first = f"{corner},2023-03-31,2024-03-31\nRevenue,90,100\n"
    quarters = f"{first}{corner},2024-03-31,2024-06-30\nOperating profit,3,4\n"
    assert "Line 3 starts a table with other" in refusal({"statements/ACME.csv": quarters})
    schedule = {"statements/ACME.csv": f"{first},Mar 2025,Mar 2026\nAmount due,50,60\n"}
    assert rows("statements", "revenue", schedule) == [(100,), (90,)]
    same = f"{first},31 March 2023,31 March 2024\nOperating profit,9,10\n"
    assert rows("statements", "ebit", {"statements/ACME.csv": same}) == [(10,), (9,)]


def test_a_row_of_filing_dates_does_not_become_the_header(rows):
    text = ",2023-12-31,LTM\nFiling date,2024-02-20,2024-08-01\nRevenue,900,950\n"
    found = rows("statements", "period_end published_date", {"statements/ACME.csv": text})
    assert found == [("2023-12-31", "2024-02-20")]


@pytest.mark.parametrize(
    "text",
    [
        ",2021-12-31,2022-12-31,2023-12-31,2024-12-31,2025-12-31\nRevenue,1,2,3,4,5\n"
        ",2024-12-31,2025-12-31,,,\nTotal assets,8,9,,,\n",
        "Income,2023-12-31,2024-12-31\nRevenue,1,2\nBalance sheet,2024-12-31,\nTotal assets,8,\n",
        *(
            f",2024-09-30,2023-09-30\nRevenue,1,2\n{corner},2024-09-30,2023-12-31\nTotal assets,9,8"
            for corner in ("", "ASSETS", "(Unaudited)", "Balance Sheets (unaudited)", "Cash flow")
        ),
    ],
)
def test_a_narrower_or_titled_second_table_is_refused_too(refusal, text):
    assert "Line 3 starts a table with other" in refusal({"statements/ACME.csv": text})


@pytest.mark.parametrize("corner", ["(EUR)", "Assets"])
def test_a_repeated_corner_always_starts_a_table(refusal, corner):
    text = f"{corner},2023,2022\nRevenue,50,48\n{corner},2022,2023\nTotal assets,70,80\n"
    settings = '[files."statements/ACME.csv"]\nyear_end = "12-31"'
    assert "Line 3 starts a table with other" in refusal({"statements/ACME.csv": text}, settings)


def test_a_caption_in_brackets_starts_a_table_of_years_only_if_it_is_a_heading(rows, refusal):
    text = ",2024,2023\nRevenue,5000,4800\n{},2010,1995\nTotal assets,5,6\n"
    settings = '[files."statements/ACME.csv"]\nyear_end = "12-31"'
    files = {"statements/ACME.csv": text.format("(Capex)")}
    assert sorted(rows("statements", "total_assets", files, settings)) == [(5,), (6,)]
    files = {"statements/ACME.csv": text.format("(Unaudited)")}
    assert "Line 3 starts a table with other" in refusal(files, settings)


@pytest.mark.parametrize(
    ("above", "months"),
    [
        (",Three Months Ended,\n,Fiscal Year 2025,Fiscal Year 2024,", 3),
        ("Three Months Ended June 30\n,Fiscal Year 2025,Fiscal Year 2024,", 3),
        ("Results for the three months ended June 30\n,Fiscal Year 2025,Fiscal Year 2024,", None),
        ("Results for the six months ended June 30\n,Fiscal Year 2025,Fiscal Year 2024,", 6),
        ("Results for the six months ended March 31\n,Fiscal Year 2025,Fiscal Year 2024,", None),
        ("Six months ended now and a year ago\n,Fiscal Year 2025,Fiscal Year 2024,", 6),
        ("Novartis - six months ended\n,Current financial year,Previous financial year,", 6),
        (",Six months ended,\n,Current financial year,Previous financial year,", 6),
        ("Results for the three months ended June 30\n,Year ended,Year ended,% change", None),
    ],
)
def test_a_years_name_gives_no_length_and_a_column_of_changes_hides_none(rows, above, months):
    text = f"{above}\n,2025-06-30,2024-06-30,%\nRevenue,26,24,8\n"
    assert rows("statements", "period_months", {"statements/ACME.csv": text}) == [(months,)] * 2


@pytest.mark.parametrize(
    "row", ["Statement Date,2024-12-31,2025-12-31", ",2015,2900", "Cash flow,2010,1995"]
)
def test_a_row_of_other_dates_or_of_amounts_is_no_second_table(rows, row):
    text = f",2023,2024\nRevenue,1,2\n{row}\nTotal assets,8,9\n"
    settings = '[files."statements/ACME.csv"]\nyear_end = "12-31"'
    found = rows("statements", "total_assets", {"statements/ACME.csv": text}, settings)
    assert found == [(8,), (9,)]


def test_a_title_may_name_the_month_in_whose_first_days_the_periods_end(rows):
    text = '"Six Months Ended July 1, 2023"\n,Fiscal Year 2023,Fiscal Year 2022\n'
    text += ",2023-07-01,2022-07-02\nRevenue,26,24\n"
    assert rows("statements", "period_months", {"statements/ACME.csv": text}) == [(6,)] * 2
