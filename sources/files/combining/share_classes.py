"""Adds up the classes of an issuer's shares to one price row a day."""

import polars as pl

from notchwork.sources.files.combining.marks import has_fault
from notchwork.sources.files.row_buffer import RowBuffer
from notchwork.sources.vendors.layout import COUNT_IS_OWN, SHARE_CLASS, number

_DAY = ("issuer_id", "date")
_CLASS = ("issuer_id", SHARE_CLASS)
# After this long without a row, a class is taken to have ended.
_LONGEST_ABSENCE = "21d"


def with_classes_added(prices: pl.DataFrame) -> pl.DataFrame:
    """Each day keeps the row of the main class, with the market cap of all classes.

    The main class has the longest history, and then the largest market cap. `shares` becomes the
    number of its shares that the market cap is worth.
    """
    if SHARE_CLASS not in prices:
        return prices
    classes = prices.select(_CLASS).drop_nulls().unique()
    several = classes.filter(pl.col("issuer_id").is_duplicated())["issuer_id"]
    if several.is_empty():
        return prices
    is_mixed = pl.col("issuer_id").is_in(several.implode()) & pl.col(SHARE_CLASS).is_not_null()
    is_mixed = is_mixed.fill_null(False) & pl.col("date").is_not_null() & ~has_fault(prices)
    prices = prices.with_row_index("_position")
    added = _added(prices.filter(is_mixed))
    return (
        pl.concat([prices.filter(~is_mixed), added], how="diagonal_relaxed")
        .sort("_position")
        .drop("_position")
    )


def describe_classes(batches: RowBuffer) -> str | None:
    """Says how many of a file's rows are of further share classes, if any are."""
    if SHARE_CLASS not in batches.columns:
        return None
    counts = [
        batch.group_by(pl.col(_CLASS).cast(pl.String)).len()
        for batch in batches
        if SHARE_CLASS in batch
    ]
    classes = pl.concat(counts).drop_nulls().group_by(_CLASS).agg(pl.sum("len"))
    further = classes.group_by("issuer_id").agg(rows=pl.sum("len") - pl.max("len"))["rows"]
    if not further.sum():
        return None
    return (
        f"{(further > 0).sum():,} issuers have several classes of shares. The {further.sum():,} "
        "rows of their further classes are merged with the main class's on the days that they share"
    )


def _added(rows: pl.DataFrame) -> pl.DataFrame:
    shares, close, cap = number(rows, "shares"), number(rows, "close"), pl.col("_cap")
    ranked = (
        rows.with_columns(_cap=number(rows, "market_cap").fill_null(close * shares))
        .with_columns(_days=pl.len().over(_CLASS), _size=cap.mean().over(_CLASS))
        .sort("_days", "_size", "_position", descending=[True, True, False], nulls_last=True)
    )
    share_class = pl.col(SHARE_CLASS)
    is_main = share_class == share_class.first().over(_DAY)
    # CRSP repeats a day for each distribution on it.
    counts = share_class.is_first_distinct()
    if "currency" in rows:
        # The same shares may be listed abroad too.
        counts &= pl.col("currency").eq_missing(pl.col("currency").first())
    if "shares" in rows:
        # Some sources give the whole company's count beside each class.
        is_own = pl.col(COUNT_IS_OWN).fill_null(False) if COUNT_IS_OWN in rows else False
        counts &= shares.is_first_distinct() | shares.is_null() | is_own
    is_split = (share_class.n_unique() > 1).over(_DAY)
    # A class without a market cap that day would make the sum too small.
    whole = pl.when(cap.filter(counts).null_count() == 0).then(cap.filter(counts).sum()).over(_DAY)
    changes = {
        "market_cap": pl.when(is_split).then(whole).otherwise(number(rows, "market_cap")),
        "shares": pl.when(is_split).then(whole / close).otherwise(shares),
    }
    if "adj_close" in rows:
        # Another class's level would be a jump in the series.
        is_other = share_class != share_class.first().over("issuer_id")
        changes["adj_close"] = pl.when(~(is_other & pl.col("_split").any().over("issuer_id"))).then(
            "adj_close"
        )
    days = ranked.with_columns(_split=is_split, _classes=counts.sum().over(_DAY))
    added = _with_absent_classes(days.with_columns(**changes)).filter(is_main)
    return added.drop("_cap", "_days", "_size", "_split", "_classes")


def _with_absent_classes(rows: pl.DataFrame) -> pl.DataFrame:
    """A class without a row moves with the others, unless it has been converted into them."""
    classes, close = pl.col("_classes"), number(rows, "close")
    rows = rows.with_columns(
        _lacks_class=classes < classes.rolling_max_by("date", _LONGEST_ABSENCE).over("issuer_id"),
        _present=pl.coalesce("market_cap", "_cap"),
    )
    present, has_all = pl.col("_present"), ~pl.col("_lacks_class")
    last_cap, last_close, multiple = (
        pl.when(has_all).then(figure).forward_fill().over(_CLASS, order_by="date")
        for figure in (present, close, present / pl.col("_cap"))
    )
    # These are log changes since the last day with all classes, in what the present ones come to.
    cap_change = (present / last_cap).log()
    count_change = cap_change - (close / last_close).log().fill_null(0)
    filled = multiple * pl.col("_cap")
    margin = (filled / present).log() / 2
    # A conversion makes up the number of shares. So does a split, but it leaves the cap short.
    looks_converted = (count_change > -margin) & ((count_change < margin) | (cap_change > -margin))
    rows = rows.with_columns(_looks_converted=looks_converted, _filled=filled)
    was_converted = pl.when(has_all).then(False).when("_looks_converted").then(True).forward_fill()
    is_absent = (
        ~has_all & ~was_converted.over(_CLASS, order_by="date") & (present < pl.col("_filled"))
    )
    return rows.with_columns(
        market_cap=pl.when(is_absent).then("_filled").otherwise("market_cap"),
        shares=pl.when(is_absent).then(pl.col("_filled") / close).otherwise("shares"),
    ).drop("_lacks_class", "_present", "_looks_converted", "_filled")
