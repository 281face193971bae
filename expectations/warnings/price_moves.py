"""Finds the few price rows that the warnings need, a partition of issuers at a time."""

from dataclasses import dataclass

import numpy as np
import polars as pl
from numpy.typing import NDArray

from notchwork.settings.quality import WarningSettings
from notchwork.warehouse.declarations.datasets import RETURN_SOURCES

_NEIGHBOURS = 10
"""Prices on each side of a jump that show how much the share usually moves."""
_OUTSTANDING = 8
"""A jump is this many times the usual move. Distressed shares leap about without any error."""
_UNDONE = 0.25
"""A move is undone once no more than this share of it remains."""
_DAYS_IN_A_YEAR = 365
_SMALL_SPLITS = (5 / 4, 4 / 3, 3 / 2, 5 / 2)

_ISSUER = pl.col("issuer_id").to_physical()
_PLACE = ("issuer_id", "date", "source_file", "source_line")
_Positions = NDArray[np.int64]
_Ratios = NDArray[np.float64]


@dataclass(frozen=True)
class PriceExtracts:
    """Each frame has a row's issuer_id, date, source_file and source_line, and more as said."""

    jumps: pl.DataFrame
    """price, before, factor (above 1), is_reversed, is_cap_steady."""
    cap_jumps: pl.DataFrame
    """change (of the market cap), factor (above 1: the part that the price does not explain),
    uses_statement (the share count is a statement's), and is_split (by a ratio such as 3 for 2)."""
    gaps: pl.DataFrame
    """The first row after a gap: days."""
    flats: pl.DataFrame
    """The first of a run of equal prices: price, length, last_date."""
    ends: pl.DataFrame
    """Each issuer's last row: first_date, length, fall (from the high of its last year)."""
    at_period_ends: pl.DataFrame
    """Whole rows of prices: each issuer's last on or before each period end, else its first."""
    extent: pl.DataFrame
    """A row for each partition, without a place: rows, last_date."""

    @property
    def rows(self) -> int:
        return int(self.extent["rows"].sum())


def extract_prices(
    prices: pl.DataFrame, statements: pl.DataFrame, settings: WarningSettings
) -> PriceExtracts:
    """`prices` has each issuer's rows together, in date order."""
    # These issuers' market cap may be close × the statement's shares.
    moves = _moves(prices, statements.filter(pl.col("shares") > 0)["issuer_id"].unique())
    return PriceExtracts(
        _jumps(moves, settings),
        _cap_jumps(moves, settings),
        _gaps(moves, settings),
        _flats(moves, settings),
        _ends(moves),
        prices[with_nearest_price(statements, prices)["position"].unique().sort()],
        prices.select(rows=pl.len(), last_date=pl.col("date").max()),
    )


def with_nearest_price(statements: pl.DataFrame, prices: pl.DataFrame) -> pl.DataFrame:
    """Adds the `position` of the last price on or before `period_end`, else of the first price.

    It bisects each issuer's prices for all statements at once; a join would copy them.
    """
    runs = prices["issuer_id"].rle().struct.unnest()
    blocks = runs.select(
        issuer_id=pl.col("value").cast(pl.String),
        low=(pl.col("len").cum_sum() - pl.col("len")).cast(pl.Int64),
        high=pl.col("len").cum_sum().cast(pl.Int64) - 1,
    )
    found = statements.join(blocks, on="issuer_id", maintain_order="left")
    low, high = found["low"].to_numpy(), found["high"].to_numpy()
    days, ends = (dates.to_physical().to_numpy() for dates in (prices["date"], found["period_end"]))
    while (low < high).any():
        middle = (low + high + 1) // 2
        is_past = (days[middle] > ends) & (low < high)
        low, high = np.where(is_past, low, middle), np.where(is_past, middle - 1, high)
    return found.drop("low", "high").with_columns(position=low)


