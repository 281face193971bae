"""What must hold for any market."""

from datetime import date, timedelta

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from notchwork.settings import Settings
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.measures.engine import (
    market_data_seen,
    measure_issuers,
    price_days_seen,
    statements_seen,
)
from notchwork.transforms.measures.observations import find_observations, last_price_of_each_month
from notchwork.transforms.measures.statements import ITEMS
from notchwork.transforms.statements.trailing_years import trailing_years
from notchwork.warehouse.declarations.marts.wide import MEASURED
from support.markets import WORLD, measured, simulated_core

SETTINGS = Settings.model_validate(WORLD)
DATED = {"prices": "date", "statements": "published_date"}
DATED |= dict.fromkeys(("market_index", "rates", "fx"), "date")
dates = st.dates(date(2008, 6, 1), date(2011, 12, 1))


@pytest.fixture(scope="module")
def core():
    return simulated_core()


@pytest.fixture(scope="module")
def baseline(core):
    return measured(core)


@settings(max_examples=5)
@given(st.floats(1e-3, 1e4))
def test_a_new_unit_of_money_changes_no_measure(core, baseline, unit):
    """Every currency but the euro is redenominated."""
    foreign = core["issuers"].filter(pl.col("currency") != "EUR")["issuer_id"].implode()
    scale = pl.when(pl.col("issuer_id").cast(pl.String).is_in(foreign)).then(unit).otherwise(1)
    changed = {
        **core,
        "prices": core["prices"].with_columns(pl.col("market_cap", "adj_close") * scale),
        "statements": core["statements"].with_columns(pl.col(ITEMS) * scale),
        "fx": core["fx"].with_columns(pl.col("per_eur") * unit),
    }
    money = [c.name for c in MEASURED.columns if "currency" in c.unit or c.unit == "USD"]
    money += ["accounts_eur_rate", "accounts_usd_rate"]
    assert_frame_equal(
        measured(changed).drop(money), baseline.drop(money), rel_tol=1e-7, abs_tol=1e-10
    )


@settings(max_examples=4)
@given(st.integers(0, 2**16), st.integers(1, 4))
def test_neither_the_order_of_rows_nor_the_partitions_matter(core, baseline, seed, size):
    shuffled = {
        name: frame.sample(fraction=1, shuffle=True, seed=seed) for name, frame in core.items()
    }
    shuffled["prices"] = shuffled["prices"].sort(
        pl.col("issuer_id").hash(seed), maintain_order=True
    )
    observations = find_observations(shuffled, SETTINGS)
    parts = observations.iter_slices(-(-observations.height // size))
    found = pl.concat(measure_issuers(part, shuffled, SETTINGS.measures) for part in parts)
    assert_frame_equal(found, baseline, check_exact=True)


def test_betas_do_not_depend_on_the_blocks_that_they_are_fitted_in(core, monkeypatch):
    """Every other issuer has only unadjusted prices, so a block mixes both kinds."""
    is_adjusted = pl.col("issuer_id").cast(pl.String).rank("dense") % 2 == 0
    prices = core["prices"].with_columns(
        pl.when(is_adjusted).then("adj_close"), close=pl.when(~is_adjusted).then("adj_close")
    )
    whole = measured({**core, "prices": prices})
    assert set(whole.drop_nulls("equity_beta")["return_source"]) == {"adj_close", "close"}
    monkeypatch.setattr("notchwork.transforms.measures.betas._BLOCK", 7)
    assert_frame_equal(measured({**core, "prices": prices}), whole, check_exact=True)


@settings(max_examples=6)
@given(dates)
def test_later_data_changes_no_earlier_measure(core, baseline, day):
    known = {**core, **{name: core[name].filter(pl.col(c) <= day) for name, c in DATED.items()}}
    earlier = baseline.filter(pl.col("as_of_date") <= day)
    assert_frame_equal(
        measure_issuers(earlier, known, SETTINGS.measures), earlier, check_exact=True
    )


@settings(max_examples=8)
@given(dates, st.integers(0, 400))
def test_only_the_data_that_observations_can_see_matters(core, baseline, first, days):
    last = first + timedelta(days)
    expected = baseline.filter(pl.col("as_of_date").is_between(first, last))
    quoted = core["prices"]["currency"].cast(pl.String).unique()
    currencies = pl.concat([core["issuers"]["currency"], core["statements"]["currency"], quoted])
    seen = market_data_seen(core, currencies, first, last, SETTINGS.measures)
    earliest = first - timedelta(price_days_seen(SETTINGS.measures))
    seen["prices"] = core["prices"].filter(pl.col("date").is_between(earliest, last))
    found = measure_issuers(expected, core | seen, SETTINGS.measures)
    assert_frame_equal(found, expected, check_exact=True)


@settings(max_examples=8)
@given(st.dates(date(2009, 6, 1), date(2011, 12, 1)), st.sampled_from([0, 400, 913]), st.randoms())
def test_only_the_statements_that_observations_can_see_matter(core, baseline, first, span, chance):
    """Market caps come from the statements' share counts, and many statements are missing."""
    chosen = MeasureSettings(**WORLD["measures"] | {"shadow": {"span_days": span}})
    kept = core["statements"].sample(fraction=0.3, seed=chance.randrange(99))
    statements = kept.with_columns(shares=1e6 + pl.int_range(pl.len()))
    prices = core["prices"].with_columns(close="adj_close", market_cap=pl.lit(None, pl.Float64))
    years = trailing_years(statements, core["issuers"], chosen.freshness).years
    last = first + timedelta(100)
    seen = statements_seen(years, first, last, chosen)
    observations = baseline.filter(pl.col("as_of_date").is_between(first, last))
    found, expected = (
        measure_issuers(observations, core | {"prices": prices, "trailing_statements": own}, chosen)
        for own in (seen, years)
    )
    assert_frame_equal(found, expected, check_exact=True)


@pytest.mark.parametrize(
    ("last_price", "as_of", "last_year_end"),
    [
        (date(2011, 12, 27), None, date(2010, 12, 31)),
        (date(2011, 12, 27), date(2011, 12, 31), date(2011, 12, 31)),
        (date(2011, 1, 3), date(2009, 6, 30), date(2010, 12, 31)),
    ],
)
def test_a_year_that_is_not_over_has_no_year_end(core, last_price, as_of, last_year_end):
    prices = core["prices"].filter(pl.col("date") <= last_price)
    chosen = Settings(run={"as_of": as_of, "month_ends": True})
    found = find_observations({**core, "prices": prices}, chosen)
    assert found.filter("is_year_end")["as_of_date"].max() == last_year_end
    assert found.filter("is_month_end")["as_of_date"].max() <= max(last_price, as_of or last_price)
    by_month = find_observations({**core, "prices": last_price_of_each_month(prices)}, chosen)
    assert_frame_equal(by_month, found)
