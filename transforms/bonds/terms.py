"""Each bond's terms, with its currency's customs in place of blanks."""

from collections.abc import Callable

import polars as pl

from notchwork.models.bonds.dates import DAYS_PER_YEAR
from notchwork.models.bonds.terms import (
    CUSTOMARY_TERMS,
    DAY_COUNTS,
    OTHER_CUSTOMARY_TERMS,
    PERPETUAL_FROM,
    Terms,
)
from notchwork.transforms.common.columns import names_where
from notchwork.transforms.common.timeline import days_of, floats_of
from notchwork.warehouse.declarations.currencies import major_currency
from notchwork.warehouse.declarations.datasets import BONDS

_NEAR_REDEMPTION_YEARS = 0.25


def bond_terms(bonds: pl.DataFrame, issuers: pl.DataFrame) -> pl.DataFrame:
    """A row for each of these rows of `bonds`, with what valuing and comparing it needs."""
    currency = major_currency(pl.coalesce("currency", "issuer_currency"))
    coupon, coupon_type = pl.col("coupon_pct"), pl.col("coupon_type")
    frequency = pl.col("coupon_frequency")
    is_zero = ((coupon == 0) | (coupon.is_null() & (frequency == 0))).fill_null(False)
    is_floating = coupon_type.eq_missing("floating")
    is_fixed = ~is_floating & (is_zero | coupon_type.ne_missing("other"))
    # A zero-coupon bond's yield compounds as that of other bonds in its currency does.
    frequency = pl.when(~is_zero | (frequency != 0)).then(frequency)
    customary_frequency, customary_day_count = (
        currency.replace_strict(
            {name: terms[part] for name, terms in CUSTOMARY_TERMS.items()},
            default=OTHER_CUSTOMARY_TERMS[part],
            return_dtype=dtype,
        )
        for part, dtype in enumerate((pl.Int32, pl.String))
    )
    accrual_date = pl.coalesce("accrual_date", "issue_date")
    assumed = {
        "coupon_type": coupon_type.is_null(),
        "coupon_frequency": frequency.is_null(),
        "day_count": pl.col("day_count").is_null(),
        "accrual_date": accrual_date.is_null(),
        "call_price": pl.col("call_date").is_not_null() & pl.col("call_price").is_null(),
    }
    facts = issuers.select("issuer_id", "is_financial", issuer_currency="currency")
    # Users' own columns stay behind, since they may have any name.
    return (
        bonds.select(BONDS.core.names)
        .join(facts, on="issuer_id", how="left", maintain_order="left")
        .select(
            "bond_id",
            "issuer_id",
            "issue_date",
            "first_coupon_date",
            "is_callable",
            "is_convertible",
            "is_secured",
            "is_subordinated",
            "is_financial",
            currency=currency,
            maturity_date=pl.when(pl.col("maturity_date") < PERPETUAL_FROM).then("maturity_date"),
            coupon_pct=pl.when(is_zero).then(0.0).otherwise(coupon),
            is_fixed=is_fixed,
            coupon_frequency=pl.coalesce(frequency, customary_frequency),
            day_count=pl.coalesce("day_count", customary_day_count).cast(pl.Enum(DAY_COUNTS)),
            accrual_date=accrual_date,
            # A coupon that steps up or is paid in kind is not known even up to the call date.
            call_date=pl.when(is_fixed | is_floating, pl.col("call_date") < PERPETUAL_FROM).then(
                "call_date"
            ),
            call_price=pl.col("call_price").fill_null(100.0),
            ex_dividend_days=pl.col("ex_dividend_days").fill_null(0),
            assumed_terms=names_where(assumed).cast(pl.Categorical),
        )
    )


def term_arrays(terms: pl.DataFrame) -> Terms:
    """Rows of `bond_terms`, as the models take them."""
    return Terms(
        coupon_pct=floats_of(terms["coupon_pct"]),
        frequency=terms["coupon_frequency"].cast(pl.Int64).to_numpy(),
        day_count=terms["day_count"].to_physical().cast(pl.Int64).to_numpy(),
        maturity_date=days_of(terms["maturity_date"]),
        accrual_date=days_of(terms["accrual_date"]),
        first_coupon_date=days_of(terms["first_coupon_date"]),
        call_date=days_of(terms["call_date"]),
        call_price=floats_of(terms["call_price"]),
        ex_dividend_days=terms["ex_dividend_days"].cast(pl.Int64).to_numpy(),
        is_fixed_to_maturity=terms["is_fixed"].to_numpy(),
    )


def years_to_maturity(day: str) -> pl.Expr:
    """From the date in that column, and 0 once the bond has matured."""
    return (pl.col("maturity_date") - pl.col(day)).dt.total_days().clip(0) / DAYS_PER_YEAR


def is_near_redemption(column: Callable[[str], pl.Expr] = pl.col) -> pl.Expr:
    """Whether a bond is within three months of its maturity, or of the call that it trades to.

    A few cents on its price then move its spread by hundreds of basis points.
    """
    to_workout = (column("workout_date") - column("date")).dt.total_days() / DAYS_PER_YEAR
    years_left = pl.min_horizontal(column("years_to_maturity"), to_workout)
    return (years_left < _NEAR_REDEMPTION_YEARS).fill_null(False)
