"""Matches bonds to the index of their currency, date, letter class and maturity band."""

import polars as pl

from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.common.market_data import Curves
from notchwork.transforms.common.timeline import Timeline, days_of, floats_of
from notchwork.warehouse.declarations.codes import (
    CLASS_BY_NOTCH,
    HIGH_YIELD,
    LAST_INVESTMENT_GRADE,
)
from notchwork.warehouse.declarations.currencies import major_currency
from notchwork.warehouse.declarations.datasets import Core

_SERIES = ["currency", "rating_class", "min_years", "max_years"]


def match_index(
    bonds: pl.DataFrame,
    notch_column: str,
    core: Core,
    settings: MeasureSettings,
    single_high_yield: bool = False,
) -> pl.DataFrame:
    """Adds the matched index, its spread, and the bond's spread over the same benchmark.

    The class with the bond's band comes first, then the class without a band, then for
    speculative grade `HY` in the same two ways. `single_high_yield` goes straight to `HY`.
    """
    spreads = _index_spreads(core, settings)
    notch = pl.col(notch_column).cast(pl.Int32)
    is_speculative = notch > LAST_INVESTMENT_GRADE
    own_class = notch.replace_strict(CLASS_BY_NOTCH, default=None, return_dtype=pl.String)
    classes = (
        pl.when(~(is_speculative & single_high_yield)).then(own_class),
        pl.when(is_speculative).then(pl.lit(HIGH_YIELD)),
    )
    bonds = bonds.with_row_index("_row")
    wanted = pl.concat(
        bonds.select(
            "_row",
            major_currency(pl.col("currency")),
            "issue_date",
            years=pl.col("rounded_maturity_years").fill_null(float("inf")),
            rating_class=rating_class,
            choice=choice,
        )
        for choice, rating_class in enumerate(classes)
    )

    low, high = pl.col("min_years").fill_null(0), pl.col("max_years").fill_null(float("inf"))
    has_band = pl.col("min_years").is_not_null() | pl.col("max_years").is_not_null()
    series = spreads.select("series", *_SERIES).unique("series")
    candidates = wanted.join(series, on=["currency", "rating_class"])
    history = Timeline(spreads, "series")
    rows = history.last(
        candidates["series"], days_of(candidates["issue_date"]), settings.freshness.market_data_days
    )
    is_lowest = low == low.filter(has_band).min().over("_row", "choice")
    years = pl.col("years")
    best = (
        candidates.with_columns(history.values(name, rows) for name in ("benchmark", "spread_bp"))
        .drop_nulls("spread_bp")
        .filter(~has_band | (((years > low) | (is_lowest & (years == low))) & (years <= high)))
        .sort("_row", "choice", ~has_band, high - low, low)
        .unique("_row", keep="first")
        .select(
            "_row",
            pl.col("min_years", "max_years", "benchmark", "spread_bp").name.prefix("index_"),
            index_class="rating_class",
        )
    )
    benchmark = pl.col("index_benchmark")
    return (
        bonds.drop(set(best.columns) - {"_row"}, strict=False)
        .join(best, on="_row", how="left", maintain_order="left")
        .drop("_row")
        .with_columns(
            matched_spread_bp=pl.when(benchmark == "swap")
            .then("spread_swap_bp")
            .when(benchmark == "government")
            .then("spread_government_bp")
        )
    )


def _index_spreads(core: Core, settings: MeasureSettings) -> pl.DataFrame:
    """An index without a spread gets its yield less the curve at the middle of its band.

    A band that is open above has no middle, and takes its lower end.
    """
    indices = core["bond_indices"]
    spread = pl.col("spread_bp")
    if indices["spread_bp"].has_nulls():
        middle = (pl.col("min_years").fill_null(0) + pl.col("max_years")) / 2
        tenor = pl.coalesce(middle, "min_years", settings.spreads.index_tenor_years)
        tenors, days = floats_of(indices.select(tenor).to_series()), days_of(indices["date"])
        curves = Curves(core["rates"], settings.freshness.market_data_days)
        government, swap = (
            pl.Series(curves.rate(indices["currency"], days, tenors, curve), nan_to_null=True)
            for curve in ("government", "swap")
        )
        curve = pl.when(pl.col("benchmark") == "swap").then(swap).otherwise(government)
        spread = pl.coalesce(spread, 100 * pl.col("yield_pct") - 1e4 * curve)
    series = pl.struct(_SERIES).rle_id().cast(pl.String)
    return indices.with_columns(spread, series=series).drop_nulls("spread_bp")
