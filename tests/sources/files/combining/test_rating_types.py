"""An agency's several types of rating become one history."""

import pytest


def history(rows, *changes):
    text = "issuer_id,agency,date,Rating Type,rating\n"
    text += "".join(f"ACME,moodys,{year}-01-15,{kind},{rating}\n" for year, kind, rating in changes)
    return [
        (int(day[:4]), one) for day, one in rows("ratings", "date rating", {"ratings.csv": text})
    ]


def test_a_lesser_type_counts_only_while_no_better_one_is_in_force(rows):
    found = history(
        rows,
        (2010, "Senior Unsecured", "Baa1"),
        (2011, "Issuer Rating", "Baa2"),
        (2012, "Senior Unsecured", "Ba2"),
        (2013, "Issuer Rating", "WR"),
        (2014, "Corporate Family", "Ba1"),
        (2014, "Short-Term", "NP"),
        (2015, "Senior Unsecured", "WR"),
        (2016, "Corporate Family", "WR"),
    )
    assert found == [(2010, "Baa1"), (2011, "Baa2"), (2013, "Ba2"), (2014, "Ba1"), (2016, "NR")]


def test_a_slip_in_an_agencys_name_is_a_fault_and_not_another_agency(read):
    text = "issuer_id,agency,date,rating\nACME,Moodies,2020-01-15,A1\nACME,KBRA,2020-01-15,A\n"
    raw = read({"ratings.csv": text}).datasets["ratings"]
    assert (raw.faults["value"].to_list(), raw.skipped) == (["Moodies"], 1)


def test_a_column_of_rating_types_is_not_taken_for_fisds_agencies(rows):
    text = "Ticker,Rating Type,Rating Date,Rating\nACME,Issuer,2020-01-15,A1\n"
    assert rows("ratings", "agency rating", {"ratings/moodys.csv": text}) == [("moodys", "A1")]


@pytest.mark.parametrize(
    ("header", "own", "other"),
    [
        ("Rating Type", "BB,LT Issuer Rating", "A,Foreign Currency Country Ceiling"),
        ("Rating Scale", "BB,International", "AAA,National"),
        *(("Note", "BB,", f"{one},") for one in ("brAAA", "AA+(ind)", "Aaa.br", "mxA-/Stable")),
    ],
)
def test_a_ceiling_or_a_national_rating_is_skipped(read, header, own, other):
    text = f"issuer_id,agency,date,rating,{header}\n"
    text += f"ACME,Fitch,2024-01-10,{own}\nACME,Fitch,2024-02-10,{other}\n"
    raw = read({"ratings.csv": text}).datasets["ratings"]
    assert (raw.rows["rating"].to_list(), raw.skipped, raw.faults.height) == (["BB"], 1, 0)


def test_a_rating_that_is_too_old_hides_no_lesser_one(rows):
    found = history(
        rows,
        (2008, "Issuer Rating", "A2"),
        (2011, "Senior Unsecured", "Baa1"),
        (2012, "Senior Unsecured", "Caa1"),
    )
    assert found == [(2008, "A2"), (2012, "Caa1")]
