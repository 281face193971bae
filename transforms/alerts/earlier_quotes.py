"""Fills what the last run lacked of a bond from its earlier quotes, so that a gap hides no news."""

from collections.abc import Iterable
from dataclasses import replace

import polars as pl

from notchwork.transforms.alerts.comparison import BONDS, QUOTE_COLUMNS, Snapshot
from notchwork.transforms.common.columns import AGENCY_NOTCHES, with_agency_rating
from notchwork.warehouse.declarations.quotes import MISSCALED

YIELD_COLUMNS = ("bond_id", *QUOTE_COLUMNS, "quote_warning", *AGENCY_NOTCHES)
"""The columns of marts.bond_yields that are read."""

_HAS_SPREAD = pl.coalesce("spread_government_bp", "spread_swap_bp").is_not_null() & ~pl.col(
    "quote_warning"
).is_in(MISSCALED).fill_null(False)


def with_earlier_quotes(last: Snapshot, yields: Iterable[pl.DataFrame]) -> Snapshot:
    """`yields` are this run's, in pieces. Bonds that the last run did not have are added."""
    bonds = last.bonds.cast({pl.Categorical: pl.String})
    gaps = bonds.select(
        "bond_id",
        quoted_on="date",
        had_spread=_HAS_SPREAD,
        had_rating=pl.col("agency_source") == "quote",
    )
    is_earlier = (pl.col("date") < pl.col("quoted_on")).fill_null(pl.col("date") <= last.as_of)
    is_rated = pl.coalesce(AGENCY_NOTCHES).is_not_null()
    priced, rated = ([bonds.select(YIELD_COLUMNS).clear()] for _ in range(2))
    for piece in yields:
        quotes = piece.cast({pl.Categorical: pl.String}).join(gaps, on="bond_id", how="left")
        for found, is_wanted in (
            (priced, _HAS_SPREAD & pl.col("had_spread").ne_missing(True)),
            (rated, is_rated & pl.col("had_rating").ne_missing(True)),
        ):
            found.append(_latest(quotes.filter(is_earlier, is_wanted).select(YIELD_COLUMNS)))
    spreads = _latest(pl.concat(priced)).select("bond_id", *QUOTE_COLUMNS)
    ratings = _latest(pl.concat(rated)).select(
        "bond_id", *AGENCY_NOTCHES, agency_source=pl.lit("quote")
    )
    for earlier in (spreads, with_agency_rating(ratings)):
        typed = earlier.cast(bonds.select(earlier.columns).schema)
        bonds = bonds.update(typed, on="bond_id", how="full", include_nulls=True)
    return replace(last, bonds=BONDS.conform(bonds))


def _latest(quotes: pl.DataFrame) -> pl.DataFrame:
    return quotes.filter(pl.col("date") == pl.col("date").max().over("bond_id"))
