"""Each bond at issue: its size, life, ratings, spreads and liquidity."""

import numpy as np
import polars as pl

from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.common.columns import (
    notch_of,
    reason,
    rounded_notch,
    with_arrays,
    with_letters,
)
from notchwork.transforms.common.extra_columns import bond_extra_names
from notchwork.transforms.common.market_data import Curves, ExchangeRates
from notchwork.transforms.common.timeline import days_of, floats_of
from notchwork.transforms.measures.data_warnings import with_bond_warnings
from notchwork.warehouse.declarations.codes import AGENCIES
from notchwork.warehouse.declarations.currencies import major_currency
from notchwork.warehouse.declarations.datasets import BENCHMARKS, BONDS, Core
from notchwork.warehouse.declarations.marts.wide import BOND_MEASURES, ISSUER_MEASURES

DAYS_PER_YEAR = 365.25


def measure_bonds(issuers: pl.DataFrame, core: Core, settings: MeasureSettings) -> pl.DataFrame:
    """Joins each bond to its issuer's observation on the issue date, and adds its own measures.

    A bond without an issue date is left out. `core` may hold `doubts`, which are rows of
    quality.doubted_inputs.
    """
    dated = core["bonds"].drop_nulls("issue_date")
    own_ratings = [f"{who}_{form}" for who in AGENCIES for form in ("notch", "rating")]
    issuer_only = [name for name in ISSUER_MEASURES.names if name not in BOND_MEASURES.names]
    at_issue = issuers.filter("is_issue_date").drop(*own_ratings, *issuer_only, strict=False)
    at_issue = at_issue.rename(
        {"agency_notch": "issuer_agency_notch", "agency_rating": "issuer_agency_rating"}
    )
    terms = dated.select(BONDS.core.names).drop("source_file", "source_line")
    extras = dated.drop(BONDS.core.names).rename(bond_extra_names(dated.columns, at_issue.columns))

    years = (pl.col("maturity_date") - pl.col("issue_date")).dt.total_days() / DAYS_PER_YEAR
    notches = {f"{agency}_notch": notch_of(pl.col(f"rating_{agency}")) for agency in AGENCIES}
    bonds = (
        terms.hstack(extras.get_columns())
        .with_columns(as_of_date="issue_date")
        .join(at_issue, on=["issuer_id", "as_of_date"], how="left", maintain_order="left")
        .with_columns(
            pl.coalesce("currency", major_currency(pl.col("issuer_currency"))),
            issue_year=pl.col("issue_date").dt.year(),
            maturity_years=years,
            rounded_maturity_years=(years * 12).round().cast(pl.Int64),
            agency_notch=rounded_notch(pl.mean_horizontal(notches.values())),
            **notches,
        )
    )
    # NumPy divides exactly, so 120 months are 10 years and no more.
    rounded = floats_of(bonds["rounded_maturity_years"]) / 12
    fx = ExchangeRates(core["fx"], settings.freshness.market_data_days)
    amount, days = floats_of(bonds["amount"]), days_of(bonds["issue_date"])
    currency = bonds["amount_currency"].fill_null(bonds["currency"])
    bonds = with_arrays(
        bonds,
        {
            "rounded_maturity_years": rounded,
            "amount_eur": amount * fx.convert(currency, "EUR", days),
            "amount_usd": amount * fx.convert(currency, "USD", days),
        },
    )
    bonds = _with_spreads(bonds, Curves(core["rates"], settings.freshness.market_data_days))
    bid_ask = _bid_ask(core["bond_quotes"], terms, settings.spreads.bid_ask_days)
    bonds = bonds.join(bid_ask, on="bond_id", how="left", maintain_order="left")
    if "doubts" in core:
        bonds = with_bond_warnings(bonds, core["doubts"], settings.freshness)
    return with_letters(bonds, *AGENCIES, "agency")


def _with_spreads(bonds: pl.DataFrame, curves: Curves) -> pl.DataFrame:
    """From the spread, else the yield, else a fixed coupon. A perpetual takes the long end."""
    days = days_of(bonds["issue_date"])
    tenors = floats_of(bonds["maturity_years"].fill_null(np.finfo(float).max))
    curve_bp = {
        name: pl.lit(
            pl.Series(1e4 * curves.rate(bonds["currency"], days, tenors, name), nan_to_null=True)
        )
        for name in BENCHMARKS
    }
    quoted, benchmark = pl.col("spread_bp"), pl.col("spread_benchmark")
    quoted_over = (
        pl.when(benchmark == "swap").then(curve_bp["swap"]).otherwise(curve_bp["government"])
    )
    coupon = pl.when(pl.col("coupon_type") == "fixed").then("coupon_pct")
    for name, curve in curve_bp.items():
        candidates = {
            "spread": pl.when(benchmark == name)
            .then(quoted)
            .otherwise(quoted + quoted_over - curve),
            "yield": 100 * pl.col("yield_pct") - curve,
            "coupon": 100 * coupon - curve,
        }
        spread = pl.coalesce(candidates.values())
        source = pl.coalesce(reason(how, value.is_not_null()) for how, value in candidates.items())
        status = pl.coalesce(
            reason("ok", spread.is_not_null()),
            reason("missing_input", pl.coalesce(quoted, "yield_pct", coupon).is_null()),
            pl.lit("no_rate"),
        )
        bonds = bonds.with_columns(
            spread.alias(f"spread_{name}_bp"),
            source.alias(f"spread_{name}_source"),
            status.alias(f"spread_{name}_status"),
        )
    return bonds


def _bid_ask(quotes: pl.DataFrame, bonds: pl.DataFrame, days: int) -> pl.DataFrame:
    """The mean of 100 (ask - bid) / mid over the first quote days, without days at or below 0."""
    bid, ask = pl.col("bid"), pl.col("ask")
    first = (
        quotes.drop_nulls(["bid", "ask"])
        .join(bonds.select("bond_id", "issue_date"), on="bond_id")
        .filter(pl.col("date") >= pl.col("issue_date"))
        .sort("bond_id", "date")
        .filter(pl.int_range(pl.len()).over("bond_id") < days)
        .filter(ask > bid)
    )
    # Lists keep the order of each sum, and so its last digit, the same in every run.
    widths = first.group_by("bond_id").agg(bid_ask_pct=200 * (ask - bid) / (ask + bid))
    return widths.with_columns(pl.col("bid_ask_pct").list.mean())
