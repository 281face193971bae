"""Fits the built-in default model to month-end observations."""

import polars as pl

from notchwork.models.credit.curve_fitting import Form
from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.defaults.model import (
    FORM,
    BuiltInPd,
    fit_hazard,
    pd_training_rows,
    variants_with,
)

_MIN_DEFAULTS = 20
_YEAR_OF_PRICES = 200


def with_a_year_of_prices(at_risk: pl.DataFrame) -> pl.DataFrame:
    """The rows to fit and judge on: non-financial firms with a market cap and a year of prices."""
    return at_risk.filter(
        ~pl.col("is_financial"),
        pl.col("market_cap").is_not_null(),
        pl.col("price_count") >= _YEAR_OF_PRICES,
    )


def fit_built_in_pd(at_risk: pl.DataFrame, form: Form = FORM) -> BuiltInPd:
    """Fits `rows_at_risk` that have their calibrated rating, without thinning them."""
    rows = pd_training_rows(at_risk, MeasureSettings())
    curves = fit_hazard(
        rows, variants_with(_MIN_DEFAULTS, rows), max_survivor_rows=rows.height, form=form
    )
    if curves is None:
        raise SystemExit(f"The panel has fewer than {_MIN_DEFAULTS} defaults. Use a larger one.")
    # The last rows' outcomes reach into the year after them.
    last_year = rows.select(pl.col("year").max()).item() + 1
    return BuiltInPd(rows["issuer_id"].n_unique(), rows.height, last_year, curves)
