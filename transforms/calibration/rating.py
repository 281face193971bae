"""Applies the calibrated rating: a score, its drivers, a range and a chance of investment grade."""

from collections.abc import Iterator

import numpy as np
import polars as pl
from scipy.special import ndtr, ndtri

from notchwork.settings.measures import MeasureSettings
from notchwork.transforms.calibration.adjustment import adjusted, adjustment_inputs, ridge_inputs
from notchwork.transforms.calibration.built_in import (
    CAVEATS,
    BuiltInRating,
    built_in_values,
    error_sd,
    with_built_in_score,
)
from notchwork.transforms.calibration.built_in_inputs import BUILT_IN_INPUTS, SOURCE_COLUMNS
from notchwork.transforms.calibration.folds import rows_by_fit
from notchwork.transforms.calibration.model_rows import (
    PartPrediction,
    count_numbers,
    in_row_order,
    input_values,
    names_of_flags,
)
from notchwork.transforms.calibration.rating_inputs import rating_inputs
from notchwork.transforms.calibration.rating_model import (
    MIN_INPUTS,
    WORST_NOTCH,
    RatingModel,
    read_rating_model,
)
from notchwork.transforms.common.columns import reason, with_arrays, with_letters
from notchwork.transforms.common.timeline import floats_of
from notchwork.warehouse.declarations.codes import LAST_INVESTMENT_GRADE
from notchwork.warehouse.declarations.marts.calibration import CALIBRATED, DRIVERS

# A notch is a rounded score, and rounding alone has this error.
_MIN_ERROR = np.sqrt(1 / 12)
_PARTS = ("baseline", *(f"from_{driver}" for driver in DRIVERS))
_NUMBERS = ("score", "error_sd", "built_in_score", *_PARTS)


def with_rating(observations: pl.DataFrame, model: str, settings: MeasureSettings) -> pl.DataFrame:
    """Adds the `CALIBRATED` columns to measured observations, by the JSON of `fit_rating`.

    Each row's result is independent of the other rows.
    """
    rating_model = read_rating_model(model)
    sources = observations.select(SOURCE_COLUMNS).with_row_index("place")
    year, first = pl.col("as_of_date").dt.year(), rating_model.built_in_from_year
    parts = []
    if rating_model.built_in:
        later = sources.filter(year >= first)
        found = _by_built_in(later, rating_model.built_in, rating_model, settings)
        parts.append(found.with_columns(later["place"]))
        sources = sources.filter(year < first)
    if sources.height or not parts:
        parts.append(_by_own_fit(sources, rating_model, settings).with_columns(sources["place"]))
    rated = _with_notches(pl.concat(parts, how="diagonal").sort("place"))
    if rating_model.is_stored:
        rated = rated.with_columns(
            calibrated_source=reason("stored", pl.col("calibrated_status") == "ok")
        )
    return observations.with_columns(rated.select(pl.col(c.name).cast(c.dtype) for c in CALIBRATED))


def _by_built_in(
    sources: pl.DataFrame, built_in: BuiltInRating, model: RatingModel, settings: MeasureSettings
) -> pl.DataFrame:
    inputs = ridge_inputs(settings)
    rows = built_in_values(sources, built_in.usual_index_vol, adjustment_inputs(settings))
    is_usable = count_numbers(BUILT_IN_INPUTS) >= MIN_INPUTS
    scored = with_built_in_score(rows.filter(is_usable), built_in.curves)

    def predictions() -> Iterator[PartPrediction]:
        for adjustment, part in rows_by_fit(model.adjusted, scored):
            score = part["built_in_score"].to_numpy()
            if adjustment:
                found = adjusted(adjustment, part, inputs)
            else:
                found = {name: part[name].to_numpy() for name in _PARTS}
                found |= {"score": score, "error_sd": error_sd(part)}
                found["is_carried_over"] = np.zeros(part.height)
            yield part, "adjusted" if adjustment else "built_in", {**found, "built_in_score": score}

    found = in_row_order(rows.height, (*_NUMBERS, "is_carried_over"), predictions())
    caveats = {name: pl.col(name) & is_usable for name in CAVEATS}
    caveats["unlike_your_rated_issuers"] = pl.lit(found["is_carried_over"].eq_missing(1))
    return found.with_columns(
        status=rows.select(
            pl.coalesce(reason("ok", is_usable), pl.lit("missing_input"))
        ).to_series(),
        missing=names_of_flags(rows, {name: pl.col(name).is_null() for name in BUILT_IN_INPUTS}),
        caveats=names_of_flags(rows, caveats),
        sector=rows["sector_group"],
    )


def _by_own_fit(
    sources: pl.DataFrame, model: RatingModel, settings: MeasureSettings
) -> pl.DataFrame:
    inputs = rating_inputs(settings)
    rows = input_values(sources, inputs)
    is_usable = count_numbers(inputs) >= MIN_INPUTS
    has_fit = np.zeros(rows.height, np.bool_)

    def predictions() -> Iterator[PartPrediction]:
        for fit, part in rows_by_fit(model.fitted, rows.filter(is_usable)):
            if fit is None:
                continue
            has_fit[part["row"].to_numpy()] = True
            found = fit.predict(part)
            # An input that the training rows lacked does not count towards the minimum.
            once_each = np.unique(fit.names[: len(fit.numbers)], return_index=True)[1]
            is_ok = found.is_used[:, once_each].sum(axis=1) >= MIN_INPUTS
            numbers = {
                "score": found.value,
                "error_sd": found.error_sd,
                "baseline": np.full(part.height, found.baseline),
                **{f"from_{d}": values for d, values in fit.by_driver(found, inputs).items()},
            }
            yield part.filter(is_ok), "fitted", {n: values[is_ok] for n, values in numbers.items()}

    found = in_row_order(rows.height, _NUMBERS, predictions())
    lacks_fit = rows.select(is_usable & ~pl.lit(pl.Series(has_fit))).to_series()
    return found.with_columns(
        status=pl.coalesce(
            reason("ok", pl.col("score").is_not_null()),
            reason("too_few_rated_issuers", pl.lit(lacks_fit)),
            pl.lit("missing_input"),
        ),
        missing=names_of_flags(rows, {name: pl.col(name).is_null() for name in inputs}),
        caveats=pl.lit(None, pl.String),
        sector=pl.lit(None, pl.String),
    )


def _with_notches(found: pl.DataFrame) -> pl.DataFrame:
    """The notch, the notches inside the normal 80% interval, and the probability."""
    score, error = floats_of(found["score"]), np.maximum(floats_of(found["error_sd"]), _MIN_ERROR)
    notch, reach = np.floor(score + 0.5), ndtri(0.9) * error
    notches = {
        "notch": notch,
        "best_notch": np.minimum(np.ceil(score - reach), notch),
        "worst_notch": np.maximum(np.floor(score + reach), notch),
    }
    found = with_arrays(found, {name: n.clip(1, WORST_NOTCH) for name, n in notches.items()})
    found = with_arrays(
        found.select(pl.all().name.prefix("calibrated_")),
        {"investment_grade_probability": ndtr((LAST_INVESTMENT_GRADE + 0.5 - score) / error)},
    )
    return with_letters(found, "calibrated", "calibrated_best", "calibrated_worst")