@dataclass(frozen=True)
class _Moves:
    """The series from which returns are taken, and how it and the market cap change."""

    rows: pl.DataFrame
    """Each row's place and `price`."""
    firsts: _Positions
    """Each issuer's first row."""
    growth: _Ratios
    """Each price over the one before. It is NaN on an issuer's first row, where the column
    changes, and after the last row."""
    cap_growth: _Ratios
    """The same for the market cap, and NaN beside a blank."""
    caps: pl.Series
    """Each row's own market cap."""

    def at(self, positions: _Positions) -> pl.DataFrame:
        """These rows, with the log changes `move` and `cap_move`."""
        return self.rows[positions].with_columns(
            pl.Series(name, np.log(ratios[positions]), nan_to_null=True)
            for name, ratios in (("move", self.growth), ("cap_move", self.cap_growth))
        )


def _moves(block: pl.DataFrame, with_statement_shares: pl.Series) -> _Moves:
    cap = pl.col("market_cap")
    if block["market_cap"].has_nulls():
        cap = pl.coalesce(cap, pl.col("close") * pl.col("shares"))
    series = _with_price(block).select(*_PLACE, "close", "price", "source", cap=cap)
    if series["price"].has_nulls():
        series = series.drop_nulls("price")
    lengths = series["issuer_id"].rle().struct.field("len").to_numpy().astype(np.int64)
    firsts = lengths.cumsum() - lengths

    def growth(values: pl.Series) -> _Ratios:
        numbers, ratios = values.to_numpy(), np.empty(len(values) + 1)
        np.divide(numbers[1:], numbers[:-1], out=ratios[1:-1])
        ratios[firsts] = ratios[-1] = np.nan
        return ratios

    cap_growth = growth(series["cap"])
    if series["cap"].has_nulls() and len(with_statement_shares):
        # Between two statements the share count stands still, so the cap moves as the close does.
        is_counted = pl.col("issuer_id").is_in(with_statement_shares.to_list())
        stand_in = series.select(pl.when(pl.col("cap").is_null() & is_counted).then("close"))
        cap_growth = np.where(np.isnan(cap_growth), growth(stand_in.to_series()), cap_growth)
    rows = series.select(*_PLACE, "price")
    price_growth = growth(series["price"])
    price_growth[series["source"].rle().struct.field("len").cum_sum().to_numpy()] = np.nan
    return _Moves(rows, firsts, price_growth, cap_growth, series["cap"])


def _with_price(block: pl.DataFrame) -> pl.DataFrame:
    """Adds `price`, and the number of its `source`: the first column whose span has the day.

    Before and after an issuer's adjusted closes, the measures take returns from the next column.
    """
    names = [name for name in RETURN_SOURCES if block[name].count()] or RETURN_SOURCES
    if not block[names[0]].has_nulls() or len(names) == 1:
        return block.with_columns(price=names[0], source=pl.lit(0, pl.Int8))
    day = pl.col("date")
    spans = (day.filter(pl.col(name).is_not_null()) for name in names)
    covers = (day.is_between(own.min().over(_ISSUER), own.max().over(_ISSUER)) for own in spans)
    source = pl.coalesce(pl.when(is_in).then(number) for number, is_in in enumerate(covers))
    price = pl.coalesce(pl.when(source=number).then(name) for number, name in enumerate(names))
    return block.with_columns(source=source).with_columns(price=price)


def _beyond(ratios: _Ratios, factor: float) -> _Positions:
    """Where a value rose or fell by more than this factor."""
    return np.flatnonzero((ratios > factor) | (ratios < 1 / factor))


