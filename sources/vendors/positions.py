"""What holdings of any layout may say about a position: its lots, and that it is short."""

import polars as pl

from notchwork.sources.vendors.layout import Context, Field, Filter, flag, helper
from notchwork.warehouse.declarations.datasets import HOLDINGS

LOT, _IS_SHORT = helper("text", "lot"), helper("flag", "short")
ACCOUNT = helper("text", "account")
_TOTAL = (
    r"(?i)\b(sub)?totals?:?$|^totals? (\(|all\b|portfolio$)"
    r"|^(all( accounts)?|consolidated|combined)$"
)
# An account may also have such a name, as in Total Return, so the amounts have a say.
_LIKE_TOTAL = r"(?i)^(sub)?total\b"
_KEY, _PAR = list(HOLDINGS.key), pl.col("par_amount")
_NUMBERED = "Lot|Lot ID|Lot Number|Tax Lot"
POSITION_FILTER = Filter(_NUMBERED, drop="total")
POSITION_FIELDS = {
    # Where the account does not name the portfolio, its positions are lots of the whole.
    LOT: Field(f"{_NUMBERED}|Purchase Date|Acquisition Date|Date Acquired|Trade Date|Account"),
    ACCOUNT: Field(
        "Account Number|Account No|Account ID|Account Name|Client Account ID", gaps="-+|n/a"
    ),
    _IS_SHORT: flag("Long/Short|L/S|Side|Direction", "^(s|short|sell|sold)$"),
}


def finish_holdings(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Puts short positions below zero, and adds up the lots of a position."""
    if "par_amount" not in rows:
        return rows
    if _IS_SHORT in rows:
        rows = rows.with_columns(par_amount=pl.when(_IS_SHORT).then(-_PAR.abs()).otherwise(_PAR))
    parts = [name for name in (ACCOUNT, LOT) if name in rows]
    given = rows.select(*_KEY, *parts, _PAR).drop_nulls([*_KEY, "par_amount"])
    if repeats := given.height - given.n_unique():
        context.notes.append(
            f"{repeats:,} rows repeat a position with its amount, and count once. If they are "
            "other lots or accounts, number them in a column Lot"
        )
    return _lots_added(rows, parts, context) if parts else rows


def _lots_added(rows: pl.DataFrame, parts: list[str], context: Context) -> pl.DataFrame:
    """A position whose sum is in doubt stays in pieces, for validation to reject."""
    is_clear = pl.all_horizontal(pl.col(*_KEY, "par_amount").is_not_null())
    if LOT not in rows:
        is_clear &= pl.col(ACCOUNT).is_not_null() & (_PAR.n_unique() == 1).over(*_KEY, ACCOUNT)
    has_total = _has_total(rows, parts)
    if has_total.any():
        context.notes.append("Positions with a row for their total are not added up: delete it")
    is_whole = rows.with_columns(_is_clear=is_clear & ~pl.lit(has_total)).select(
        pl.col("_is_clear").all().over(_KEY)
    )["_is_clear"]
    # A row that repeats a lot is a duplicate, as in any table.
    lots = _PAR.filter(pl.struct(*parts, _PAR).is_first_distinct())
    added = rows.with_columns(
        par_amount=pl.when(is_whole).then(lots.sum().over(_KEY)).otherwise(_PAR)
    ).filter(pl.struct(_KEY).is_first_distinct() | ~is_whole)
    if added.height < rows.height:
        context.notes.append("The lots of each position are added up")
    return added


def _has_total(rows: pl.DataFrame, parts: list[str]) -> pl.Series:
    """Whether a row's position has a total beside its parts, by that row's name or its amount."""
    names = pl.col(parts).cast(pl.String).str.strip_chars()
    marked = rows.with_columns(
        _total=pl.coalesce(pl.when(names.str.contains(_TOTAL)).then(names)),
        _may_be=pl.any_horizontal(names.str.contains(_LIKE_TOTAL)).fill_null(False)
        | pl.col(parts[-1]).is_null(),
    )
    may_be = pl.col("_may_be")
    positions = marked.group_by(_KEY).agg(
        # Rows that all have one such name are an account's lots.
        is_named=pl.col("_total").n_unique() > 1,
        is_sum=may_be.any() & _PAR.filter(may_be).sum().is_close(_PAR.filter(~may_be).sum()),
        has_three_rows=pl.len() > 2,
    )
    # Round amounts also add up by chance, but not in most of a file's longer positions.
    sums = positions.filter("has_three_rows")["is_sum"]
    has_sums = sums.sum() > max(1, sums.len() / 2)
    found = rows.select(_KEY).join(positions, on=_KEY, how="left", maintain_order="left")
    return (found["is_named"] | (found["is_sum"] & has_sums)).fill_null(False)
