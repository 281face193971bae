"""What checks and measures both know of currencies: their hundredths, and their usual worth."""

import polars as pl

from notchwork.warehouse.declarations.codes import MINOR_CURRENCIES

TYPICAL_PER_USD = {
    "AUD": 1.5,
    "BGN": 1.8,
    "BRL": 5.4,
    "CAD": 1.4,
    "CHF": 0.88,
    "CNY": 7.2,
    "CZK": 23,
    "DKK": 6.9,
    "EUR": 0.93,
    "GBP": 0.78,
    "HKD": 7.8,
    "HUF": 370,
    "IDR": 16000,
    "ILS": 3.7,
    "INR": 84,
    "ISK": 140,
    "JPY": 150,
    "KRW": 1400,
    "MXN": 18,
    "MYR": 4.6,
    "NOK": 11,
    "NZD": 1.7,
    "PHP": 57,
    "PLN": 4.0,
    "RON": 4.6,
    "SEK": 11,
    "SGD": 1.3,
    "THB": 35,
    "ZAR": 18,
}
"""Units for a dollar: means of the ECB's reference rates for 2024, to two digits."""


def major_currency(currency: pl.Expr) -> pl.Expr:
    """GBP for pence, and so on."""
    return currency.replace(MINOR_CURRENCIES)


def major_units(currency: pl.Expr) -> pl.Expr:
    """What one unit of the currency is in its major currency."""
    return pl.when(currency.is_in(list(MINOR_CURRENCIES))).then(0.01).otherwise(1.0)
