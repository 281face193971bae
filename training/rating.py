"""Fits the built-in rating to measured observations with agency ratings."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from notchwork.models.arrays import Floats
from notchwork.models.credit.additive import AdditiveModel, Curve, Variant
from notchwork.models.credit.curve_fitting import HUBER, Form, fit_curves
from notchwork.transforms.calibration.built_in import (
    BuiltInRating,
    as_arrays,
    built_in_values,
    deviation_for_range,
)
from notchwork.transforms.calibration.built_in_inputs import BUILT_IN_INPUTS, YEARS
from notchwork.transforms.common.timeline import Timeline, days_of
from notchwork.transforms.measures.credit_inputs import volatility_and_return

FORM = Form(HUBER, pieces=6, slope_penalty=10, bend_penalty=15, level_penalty=12, tail=0.005)
_INNER_FOLDS = 4
_SPARSE_ROW_WEIGHT = 4

_FROM_RETURNS = {"equity_vol", "residual_vol", "distance_to_default"}
_FROM_MARKET_CAP = {"market_cap", "market_leverage", "market_liabilities", "distance_to_default"}
_FROM_CASH_FLOWS = {"operating_cash_flow", "ffo_to_debt", "dividends", "debt_to_ebitda"}
_VOLATILITY = {"equity_vol", "residual_vol", "sector_group"}
_ALL = set(BUILT_IN_INPUTS)

# The sets of inputs that get a fit of their own.
VARIANTS = {
    "all": _ALL,
    "no_index": _ALL - {"residual_vol"},
    "no_cash_flows": _ALL - _FROM_CASH_FLOWS,
    "no_market_cap": _ALL - _FROM_MARKET_CAP,
    "accounts": _ALL - _FROM_RETURNS - _FROM_MARKET_CAP,
    "accounts_without_cash_flows": _ALL - _FROM_RETURNS - _FROM_MARKET_CAP - _FROM_CASH_FLOWS,
    "financial": _VOLATILITY | {"market_cap", "total_assets", "market_leverage"},
    "prices_and_assets": _VOLATILITY | {"market_cap", "total_assets"},
    "prices": _VOLATILITY | {"market_cap"},
    "volatility_and_assets": _VOLATILITY | {"total_assets"},
    "volatility": _VOLATILITY,
}


def usual_index_vol(indices: Iterable[pl.DataFrame]) -> Curve:
    """The volatility of the panels' indices, at each month end that has a year of levels."""
    parts = []
    for index in indices:
        levels = Timeline(index, "index_id")
        ends = index.select("index_id", as_of_date=pl.col("date").dt.month_end()).unique()
        span = levels.span(ends["index_id"], days_of(ends["as_of_date"]), 365)
        volatility, year_return = volatility_and_return(levels, "level", *span)
        parts.append(ends.select(year=YEARS, vol=volatility).filter(np.isfinite(year_return)))
    months = pl.concat(parts).group_by("year").agg(pl.col("vol").mean()).sort("year")
    return Curve(months["year"].to_numpy().round(3), months["vol"].to_numpy().round(3))


def fit_built_in_rating(rated: pl.DataFrame, index_vol: Curve, form: Form = FORM) -> BuiltInRating:
    """Fits `rating_training_rows` that have an outcome."""
    rows = built_in_values(rated, index_vol, outcome=pl.col("outcome")).with_columns(
        weight=_weight(),
        inner_fold=pl.col("issuer_id").rank("dense") % _INNER_FOLDS,
    )
    variants = {name: _fit_variant(rows, inputs, form) for name, inputs in VARIANTS.items()}
    last_year = rows.select(pl.col("year").max()).item()
    issuers = rows["issuer_id"].n_unique()
    return BuiltInRating(issuers, rows.height, last_year, index_vol, AdditiveModel(variants))


def _weight() -> pl.Expr:
    """An issuer's n ratings in a decade (2009 to 2018, and so on) differ little, so count as √n.

    Rows without ratios from accounts count more: only the variants meant for them can use them.
    """
    repeats = pl.len().over("issuer_id", (pl.col("year") + 1) // 10)
    return (
        pl.when(pl.col("liabilities").is_null()).then(_SPARSE_ROW_WEIGHT).otherwise(1)
        / repeats.sqrt()
    )


def _complete(rows: pl.DataFrame, inputs: set[str]) -> pl.DataFrame:
    return rows.drop_nulls(sorted(inputs - {"sector_group"}))


def _fit_variant(rows: pl.DataFrame, inputs: set[str], form: Form) -> Variant:
    """Each variant's error is measured on the same rows, of issuers that an inner fit left out."""
    signs = {name: given.sign for name, given in BUILT_IN_INPUTS.items()}

    def arrays(part: pl.DataFrame) -> dict[str, Floats]:
        return {name: values for name, values in as_arrays(part).items() if name in inputs}

    def fit(part: pl.DataFrame) -> tuple[float, dict[str, Curve]]:
        outcome, weights = part["outcome"].to_numpy(), part["weight"].to_numpy()
        return fit_curves(arrays(part), signs, outcome, weights, form)

    training, errors = _complete(rows, inputs), []
    for fold in range(_INNER_FOLDS):
        intercept, curves = fit(training.filter(pl.col("inner_fold") != fold))
        held = _complete(training, _ALL).filter(inner_fold=fold)
        terms = [curves[name].at(values) for name, values in arrays(held).items()]
        errors.append(held["outcome"].to_numpy() - intercept - np.nansum(terms, axis=0))
    deviation = deviation_for_range(np.concatenate(errors))
    weights = training["weight"].to_numpy()
    return Variant.from_curves(*fit(training), arrays(training), weights, deviation**2)
