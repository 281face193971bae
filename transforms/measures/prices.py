"""Market caps, and the price series that give returns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats, Integers
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.measures.timeline import EVER, Timeline, days_of, floats_of
from notchwork.warehouse.declarations.currencies import major_currency, major_units
from notchwork.warehouse.declarations.datasets import Core

RETURN_SOURCES = ("adj_close", "close", "market_cap")
# Windows held in memory at once.
_BLOCK = 4096


def prepared_prices(
    core: Core, statements: pl.DataFrame, settings: MeasureSettings
) -> pl.DataFrame:
    """The prices with close and market cap in a major currency, and market cap filled in."""
    issuers = core["issuers"]
    prices = core["prices"].select("issuer_id", "date", "currency", "shares", *RETURN_SOURCES)
    home = pl.col("issuer_id").replace_strict(
        issuers["issuer_id"].cast(pl.Categorical), issuers["currency"].cast(pl.Categorical)
    )
    prices = prices.with_columns(pl.coalesce("currency", home))
    needs_shares = pl.col("market_cap").is_null() & pl.col("close").is_not_null()
    if prices.select(needs_shares.any()).item():
        stated = _stated_shares(prices, statements, settings.freshness.statement_days)
        cap = pl.coalesce("market_cap", pl.col("close") * pl.coalesce("shares", stated))
        prices = prices.with_columns(cap)

    quoted = prices.select(pl.col("currency").unique()).with_columns(
        major=major_currency(pl.col("currency").cast(pl.String)).cast(pl.Categorical),
        units=major_units(pl.col("currency").cast(pl.String)),
    )
    if (quoted["units"] == 1).all():
        return prices
    return prices.join(quoted, on="currency", maintain_order="left").with_columns(
        pl.col("close", "market_cap") * pl.col("units"), currency="major"
    )


def _stated_shares(prices: pl.DataFrame, statements: pl.DataFrame, within_days: int) -> pl.Series:
    """For each price, the share count of the latest statement that has one, if that is fresh."""
    counts = (
        statements.filter(pl.col("shares") > 0)
        .sort("issuer_id", "published_date", "period_end")
        .filter(pl.col("period_end") == pl.col("period_end").cum_max().over("issuer_id"))
        .select("issuer_id", "shares", "period_end", date="published_date")
    )
    history, days = Timeline(counts, "issuer_id"), days_of(prices["date"])
    rows = history.last(prices["issuer_id"], days, EVER)
    is_fresh = days - days_of(history.values("period_end", rows)) <= within_days
    return history.values("shares", np.where(is_fresh, rows, -1))


def series_of(prices: pl.DataFrame, column: str) -> Timeline:
    """The days on which the column has a value."""
    rows = prices.select("issuer_id", "date", "currency", value=column).drop_nulls("value")
    return Timeline(rows, "issuer_id")


def windows(values: Floats, start: Integers, stop: Integers) -> Iterator[tuple[Integers, Floats]]:
    """Blocks of equally long windows: their positions, and their values as a matrix.

    Without padding, a window's result is the same whichever others it is computed with.
    """
    lengths = stop - start
    for length in np.unique(lengths[lengths > 0]):
        view = np.lib.stride_tricks.sliding_window_view(values, int(length))
        same = np.flatnonzero(lengths == length)
        for rows in np.array_split(same, -(-same.size // _BLOCK)):
            yield rows, view[start[rows]]


def _since_last_change(series: Timeline, start: Integers, stop: Integers) -> Integers:
    """Each window's start, moved up to the first row in the currency of its last."""
    spells, start, has_rows = (
        series.rows["currency"].rle_id().to_numpy(),
        start.copy(),
        stop > start,
    )
    first = np.searchsorted(spells, spells[stop[has_rows] - 1])
    start[has_rows] = np.maximum(start[has_rows], first)
    return start


def market_caps(
    observations: pl.DataFrame, prices: pl.DataFrame, settings: MeasureSettings
) -> list[pl.Series]:
    """The as-of market cap, and the window's mean since the last change of quote currency."""
    caps = series_of(prices, "market_cap")
    issuers, days = observations["issuer_id"], days_of(observations["as_of_date"])
    last = caps.last(issuers, days, settings.freshness.market_cap_days)
    start, stop = caps.span(issuers, days, settings.merton.window_days)
    has_cap = last >= 0
    start = _since_last_change(caps, start, stop)
    means = np.full(len(days), np.nan)
    for rows, values in windows(floats_of(caps.rows["value"]), start, np.where(has_cap, stop, 0)):
        means[rows] = values.mean(axis=1)
    return [
        caps.values("value", last).alias("market_cap"),
        caps.values("date", last).alias("market_cap_date"),
        caps.values("currency", last).cast(pl.String).alias("market_cap_currency"),
        pl.Series("mean_market_cap", means, nan_to_null=True),
    ]


@dataclass(frozen=True)
class ReturnSeries:
    """The observations (`rows`) whose returns come from one column of prices."""

    source: str
    prices: Timeline
    rows: Integers
    start: Integers
    stop: Integers
    earliest: Integers
    """The first row that compares with the window's last, in or before the window."""


def return_series(
    observations: pl.DataFrame, prices: pl.DataFrame, window_days: int
) -> list[ReturnSeries]:
    """Gives each observation the first column with a value in its window.

    A window mixes neither columns nor quote currencies: the step would be a false return.
    """
    found, left = [], np.arange(observations.height)
    for source in RETURN_SOURCES:
        if left.size == 0:
            break
        series = series_of(prices, source)
        days = days_of(observations["as_of_date"])[left]
        start, stop = series.span(observations["issuer_id"][left], days, window_days)
        has_any = stop > start
        start, stop = start[has_any], stop[has_any]
        earliest = np.zeros_like(start)
        if source != "adj_close":
            earliest = _since_last_change(series, earliest, stop)
        start = np.maximum(start, earliest)
        found.append(ReturnSeries(source, series, left[has_any], start, stop, earliest))
        left = left[~has_any]
    return found
