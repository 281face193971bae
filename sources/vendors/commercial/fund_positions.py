"""Checks a fund's par values against their market values."""

import polars as pl

from notchwork.settings.errors import DataError
from notchwork.sources.vendors.commercial.fund_figures import (
    FUND_CURRENCY,
    FX_RATE,
    LOCAL_CURRENCY,
    MARKET_VALUE,
    face_per_par,
    is_ishares_row,
    may_be_foreign,
    value_per_100,
)
from notchwork.sources.vendors.layout import Context, text
from notchwork.sources.vendors.positions import ACCOUNT, LOT, finish_holdings
from notchwork.warehouse.declarations.quotes import LOWEST_PRICE

# Bonds that are priced below this part of most others' price make up hardly any of a fund.
_LEAST_PER_PAR, _MOST_WORTHLESS_SHARE = 0.05, 0.005


def finish_positions(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    if {"par_amount", MARKET_VALUE} <= set(rows.columns):
        if FX_RATE in rows:
            rows = _with_face_values(_without_written_off(rows, context), context)
        elif LOCAL_CURRENCY not in rows and FUND_CURRENCY not in rows:
            _check_one_currency(rows)
        if LOT not in rows and ACCOUNT not in rows:
            # Without identifiers, mortgage pools of one name, coupon and maturity are one bond.
            is_joined = text(rows, "bond_id").str.contains(" ")
            rows = rows.with_columns(pl.when(is_joined).then(text(rows, MARKET_VALUE)).alias(LOT))
    return finish_holdings(rows, context)


def _check_one_currency(rows: pl.DataFrame) -> None:
    """Par values are in each bond's own currency, and market values in the fund's."""
    value = pl.col(MARKET_VALUE).abs()
    per_par = value / pl.when(pl.col("par_amount") != 0).then("par_amount").abs()
    is_foreign = per_par < _LEAST_PER_PAR * per_par.quantile(0.75)
    if rows.select(value.filter(is_foreign).sum() > _MOST_WORTHLESS_SHARE * value.sum()).item():
        bond, par, worth = (
            rows.filter(is_foreign).select("bond_id", "par_amount", MARKET_VALUE).row(0)
        )
        raise DataError(
            f"It has no currency column, but seems to hold bonds in several currencies: {bond} has "
            f"a par value of {par:,.0f} and a market value of {worth:,.0f}. Add a column Local "
            "Currency, even if all have the same."
        )


def _without_written_off(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """So low a price would not be believed, and a bond without a price counts at par."""
    kept = rows.remove(value_per_100(rows).is_between(0, LOWEST_PRICE, "left"))
    if count := rows.height - kept.height:
        context.notes.append(
            f"{count:,} positions that are worth less than {LOWEST_PRICE}% of par are left out"
        )
    return kept


def _with_face_values(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    """iShares' par value is not always face value, which its market value and FX rate show."""
    par = pl.col("par_amount")
    size = face_per_par(rows, par)
    is_of_other_fund = is_ishares_row(rows) & may_be_foreign(rows) & pl.col(FX_RATE).is_null()
    counted, unknown = rows.select(a=(size > 1).sum(), b=is_of_other_fund.sum()).row(0)
    if counted:
        context.notes.append(
            f"{counted:,} par values count bonds, as their market values show, and are "
            "multiplied by the power of ten that brings the price nearest to 100"
        )
    if unknown:
        context.notes.append(
            f"{unknown:,} par values of foreign bonds without an FX rate are left blank, since "
            "they may be the whole positions of a fund that this one holds"
        )
    return rows.with_columns(par_amount=pl.when(~is_of_other_fund).then(par * size))
