"""What holdings of any layout may say about a position: its lots, and that it is short."""

import polars as pl

from notchwork.sources.vendors.layout import Context, Field, Filter, flag, helper
from notchwork.warehouse.declarations.datasets import HOLDINGS

LOT, _IS_SHORT = helper("text", "lot"), helper("flag", "short")
ACCOUNT = helper("text", "account")
_NUMBERED = "Lot|Lot ID|Lot Number|Tax Lot"
POSITION_FILTER = Filter(_NUMBERED, drop="total")
POSITION_FIELDS = {
    # Where the account does not name the portfolio, its positions are lots of the whole.
    LOT: Field(f"{_NUMBERED}|Purchase Date|Acquisition Date|Date Acquired|Trade Date|Account"),
    ACCOUNT: Field(
        "Account Number|Account No|Account ID|Account Name", gaps=r".*\btotals?:?|all( accounts)?"
    ),
    _IS_SHORT: flag("Long/Short|L/S|Side|Direction", "^(s|short|sell|sold)$"),
}


def finish_holdings(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """Puts short positions below zero, and adds up the lots of a position."""
    if "par_amount" not in rows:
        return rows
    par = pl.col("par_amount")
    if _IS_SHORT in rows:
        rows = rows.with_columns(par_amount=pl.when(_IS_SHORT).then(-par.abs()).otherwise(par))
    if LOT not in rows and ACCOUNT not in rows:
        return rows
    # A position with a lot that cannot be read stays in pieces, for validation to reject.
    key = list(HOLDINGS.key)
    is_whole = pl.all_horizontal(pl.col(*key, "par_amount").is_not_null()).all().over(key)
    if LOT not in rows:
        # So does one with a row for no single account, or with two amounts for one account.
        has_one_amount = (par.n_unique() == 1).over(*key, ACCOUNT)
        rows = rows.with_columns(_is_clear=has_one_amount & pl.col(ACCOUNT).is_not_null())
        is_whole &= pl.col("_is_clear").all().over(key)
    # A row that repeats a lot is a duplicate, as in any table.
    parts = [name for name in (ACCOUNT, LOT) if name in rows]
    lots = par.filter(pl.struct(*parts, "par_amount").is_first_distinct())
    added = rows.with_columns(
        par_amount=pl.when(is_whole).then(lots.sum().over(key)).otherwise(par)
    )
    added = added.filter(~is_whole | pl.struct(key).is_first_distinct())
    if added.height < rows.height:
        context.notes.append("The lots of each position are added up")
    return added.drop("_is_clear", strict=False)
