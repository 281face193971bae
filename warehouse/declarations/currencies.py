"""Currencies that are quoted in hundredths, as expressions that checks and measures share."""

import polars as pl

from notchwork.warehouse.declarations.codes import MINOR_CURRENCIES


def major_currency(currency: pl.Expr) -> pl.Expr:
    """GBP for pence, and so on."""
    return currency.replace(MINOR_CURRENCIES)


def major_units(currency: pl.Expr) -> pl.Expr:
    """What one unit of the currency is in its major currency."""
    return pl.when(currency.is_in(list(MINOR_CURRENCIES))).then(0.01).otherwise(1.0)
