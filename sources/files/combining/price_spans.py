"""Finds the newest files of prices, which can neither repeat nor change an older file's rows."""

from collections.abc import Sequence

import polars as pl

from notchwork.sources.vendors.layout import RETURN, SHARE_CLASS

# Once the newest files hold more than this share of the rows, the first of them join the history.
_MOST_NEW_SHARE = 0.1


def span_of(prices: pl.DataFrame) -> pl.DataFrame:
    """One row: how many these are, their first and last date, and whether each day stands alone.

    Returns are compounded, and a main share class is chosen, over an issuer's whole history.
    """
    day = pl.col("date") if "date" in prices else pl.lit(None, pl.Date)
    stands_alone = RETURN not in prices and SHARE_CLASS not in prices
    return prices.select(rows=pl.len(), first=day.min(), last=day.max(), stands_alone=stands_alone)


def newest_files(spans: Sequence[pl.DataFrame]) -> list[int]:
    """The places of the files whose rows are all later than the others', and few beside them.

    Each file has the `span_of` each of its batches.
    """
    if not spans:
        return []
    batches = pl.concat(own.with_columns(place=place) for place, own in enumerate(spans))
    if not batches["stands_alone"].all():
        return []
    files = batches.group_by("place").agg(pl.sum("rows"), pl.min("first"), pl.max("last"))
    rows = pl.col("rows").cast(pl.Int64)
    is_later = pl.col("first") > pl.col("last").cum_max().shift()
    is_few = rows.cum_sum(reverse=True) <= _MOST_NEW_SHARE * rows.sum()
    is_new = (is_later & is_few).fill_null(False).cum_max()
    return files.sort("first", "place").filter(is_new)["place"].sort().to_list()
