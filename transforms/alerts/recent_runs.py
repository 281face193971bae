"""What the runs before the last one add: values from before a gap, and alerts that were raised."""

from collections.abc import Iterable
from datetime import date, timedelta

import polars as pl

from notchwork.transforms.alerts.comparison import ISSUERS, QUOTE_COLUMNS, Snapshot
from notchwork.warehouse.declarations.codes import LAST_INVESTMENT_GRADE
from notchwork.warehouse.declarations.marts.calibration import WATCHLIST
from notchwork.warehouse.declarations.ops import RUNS
from notchwork.warehouse.declarations.quotes import IS_PRICE_IN_DOUBT
from notchwork.warehouse.declarations.table import Table

RECENT_RUNS = 10
"""How many runs are looked back on. Daily ones then cover each weekday twice."""

_VALUES = (
    "agency_notch",
    "agency_rating",
    "calibrated_notch",
    "calibrated_rating",
    "pd_1y",
    "is_defaulted",
)
RECENT = Table(
    "recent_watchlists",
    "The columns of history.watchlist that are looked back on",
    (RUNS.column("run_number"), *map(WATCHLIST.column, ("issuer_id", "as_of_date", *_VALUES))),
)


def before_gaps(recent: pl.DataFrame, last: Snapshot) -> pl.DataFrame:
    """Rows of `ISSUERS` with only the values that the last run lacked, as they were last known."""
    known = (
        recent.filter(pl.col("as_of_date") <= last.as_of)
        .sort("as_of_date", "run_number")
        .group_by("issuer_id")
        .last(ignore_nulls=True)
    )
    both = known.join(last.issuers, on="issuer_id", how="left", suffix="_last")
    lacked = (pl.when(pl.col(f"{name}_last").is_null()).then(name) for name in _VALUES)
    return pl.concat([ISSUERS.empty(), both.select("issuer_id", *lacked)], how="diagonal_relaxed")


def with_spreads_before_gap(
    bonds: pl.DataFrame, yields: Iterable[pl.DataFrame], day: date, quote_days: int
) -> pl.DataFrame:
    """Gives the bonds that the last run lacked, or had no spread for, their spread on this day.

    That is the as-of date of the run before it. `yields` are this run's, in pieces.
    """
    has_spread = pl.coalesce("spread_government_bp", "spread_swap_bp").is_not_null()
    is_wanted = ~pl.col("bond_id").is_in(bonds.filter(has_spread)["bond_id"].implode())
    is_wanted &= has_spread & ~IS_PRICE_IN_DOUBT
    is_wanted &= (day - pl.col("date")).dt.total_days().is_between(0, quote_days)
    is_latest = pl.col("date") == pl.col("date").max().over("bond_id")
    columns = bonds.select("bond_id", *QUOTE_COLUMNS).clear()
    found = (one.filter(is_wanted).filter(is_latest).select(columns.columns) for one in yields)
    earlier = pl.concat([columns, *found]).filter(is_latest)
    return bonds.update(earlier, on="bond_id", how="full", include_nulls=True)


def was_lately_speculative(recent: pl.DataFrame, day: date) -> pl.Expr:
    """Whether a run in the two weeks to this day rated the issuer below investment grade."""
    below = recent.filter(
        pl.col("calibrated_notch") > LAST_INVESTMENT_GRADE,
        pl.col("as_of_date").is_between(day - timedelta(weeks=2), day),
    )
    return pl.col("issuer_id").is_in(below["issuer_id"].implode())
