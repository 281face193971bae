"""The (issuer, as-of date) pairs that get measures, and what is known of each without a model."""

from datetime import date

import polars as pl

from notchwork.settings import Settings
from notchwork.settings.errors import DataError
from notchwork.transforms.common.columns import notch_of, rounded_notch, with_letters
from notchwork.transforms.common.extra_columns import issuer_extra_names
from notchwork.transforms.common.timeline import Timeline, by_calendar, days_of
from notchwork.warehouse.declarations.codes import ADVANCED_ECONOMIES, AGENCIES
from notchwork.warehouse.declarations.datasets import ISSUERS, Core
from notchwork.warehouse.declarations.marts.wide import OCCASIONS
from notchwork.warehouse.declarations.statements import known_from

KEY = ["issuer_id", "as_of_date"]


def run_date(core: Core, settings: Settings) -> date:
    """The date in the settings, else the last price date, else the last publication."""
    published = core["statements"].select(known_from(settings.measures.freshness)).to_series()
    found = settings.run.as_of or core["prices"]["date"].max() or published.max()
    if not isinstance(found, date):
        raise DataError("Neither prices nor statements has a valid row. Add rows to one of them.")
    return found


def find_observations(core: Core, settings: Settings) -> pl.DataFrame:
    """Each observation once, with its occasions, its issuer's facts and its agency ratings.

    Of the prices it needs only `last_price_of_each_month`. Beside the datasets, `core` may hold
    `bond_dates`: the issuers and dates on which bonds outstanding are measured.
    """
    today = pl.lit(run_date(core, settings))
    prices = core["prices"]
    if not settings.run.month_ends:
        prices = prices.filter(by_calendar(prices["date"], pl.col("date").dt.month() == 12))
    month_ends = _month_ends_with_prices(prices, settings.measures.freshness.market_cap_days)
    # A month that is not over, by the run's date or by the prices, has no month end yet.
    last_price = pl.lit(core["prices"]["date"].max(), pl.Date)
    month_ends = month_ends.filter(pl.col("as_of_date") <= pl.max_horizontal(today, last_price))
    occasions = {
        "is_issue_date": core["bonds"].select("issuer_id", as_of_date="issue_date").drop_nulls(),
        "is_rating_date": core["ratings"].select("issuer_id", as_of_date="date"),
        "is_year_end": month_ends.filter(pl.col("as_of_date").dt.month() == 12),
        "is_month_end": month_ends if settings.run.month_ends else month_ends.clear(),
        "is_bond_date": core.get("bond_dates", month_ends.clear()),
        "is_run_date": core["issuers"].select("issuer_id", as_of_date=today),
        "is_year_before": core["issuers"].select("issuer_id", as_of_date=today.dt.offset_by("-1y")),
    }
    facts = _issuer_facts(core["issuers"]).sort("issuer_id")
    # Whole numbers are grouped and sorted much faster than names.
    issuer = pl.col("issuer_id").cast(pl.String).cast(pl.Enum(facts["issuer_id"]), strict=False)
    days = (
        pl.concat(
            occasions[flag.name].select("as_of_date", issuer=issuer.to_physical(), bits=2**bit)
            for bit, flag in enumerate(OCCASIONS)
        )
        .drop_nulls("issuer")
        .group_by("issuer", "as_of_date")
        .agg(pl.col("bits").bitwise_or())
        .sort("issuer", "as_of_date")
    )
    flags = ((pl.col("bits") & 2**bit > 0).alias(flag.name) for bit, flag in enumerate(OCCASIONS))
    observations = (
        facts[days["issuer"]]
        .hstack(days.select("as_of_date", *flags))
        .select(*KEY, *(flag.name for flag in OCCASIONS), *facts.columns[1:])
    )
    return _with_ratings(observations, core["ratings"], settings.measures.freshness.rating_years)


def last_price_of_each_month(prices: pl.DataFrame) -> pl.DataFrame:
    """Its `issuer_id` and `date`, from prices in order of issuer and date."""
    day, issuer = pl.col("date").dt, prices["issuer_id"].to_physical()
    month = by_calendar(prices["date"], 12 * day.year() + day.month())
    is_last = issuer.ne_missing(issuer.shift(-1)) | month.ne_missing(month.shift(-1))
    return prices.select("issuer_id", "date").filter(is_last)


def _month_ends_with_prices(prices: pl.DataFrame, within_days: int) -> pl.DataFrame:
    days = prices.select(pl.col("date").unique()).with_columns(
        as_of_date=pl.col("date").dt.month_end()
    )
    late = days.filter((pl.col("as_of_date") - pl.col("date")).dt.total_days() <= within_days)
    return (
        prices.lazy()
        .join(late.lazy(), on="date")
        .select(KEY)
        .unique()
        .with_columns(pl.col("issuer_id").cast(pl.String))
        .collect()
    )


def _issuer_facts(issuers: pl.DataFrame) -> pl.DataFrame:
    """A user's extra column gets the prefix `issuer_` if its name is taken in the marts."""
    is_advanced = pl.col("country").is_in(ADVANCED_ECONOMIES)
    listed = pl.when(is_advanced).then(pl.lit("mature")).when(~is_advanced).then(pl.lit("emerging"))
    facts = issuers.select(
        "issuer_id",
        "country",
        "sector",
        "is_financial",
        issuer_name="name",
        issuer_currency="currency",
        market=pl.coalesce("market", listed),
    )
    extras = issuers.drop(ISSUERS.core.names).rename(issuer_extra_names(issuers.columns))
    return facts.hstack(extras.get_columns())


def _with_ratings(observations: pl.DataFrame, ratings: pl.DataFrame, years: int) -> pl.DataFrame:
    """Each agency's rating in force, their mean, and the mean of those dated on the very day."""
    until = pl.col("date").dt.offset_by(f"{years}y")
    ratings = ratings.with_columns(notch=notch_of(pl.col("rating")), until=until)
    as_of = observations["as_of_date"]
    in_force, assigned = {}, []
    for agency in AGENCIES:
        history = Timeline(ratings.filter(agency=agency), "issuer_id")
        rows = history.last(observations["issuer_id"], days_of(as_of), 366 * years)
        notch, since = history.values("notch", rows), history.values("date", rows)
        in_force[f"{agency}_notch"] = pl.when(history.values("until", rows) >= as_of).then(notch)
        assigned.append(pl.when(since == as_of).then(notch))
    rated = observations.with_columns(
        **in_force,
        agency_notch=rounded_notch(pl.mean_horizontal(in_force.values())),
        assigned_notch=rounded_notch(pl.mean_horizontal(assigned)),
    )
    return with_letters(rated, *AGENCIES, "agency", "assigned")
