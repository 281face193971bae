"""Interim statements, defaults, month-end quotes and portfolios, as the product reads them."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from notchwork.settings import Settings
from notchwork.settings.bonds import YieldSettings
from notchwork.sources.simulation.design import Design
from notchwork.sources.simulation.market import simulate_market
from notchwork.transforms.bonds.terms import bond_terms
from notchwork.transforms.bonds.yields import bond_yields
from notchwork.transforms.common.market_data import Curves
from notchwork.transforms.measures.engine import measure_issuers
from notchwork.transforms.statements.trailing_years import trailing_years
from notchwork.warehouse.declarations.codes import NOTCH_BY_SYMBOL
from support.markets import SMALL, WORLD, core_of

DESIGN = Design(issuers=150, bonds=900, first_year=2010, default_rate=0.03, restated_share=0.05)
SETTINGS = Settings.model_validate(WORLD)


@pytest.fixture(scope="module")
def core():
    return core_of(**simulate_market(DESIGN))


def measured(core, rows):
    """The issuers' measures on the rows' dates."""
    rows = rows.with_columns(as_of_date="date")
    observations = rows.select("issuer_id", "as_of_date").unique().sort(pl.all())
    measures = measure_issuers(observations, core, SETTINGS.measures)
    return rows.join(measures, on=["issuer_id", "as_of_date"])


@pytest.fixture(scope="module")
def last_quotes(core):
    """The last month's prices, with the spread and debt beta that the product finds."""
    quotes = core["bond_quotes"].drop_nulls("price").filter(pl.col("date") == pl.col("date").max())
    terms, curves = bond_terms(core["bonds"], core["issuers"]), Curves(core["rates"], 10)
    found = bond_yields(quotes, terms, curves, YieldSettings())
    rows = (
        found.select("bond_id", "date", "status", "spread_government_bp", "years_to_maturity")
        .join(quotes.select("bond_id", "rating_sp"), on="bond_id")
        .join(core["bonds"].select("bond_id", "issuer_id", "currency"), on="bond_id")
    )
    notch = pl.col("rating_sp").replace_strict(NOTCH_BY_SYMBOL, default=None)
    return measured(core, rows).with_columns(notch=notch)


def test_issuers_report_yearly_half_yearly_or_quarterly(core):
    kinds = core["statements"].group_by("issuer_id").agg(pl.col("period_months").unique().sort())
    assert {tuple(months) for months in kinds["period_months"]} == {
        (12,),
        (6, 12),
        (3, 12),
        (3, 6, 9, 12),
    }


def test_four_quarters_add_up_to_their_year(core):
    by_year = core["statements"].group_by("issuer_id", pl.col("period_end").dt.year())
    revenue, months = pl.col("revenue"), pl.col("period_months")
    sums = by_year.agg(
        n=(months == 3).sum(),
        quarters=revenue.filter(months == 3).sum(),
        year=revenue.filter(months == 12).first(),
    ).filter(n=4)
    assert sums.height > 20
    assert (sums["quarters"] == sums["year"]).all()


def test_interim_statements_and_restatements_reach_the_trailing_years(core):
    years = trailing_years(core["statements"], core["issuers"], SETTINGS.measures.freshness).years
    assert set(years["period_end"].dt.month()) == {3, 6, 9, 12}
    versions = years.sort("available_date").group_by("issuer_id", "period_end").agg("ebit")
    restated = versions.filter(pl.col("period_end").dt.month() == 12, pl.col("ebit").list.len() > 1)
    assert restated.height > 10
    assert (restated["ebit"].list.last() < restated["ebit"].list.first()).all()


def test_nothing_follows_a_default_but_its_ratings(core):
    defaults = core["defaults"].select("issuer_id", default_date="date")
    assert defaults.height == 18
    quotes = core["bond_quotes"].join(core["bonds"].select("bond_id", "issuer_id"), on="bond_id")
    for rows, date in (
        (core["prices"].with_columns(pl.col("issuer_id").cast(str)), "date"),
        (core["statements"], "published_date"),
        (core["bonds"], "issue_date"),
        (quotes, "date"),
    ):
        own = rows.join(defaults, on="issuer_id")
        assert own.height
        assert (own[date] < own["default_date"]).all()
    ratings = core["ratings"].join(defaults, on="issuer_id")
    assert set(ratings.filter(pl.col("date") >= pl.col("default_date"))["rating"]) == {"D", "NR"}
    assert core["bonds"].height == DESIGN.bonds


def test_most_defaults_are_of_issuers_that_looked_weak_three_months_before(core):
    dates = core["defaults"].select(failing="issuer_id", date=pl.col("date").dt.offset_by("-3mo"))
    everyone = measured(core, dates.join(core["issuers"].select("issuer_id"), how="cross"))
    dd = pl.col("merton_dd")
    ranked = everyone.with_columns(place=(dd.rank() / dd.count()).over("failing"))
    places = ranked.filter(pl.col("issuer_id") == pl.col("failing"))["place"]
    assert (places < 0.2).mean() > 0.5


def test_month_end_prices_share_their_dates(core):
    dates = core["bond_quotes"].drop_nulls("price")["date"].unique()
    assert len(dates) == dates.dt.month_start().n_unique() == DESIGN.quote_months


def test_prices_give_back_the_planted_spreads(last_quotes):
    assert set(last_quotes["status"]) == {"ok"}
    bonds = last_quotes.filter(pl.col("notch") <= 10).drop_nulls("debt_beta")
    years, currency = bonds["years_to_maturity"].to_numpy(), bonds["currency"].to_numpy()
    x = np.column_stack(
        [
            bonds["debt_beta", "notch"],
            years > 5,
            years > 10,
            currency[:, None] == np.unique(currency),
        ]
    )
    slopes, (squares,), *_ = np.linalg.lstsq(x, bonds["spread_government_bp"].to_numpy())
    variance = squares / (len(x) - len(slopes))
    errors = np.sqrt(variance * np.linalg.inv(x.T @ x).diagonal())
    planted = DESIGN.effects.spread_per_debt_beta, DESIGN.effects.spread_per_notch
    assert (np.abs(slopes[:2] - planted) < 3 * errors[:2]).all()
    # Noise of 18 bp and the bid-ask premium's 6 are all that is left.
    assert np.sqrt(variance) == pytest.approx(19, rel=0.15)


def test_one_portfolio_holds_the_higher_spreads_of_each_rating(core, last_quotes):
    spread = pl.col("spread_government_bp")
    bonds = last_quotes.with_columns(excess=spread - spread.mean().over("notch", "currency"))
    held = core["holdings"].join(bonds, on=["bond_id", "date"])
    excess = dict(held.group_by("portfolio").agg(pl.col("excess").mean()).rows())
    assert abs(excess["Simulated broad market"]) < 5
    assert excess["Simulated reach for yield"] > 15


def test_more_quotes_and_smaller_portfolios_change_nothing_else():
    first = simulate_market(SMALL)
    second = simulate_market(replace(SMALL, quote_months=None, portfolio_bonds=2))
    for name in first.keys() - {"bond_quotes", "holdings"}:
        assert_frame_equal(first[name], second[name])
    assert_frame_equal(*(market["bond_quotes"].drop_nulls("bid") for market in (first, second)))
    assert second["bond_quotes"].height > first["bond_quotes"].height
