"""Market caps, and the price series that give returns."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from notchwork.models.arrays import Flags, Floats, Integers
from notchwork.settings.measures import MeasureSettings, MertonSettings
from notchwork.transforms.common.run_lengths import in_order_of_runs, runs_of, spread_over
from notchwork.transforms.common.timeline import EVER, Timeline, days_of, floats_of
from notchwork.warehouse.declarations.currencies import major_currency, major_units
from notchwork.warehouse.declarations.datasets import RETURN_SOURCES, Core

# Windows held in memory at once.
_BLOCK = 4096
# A column of prices has stopped if another goes on for longer than this.
_MOST_DAYS_BEHIND = 31
_ISSUER_AND_CURRENCY = ("issuer_id", "currency")
_CAP_SOURCES = pl.Enum(["market_cap", "shares", "statement"])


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
    price_count: Integers
    is_padded: Flags
    """Too many of the prices only repeat the one before. Such a window is left empty."""
    has_stopped: Flags
    """Its last prices do, as when a vendor repeats a delisted share's last price."""


def grouped_by_issuer(prices: pl.DataFrame) -> pl.DataFrame:
    """Brings together each issuer's stretches of rows, in their order."""
    runs = runs_of(prices["issuer_id"])
    return in_order_of_runs(prices, runs.with_columns(pl.col("value").cast(pl.String)))


def prepared_prices(core: Core, statements: pl.DataFrame, settings: MeasureSettings) -> Timeline:
    """The prices with close and market cap in a major currency, and market cap filled in."""
    prices = core["prices"].select(
        "issuer_id",
        "date",
        "currency",
        "shares",
        *RETURN_SOURCES,
        cap_source=pl.lit("market_cap", _CAP_SOURCES),
    )
    needs_shares = pl.col("market_cap").is_null() & pl.col("close").is_not_null()
    if prices.select(needs_shares.any()).item():
        stated = _stated_shares(prices, statements, settings.freshness.statement_days)
        cap = pl.coalesce("market_cap", pl.col("close") * pl.coalesce("shares", stated))
        source = (
            pl.when(pl.col("shares").is_null())
            .then(pl.lit("statement", _CAP_SOURCES))
            .otherwise(pl.lit("shares", _CAP_SOURCES))
        )
        prices = prices.with_columns(
            cap, cap_source=pl.when(needs_shares).then(source).otherwise("cap_source")
        )

    runs = _currency_runs(prices, core["issuers"])
    prices = prices.with_columns(currency=spread_over(runs["major"], runs["len"]))
    if not (runs["units"] == 1).all():
        units = spread_over(runs["units"], runs["len"])
        prices = prices.with_columns(
            prices[name] * units for name in ("close", "market_cap") if prices[name].count()
        )
    return Timeline(prices, "issuer_id")


