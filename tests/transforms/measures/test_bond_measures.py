"""Observations, agency ratings, spreads and index matching, worked by hand."""

from datetime import date, timedelta

import polars as pl
import pytest

from notchwork.settings import Settings
from notchwork.transforms.measures.indices import match_index
from notchwork.transforms.measures.observations import find_observations
from support.markets import DAY, core_of, marts, one_firm

SWAP = {"currency": "EUR", "curve": "swap", "date": DAY, "tenor_years": 5.0, "rate_pct": 2.0}
# 5.5 years of 365.25 days, to the day; the government curve is then at 1.9%.
BOND = {"bond_id": "B", "issuer_id": "A", "issue_date": DAY, "maturity_date": DAY + timedelta(2009)}


def bond_core(bond, **datasets):
    firm = one_firm()
    return core_of(**{**firm, "rates": [*firm["rates"], SWAP], "bonds": [BOND | bond], **datasets})


def bond_row(bond, **datasets):
    return marts(bond_core(bond, **datasets), {"run": {}})["marts.bond_measures"].row(0, named=True)


@pytest.mark.parametrize(
    ("terms", "government", "swap", "source"),
    [
        ({"spread_bp": 100.0, "yield_pct": 9.0}, 100, 90, "spread"),
        ({"spread_bp": 100.0, "spread_benchmark": "swap"}, 110, 100, "spread"),
        ({"yield_pct": 3.0, "coupon_pct": 9.0, "coupon_type": "fixed"}, 110, 100, "yield"),
        ({"coupon_pct": 4.0, "coupon_type": "fixed"}, 210, 200, "coupon"),
        ({"yield_pct": 3.0, "maturity_date": None}, 20, 100, "yield"),
        ({"coupon_pct": 4.0, "coupon_type": "floating"}, None, None, None),
        ({"spread_bp": 100.0, "currency": "CHF"}, 100, None, "spread"),
    ],
)
def test_spreads(terms, government, swap, source):
    row = bond_row(terms)
    found = [row["spread_government_bp"], row["spread_swap_bp"]]
    assert found == pytest.approx([government, swap], abs=0.01)
    assert row["spread_government_source"] == source
    assert (row["spread_swap_status"] == "ok") == (swap is not None)


def test_a_ten_year_bond_is_ten_and_split_ratings_round_to_the_worse():
    row = bond_row(
        {
            "maturity_date": date(2030, 7, 12),
            "rating_moodys": "Baa3",
            "rating_sp": "BB+",
            "rating_fitch": "NR",
        }
    )
    assert (row["rounded_maturity_years"], row["agency_notch"]) == (10, 11)
    assert (row["agency_rating"], row["moodys_rating"], row["fitch_rating"]) == (
        "BB+",
        "Baa3",
        None,
    )


def test_bid_ask_is_the_mean_of_the_first_sixty_quote_days_without_crossed_ones():
    asks = {-1: 150.0, 0: 98.0, 1: 99.0, 60: 150.0}
    quotes = [
        {"bond_id": "B", "date": DAY + timedelta(k), "bid": 99.0, "ask": asks.get(k, 101.0)}
        for k in range(-1, 61)
    ]
    assert bond_row({}, bond_quotes=quotes)["bid_ask_pct"] == pytest.approx(2)


def test_extra_columns_are_carried_without_hiding_a_measure():
    issuers = [{"issuer_id": "A", "currency": "EUR", "esg": 3.0, "debt_beta": 7.0, "revenue": "x"}]
    row = bond_row({"esg": 4.0, "merton_dd": 8.0, "notch": "y"}, issuers=issuers)
    assert [row[n] for n in ("esg", "bond_esg", "issuer_debt_beta", "bond_merton_dd")] == [
        3,
        4,
        7,
        8,
    ]
    assert (row["revenue"], row["notch"]) == ("x", "y")
    assert row["debt_beta"] == bond_row({})["debt_beta"]


INDICES = [
    {"currency": "EUR", "date": DAY, "rating_class": c, "min_years": low, "max_years": high}
    | {"spread_bp": spread, "yield_pct": level, "benchmark": benchmark}
    for c, low, high, spread, level, benchmark in [
        ("Baa", 1.0, 5.0, 100.0, None, "government"),
        ("Baa", 5.0, 10.0, 120.0, None, "swap"),
        ("Baa", None, None, 110.0, None, "government"),
        ("A", 1.0, 10.0, None, 2.5, "government"),
        ("Aa", None, None, None, 2.1, "government"),
        ("Ba", None, None, 300.0, None, "government"),
        ("HY", None, None, 500.0, None, "government"),
    ]
]


@pytest.mark.parametrize(
    ("notch", "years", "single", "index", "own"),
    [
        *[(9, years, False, 100, 1) for years in (1.0, 5.0)],
        (10, 5.1, False, 120, 2),
        *[(8, years, False, 110, 1) for years in (0.5, 12.0, None)],
        (6, 3.0, False, 60, 1),
        (3, 3.0, False, 30, 1),
        (11, 3.0, False, 300, 1),
        (11, 3.0, True, 500, 1),
        (15, 3.0, False, 500, 1),
        (1, 3.0, False, None, None),
        (None, 3.0, False, None, None),
    ],
)
def test_index_matching(notch, years, single, index, own):
    bond = {"currency": "EUR", "issue_date": DAY, "notch": notch, "rounded_maturity_years": years}
    bonds = pl.DataFrame([bond | {"spread_government_bp": 1.0, "spread_swap_bp": 2.0}])
    core = bond_core({}, bond_indices=INDICES)
    row = match_index(bonds, "notch", core, Settings().measures, single).row(0, named=True)
    assert (row["index_spread_bp"], row["matched_spread_bp"]) == (pytest.approx(index), own)


def test_observations_and_the_ratings_in_force():
    ratings = [
        {"issuer_id": "A", "date": day, "agency": agency, "rating": rating}
        for day, agency, rating in [
            (date(2016, 12, 31), "sp", "A"),
            (date(2019, 1, 15), "moodys", "Baa1"),
            (date(2020, 3, 2), "moodys", "NR"),
        ]
    ]
    core = bond_core({"issue_date": date(2020, 1, 1)}, ratings=ratings)
    found = find_observations(core, Settings())
    assert found.select("as_of_date", "agency_notch", "assigned_notch").rows() == [
        (date(2016, 12, 31), 6, 6),
        (date(2019, 1, 15), 7, 8),
        (date(2019, 6, 30), 7, None),
        (date(2019, 12, 31), 7, None),
        (date(2020, 1, 1), 8, None),
        (date(2020, 3, 2), None, None),
        (DAY, None, None),
    ]
    monthly = find_observations(core, Settings(run={"month_ends": True}))
    assert monthly["is_month_end"].sum() == 18


def test_a_band_that_begins_later_does_not_change_the_lowest():
    later = INDICES[0] | {"min_years": 0.0, "max_years": 1.0, "date": date(2023, 1, 2)}
    core = bond_core(
        {"maturity_date": date(2021, 6, 30), "rating_sp": "BBB"}, bond_indices=[*INDICES, later]
    )
    bonds = marts(core)["marts.bond_measures"]
    assert (
        match_index(bonds, "agency_notch", core, Settings().measures)["index_spread_bp"].item()
        == 100
    )


def test_the_bond_of_an_issuer_quoted_in_pence_is_in_pounds():
    assert bond_row({}, issuers=[{"issuer_id": "A", "currency": "GBp"}])["currency"] == "GBP"
