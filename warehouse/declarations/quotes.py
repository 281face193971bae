"""What a bond quote says and whether to doubt it, as expressions that checks and yields share."""

import polars as pl

LOWEST_PRICE, HIGHEST_PRICE = 2, 400
"""Outside these, a price is more likely to be per 1 or per 1,000 than per 100."""
WHEN_ISSUED_DAYS = 45
"""A new bond may trade this many days before it is issued, and then settles at issue."""
# A bond whose last price per 100 was below this may really have fallen to under LOWEST_PRICE.
_DISTRESSED_PRICE = 40
_LEAST_REPEATS = 3


def _positive(name: str) -> pl.Expr:
    """Vendors write 0 for a price that they lack."""
    return pl.when(pl.col(name) > 0).then(name)


MISSCALED = ("price_per_1", "price_per_1000")
"""The warnings that a price is in another unit."""
YIELD_DIFFERS = "yield_differs"
"""The warning that a quote's own yield is not that of its price, so the terms may be incomplete."""
IS_PRICE_IN_DOUBT = (pl.col("quote_warning") != YIELD_DIFFERS).fill_null(False)
"""Whether a row has any other `quote_warning`, all of which are about the price itself."""
PRICE_SOURCES = {
    "price": _positive("price"),
    "mid": (_positive("bid") + _positive("ask")) / 2,
    "bid": _positive("bid"),
    "ask": _positive("ask"),
}
"""Where a quote's clean price comes from, in order of preference."""
QUOTED_PRICE = pl.coalesce(PRICE_SOURCES.values())


def price_doubts(stale_days: int) -> dict[str, pl.Expr]:
    """Conditions on quotes in order of bond and date, by the name of the warning that they draw.

    They read `bond_id`, `date`, `quoted_price` and `is_convertible`, and no later quote.
    """
    price, day = pl.col("quoted_price"), pl.col("date")
    is_new_bond = pl.col("bond_id").ne_missing(pl.col("bond_id").shift())
    is_plausible = price >= LOWEST_PRICE
    last_plausible = pl.when(is_plausible).then(price).when(is_new_bond).then(100).forward_fill()

    is_new_price = is_new_bond | price.ne_missing(price.shift())
    row = pl.int_range(pl.len())
    repeats = row - pl.when(is_new_price).then(row).forward_fill() + 1
    days = (day - pl.when(is_new_price).then(day).forward_fill()).dt.total_days()
    return {
        "price_per_1": ~is_plausible & (last_plausible >= _DISTRESSED_PRICE),
        "price_per_1000": (price > HIGHEST_PRICE) & ~pl.col("is_convertible"),
        "stale_quote": price.is_not_null() & (repeats >= _LEAST_REPEATS) & (days >= stale_days),
    }
