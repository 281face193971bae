from datetime import date

import polars as pl
import pytest

from notchwork.settings.defaults import DefaultSettings
from notchwork.transforms.defaults.events import (
    default_spells,
    default_state,
    last_date_with_outcome,
    rows_at_risk,
)
from support.markets import core_of


def spells_of(defaults=(), ratings=()):
    core = core_of(
        defaults=[{"issuer_id": "A", "date": day} for day in defaults],
        ratings=[
            {"issuer_id": "A", "date": day, "agency": "sp", "rating": r} for day, r in ratings
        ],
    )
    return default_spells(core["defaults"], core["ratings"])


def observations(*days, issuer="A", agency_notch=12):
    return pl.DataFrame({"issuer_id": issuer, "as_of_date": days}).with_columns(
        is_month_end=True, is_year_end=False, agency_notch=pl.lit(agency_notch, pl.Int32)
    )


def test_a_default_lasts_a_year_and_until_the_issuer_is_rated_again():
    first, second = date(2010, 6, 1), date(2015, 3, 1)
    ratings = [
        (first, "SD"),
        (date(2010, 6, 9), "B"),
        (date(2015, 12, 31), "D"),
        (date(2016, 5, 1), "CC"),
    ]
    spells = spells_of([second], ratings)
    assert spells["default_date"].to_list() == [first, second]
    expected = {
        date(2010, 5, 31): (None, False),
        first: (first, True),
        date(2011, 5, 31): (first, True),
        date(2011, 6, 1): (first, False),
        date(2030, 1, 1): (second, True),
    }
    assert default_state(observations(*expected), spells).rows() == list(expected.values())
    assert default_state(observations(second, issuer="B"), spells).rows() == [(None, False)]


def test_defaults_that_are_listed_years_apart_are_two():
    first, again, second = date(2016, 5, 2), date(2016, 9, 1), date(2025, 6, 12)
    spells = spells_of([first, again, second])
    found = default_state(observations(date(2025, 6, 11), second), spells)
    assert found.rows() == [(first, True), (second, True)]


def test_rows_end_at_the_default_and_an_unfinished_year_has_no_outcome():
    spells = spells_of([date(2021, 6, 30)])
    days = [date(2020, 6, 29), date(2020, 6, 30), date(2021, 6, 29), date(2021, 6, 30)]
    rows = pl.concat([observations(*days), observations(*days, issuer="B")])

    def outcomes(**given):
        settings = DefaultSettings(**given)
        until = last_date_with_outcome(spells, date(2021, 1, 1), settings)
        return rows_at_risk(rows, spells, until, settings)["outcome"].to_list()

    assert outcomes() == [0, 1, None, 0, 0, None, None]
    assert outcomes(known_until=date(2022, 6, 30)) == [0, 1, 1, 0, 0, 0, 0]
    assert outcomes(known_from=date(2020, 7, 1)) == [1, None, 0, None, None]
    assert outcomes(known_from=date(2020, 7, 2)) == [None] * 3
    with pytest.raises(ValueError, match="known_from must be before"):
        DefaultSettings(known_from=days[1], known_until=days[0])


def test_defaults_from_ratings_alone_test_only_rated_issuers():
    day, later = date(2020, 1, 31), date(2020, 9, 1)
    rows = pl.concat([observations(day), observations(day, issuer="B", agency_notch=None)])
    counts = [
        rows_at_risk(rows, spells, date(2025, 1, 1), DefaultSettings()).height
        for spells in (spells_of([later]), spells_of(ratings=[(later, "RD")]), spells_of())
    ]
    assert counts == [2, 1, 0]