def _currency_runs(prices: pl.DataFrame, issuers: pl.DataFrame) -> pl.DataFrame:
    """Each run of one issuer's prices in one currency: its `len`, `major` currency and `units`."""
    ends = np.union1d(*(runs_of(prices[name])["len"].cum_sum() for name in _ISSUER_AND_CURRENCY))
    runs: pl.DataFrame = prices.select(_ISSUER_AND_CURRENCY)[ends - 1].cast(pl.String)
    home = pl.col("issuer_id").replace_strict(
        issuers["issuer_id"], issuers["currency"], return_dtype=pl.String
    )
    return runs.select(pl.col("currency").fill_null(home)).select(
        len=np.diff(ends, prepend=0),
        major=major_currency(pl.col("currency")).cast(pl.Categorical),
        units=major_units(pl.col("currency")),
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


def window_means(values: Floats, start: Integers, stop: Integers) -> Floats:
    """The mean of each `values[start:stop]`, or NaN where that is empty.

    Each window is summed alone. With a cumulative sum, earlier values would change its rounding.
    """
    means, rows = np.full(len(start), np.nan), np.flatnonzero(stop > start)
    if rows.size:
        # `reduceat` also sums the gaps between windows, and sorting keeps those short.
        rows = rows[np.argsort(start[rows], kind="stable")]
        edges = np.column_stack([start[rows], stop[rows]]).ravel()
        means[rows] = np.add.reduceat(np.append(values, 0), edges)[::2] / (stop - start)[rows]
    return means


def _since_last_change(series: Timeline, start: Integers, stop: Integers) -> Integers:
    """Each window's start, moved up to the first row in the currency of its last."""
    lengths = runs_of(series.rows["currency"])["len"].to_numpy()
    changes = np.append(0, lengths.cumsum(dtype=np.int64))
    last_change = changes[np.searchsorted(changes, stop) - 1]
    return np.where(stop > start, np.maximum(start, last_change), start)


def market_caps(
    observations: pl.DataFrame,
    prices: Timeline,
    series: list[ReturnSeries],
    settings: MeasureSettings,
) -> list[pl.Series]:
    """The as-of market cap, and the window's mean since the last change of quote currency.

    One that has stood still, together with the price, is not fresh.
    """
    caps = prices.series_of("market_cap", "currency", "cap_source")
    issuers, days = observations["issuer_id"], days_of(observations["as_of_date"])
    last = caps.last(issuers, days, settings.freshness.market_cap_days)
    start, stop = caps.span(issuers, days, settings.merton.window_days)
    for one in series:
        if (stopped := one.rows[one.has_stopped]).size:
            _, is_still = _repeats(caps, start[stopped], stop[stopped], settings.merton)
            last[stopped[is_still]] = -1
    has_cap = last >= 0
    start = _since_last_change(caps, start, stop)
    means = window_means(floats_of(caps.rows["value"]), start, np.where(has_cap, stop, 0))
    return [
        caps.values("value", last).alias("market_cap"),
        caps.values("date", last).alias("market_cap_date"),
        caps.values("currency", last).cast(pl.String).alias("market_cap_currency"),
        caps.values("cap_source", last).cast(pl.String).alias("market_cap_source"),
        pl.Series("mean_market_cap", means, nan_to_null=True),
    ]


def return_series(
    observations: pl.DataFrame, prices: Timeline, merton: MertonSettings
) -> list[ReturnSeries]:
    """Gives each observation the first column with a value in its window.

    A column that stopped while the issuer's prices went on is passed over: its returns would miss
    what has happened since. A window mixes neither columns nor quote currencies: the step would be
    a false return.
    """
    found, left = [], np.arange(observations.height)
    for source in RETURN_SOURCES:
        if left.size == 0:
            break
        series = prices.series_of(source, "currency")
        days = days_of(observations["as_of_date"])[left]
        start, stop = series.span(observations["issuer_id"][left], days, merton.window_days)
        has_any = stop > start
        if source != RETURN_SOURCES[-1] and 0 < series.rows.height < prices.rows.height:
            latest = prices.last(observations["issuer_id"][left], days, merton.window_days)
            has_any &= prices.keys[latest] - series.keys[stop - 1] <= _MOST_DAYS_BEHIND
        start, stop = start[has_any], stop[has_any]
        earliest = np.zeros_like(start)
        if source != "adj_close":
            earliest = _since_last_change(series, earliest, stop)
        start = np.maximum(start, earliest)
        repeats, has_stopped = _repeats(series, start, stop, merton)
        count = stop - start
        is_padded = has_stopped | ((repeats > 0) & (count - repeats < merton.min_prices))
        start, earliest = np.where(is_padded, stop, start), np.where(is_padded, stop, earliest)
        rows = left[has_any]
        found.append(
            ReturnSeries(source, series, rows, start, stop, earliest, count, is_padded, has_stopped)
        )
        left = left[~has_any]
    return found


def _repeats(
    series: Timeline, start: Integers, stop: Integers, merton: MertonSettings
) -> tuple[Integers, Flags]:
    """How many of each window's values end a long run of equal ones, and whether its last does."""
    values, before = floats_of(series.rows["value"]), merton.repeated_prices - 1
    # A long run ends at a repeat if the rows just before it, so many in all, are repeats too.
    repeated = np.flatnonzero(values[1:] == values[:-1]) + 1
    candidates = repeated[before - 1 :]
    ends_run = candidates[candidates - repeated[: len(candidates)] == before - 1]
    first, last, after = np.searchsorted(ends_run, [start + before, stop - 1, stop])
    repeats = np.maximum(after - first, 0)
    return repeats, (repeats > 0) & (after > last)


def with_padding_status(frame: pl.DataFrame, series: list[ReturnSeries]) -> pl.DataFrame:
    """Where a window was left empty for its repeated prices, the statuses say so."""
    is_padded = np.zeros(frame.height, np.bool_)
    for one in series:
        is_padded[one.rows] = one.is_padded
    if not is_padded.any():
        return frame
    return frame.with_columns(
        pl.when(pl.lit(pl.Series(is_padded)) & (pl.col(name) == "too_few_prices"))
        .then(pl.lit("no_volatility"))
        .otherwise(name)
        .alias(name)
        for name in frame.columns
        if name.endswith("_status")
    )
