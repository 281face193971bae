"""The calibrated rating's result tables: the model, its slopes, and how well its range held."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.adjustment import ridge_inputs
from notchwork.transforms.calibration.built_in import BuiltInRating
from notchwork.transforms.calibration.built_in_inputs import BUILT_IN_INPUTS
from notchwork.transforms.calibration.folds import ALL_ISSUERS, CrossFit
from notchwork.transforms.calibration.model_rows import Inputs
from notchwork.transforms.calibration.rating_inputs import rating_inputs
from notchwork.transforms.calibration.rating_model import RatingModel, read_rating_model
from notchwork.transforms.calibration.ridge_fit import RidgeFit
from notchwork.warehouse.declarations.codes import LAST_INVESTMENT_GRADE
from notchwork.warehouse.declarations.marts.calibration import COVERAGE, MODEL, RELIABILITY, WEIGHTS
from notchwork.warehouse.declarations.sectors import SECTOR_GROUPS


def rating_model_tables(model: str) -> dict[str, pl.DataFrame]:
    """results.calibration_model and calibration_weights, from the JSON of `fit_rating`."""
    parsed = read_rating_model(model)
    models: list[CrossFit[Any]] = [*parsed.fitted, *parsed.adjusted]
    own = [one for one in models if one.fits]
    origin = "applied" if parsed.is_stored else "fitted" if own else "built_in"
    learned = own[-1] if own else parsed.built_in
    summary = [(origin, learned.issuers, learned.rows, model)] if learned else []
    return {
        MODEL.name: pl.DataFrame(summary, MODEL.schema, orient="row"),
        WEIGHTS.name: pl.DataFrame(list(_slopes(parsed)), WEIGHTS.schema, orient="row"),
    }


def _slopes(model: RatingModel) -> Iterator[tuple[Any, ...]]:
    """The slopes of each kind of model, from its latest fit."""
    settings = MeasureSettings()
    if model.built_in:
        yield from _built_in_slopes(model.built_in)
        if adjustment := model.adjusted[-1].fits.get(ALL_ISSUERS):
            yield from _ridge_slopes(adjustment.errors, ridge_inputs(settings), "adjustment")
    if model.fitted and (fit := model.fitted[-1].fits.get(ALL_ISSUERS)):
        yield from _ridge_slopes(fit, rating_inputs(settings), "fitted")


def _ridge_slopes(fit: RidgeFit, inputs: Inputs, part: str) -> Iterator[tuple[Any, ...]]:
    for name, level, low, high, slope in fit.slopes():
        yield name, level, low, high, inputs[name].driver, inputs[name].meaning, slope, part


def _built_in_slopes(built_in: BuiltInRating) -> Iterator[tuple[Any, ...]]:
    variant, factors, _ = built_in.curves.choose(frozenset(BUILT_IN_INPUTS))
    for (name, curve), factor in zip(variant.curves.items(), factors, strict=True):
        given = BUILT_IN_INPUTS[name]
        if given.sign is None:
            for level, effect in zip(SECTOR_GROUPS, factor * curve.effects, strict=True):
                yield name, level, None, None, given.driver, given.meaning, effect, "built_in"
            continue
        slopes = factor * np.diff(curve.effects) / np.diff(curve.knots)
        for low, high, slope in zip(curve.knots[:-1], curve.knots[1:], slopes, strict=True):
            yield name, None, low, high, given.driver, given.meaning, slope, "built_in"


def coverage_tables(issuers: pl.DataFrame, bonds: pl.DataFrame) -> dict[str, pl.DataFrame]:
    """How the range and the probability held against the agencies' ratings."""
    best, worst = pl.col("calibrated_best_notch"), pl.col("calibrated_worst_notch")
    probability, agency = pl.col("investment_grade_probability"), pl.col("agency")
    rated = pl.concat(
        frame.select(best, worst, probability, agency=notch, sample=pl.lit(sample))
        for sample, frame, notch in (
            ("issuers", issuers, "assigned_notch"),
            ("bonds", bonds, "agency_notch"),
        )
    ).drop_nulls()
    is_investment_grade = (agency <= LAST_INVESTMENT_GRADE).cast(pl.Float64)
    fifth = (5 * probability).floor().clip(upper_bound=4) / 5
    return {
        COVERAGE.name: rated.group_by("sample", maintain_order=True).agg(
            n_obs=pl.len(),
            range_coverage=agency.is_between(best, worst).mean(),
            mean_range_notches=(worst - best + 1).mean(),
            brier_score=(probability - is_investment_grade).pow(2).mean(),
        ),
        RELIABILITY.name: rated.group_by("sample", probability_from=fifth)
        .agg(
            n_obs=pl.len(),
            mean_probability=probability.mean(),
            investment_grade_share=is_investment_grade.mean(),
        )
        .sort(RELIABILITY.key),
    }
