"""The fair spread: what similar bonds of other issuers paid in a similar market."""

import json
from functools import lru_cache

import numpy as np
import polars as pl

from notchwork.models.credit.signed_ridge import fit_moments
from notchwork.settings.calibration import CalibrationSettings
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.folds import (
    ALL_YEARS,
    CrossFit,
    cross_fit,
    read_cross_fit,
    rows_before,
    rows_by_fit,
)
from notchwork.transforms.calibration.model_rows import Input, input_values
from notchwork.transforms.calibration.ridge_fit import RidgeFit, fit_ridge
from notchwork.transforms.common.columns import reason, with_arrays
from notchwork.transforms.common.market_data import Curves
from notchwork.transforms.common.timeline import days_of, floats_of
from notchwork.transforms.measures.indices import match_index
from notchwork.warehouse.declarations.datasets import Core
from notchwork.warehouse.declarations.marts.calibration import FAIR_SPREAD_ACCURACY

# Spreads are fitted as asinh(spread / this): a logarithm that also takes small and negative ones.
_SCALE_BP = 100.0
_PERPETUAL_YEARS = 50.0
_BAA2 = 9
# A bond is priced only if the fit has seen bonds this near its calibrated rating.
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

FAIR_SPREAD_SOURCES = (
    "bond_id",
    "issuer_id",
    "as_of_date",
    "issue_date",
    "rounded_maturity_years",
    "issue_year",
    "maturity_years",
    "currency",
    "coupon_type",
    "amount_eur",
    "amount_usd",
    "calibrated_score",
    "calibrated_notch",
    "investment_grade_probability",
    "agency_notch",
    "debt_beta",
    "is_subordinated",
    "is_secured",
    "is_callable",
    "is_rule_144a",
    "is_convertible",
    "spread_government_bp",
    "spread_swap_bp",
)
"""The columns of marts.bond_measures that `fair_spread_inputs` reads."""


def spread_benchmark(bonds: pl.DataFrame) -> str:
    """Government, unless more bonds have a spread over swap."""
    is_swap = bonds["spread_swap_bp"].count() > bonds["spread_government_bp"].count()
    return "swap" if is_swap else "government"


def fair_spread_inputs(
    bonds: pl.DataFrame, core: Core, settings: MeasureSettings, benchmark: str
) -> pl.DataFrame:
    """What fitting and applying need of each bond at issue. `core` gives rates and bond_indices."""
    actual = pl.col(f"spread_{benchmark}_bp")
    return input_values(
        _with_market(bonds, core, settings, benchmark),
        _INPUTS,
        outcome=_compressed(actual),
        bond_id=pl.col("bond_id"),
        actual_bp=actual,
        benchmark=pl.lit(benchmark),
        calibrated_index=pl.col("calibrated_index"),
        agency_index=pl.col("agency_index"),
        problem=pl.coalesce(
            reason("convertible", pl.col("is_convertible")),
            reason("no_calibrated_rating", pl.col("calibrated_score").is_null()),
        ),
    ).drop("row")


def fit_fair_spread(inputs: pl.DataFrame, settings: CalibrationSettings) -> str:
    """The model, as JSON, from all bonds' `fair_spread_inputs`."""
    usable = inputs.filter(pl.col("problem").is_null())
    years = usable["year"].unique().sort() if settings.earlier_years_only else [ALL_YEARS]
    is_priced = pl.col("outcome").is_not_null()
    rows = (
        inputs.filter(is_priced)
        .sort("bond_id")
        .with_columns(pl.when(pl.col("problem").is_null()).then("outcome"))
    )

    def fit(kept: pl.DataFrame) -> RidgeFit | None:
        is_enough = kept["group"].n_unique() >= settings.min_issuers
        return (
            fit_ridge(kept, _INPUTS, fit_moments)
            if is_enough and kept["outcome"].n_unique() > 1
            else None
        )

    models = (cross_fit(rows_before(rows, year), settings.folds, fit, year) for year in years)
    return json.dumps([model.as_data() for model in models])


@lru_cache(maxsize=1)
def _read_model(text: str) -> list[CrossFit[RidgeFit]]:
    return [read_cross_fit(data, RidgeFit.from_data) for data in json.loads(text)]


def with_fair_spread(bonds: pl.DataFrame, inputs: pl.DataFrame, model: str) -> pl.DataFrame:
    """Adds the `FAIR_SPREAD` columns to bonds, given their inputs. Rows are independent."""
    value, is_unlike = np.full(bonds.height, np.nan), np.zeros(bonds.height, np.bool_)
    usable = inputs.with_row_index("row").filter(pl.col("problem").is_null())
    for fit, part in rows_by_fit(_read_model(model), usable):
        if fit:
            _, best, worst = fit.numbers[fit.names.index("rating")]
            is_near = part["rating"].is_between(best - _NEAR_NOTCHES, worst + _NEAR_NOTCHES)
            # Without a level of its own or an index, a currency would get the others' spreads.
            currencies = [level for name, level in fit.levels if name == "currency"]
            is_near &= (
                part["currency"].is_in(currencies)
                | part["market_index"].is_not_null()
                | part["class_index"].is_not_null()
            )
            rows = part["row"].to_numpy()
            value[rows], is_unlike[rows] = fit.predict(part).value, ~is_near.to_numpy()
    found = with_arrays(inputs, {"value": value, "is_unlike": is_unlike})
    fair = pl.when(~pl.col("is_unlike")).then(_SCALE_BP * pl.col("value").sinh())
    return bonds.with_columns(
        found.select(
            fair_spread_bp=fair,
            fair_spread_benchmark=pl.when(fair.is_not_null()).then("benchmark"),
            spread_gap_bp=pl.col("actual_bp") - fair,
            fair_spread_status=pl.coalesce(
                "problem",
                reason("too_few_spreads", pl.col("value").is_null()),
                reason("no_like_bonds", pl.col("is_unlike")),
                pl.lit("ok"),
            ),
        )
    )


def _with_market(
    bonds: pl.DataFrame, core: Core, settings: MeasureSettings, benchmark: str
) -> pl.DataFrame:
    """Adds the curve's ends, and three indices' spreads moved to the benchmark."""
    curves = Curves(core["rates"], settings.freshness.market_data_days)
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
        matched = match_index(bonds.with_columns(notch=notch), "notch", core, settings)
        is_other = matched["index_benchmark"].eq_missing(other).to_numpy()
        found[name] = floats_of(matched["index_spread_bp"]) + np.where(is_other, gap_bp, 0)
    return with_arrays(bonds, found)


def fair_spread_accuracy(bonds: pl.DataFrame, inputs: pl.DataFrame) -> pl.DataFrame:
    """results.fair_spread_accuracy, from bonds with their fair spread, and their inputs."""
    actual = pl.col("actual_bp")
    priced = inputs.with_columns(bonds["fair_spread_bp"]).drop_nulls(
        ["fair_spread_bp", "actual_bp"]
    )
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
