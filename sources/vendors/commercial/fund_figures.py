"""Compares a fund's figures for each bond with those of a plain fixed-coupon bullet bond.

A fund's file gives a coupon and a maturity for everything that it holds. Only its duration and its
market value show that a holding is a floater, a hybrid, a convertible, or repaid in instalments.
"""

import polars as pl

from notchwork.models.bonds.prices import yield_to_price
from notchwork.models.bonds.terms import CUSTOMARY_TERMS, OTHER_CUSTOMARY_TERMS, PERPETUAL_FROM
from notchwork.sources.vendors.layout import AS_OF, Field, helper, number, text

MARKET_VALUE, FX_RATE = helper("number", "market value"), helper("number", "fx rate")
TO_MATURITY, TO_WORST = helper("yield_pct", "to maturity"), helper("yield_pct", "to worst")
PAR, COUPON = helper("number", "par value"), helper("number", "coupon")
MATURITY, DURATION = helper("date", "maturity"), helper("number", "duration")
NOTIONAL, LOCAL_CURRENCY = helper("number", "notional"), helper("text", "market currency")
FUND_CURRENCY = helper("text", "currency")
FIGURES = {
    MARKET_VALUE: Field("Market Value", strip="[$€£]", is_check_only=True),
    NOTIONAL: Field("Notional Value", strip="[$€£]", is_check_only=True),
    FX_RATE: Field("FX Rate", is_check_only=True),
    TO_MATURITY: Field("YTM (%)", is_check_only=True),
    TO_WORST: Field("Yield to Worst (%)", is_check_only=True),
    PAR: Field("Par Value", is_check_only=True),
    COUPON: Field("Coupon (%)", is_check_only=True),
    MATURITY: Field("Maturity", is_check_only=True),
    # It is to maturity even where the bond trades to a call.
    DURATION: Field("Mod. Duration", is_check_only=True),
}
"""The columns of iShares' files that the comparison reads."""

# A position that is worth over 20 times its "par value" is counted in bonds, not in money.
_MOST_PER_PAR = 20
_LEAST_DURATION_GAP_YEARS, _LEAST_DURATION_RATIO = 1, 1.5
# Coupons and yields are rounded, and coupon dates and day counts are only the customary ones.
_MOST_VALUE_GAP = 0.1
_HIGHEST_YIELD_PCT = 50


def may_be_foreign(rows: pl.DataFrame) -> pl.Expr:
    """Whether a bond may be in another currency than the fund's."""
    local, reporting = _code(rows, LOCAL_CURRENCY), _code(rows, FUND_CURRENCY)
    is_foreign = local != reporting if FUND_CURRENCY in rows else local.drop_nulls().n_unique() > 1
    return is_foreign.fill_null(False)


def has_worse_call(rows: pl.DataFrame) -> pl.Expr:
    """Whether the yield to worst is below that to maturity. Both are rounded to a basis point."""
    return number(rows, TO_MATURITY) - number(rows, TO_WORST) > 0.015


def has_capped_yield(rows: pl.DataFrame) -> pl.Expr:
    """iShares shows this in place of any higher yield, so it gives no price."""
    return number(rows, TO_MATURITY) == _HIGHEST_YIELD_PCT


def is_ishares_row(rows: pl.DataFrame) -> pl.Expr:
    """Whether a row has iShares' mark: a notional value that repeats the market value."""
    return (number(rows, NOTIONAL) == number(rows, MARKET_VALUE)).fill_null(False)


def local_per_fund_currency(rows: pl.DataFrame) -> pl.Expr:
    """iShares' FX rate. Other files may quote theirs either way, so they have none here."""
    return pl.when(is_ishares_row(rows)).then(number(rows, FX_RATE))


def face_per_par(rows: pl.DataFrame, par: pl.Expr) -> pl.Expr:
    """The face value of one unit of "par value": 1, or the size of a bond where it counts bonds."""
    worth = _local_value(rows) / pl.when(par != 0).then(par)
    return pl.when(worth > _MOST_PER_PAR).then(10 ** worth.log10().round()).otherwise(1)


def value_per_100(rows: pl.DataFrame) -> pl.Expr:
    """The market value of 100 of face value, in the bond's own currency."""
    par = number(rows, PAR)
    return 100 * _local_value(rows) / (par * face_per_par(rows, par))


def compared_with_plain(rows: pl.DataFrame) -> pl.DataFrame:
    """Each row's clean `price` as a plain bond at the file's YTM, and whether it `is_not_plain`.

    A row that lacks the figures has no such price, and counts as plain.
    """
    if not {AS_OF, TO_MATURITY, COUPON, MATURITY} <= set(rows.columns):
        blank = rows.with_columns(price=pl.lit(None, pl.Float64), is_not_plain=False)
        return blank.select("price", "is_not_plain")
    frequencies = {currency: terms[0] for currency, terms in CUSTOMARY_TERMS.items()}
    frequency = _code(rows, LOCAL_CURRENCY).fill_null(_code(rows, FUND_CURRENCY)).fill_null("USD")
    frequency = frequency.replace_strict(frequencies, default=OTHER_CUSTOMARY_TERMS[0])
    is_dated = (pl.col(MATURITY).dt.year() >= 1900) & (pl.col(MATURITY) < PERPETUAL_FROM)
    maturity = pl.when(is_dated).then(MATURITY)
    true_yield = pl.when(~has_capped_yield(rows)).then(TO_MATURITY)
    given = rows.with_columns(true_yield, frequency=frequency, maturity=maturity)
    plain = yield_to_price(
        given[TO_MATURITY],
        given[AS_OF],
        given["maturity"],
        given[COUPON],
        coupon_frequency=given["frequency"],
    )
    values = {
        "price": plain.price,
        "dirty_price": plain.price + plain.accrued,
        "duration": plain.modified_duration,
    }
    rows = rows.with_columns(pl.Series(name, v, nan_to_null=True) for name, v in values.items())
    own = number(rows, DURATION)
    shorter = pl.min_horizontal(own, "duration")
    gap = (own - pl.col("duration")).abs()
    has_other_duration = gap > pl.max_horizontal(
        _LEAST_DURATION_GAP_YEARS, (_LEAST_DURATION_RATIO - 1) * shorter
    )
    value = value_per_100(rows)
    # A distressed bond is valued without its accrued interest.
    value_gap = pl.min_horizontal((value / pl.col(n)).log().abs() for n in ("price", "dirty_price"))
    is_not_plain = has_other_duration | (value_gap.is_finite() & (value_gap > _MOST_VALUE_GAP))
    return rows.select("price", is_not_plain=is_not_plain.fill_null(False))


def _code(rows: pl.DataFrame, name: str) -> pl.Expr:
    return text(rows, name).str.strip_chars().str.to_uppercase()


def _local_value(rows: pl.DataFrame) -> pl.Expr:
    return number(rows, MARKET_VALUE) * local_per_fund_currency(rows)
