"""Tells when a listing may be a depositary receipt, whose price is not that of one share.

The SEC counts ordinary shares, and does not say what is traded. Most filers of Form 20-F list
receipts, and so do some foreign companies that file a 10-K.
"""

from collections.abc import Callable
from typing import NamedTuple

import polars as pl

from notchwork.sources.providers.storage.adjustments import is_true_split
from notchwork.sources.providers.storage.share_counts import Filer
from notchwork.sources.vendors.sec.figures import amount

_CAP_OVER_FLOAT = (0.7, 1.8)
"""Where a market cap is taken to be right. A receipt for two shares gives at least 2."""
_MOST_OVER_SIZE = 5
_MOST_DRIFT = 0.2
"""In the logarithm of the share count, from one report to the next."""


class Suspicion(NamedTuple):
    reason: str
    is_strong: bool
    """Strong enough to store no market cap."""


def suspect_receipt(
    filer: Filer, prices: pl.DataFrame, read_stored: Callable[[], pl.DataFrame]
) -> Suspicion | None:
    """`prices` has `date` and `market_cap`, worked out as if one share were traded."""
    if filer.may_be_receipt:
        return Suspicion("it files Form 20-F", is_strong=True)
    caps = prices.select("date", "market_cap").drop_nulls()
    if filer.is_foreign is False or filer.counts.is_empty():
        return None
    if caps.is_empty():
        # The stored rows have closes unless an earlier pull had a strong suspicion.
        stored = read_stored()
        is_suspect = stored["close"].count() == 0 if stored.height else filer.is_foreign
        reason = "its prices are too short to check against its share counts"
        return Suspicion(reason, is_strong=True) if is_suspect else None
    latest = caps["market_cap"][-1]
    is_oversized = bool(filer.size and latest > _MOST_OVER_SIZE * filer.size)
    matched = filer.floats.sort("date").join_asof(caps, on="date", tolerance="7d").drop_nulls()
    if matched.height:
        day, public_float, cap = matched.row(-1)
        if _CAP_OVER_FLOAT[0] <= cap / public_float <= _CAP_OVER_FLOAT[1]:
            return None
        return Suspicion(
            f"price times shares was {amount(cap)} on {day}, when the public float that it "
            f"reported was {amount(public_float)}",
            # Insiders' holdings explain a small float, but not a cap far above the firm's size.
            is_strong=bool(filer.is_foreign) or is_oversized,
        )
    if filer.size and is_oversized:
        return Suspicion(
            f"price times shares is {amount(latest)}, while its assets and revenue are at most "
            f"{amount(filer.size)}",
            is_strong=True,
        )
    if filer.is_foreign:
        return Suspicion("it is a foreign company with no public float to check", is_strong=False)
    return None


def without_ratio_changes(history: pl.DataFrame, counts: pl.DataFrame) -> pl.DataFrame:
    """Yahoo books a change in the shares for each receipt as a split, though it adds no shares.

    The counts on either side tell the two apart. Until there is a later one, the split is unclear.
    """
    if counts.is_empty():
        return history
    known = counts.sort("basis", "published_date").select(date="basis", count="shares")
    days = history.select("date")
    before = days.join_asof(known, on="date", allow_exact_matches=False)["count"]
    after = days.join_asof(known, on="date", strategy="forward")["count"]
    split, growth = pl.col("split"), pl.lit((after / before).log())
    stands_still = growth.abs() < pl.min_horizontal((growth - split.log()).abs(), _MOST_DRIFT)
    # A spin-off has an odd ratio, and a dividend in shares a small one.
    may_be_either = is_true_split(split) & (split.log().abs() > _MOST_DRIFT)
    is_ratio_change = may_be_either & stands_still.fill_null(False)
    return history.with_columns(
        split=pl.when(is_ratio_change).then(1).otherwise(split),
        is_unclear=pl.col("is_unclear") | (may_be_either & after.is_null()),
    )