def _jumps(moves: _Moves, settings: WarningSettings) -> pl.DataFrame:
    at = _beyond(moves.growth, settings.jump_factor)
    move = np.log(moves.growth[at])
    size, steps = np.abs(move), np.arange(1, max(_NEIGHBOURS, settings.reversal_days) + 1)
    earlier, later = (
        np.log(moves.growth.take(at[:, None] + side, mode="clip")) for side in (-steps, steps)
    )
    # Each issuer's first move is NaN, which ends these windows at the issuer's edge.
    sides = [np.where(np.isnan(s.cumsum(axis=1)), np.nan, s) for s in (earlier, later)]
    around = np.abs(np.hstack([side[:, :_NEIGHBOURS] for side in sides]))
    usual = pl.Series(around).arr.eval(pl.element().fill_nan(None)).arr.median()
    stands_out = size > _OUTSTANDING * usual.fill_null(0).to_numpy()

    later = sides[1][:, : settings.reversal_days]
    remaining = np.abs(move[:, None] + later.cumsum(axis=1))
    undoes = (remaining < _UNDONE * size[:, None]) & (np.abs(later) > (1 - _UNDONE) * size[:, None])
    is_reversed = undoes.any(axis=1) & stands_out
    is_way_back = np.isin(at, (at + 1 + undoes.argmax(axis=1))[is_reversed])
    return (
        moves.at(at)
        .select(
            *_PLACE,
            "price",
            before=pl.col("price") / pl.col("move").exp(),
            factor=pl.col("move").abs().exp(),
            is_reversed=pl.Series(is_reversed),
            is_cap_steady=pl.col("cap_move").abs() < _UNDONE * pl.col("move").abs(),
        )
        .filter(pl.Series(stands_out & ~is_way_back))
    )


def _cap_jumps(moves: _Moves, settings: WarningSettings) -> pl.DataFrame:
    unexplained = (pl.col("cap_move") - pl.col("move")).abs()
    at = _beyond(moves.cap_growth, settings.market_cap_jump_factor)
    small = _small_splits(moves)
    at = np.union1d(at, small)
    leaps = moves.at(at).with_columns(
        uses_statement=moves.caps.gather(at).is_null(), is_split=np.isin(at, small)
    )
    is_large = unexplained > np.log(settings.market_cap_jump_factor)
    return leaps.filter(is_large | pl.col("is_split")).select(
        *_PLACE,
        "uses_statement",
        "is_split",
        change=pl.col("cap_move").exp(),
        factor=unexplained.exp(),
    )


def _small_splits(moves: _Moves) -> _Positions:
    """Where the cap rests on a statement's count, and close and adj_close part as in a 3-for-2."""
    if not moves.caps.has_nulls():
        return np.empty(0, np.int64)
    ratios = moves.growth / moves.cap_growth
    at = np.flatnonzero(ratios > 0.99 * _SMALL_SPLITS[0])
    is_split = np.isclose(ratios[at, None], _SMALL_SPLITS, rtol=0.002).any(axis=1)
    return at.compress(is_split & moves.caps.gather(at).is_null().to_numpy())


def _gaps(moves: _Moves, settings: WarningSettings) -> pl.DataFrame:
    days = np.diff(moves.rows["date"].to_physical().to_numpy())
    after = np.setdiff1d(np.flatnonzero(days > settings.price_gap_days) + 1, moves.firsts)
    return moves.rows[after].select(*_PLACE, days=days[after - 1])


def _flats(moves: _Moves, settings: WarningSettings) -> pl.DataFrame:
    repeats = np.flatnonzero(moves.growth == 1)
    firsts = np.flatnonzero(np.diff(repeats, prepend=-2) > 1)
    starts, lengths = repeats[firsts] - 1, np.diff(firsts, append=len(repeats)) + 1
    starts, lengths = (values[lengths >= settings.unchanged_prices] for values in (starts, lengths))
    last_dates = moves.rows["date"].gather(starts + lengths - 1)
    return moves.rows[starts].with_columns(length=lengths, last_date=last_dates)


def _ends(moves: _Moves) -> pl.DataFrame:
    lengths = np.diff(moves.firsts, append=moves.rows.height)
    lasts = moves.firsts + lengths - 1
    year = np.maximum(lasts[:, None] - np.arange(_DAYS_IN_A_YEAR), moves.firsts[:, None])
    days = moves.rows["date"].gather(year.ravel()).to_physical().to_numpy().reshape(year.shape)
    # The last price over each earlier one. Prices of two columns do not compare, but moves do.
    since = np.nancumprod(moves.growth[year[:, :-1]], axis=1)
    left = np.where(days[:, 1:] > days[:, :1] - _DAYS_IN_A_YEAR, since, 1).min(axis=1, initial=1)
    return moves.rows[lasts].select(
        *_PLACE,
        first_date=moves.rows["date"].gather(moves.firsts),
        length=lengths,
        fall=1 - left,
    )
