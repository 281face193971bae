"""The descriptive tables of the study `systematic_risk`: means, and splits at the median beta."""

from collections.abc import Iterator
from itertools import product

import numpy as np
import polars as pl

from notchwork.models.econometrics.diagnostics import welch_test
from notchwork.transforms.common.timeline import floats_of
from notchwork.transforms.studies.records import Record
from notchwork.transforms.studies.result_store import ResultStore, Study
from notchwork.warehouse.declarations.results.risk_tables import MEDIAN_SPLITS, RISK_SUMMARY

_SPREAD = "spread_government_bp"
AVERAGED = (
    _SPREAD,
    "maturity_years",
    "equity_beta",
    "equity_residual_vol_weekly",
    "equity_total_vol_weekly",
    "debt_beta",
    "debt_residual_vol_weekly",
    "debt_total_vol_weekly",
)


def store_means(results: ResultStore, bonds: pl.DataFrame) -> None:
    for breakdown in ("all", "letter", "year"):
        category = pl.lit("all") if breakdown == "all" else pl.col(breakdown)
        means = (
            bonds.with_columns(category=category)
            .group_by("category", maintain_order=True)
            .agg(
                pl.col(AVERAGED).mean(),
                n_bonds=pl.len(),
                n_with_beta=pl.col("debt_beta").count(),
                amount_usd_m=pl.col("amount_usd").mean() / 1e6,
                median_debt_beta=pl.col("debt_beta").median(),
            )
            .sort("category")
            .with_row_index("sort_order", 1)
        )
        results.add_frame(RISK_SUMMARY, means.with_columns(breakdown=pl.lit(breakdown)))


def store_median_splits(study: Study, bonds: pl.DataFrame) -> None:
    """Each period is split at its own median, which all its classes and maturities share."""
    for period, beta in product(("whole", "calm"), ("equity_beta", "debt_beta")):
        rows = bonds.select(_SPREAD, beta, "crisis", "basel_class", "maturity_group").drop_nulls()
        rows = rows.filter(~pl.col("crisis")) if period == "calm" else rows
        study.add(MEDIAN_SPLITS, _splits(study, rows, beta), period=period, beta=beta)


def _splits(study: Study, bonds: pl.DataFrame, beta: str) -> Iterator[Record]:
    median = bonds[beta].median()
    classes = [*bonds["basel_class"].unique().sort(), "all"]
    for place, (basel, maturity) in enumerate(product(classes, ("short", "long", "all")), 1):
        group = {"basel_class": basel, "maturity_group": maturity}
        rows = bonds.filter(True, **{key: name for key, name in group.items() if name != "all"})
        if rows.is_empty():
            continue
        spreads, is_high = floats_of(rows[_SPREAD]), (rows[beta] > median).to_numpy()
        high, low = spreads[is_high], spreads[~is_high]
        high_mean, low_mean = (float(side.mean()) if len(side) else np.nan for side in (high, low))
        statistic, p_value = welch_test(high, low)
        yield group | {
            "sort_order": place,
            "median_beta": median,
            "n_high": len(high),
            "n_low": len(low),
            "high_spread_bp": high_mean,
            "low_spread_bp": low_mean,
            "difference_bp": high_mean - low_mean,
            "statistic": statistic,
            "p_value": p_value,
            "stars": study.stars(p_value),
        }
