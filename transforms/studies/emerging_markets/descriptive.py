"""The descriptive tables of the study `emerging_markets`, and its warning of unit slips."""

from itertools import product

import numpy as np
import polars as pl

from notchwork.transforms.common.timeline import floats_of
from notchwork.transforms.studies.result_store import ResultStore, Study
from notchwork.transforms.studies.verdicts import give_verdict
from notchwork.warehouse.declarations.results import emerging_tables as tables

_BREAKDOWNS = {
    "all": (),
    "market": ("market",),
    "market_grade": ("market", "grade"),
    "country": ("country",),
    "sector": ("sector",),
    "sector_market": ("sector", "market"),
    "country_year": ("country", "year"),
}
_VARIABLES = ("rank", "dd", "regulatory_quality")


def describe_panel(results: ResultStore, panel: pl.DataFrame, regressors: list[str]) -> None:
    if panel.is_empty():
        return
    for breakdown, by in _BREAKDOWNS.items():
        results.add_frame(tables.PANEL_SUMMARY, _summary(panel, breakdown, by))
    values = {name: floats_of(panel[name]) for name in regressors}
    pairs = []
    for first, second in product(regressors, repeat=2):
        is_known = ~np.isnan(values[first] + values[second])
        both = np.array([values[first][is_known], values[second][is_known]])
        varies = both.size and np.ptp(both, axis=1).all()
        correlation = float(np.corrcoef(both)[0, 1]) if varies else None
        pairs.append(
            {"term_1": first, "term_2": second, "n_obs": both.shape[1], "correlation": correlation}
        )
    results.add(tables.PANEL_CORRELATIONS, pairs)
    for market in ("all", "emerging", "mature"):
        rows = panel if market == "all" else panel.filter(market=market)
        results.add_frame(tables.DD_COMPARISON, _compare_forms(rows, market))


def warn_of_unit_slips(study: Study, panel: pl.DataFrame, limit: float) -> None:
    """Prices in pence against debt in pounds make a whole country look a hundred times safer."""
    cover = (pl.col("mean_market_cap") / pl.col("default_point")).median()
    countries = (
        panel.drop_nulls("country").group_by("country").agg(pl.col("dd").median(), cover=cover)
    )
    for country, dd, own in countries.sort("country").drop_nulls().rows():
        others = countries.filter(pl.col("country") != country).select("dd", "cover").median()
        usual_dd, usual = others.row(0)
        if usual and own > limit * usual:
            evidence = (
                f"Check the units of {country}'s prices and statements. Its issuers' market cap "
                f"over debt is {own / usual:,.0f} times the other countries', and their median "
                f"distance to default is {dd:.1f} against {usual_dd:.1f}. Prices in hundredths, "
                "such as pence, or statements in thousands would do this."
            )
            claim = f"{country}'s prices and debt are in different units"
            basis = {"estimate": own / usual}
            give_verdict(study, f"unit_slip_{country}", claim, "warning", evidence, basis)


def _summary(panel: pl.DataFrame, breakdown: str, by: tuple[str, ...]) -> pl.DataFrame:
    keys = [pl.col(name).cast(pl.String).fill_null("unknown") for name in by]
    category, subcategory, *_ = (*keys, pl.lit("all"), pl.lit("all"))
    value = pl.col("value")
    return (
        panel.select("issuer_id", *_VARIABLES, category=category, subcategory=subcategory)
        .unpivot(list(_VARIABLES), index=["issuer_id", "category", "subcategory"])
        .group_by("category", "subcategory", "variable", maintain_order=True)
        .agg(
            n_issuers=pl.col("issuer_id").n_unique(),
            n_obs=value.count(),
            mean=value.mean(),
            median=value.median(),
            std_dev=value.std(),
            minimum=value.min(),
            maximum=value.max(),
        )
        .sort("category", "subcategory", maintain_order=True)
        .with_columns(breakdown=pl.lit(breakdown))
    )


def _compare_forms(panel: pl.DataFrame, market: str) -> pl.DataFrame:
    simplified, solved = pl.col("dd"), pl.col("two_equation_dd")
    difference = simplified - solved
    return panel.drop_nulls("two_equation_dd").select(
        market=pl.lit(market),
        n_obs=pl.len(),
        mean_simplified_dd=simplified.mean(),
        mean_two_equation_dd=solved.mean(),
        mean_difference=difference.mean(),
        mean_abs_difference=difference.abs().mean(),
        max_abs_difference=difference.abs().max(),
        correlation=pl.corr(simplified, solved),
        rank_correlation=pl.corr(simplified.rank(), solved.rank()),
    )
