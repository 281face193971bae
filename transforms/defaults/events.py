"""When each issuer was in default, and which observations a default followed."""

from datetime import date, timedelta

import polars as pl

from notchwork.settings.defaults import DefaultSettings
from notchwork.transforms.common.columns import notch_of
from notchwork.warehouse.declarations.codes import NOTCH_BY_SYMBOL

HORIZON_DAYS = 365
_DEFAULT = NOTCH_BY_SYMBOL["D"]
# Moody's has no D, and rates a defaulted issuer Ca or C. So only a better rating ends a default.
_WORST_RECOVERED = NOTCH_BY_SYMBOL["CCC-"]


def default_spells(defaults: pl.DataFrame, ratings: pl.DataFrame) -> pl.DataFrame:
    """`issuer_id`, `default_date`, `recovery_date` (NULL: none) and `is_listed`, sorted.

    A default is a row of `defaults` (then it `is_listed`) or a rating of D, SD or RD. It lasts at
    least a year, and until an agency rates the issuer again. Overlapping defaults are one, unless
    `defaults` lists them over a year apart.
    """
    rated = ratings.select("issuer_id", "date", notch=notch_of(pl.col("rating")))
    events = pl.concat(
        [
            defaults.select("issuer_id", "date", is_listed=True),
            rated.filter(notch=_DEFAULT).select("issuer_id", "date", is_listed=False),
        ]
    ).sort("issuer_id", "date")
    rated_again = (
        rated.filter(pl.col("notch") <= _WORST_RECOVERED)
        .select("issuer_id", "date", rated_on="date")
        .sort("issuer_id", "date")
    )
    day, rated_on, recovery = pl.col("date"), pl.col("rated_on"), pl.col("recovery_date")
    a_year_later = day + pl.duration(days=HORIZON_DAYS)
    is_new = (pl.col("issuer_id").ne_missing(pl.col("issuer_id").shift())) | (
        recovery.shift() <= day
    )
    listed_before = pl.when("is_listed").then(a_year_later).shift().forward_fill().over("issuer_id")
    is_new |= pl.col("is_listed") & (listed_before < day) & (a_year_later.shift() < day)
    return (
        events.join_asof(
            rated_again,
            on="date",
            by="issuer_id",
            strategy="forward",
            allow_exact_matches=False,
            check_sortedness=False,
        )
        .with_columns(
            recovery_date=pl.when(rated_on.is_not_null()).then(
                pl.max_horizontal(rated_on, a_year_later)
            )
        )
        .group_by("issuer_id", spell=is_new.fill_null(False).cum_sum(), maintain_order=True)
        .agg(day.first().alias("default_date"), recovery.last(), pl.col("is_listed").any())
        .drop("spell")
    )


def default_state(observations: pl.DataFrame, spells: pl.DataFrame) -> pl.DataFrame:
    """Each observation's `is_defaulted`, and `default_date`: its last default so far."""
    as_of = pl.col("as_of_date")
    return (
        observations.select("issuer_id", "as_of_date")
        .with_row_index("row")
        .join(spells, on="issuer_id", how="left")
        .with_columns(pl.when(pl.col("default_date") <= as_of).then("default_date"))
        .sort("row", "default_date", nulls_last=False)
        .filter(pl.col("row").ne_missing(pl.col("row").shift(-1)))
        .select(
            "default_date",
            is_defaulted=pl.col("default_date").is_not_null()
            & (pl.col("recovery_date") > as_of).fill_null(True),
        )
    )


def last_date_with_outcome(spells: pl.DataFrame, run_date: date, settings: DefaultSettings) -> date:
    """The last month end whose following year is over by the day up to which defaults are known.

    That day is the setting, else the later of the run's as-of date and the last default.
    """
    known_until = settings.known_until or max([run_date, *spells["default_date"]])
    day_after = known_until - timedelta(HORIZON_DAYS - 1)
    return day_after.replace(day=1) - timedelta(1)


def rows_at_risk(
    observations: pl.DataFrame, spells: pl.DataFrame, last_date: date, settings: DefaultSettings
) -> pl.DataFrame:
    """The month-end and year-end observations before their issuer's first default.

    They get `first_default`, and `outcome`: 1 if it came within a year, 0 if not, and NULL after
    `last_date`. `spells` are those of all issuers. If there is none, no row is returned.
    """
    as_of, first_default = pl.col("as_of_date"), pl.col("first_default")
    # If all defaults come from ratings, an unrated issuer's default would go unseen.
    is_watched = pl.lit(True) if spells["is_listed"].any() else pl.col("agency_notch").is_not_null()
    firsts = spells.group_by("issuer_id").agg(first_default=pl.col("default_date").min())
    is_followed = ((first_default - as_of).dt.total_days() <= HORIZON_DAYS).fill_null(False)
    return (
        observations.filter(
            pl.col("is_month_end") | pl.col("is_year_end"),
            is_watched,
            # A row's year starts on the day after it.
            as_of + timedelta(1) >= (settings.known_from or date.min),
            spells.height > 0,
        )
        .join(firsts, on="issuer_id", how="left", maintain_order="left")
        .filter((as_of < first_default).fill_null(True))
        .with_columns(outcome=pl.when(as_of <= last_date).then(is_followed.cast(pl.Float64)))
    )
