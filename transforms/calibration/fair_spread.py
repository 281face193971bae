"""The fair spread: what like bonds of other issuers paid in a like market."""

import numpy as np
import polars as pl

from notchwork.settings import Settings
from notchwork.transforms.calibration.crossfit import Input, learn_and_predict, learning_rows
from notchwork.transforms.measures.columns import reason, with_arrays
from notchwork.transforms.measures.indices import match_index
from notchwork.transforms.measures.market_data import Curves
from notchwork.transforms.measures.timeline import days_of, floats_of
from notchwork.warehouse.declarations.calibration import FAIR_SPREAD_ACCURACY
from notchwork.warehouse.declarations.datasets import Core

# Spreads are fitted as asinh(spread / this): a logarithm that also takes small and negative ones.
_SCALE_BP = 100.0
_PERPETUAL_YEARS = 50.0
_BAA2 = 9
# A bond is priced only if other issuers' bonds come this near its calibrated rating.
_NEAR_NOTCHES = 2


def _compressed(spread_bp: pl.Expr) -> pl.Expr:
    return (spread_bp / _SCALE_BP).arcsinh()


_YEARS = pl.col("maturity_years").fill_null(_PERPETUAL_YEARS).clip(0.5, _PERPETUAL_YEARS)
_INPUTS = {
    name: Input(value, sign, "all", name)
    for name, (value, sign) in {
        # Spreads hardly differ above AA, and below CCC they follow the recovery.
        "rating": (pl.col("calibrated_score").clip(3, 18), 1),
        "speculative": (1 - pl.col("investment_grade_probability"), 1),
        "debt_beta": (pl.col("debt_beta").clip(0, 1), 1),
        "class_index": (_compressed(pl.col("calibrated_index")), 1),
        "market_index": (_compressed(pl.col("market_index")), 1),
        "maturity": (_YEARS.log(), 0),
        "amount": (pl.coalesce("amount_eur", "amount_usd").clip(1e6, 1e11).log(), 0),
        "short_rate": (pl.col("short_rate"), 0),
        "long_rate": (pl.col("long_rate"), 0),
        "is_subordinated": (pl.col("is_subordinated"), 1),
        "is_secured": (pl.col("is_secured"), 0),
        "is_callable": (pl.col("is_callable"), 0),
        "is_rule_144a": (pl.col("is_rule_144a"), 0),
        **{name: (pl.col(name), None) for name in ("currency", "coupon_type", "issue_year")},
    }.items()
}


def with_fair_spread(
    bonds: pl.DataFrame, core: Core, settings: Settings
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """The bonds with the `FAIR_SPREAD` columns, and the rows of results.fair_spread_accuracy.

    The benchmark is government, unless more bonds have a spread over swap.
    """
    is_swap = bonds["spread_swap_bp"].count() > bonds["spread_government_bp"].count()
    benchmark = "swap" if is_swap else "government"
    actual = pl.col(f"spread_{benchmark}_bp")
    market = _with_market(bonds, core, settings, benchmark)
    unfit = pl.coalesce(
        reason("convertible", pl.col("is_convertible")),
        reason("no_calibrated_rating", pl.col("calibrated_score").is_null()),
    )
    rows = learning_rows(market, _INPUTS, _compressed(actual), actual.is_not_null())
    usable = rows.filter(market.select(unfit.is_null()).to_series())
    _, found = learn_and_predict(usable, _INPUTS, settings.calibration, least_sd=0)
    value = rows.select("row").join(found, on="row", how="left", maintain_order="left")["value"]

    is_unlike = pl.lit(_is_unlike(rows, usable))
    fair = pl.when(~is_unlike).then(_SCALE_BP * value.sinh())
    columns = {
        "fair_spread_bp": fair,
        "fair_spread_benchmark": reason(benchmark, fair.is_not_null()),
        "spread_gap_bp": actual - fair,
        "fair_spread_status": pl.coalesce(
            unfit,
            reason("too_few_spreads", pl.lit(value.is_null())),
            reason("no_like_bonds", is_unlike),
            pl.lit("ok"),
        ),
    }
    return bonds.with_columns(**columns), _accuracy(market.with_columns(**columns), actual)


def _is_unlike(rows: pl.DataFrame, usable: pl.DataFrame) -> pl.Series:
    """Where a bond's rating lies far beyond those of all other issuers' bonds with a spread."""
    flags = []
    for rating in (pl.col("rating"), -pl.col("rating")):
        ends = usable.drop_nulls("outcome").group_by("issuer_id").agg(end=rating.max())
        # The furthest of the other issuers is one of the furthest two.
        others = (
            pl.when(pl.col("issuer_id") != issuer).then(end)
            for issuer, end in ends.top_k(2, by="end").iter_rows()
        )
        flags.append(rating > pl.max_horizontal(pl.lit(None, pl.Float64), *others) + _NEAR_NOTCHES)
    return rows.select(pl.any_horizontal(flags).fill_null(False)).to_series()


def _with_market(
    bonds: pl.DataFrame, core: Core, settings: Settings, benchmark: str
) -> pl.DataFrame:
    """Adds the curve's ends, and three indices' spreads moved to the benchmark."""
    curves = Curves(core["rates"], settings.measures.freshness.market_data_days)
    currency, days = bonds["currency"], days_of(bonds["issue_date"])
    years = floats_of(bonds.select(_YEARS).to_series())
    other = "government" if benchmark == "swap" else "swap"
    gap_bp = 1e4 * (
        curves.rate(currency, days, years, other) - curves.rate(currency, days, years, benchmark)
    )
    found = {
        "short_rate": curves.rate(currency, days, 1.0, benchmark, other),
        "long_rate": curves.rate(currency, days, 10.0, benchmark, other),
    }
    for name, notch in (
        ("calibrated_index", pl.col("calibrated_notch")),
        ("agency_index", pl.col("agency_notch")),
        ("market_index", pl.lit(_BAA2)),
    ):
        matched = match_index(bonds.with_columns(notch=notch), "notch", core, settings.measures)
        is_other = matched["index_benchmark"].eq_missing(other).to_numpy()
        found[name] = floats_of(matched["index_spread_bp"]) + np.where(is_other, gap_bp, 0)
    return with_arrays(bonds, found)


def _accuracy(bonds: pl.DataFrame, actual: pl.Expr) -> pl.DataFrame:
    priced = bonds.drop_nulls("spread_gap_bp")
    comparisons = [("all", priced, "fair_spread", "fair_spread_bp")]
    for index in ("calibrated_index", "agency_index"):
        sample = priced.drop_nulls(index)
        comparisons += [(index, sample, "fair_spread", "fair_spread_bp")]
        comparisons += [(index, sample, "index_spread", index)]
    rows = []
    for name, sample, predictor, column in comparisons:
        if sample.height:
            errors = floats_of(sample.select(pl.col(column) - actual).to_series())
            scores = np.abs(errors).mean(), np.sqrt(np.square(errors).mean()), errors.mean()
            rows.append((name, predictor, sample.height, *scores))
    return pl.DataFrame(rows, FAIR_SPREAD_ACCURACY.schema, orient="row")
