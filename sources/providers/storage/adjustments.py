"""Splits and dividends: closes as quoted, market caps, and stored prices on a newer basis."""

import polars as pl

_JITTER = 5e-6
"""Yahoo's adjusted closes are single precision, and differ by about this from call to call."""
_LARGEST_DENOMINATOR = 20
_SMALL_CHANGE = 0.1
_LINK_DAYS = 5
"""Several, so that one corrected price does not pass for a new basis."""


def as_quoted(history: pl.DataFrame, counts: pl.DataFrame, max_age_days: int) -> pl.DataFrame:
    """date, adj_close, close and market_cap, from Yahoo's history up to today.

    Yahoo's close is divided by all later splits, while a filed count is as it was then. So the
    close is multiplied back, and the latest published count is carried over the splits since.

    `history` has date, close, adj_close, split, and `is_unclear` for a split that no count can be
    carried over. The close is then blank too, or a run would multiply it by such a count.
    """
    split = pl.col("split")
    days = history.with_columns(
        close=pl.col("close") * split.cum_prod(reverse=True) / split,
        growth=pl.when(is_true_split(split)).then(split).otherwise(1).cum_prod(),
        unclear_on=pl.when("is_unclear").then("date").forward_fill(),
    )
    # A count from before the history has no `then`: the splits since are unknown.
    based = (
        counts.sort("basis")
        .join_asof(days.select(basis="date", then="growth"), on="basis")
        .sort("published_date")
    )
    days = days.join_asof(based, left_on="date", right_on="published_date")
    is_fresh = (pl.col("date") - pl.col("counted")).dt.total_days() <= max_age_days
    cap = pl.col("close") * pl.col("shares") * pl.col("growth") / pl.col("then")
    is_clear = (pl.col("basis") >= pl.col("unclear_on")).fill_null(True)
    return days.drop_nulls("adj_close").select(
        "date",
        "adj_close",
        pl.when(is_clear).then("close"),
        market_cap=pl.when(is_fresh, is_clear).then(cap),
    )


def is_true_split(ratio: pl.Expr) -> pl.Expr:
    """Yahoo also books a spin-off as a split, at an odd ratio such as 1.281. It adds no shares."""
    larger = pl.max_horizontal(ratio, 1 / ratio)
    multiples = (larger * denominator for denominator in range(1, _LARGEST_DENOMINATOR + 1))
    return pl.any_horizontal((m / m.round() - 1).abs() < 1e-5 for m in multiples)


def rebased(stored: pl.DataFrame, new: pl.DataFrame, owner: str, column: str) -> pl.DataFrame:
    """Stored rows on the basis of the new ones, by their ratio on the first shared days.

    The rows of an owner (an issuer or an index) that shares no day stay as they are.
    """
    key = [owner, "date"]
    has_close = "close" in stored and "close" in new and new["close"].count() > 0
    if has_close:
        # A day whose quoted close changed too was corrected, and says nothing of the basis.
        closes = new.select(key).join(stored.unique(key), on=key, how="left", maintain_order="left")
        new = new.filter(((new["close"] / closes["close"] - 1).abs() <= _JITTER).fill_null(True))
    fresh = new.select(*key, fresh=column).drop_nulls().unique(key)
    both = stored.join(fresh, on=key, how="left", maintain_order="left")
    ratio = pl.col("fresh") / pl.col(column)
    is_shared, ratios = ratio.is_not_null(), ratio.drop_nulls().head(_LINK_DAYS)
    # Of two middle ratios, that nearer to 1.
    factor = pl.lit(1.0).clip(ratios.quantile(0.5, "lower"), ratios.quantile(0.5, "higher"))
    factor = pl.when(is_shared.any()).then(factor)
    if not has_close:
        factor = pl.when(~_is_correction(column, is_shared, factor)).then(factor)
    factor = factor.over(owner)
    moved = pl.when((factor - 1).abs() > _JITTER).then((pl.col(column) * factor).round_sig_figs(10))
    return both.with_columns(moved.otherwise(column)).drop("fresh")


def _is_correction(column: str, is_shared: pl.Expr, factor: pl.Expr) -> pl.Expr:
    """Whether a new value on the only shared day corrects that day, and is no new basis.

    A small change does, unless it lowers a share's price as a dividend would. A large one does if
    it makes that day's return smaller.
    """
    level = pl.col(column)
    move = (level / level.forward_fill().shift()).filter(is_shared).first()
    is_dividend = (factor < 1) & (column != "level")
    corrects = (
        pl.when(factor.log().abs() < _SMALL_CHANGE)
        .then(~is_dividend)
        .otherwise((move * factor).log().abs() < move.log().abs())
    )
    return (corrects & (is_shared.sum() == 1)).fill_null(False)


def without_jitter(new: pl.DataFrame, stored: pl.DataFrame) -> pl.DataFrame:
    """New rows, with the stored number wherever the two differ only by noise."""
    names = [name for name, dtype in new.schema.items() if dtype.is_float() and name in stored]
    old = new.select("date").join(stored, on="date", how="left", maintain_order="left")
    return new.with_columns(
        pl.when((pl.col(name) / old[name] - 1).abs() <= _JITTER)
        .then(old[name])
        .otherwise(name)
        .alias(name)
        for name in names
    )
